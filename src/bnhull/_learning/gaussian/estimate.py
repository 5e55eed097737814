"""Fitting a Gaussian network: least squares in one pass over the data, then EM if it has blanks."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bnhull._base.arrays import Floats
from bnhull._base.errors import listing, out_of_range, warn
from bnhull._data.cells.numeric import GivenNumbers, RowWeights
from bnhull._data.cluster import Pieces
from bnhull._data.parts import Block
from bnhull._data.readers.sources import Source
from bnhull._graph.structure import Structure, structure_of
from bnhull._inference.budget import memory_limit
from bnhull._inference.solver import too_large
from bnhull._learning.em import converged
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
from bnhull._learning.recipe import Recipe
from bnhull._model.gaussian.network import GaussianNetwork
from bnhull._model.gaussian.parts import Equation, GaussianParts
from bnhull._model.network import network_of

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


def fit_gaussian(recipe: Recipe, data: Any) -> GaussianNetwork:
    """The network on the hull that fits the data. A weight says how many times its row counts.

    Variances are unbiased: residual sums of squares over the rows, less one for each fitted coefficient.
    """
    structure = structure_of(recipe.needs.dag)
    limit, families = memory_limit(recipe.max_memory), families_of(structure)
    if (needed := _BYTES_A_CELL * sum(ids.size * ids.shape[1] for ids in families)) > limit:
        raise too_large("Least squares", needed, limit, "Give the variables fewer parents")
    digests = recipe.read(
        data, partial(_digest, recipe=recipe, families=families, limit=limit), "Reading rows"
    )
    available, blanks = digests.reduced(_overview, _merged_overviews)
    for stack, ids in zip(available, families, strict=True):
        least_squares.check(stack, ids, structure.names, blanks=blanks)
    lines = [least_squares.regressions(stack) for stack in available]
    if blanks:
        lines = converged(_steps(structure, families, lines, digests, limit), recipe)
    unbiased = [
        line._replace(variances=line.variances * (stack.weights / (stack.weights - ids.shape[1])))
        for line, stack, ids in zip(lines, available, families, strict=True)
    ]
    parts = _parts(structure, families, unbiased)
    if exact := [
        name
        for name, equation in zip(structure.names, parts.equations, strict=True)
        if equation.variance == 0
    ]:
        warn(f"The parents give {listing(exact)} exactly, so the fitted variance there is 0.")
    return network_of(GaussianNetwork, parts)


def _digest(data: Any, *, recipe: Recipe, families: Families, limit: float) -> _Digest:
    needs, names, row_weights = recipe.needs, recipe.variables, RowWeights(recipe.weights)
    source, coders = Source(data, needs.known), [GivenNumbers(name, recipe.blanks) for name in names]
    source.require(needs.columns, needs.advice)
    complete = scattered = sums_of(families, np.empty((len(names), 0)), None)
    pending, held = [], 0
    for block in source.blocks(needs.columns, "Reading rows"):
        values = np.stack([coder.encode(block) for coder in coders])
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
    structure: Structure, families: Families, lines: list[Lines], digests: Pieces[_Digest], limit: float
) -> Iterator[tuple[list[Lines], float]]:
    """The lines after each step of EM, with the least that it gained in log-likelihood per row."""
    while True:
        expected = partial(
            _expected, parts=_parts(structure, families, lines), families=families, limit=limit
        )
        sums = digests.reduced(expected, merged)
        previous, lines = lines, list(map(_refitted, lines, sums))
        yield lines, sum(map(least_squares.gain, previous, lines, sums))


def _expected(digest: _Digest, *, parts: GaussianParts, families: Families, limit: float) -> Sums:
    """The sums that the rows would have without their blanks, in expectation under the network."""
    total = digest.complete
    for values, weights in digest.pending:
        filled, spreads = parts.solver.complete(values, weights, limit)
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


def _parts(structure: Structure, families: Families, lines: Sequence[Lines]) -> GaussianParts:
    equations: dict[int, Equation] = {}
    for ids, line in zip(families, lines, strict=True):
        if not all(np.isfinite(part).all() for part in line):
            raise out_of_range("The fit")
        equations.update(
            zip(ids[:, -1].tolist(), map(Equation, *(part.tolist() for part in line)), strict=True)
        )
    return GaussianParts(structure, [equations[v] for v in range(len(equations))])
