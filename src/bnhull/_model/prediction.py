"""Posteriors for every row of a table of data."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bnhull._base.errors import ImpossibleEvidenceError, ModelError, quote, suggestion
from bnhull._base.names import variable_id
from bnhull._data.cells.blanks import Blanks, Missing
from bnhull._data.cells.numeric import Numbers
from bnhull._data.cells.states import GivenStates, encode_block
from bnhull._data.columns import Codes, distinct_rows
from bnhull._data.parts import Block
from bnhull._data.readers.sources import Source
from bnhull._data.row_answers import GOING_ON, answer_rows, evidence_names
from bnhull._inference.budget import Memory, thread_count

if TYPE_CHECKING:
    from bnhull._model.discrete.network import Network

_ON_IMPOSSIBLE = ("raise", "nan")


class Predictor:
    """Posteriors of some targets, each given all the other columns. `solve` can run on another machine."""

    def __init__(
        self,
        network: "Network",
        targets: Sequence[str],
        missing: Missing,
        max_memory: Memory,
        threads: int | None,
    ) -> None:
        self.network = network
        self.targets = targets
        self._ids = [variable_id(network._ids, target, "the targets") for target in targets]
        network._engine.budget(max_memory, threads)  # Refuses bad values before any data is read.
        self._max_memory, self._threads = max_memory, threads
        self.evidence = evidence_names(network.variables, targets)
        blanks = Blanks(missing)
        self._coders = {name: GivenStates(name, network.states(name), blanks) for name in self.evidence}

    def encode(self, block: Block) -> tuple[int, Mapping[str, Codes]]:
        """What `solve` needs of the block."""
        return block.rows, encode_block(block, self._coders, thread_count(self._threads))

    def solve(self, encoded: tuple[int, Mapping[str, Codes]]) -> list[Numbers]:
        """For each target, an array of rows by states, with NaN in impossible rows."""
        rows, columns = encoded
        if not rows:
            return [np.empty((0, len(self.network._states[target]))) for target in self._ids]
        ids = [self.network._ids[name] for name in columns]
        numbers, codes = _merged(rows, list(columns.values()))
        # Targets that have no column of their own share their evidence, and so one run.
        groups = [[target] for target in self._ids if target in ids]
        groups.append([target for target in self._ids if target not in ids])
        found: dict[int, Numbers] = {}
        for group in filter(None, groups):
            used = [line for line, variable in enumerate(ids) if variable not in group]
            posteriors, _ = self.network._engine.posteriors(
                [ids[line] for line in used],
                codes if len(used) == len(ids) else codes[used],
                group,
                max_memory=self._max_memory,
                threads=self._threads,
            )
            found.update(zip(group, posteriors, strict=True))
        return [found[target].take(numbers, axis=0) for target in self._ids]


def _merged(rows: int, columns: Sequence[Codes]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """The number of each row among the distinct ones, and those as the engine takes them."""
    if not columns:
        return np.zeros(rows, np.int32), np.empty((0, 1), np.int32)
    numbers, first_rows = distinct_rows(np.stack(columns, axis=1))
    codes = np.empty((len(columns), len(first_rows)), np.int32)
    for line, column in zip(codes, columns, strict=True):
        line[:] = column.take(first_rows)
    return numbers, codes


def refuse_impossible(block: Block, answers: Sequence[Numbers]) -> None:
    """Raise for the first row that has NaN for an answer."""
    impossible = np.any([np.isnan(answer[:, 0]) for answer in answers], axis=0)
    if impossible.any():
        count = int(np.count_nonzero(impossible))
        raise ImpossibleEvidenceError(
            f"{block.place(int(impossible.argmax()))}: these values have probability zero in the network"
            + (f", as do those of at least {count - 1:,} more" if count > 1 else "")
            + f". {GOING_ON}"
        )


def predict_proba(
    network: "Network",
    data: Any,
    target: str,
    *,
    missing: Missing = None,
    on_impossible: str = "raise",
    max_memory: Memory = None,
    threads: int | None = None,
) -> Any:
    """`Network.predict_proba`."""
    if on_impossible not in _ON_IMPOSSIBLE:
        advice = suggestion(on_impossible, _ON_IMPOSSIBLE, "choices")
        raise ModelError(f"on_impossible cannot be {quote(on_impossible)}. {advice}")
    predictor = Predictor(network, [target], missing, max_memory, threads)
    answer = partial(_posteriors, predictor=predictor, on_impossible=on_impossible)
    return answer_rows(data, network.variables, predictor.evidence, answer, (len(network.states(target)),))


def _posteriors(source: Source, predictor: Predictor, on_impossible: str) -> Numbers:
    pieces = []
    for block in source.blocks(predictor.evidence, "Predicting"):
        pieces += predictor.solve(predictor.encode(block))
        if on_impossible == "raise":
            refuse_impossible(block, pieces[-1:])
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def predict(
    network: "Network", data: Any, target: str, *, on_impossible: str = "raise", **options: Any
) -> Any:
    """`Network.predict`. With `on_impossible="nan"` it gives objects, and `None` in impossible rows."""
    posteriors = predict_proba(network, data, target, on_impossible=on_impossible, **options)
    states = network.states(target)
    names = np.array([*states, None] if on_impossible == "nan" else states)
    if isinstance(posteriors, np.ndarray):
        return _likeliest(posteriors, names)
    return posteriors.map_blocks(partial(_likeliest, names=names), drop_axis=1, meta=names[:0])


def _likeliest(posteriors: Numbers, names: NDArray[Any]) -> NDArray[Any]:
    return names[np.where(np.isnan(posteriors[:, 0]), -1, posteriors.argmax(axis=1))]
