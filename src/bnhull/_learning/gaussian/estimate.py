"""Fitting a Gaussian network: least squares in one pass over the data, then EM if it has blanks."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bnhull._base.errors import DataError, counted, listing, warn
from bnhull._base.progress import report
from bnhull._data import cluster
from bnhull._data.cells.blanks import Blanks, Missing
from bnhull._data.cells.numeric import RowWeights, Weights, block_numbers
from bnhull._data.parts import Block
from bnhull._data.readers.sources import Source
from bnhull._graph.dag import DAG
from bnhull._inference.budget import Memory, memory_limit
from bnhull._inference.solver import too_large
from bnhull._learning.gaussian import least_squares
from bnhull._learning.gaussian.least_squares import Lines
from bnhull._learning.gaussian.sums import (
    Families,
    Stack,
    Sums,
    available_sums,
    condensed,
    families_of,
    merged,
    sums_of,
    widened,
)
from bnhull._learning.recipe import Needs
from bnhull._model.gaussian.checks import Floats
from bnhull._model.gaussian.network import GaussianNetwork, from_equations

_Result = TypeVar("_Result")

# A family's square root, and the copies made while two are merged.
_BYTES_A_CELL = 48


class _Digest(NamedTuple):
    """All that is kept of some rows."""

    complete: Sums
    """Of the rows without blanks."""
    available: Sums
    """For each family, of the rows that have all its values."""
    pending: list[tuple[Floats, Floats]]
    """The values and weights of the rows with blanks, condensed."""


def fit_gaussian(
    needs: Needs,
    data: Any,
    *,
    weights: Weights,
    missing: Missing,
    max_iterations: int,
    tolerance: float,
    max_memory: Memory,
) -> GaussianNetwork:
    """The network on the hull that fits the data. A weight says how many times its row counts.

    Variances are unbiased: residual sums of squares over the rows, less one for each fitted coefficient.
    """
    dag = needs.dag
    limit, families = memory_limit(max_memory), families_of(dag)
    if (needed := _BYTES_A_CELL * sum(ids.size * ids.shape[1] for ids in families)) > limit:
        raise too_large("Least squares", needed, limit, "Give the variables fewer parents")
    digests = _read(needs, families, data, weights, Blanks(missing), limit)
    available, blanks = _total(digests, _overview, _merged_overviews)
    for stack, ids in zip(available, families, strict=True):
        least_squares.check(stack, ids, dag.variables, blanks=blanks)
    lines = [least_squares.regressions(stack) for stack in available]
    if blanks:
        lines = _converged(_steps(dag, families, lines, digests, limit), max_iterations, tolerance)
    unbiased = [
        line._replace(variances=line.variances * (stack.weights / (stack.weights - ids.shape[1])))
        for line, stack, ids in zip(lines, available, families, strict=True)
    ]
    network = _network(dag, families, unbiased)
    if exact := [dag.variables[i] for i in np.flatnonzero(network._variances == 0)]:
        warn(f"The parents give {listing(exact)} exactly, so the fitted variance there is 0.")
    return network


def _read(
    needs: Needs, families: Families, data: Any, weights: Weights, blanks: Blanks, limit: float
) -> _Digest | list[Any]:
    """The digest of the data, or tasks that hold one for each of its parts on the workers."""
    digest = partial(_digest, needs=needs, families=families, weights=weights, blanks=blanks, limit=limit)
    if not cluster.is_distributed(data):
        return digest(data)
    if not (weights is None or isinstance(weights, str)):
        raise DataError("With data on a cluster, weights must be the name of a column.")
    parts = cluster.part_tasks(data, needs.columns, needs.known, why=needs.why)
    return cluster.persisted([cluster.task(digest, part) for part in parts], "Reading rows")


def _total(
    digests: _Digest | list[Any], work: Callable[[_Digest], _Result], combine: Callable[..., _Result]
) -> _Result:
    """The results of the work on each digest, wherever it is held, combined."""
    if isinstance(digests, _Digest):
        return work(digests)
    return cluster.combined([cluster.task(work, digest) for digest in digests], combine)


def _digest(
    data: Any, *, needs: Needs, families: Families, weights: Weights, blanks: Blanks, limit: float
) -> _Digest:
    names, row_weights, source = needs.dag.variables, RowWeights(weights), Source(data, needs.known)
    source.require(needs.columns, needs.why)
    complete = scattered = sums_of(families, np.empty((len(names), 0)), None)
    pending, held = [], 0
    for block in source.blocks(needs.columns, "Reading rows"):
        values = np.stack([block_numbers(block, name, blanks) for name in names])
        whole, rest = _split(values, block, row_weights)
        with np.errstate(over="ignore", invalid="ignore"):  # `least_squares.check` reports it.
            complete = merged(complete, sums_of(families, *whole))
            if rest is not None:
                scattered = merged(scattered, available_sums(families, *rest))
                pending.append(condensed(*rest))
                held += pending[-1][0].nbytes
        if held > limit:
            advice = "Fit fewer variables with keep=, or spread the rows over a Dask cluster"
            raise too_large("Holding the rows with blanks for EM", held, limit, advice)
    row_weights.finish()
    return _Digest(complete, merged(complete, scattered) if pending else complete, pending)


def _split(
    values: Floats, block: Block, row_weights: RowWeights
) -> tuple[tuple[Floats, Floats | None], tuple[Floats, Floats] | None]:
    """The rows without blanks, and any with, and their weights. Empty or weightless rows say nothing."""
    blank = np.isnan(values)
    empty, broken = np.asarray(blank.all(axis=0)), blank.any(axis=0)
    weights = row_weights.take(block, empty)
    if weights is None:
        if not broken.any():
            return (values, None), None
        weights = np.ones(block.rows)
    counts = (weights > 0) & ~empty
    whole, rest = (
        (values.compress(rows, axis=1), weights[rows]) for rows in (counts & ~broken, counts & broken)
    )
    return whole, rest if len(rest[1]) else None


def _overview(digest: _Digest) -> tuple[Sums, bool]:
    return digest.available, bool(digest.pending)


def _merged_overviews(*overviews: tuple[Sums, bool]) -> tuple[Sums, bool]:
    return merged(*(sums for sums, _ in overviews)), any(blanks for _, blanks in overviews)


def _steps(
    dag: DAG, families: Families, lines: list[Lines], digests: _Digest | list[Any], limit: float
) -> Iterator[tuple[list[Lines], float]]:
    """The lines after each step of EM, with the least that it gained in log-likelihood per row."""
    while True:
        expected = partial(_expected, network=_network(dag, families, lines), families=families, limit=limit)
        sums = _total(digests, expected, merged)
        previous, lines = lines, list(map(_refitted, lines, sums))
        yield lines, sum(map(least_squares.gain, previous, lines, sums))


def _converged(
    steps: Iterator[tuple[list[Lines], float]], max_iterations: int, tolerance: float
) -> list[Lines]:
    for done in range(1, max_iterations + 1):
        lines, gain = next(steps)
        report("Steps of EM", done)
        if gain <= tolerance:
            report("Steps of EM", done, done)
            return lines
    warn(
        f"EM has not converged after {counted(max_iterations, 'step')}: the last still gained {gain:.2g} in "
        "log-likelihood per row. Raise max_iterations (--max-iterations)."
    )
    return lines


def _expected(digest: _Digest, *, network: GaussianNetwork, families: Families, limit: float) -> Sums:
    """The sums that the rows would have without their blanks, in expectation under the network."""
    total = digest.complete
    for values, weights in digest.pending:
        filled, spreads = network._solver.complete(values, weights, limit)
        total = merged(total, widened(sums_of(families, filled, weights), families, spreads))
    return total


def _refitted(old: Lines, stack: Stack) -> Lines:
    """The new lines. An exact one stays as it is, or rounding would make it drift."""
    new, noisy = least_squares.regressions(stack), old.variances > 0
    return Lines(
        np.where(noisy, new.intercepts, old.intercepts),
        np.where(noisy[:, None], new.slopes, old.slopes),
        np.where(noisy, new.variances, 0),
    )


def _network(dag: DAG, families: Families, lines: Sequence[Lines]) -> GaussianNetwork:
    names, equations = dag.variables, {}
    for ids, line in zip(families, lines, strict=True):
        numbers = zip(ids[:, -1].tolist(), *(part.tolist() for part in line), strict=True)
        for child, intercept, slopes, variance in numbers:
            equations[child] = intercept, dict(zip(dag.parents(names[child]), slopes, strict=True)), variance
    return from_equations({name: equations[i] for i, name in enumerate(names)}, dag)
