"""The rows that `bnhull predict` and `bnhull sample` write, as streams of Arrow batches."""

import argparse
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
import pyarrow as pa

from bnhull._base.errors import DataError, listing, warn
from bnhull._base.names import variable_ids
from bnhull._base.progress import listening
from bnhull._cli.progress import make_room
from bnhull._data.cells.blanks import Blanks
from bnhull._data.cells.numeric import Numbers, block_numbers
from bnhull._data.cluster import map_in_order
from bnhull._data.output import Destination
from bnhull._data.parts import Block, Part
from bnhull._data.readers.headings import heading_key
from bnhull._data.readers.sources import Source
from bnhull._data.row_answers import check_evidence_columns, evidence_names
from bnhull._model.discrete.network import Network
from bnhull._model.gaussian.network import GaussianNetwork
from bnhull._model.prediction import Predictor, refuse_impossible
from bnhull._model.sampling import block_sizes, draw_codes, generator


def sampled_rows(
    network: Network | GaussianNetwork, rows: int, seed: int | None, destination: Destination
) -> Iterator[pa.RecordBatch]:
    """Draws from the network. For a discrete one they are those of `network.sample` with the same seed."""
    random = generator(seed)
    headings = destination.spelled(network.variables)
    states = [
        _state_names(network, name, destination) for name in network.variables if isinstance(network, Network)
    ]
    for size in block_sizes(rows, len(headings)):
        if isinstance(network, Network):
            columns = list(map(pa.Array.take, states, draw_codes(network, size, random)))
        else:
            with listening(None):
                columns = list(network.sample(size, seed=random).values())
        yield _batch(columns, headings, destination)


def _state_names(network: Network, variable: str, destination: Destination) -> pa.Array:
    return pa.array(destination.spelled(network.states(variable)), pa.string())


def _batch(columns: Sequence[Any], headings: Sequence[str], destination: Destination) -> pa.RecordBatch:
    if destination.is_terminal:
        make_room()
    return pa.record_batch(list(columns), names=list(headings))


class _MeanPredictor:
    """What `Predictor` is for a discrete network, with one number a row for each target."""

    def __init__(self, network: GaussianNetwork, targets: Sequence[str], args: argparse.Namespace) -> None:
        variable_ids(network.dag._ids, targets, "the targets")
        self._network, self._targets = network, targets
        self._options = {"max_memory": args.max_memory, "threads": args.threads}
        self._blanks = Blanks(args.missing)
        self.evidence = evidence_names(network.variables, targets)

    def encode(self, block: Block) -> Mapping[str, Numbers]:
        # Blank columns tell the number of rows even when the data has no evidence.
        blank = dict.fromkeys([*self._targets, *self.evidence[:1]], np.full(block.rows, np.nan))
        return blank | {name: block_numbers(block, name, self._blanks) for name in block.columns}

    def solve(self, columns: Mapping[str, Numbers]) -> list[Numbers]:
        with listening(None):  # Progress is of the whole file, not of this block.
            return [
                self._network.predict(columns, target, on_impossible="nan", **self._options)[:, None]
                for target in self._targets
            ]


def scored_rows(
    network: Network | GaussianNetwork, args: argparse.Namespace, destination: Destination, client: Any
) -> Iterator[pa.RecordBatch]:
    """The rows of the data with their answers beside them. With a client, its workers do the inference."""
    targets = list(dict.fromkeys(args.targets))
    predictor: Predictor | _MeanPredictor
    states: list[pa.Array | None]
    if isinstance(network, Network):
        predictor = Predictor(network, targets, args.missing, args.max_memory, args.threads)
        states = [_state_names(network, target, destination) for target in targets]
    else:
        predictor, states = _MeanPredictor(network, targets, args), [None] * len(targets)
    source = Source(args.data, network.variables)
    orders = {part: _column_order(part, source.parts[0]) for part in source.parts}
    check_evidence_columns(source, predictor.evidence)
    own = source.parts[0].names
    headings = [*own, *_unused(_answer_headings(network, targets), own)]
    blocks = source.blocks(predictor.evidence, "Predicting", every_cell=True)
    for block, answers in map_in_order(client, predictor.solve, ((b, predictor.encode(b)) for b in blocks)):
        if args.on_impossible == "raise":
            refuse_impossible(block, answers)
        columns = [block.cells[position] for position in orders[block.part]]
        for answer, names in zip(answers, states, strict=True):
            columns += _answer_columns(answer, names)
        yield _batch(columns, headings, destination)


def _answer_headings(network: Network | GaussianNetwork, targets: Sequence[str]) -> list[str]:
    headings = []
    for target in targets:
        headings.append(f"predicted_{target}")
        if isinstance(network, Network):
            headings += [f"P({target}={state})" for state in network.states(target)]
    return headings


def _answer_columns(answer: Numbers, states: pa.Array | None) -> list[pa.Array]:
    impossible = np.isnan(answer[:, 0])
    numbers = [pa.array(values, mask=impossible) for values in answer.T]
    if states is None:
        return numbers
    return [states.take(pa.array(answer.argmax(axis=1), mask=impossible)), *numbers]


def _unused(headings: list[str], own: Sequence[str]) -> list[str]:
    """The new headings, all with the same suffix if the data already has any of them."""
    taken = set(map(heading_key, own))
    clashes = [heading for heading in headings if heading_key(heading) in taken]
    if not clashes:
        return headings
    suffix = next(f"_{n}" for n in count(2) if taken.isdisjoint(heading_key(f"{h}_{n}") for h in headings))
    warn(f"The data already has {listing(clashes, 3)}, so the names of the new columns end in '{suffix}'.")
    return [heading + suffix for heading in headings]


def _column_order(part: Part, first: Part) -> list[int]:
    """Where the part has each column of the first part."""
    spellings: list[Callable[[str], str]] = [str, heading_key]
    for spell in spellings:
        if sorted(map(spell, part.names)) == sorted(map(spell, first.names)):
            positions: dict[str, list[int]] = {}
            for position, name in enumerate(part.names):
                positions.setdefault(spell(name), []).append(position)
            return [positions[spell(name)].pop(0) for name in first.names]
    lone = sorted(set(part.names) ^ set(first.names)) or part.names
    raise DataError(
        f"{first.label} and {part.label} differ in the columns {listing(lone)}, so their rows cannot go into "
        "one file. Predict each apart."
    )
