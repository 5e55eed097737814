"""The rows that `bnhull predict` and `bnhull sample` write, as streams of Arrow batches."""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
import pyarrow as pa

from bnhull._base.arrays import Floats
from bnhull._base.domains import Domain
from bnhull._base.errors import DataError, listing, warn
from bnhull._cli.progress import make_room
from bnhull._data.cluster import map_in_order
from bnhull._data.output import Destination
from bnhull._data.parts import Part
from bnhull._data.readers.headings import columns_of, heading_key
from bnhull._data.readers.sources import Source
from bnhull._data.row_answers import check_evidence_columns
from bnhull._model.kinds import AnyNetwork
from bnhull._model.network import parts_of
from bnhull._model.prediction import Predictor
from bnhull._model.sampling import drawn_blocks


def sampled_rows(
    network: AnyNetwork, rows: int, evidence: Mapping[str, Any], seed: int | None, destination: Destination
) -> Iterator[pa.RecordBatch]:
    """The rows of `network.sample` with the same seed."""
    parts = parts_of(network)
    headings = destination.spelled(network.variables)
    states = [_state_names(domain, destination) for domain in parts.domains]
    for _, block in drawn_blocks(parts, rows, evidence, seed):
        columns = [
            column if names is None else names.take(column)
            for names, column in zip(states, block, strict=True)
        ]
        yield _batch(columns, headings, destination)


def _state_names(domain: Domain, destination: Destination) -> pa.Array | None:
    return pa.array(destination.spelled(domain.names), pa.string()) if domain.names else None


def _batch(columns: Sequence[Any], headings: Sequence[str], destination: Destination) -> pa.RecordBatch:
    if destination.is_terminal:
        make_room()
    return pa.record_batch(list(columns), names=list(headings))


def scored_rows(
    network: AnyNetwork, args: argparse.Namespace, destination: Destination, client: Any
) -> Iterator[pa.RecordBatch]:
    """The rows of the data with their answers beside them. With a client, its workers do the inference."""
    predictor = Predictor(
        parts_of(network), list(dict.fromkeys(args.targets)), args.missing, args.max_memory, args.threads
    )
    states = [_state_names(predictor.parts.domains[target], destination) for target in predictor.targets]
    source = Source(args.data, network.variables)
    orders = {part: _column_order(part, source.parts[0]) for part in source.parts}
    check_evidence_columns(source, predictor.evidence)
    own = source.parts[0].names
    added = [heading for target in predictor.targets for heading in predictor.parts.answer_headings(target)]
    headings = [*own, *_unused(added, own)]
    blocks = source.blocks(predictor.evidence, "Predicting", every_cell=True)
    for block, answers in map_in_order(client, predictor.solve, ((b, predictor.encode(b)) for b in blocks)):
        predictor.check(block, answers, args.on_impossible)
        columns = [block.cells[position] for position in orders[block.part]]
        for answer, names in zip(answers.values, states, strict=True):
            columns += _answer_columns(answer, names)
        yield _batch(columns, headings, destination)


def _answer_columns(answer: Floats, states: pa.Array | None) -> list[pa.Array]:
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
    """Where the part has each column of the first part. Columns of one name are taken in turn."""
    found = columns_of(part.names, first.names, set(first.names))
    order = [found[name].pop(0) for name in first.names if found[name]]
    if sorted(order) != list(range(len(first.names))) or len(part.names) != len(order):
        lone = sorted(set(part.names) ^ set(first.names)) or part.names
        raise DataError(
            f"{first.label} and {part.label} differ in the columns {listing(lone)}, so their rows cannot go "
            "into "
            "one file. Predict each apart."
        )
    return order
