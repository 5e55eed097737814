"""Posteriors for every row of a table of data, from a network of either kind."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bnhull._base.arrays import Floats
from bnhull._base.errors import ImpossibleEvidenceError, ModelError, out_of_range, quote, suggestion
from bnhull._base.names import variable_ids
from bnhull._data.cells.blanks import Blanks, Missing
from bnhull._data.cells.coding import coder_for, encode_block
from bnhull._data.parts import Block
from bnhull._data.readers.sources import Source
from bnhull._data.row_answers import answer_rows
from bnhull._inference.budget import Memory, budget
from bnhull._model.parts import Column, Parts, RowAnswers

_ON_IMPOSSIBLE = ("raise", "nan")

Encoded: TypeAlias = tuple[int, Mapping[str, Column]]


class Predictor:
    """Posteriors of some targets, each given all the other columns. `solve` can run on another machine."""

    def __init__(
        self, parts: Parts, targets: Sequence[str], missing: Missing, max_memory: Memory, threads: int | None
    ) -> None:
        structure = parts.structure
        self.parts, self.targets = parts, variable_ids(structure.ids, targets, "the targets")
        budget(max_memory, threads)  # Refuses bad values before any data is read.
        self._options = max_memory, threads
        self.evidence = [name for name in structure.names if len(targets) > 1 or name != targets[0]]
        """The variables whose columns are read. A target's is evidence only for the other targets."""
        blanks = Blanks(missing)
        self._coders = {
            name: coder_for(name, parts.domains[structure.ids[name]], blanks) for name in self.evidence
        }

    def encode(self, block: Block) -> Encoded:
        """What `solve` needs of the block."""
        return block.rows, encode_block(block, self._coders, budget(*self._options)[1])

    def solve(self, encoded: Encoded) -> RowAnswers:
        rows, named = encoded
        columns = {self.parts.structure.ids[name]: column for name, column in named.items()}
        # Targets that have no column of their own share their evidence, and so one run.
        groups = [[target] for target in self.targets if target in columns]
        groups.append([target for target in self.targets if target not in columns])
        found: dict[int, Floats] = {}
        faults = np.full(rows, -1, np.int32)
        for group in filter(None, groups):
            used = {variable: column for variable, column in columns.items() if variable not in group}
            answers = self.parts.answer_rows(rows, used, group, budget(*self._options))
            found.update(zip(group, answers.values, strict=True))
            np.maximum(faults, answers.faults, out=faults)
        return RowAnswers([found[target] for target in self.targets], faults)

    def check(self, block: Block, answers: RowAnswers, on_impossible: str) -> None:
        """Raise for the first row that has no answer, unless it is impossible and that is allowed."""
        impossible = answers.faults >= 0
        for values in answers.values:
            if (lost := ~np.isfinite(values[:, 0]) & ~impossible).any():
                raise out_of_range(f"{block.place(int(lost.argmax()))}: the prediction")
        if on_impossible == "raise" and impossible.any():
            row = int(impossible.argmax())
            why = self.parts.why_impossible(int(answers.faults[row]), int(np.count_nonzero(impossible)) - 1)
            raise ImpossibleEvidenceError(
                f"{block.place(row)}: {why} To go on past such rows, use on_impossible='nan' "
                "(--on-impossible nan)."
            )


def posteriors(predictor: Predictor, data: Any, on_impossible: str) -> Any:
    """The one target's answers: rows by states, or by mean and deviation. Lazy for a Dask frame."""
    if on_impossible not in _ON_IMPOSSIBLE:
        advice = suggestion(on_impossible, _ON_IMPOSSIBLE, "choices")
        raise ModelError(f"on_impossible cannot be {quote(on_impossible)}. {advice}")
    parts = predictor.parts
    answer = partial(_of_source, predictor=predictor, on_impossible=on_impossible)
    width = len(parts.domains[predictor.targets[0]].names) or 2
    return answer_rows(data, parts.structure.names, predictor.evidence, answer, (width,))


def _of_source(source: Source, predictor: Predictor, on_impossible: str) -> Floats:
    pieces = []
    for block in source.blocks(predictor.evidence, "Predicting"):
        answers = predictor.solve(predictor.encode(block))
        predictor.check(block, answers, on_impossible)
        pieces += answers.values
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def predict(predictor: Predictor, data: Any, on_impossible: str) -> Any:
    """The most probable state, or the mean. With `on_impossible="nan"`, states come as objects, or `None`."""
    found = posteriors(predictor, data, on_impossible)
    states = predictor.parts.domains[predictor.targets[0]].names
    if not states:
        return found[:, 0]
    names = np.array([*states, None] if on_impossible == "nan" else states)
    if isinstance(found, np.ndarray):
        return _likeliest(found, names)
    return found.map_blocks(partial(_likeliest, names=names), drop_axis=1, meta=names[:0])


def _likeliest(found: Floats, names: NDArray[Any]) -> NDArray[Any]:
    return names[np.where(np.isnan(found[:, 0]), -1, found.argmax(axis=1))]
