"""Each variable's regression on its parents, from the sums of its family."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnhull._base.arrays import Floats, Ids
from bnhull._base.errors import DataError, counted, listing, quote
from bnhull._learning.gaussian.sums import Stack

_EPSILON = float(np.finfo(np.float64).eps)
# A parent that the others give to this share of its spread would get a coefficient made of rounding.
_COLLINEAR = 1e-10
# Its square is still a float64.
_LARGEST = 1e150


class Lines(NamedTuple):
    """The regressions of a stack of families. `variances` are the mean squared residuals."""

    intercepts: Floats
    slopes: Floats
    variances: Floats


def regressions(stack: Stack) -> Lines:
    """The least-squares lines of families that `check` has passed. An exact fit has variance 0."""
    roots = stack.roots
    slopes = np.asarray(np.linalg.solve(roots[:, :-1, :-1], roots[:, :-1, -1:])[:, :, 0], np.float64)
    intercepts = stack.means[:, -1] - (slopes * stack.means[:, :-1]).sum(axis=1)
    rounding = _resolution(stack, 64 * _EPSILON)
    residuals = np.abs(roots[:, -1, -1])
    residuals[residuals <= rounding[:, -1] + (np.abs(slopes) * rounding[:, :-1]).sum(axis=1)] = 0
    return Lines(intercepts, slopes, (residuals / np.sqrt(stack.weights)) ** 2)


def gain(old: Lines, new: Lines, stack: Stack) -> float:
    """How much the least-squares lines raise the log-likelihood of a row, free of any large cancellation."""
    slopes = new.slopes - old.slopes
    level = new.intercepts - old.intercepts + (slopes * stack.means[:, :-1]).sum(axis=1)
    tilt = (np.matmul(stack.roots[:, :-1, :-1], slopes[:, :, None]) ** 2).sum(axis=(1, 2)) / stack.weights
    noisy = new.variances > 0
    growth = new.variances[noisy] / old.variances[noisy]
    return float(((level**2 + tilt)[noisy] / old.variances[noisy] + (growth - 1 - np.log(growth))).sum() / 2)


def log_likelihood(lines: Lines, stack: Stack) -> float:
    """Of the rows that the stack sums up. No variance may be 0."""
    combination = np.column_stack([-lines.slopes, np.ones(len(lines.slopes))])
    levels = (combination * stack.means).sum(axis=1) - lines.intercepts
    squares = (np.matmul(stack.roots, combination[:, :, None]) ** 2).sum(
        axis=(1, 2)
    ) + stack.weights * levels**2
    return -float(np.sum(stack.weights * np.log(2 * np.pi * lines.variances) + squares / lines.variances)) / 2


def check(stack: Stack, ids: Ids, names: Sequence[str], *, blanks: bool) -> None:
    """Refuse families whose rows do not settle their lines. `blanks` says that other rows exist."""
    where = " without a blank in these columns" if blanks else ""

    def members(family: int) -> list[str]:
        return [names[member] for member in ids[family]]

    _check_counts(stack, members(int(stack.rows.argmin())), members(int(stack.weights.argmin())), where)
    if not (finite := (np.abs(stack.roots) < _LARGEST).all(axis=(1, 2))).all():
        raise DataError(
            f"The values of {listing(members(int(finite.argmin())))} are too large. Rescale them."
        )
    if len(constant := np.argwhere(~stack.roots.any(axis=1))):
        family, at = constant[0]
        rows = f"every row that has all of {listing(members(family))}" if blanks else "every row"
        raise DataError(
            f"The column {quote(members(family)[at])} is constant: it is {stack.means[family, at]:g} in "
            f"{rows}. A Gaussian variable must vary; take it out of the graph, or give more rows."
        )
    if found := _collinear(stack):
        family, positions = found
        *parents, child = members(family)
        *others, last = (parents[position] for position in positions)
        cause = f"is a linear function of {listing(others)}" if others else "varies only by rounding"
        raise DataError(
            f"The parents of {quote(child)} are collinear in the rows{where}: {quote(last)} {cause}, so "
            f"their coefficients cannot be told apart. Remove the arc from {quote(last)}, or give more rows."
        )


def _check_counts(stack: Stack, fewest: Sequence[str], lightest: Sequence[str], where: str) -> None:
    size = len(fewest)
    if (rows := stack.rows.min()) <= size:
        given = f" on {listing(fewest[:-1])}" if size > 1 else ""
        raise DataError(
            f"Fitting {quote(fewest[-1])}{given} needs at least {size + 1:,} rows{where}, and the data has "
            f"{counted(int(rows), 'such row' if where else 'row')}."
        )
    if (weight := stack.weights.min()) <= size and np.isfinite(rows):
        raise DataError(
            f"A weight says how many times its row counts, and the variance of {quote(lightest[-1])} needs "
            f"more than {counted(size, 'row')}, but its weights add up to {weight:g}. Scale them up to the "
            "number of observations."
        )


def _resolution(stack: Stack, share: float) -> Floats:
    """For each column, the length below which a difference means nothing: also what its mean rounds off."""
    lengths = np.hypot.reduce(stack.roots, axis=1)
    return np.asarray(share * lengths + _EPSILON * np.abs(stack.means) * np.sqrt(stack.weights)[:, None])


def _collinear(stack: Stack) -> tuple[int, list[int]] | None:
    """A family with collinear parents, and their positions in it."""
    scaled = (stack.roots / _resolution(stack, _COLLINEAR)[:, None])[:, :-1, :-1]
    diagonal = np.arange(scaled.shape[1])
    pivots = scaled[:, diagonal, diagonal]
    # A pivot raised to 0.5 is still caught below, and leaves the matrix invertible.
    scaled[:, diagonal, diagonal] = np.where(np.abs(pivots) < 0.5, 0.5, pivots)
    # Column j of the inverse combines the parents up to j into a vector of length 1.
    combinations = np.abs(np.linalg.inv(scaled))
    if not len(found := np.argwhere(combinations.max(axis=1, initial=0) >= 1)):
        return None
    family, last = found[0]
    shares = combinations[family, :last, last]
    involved = np.flatnonzero(shares > 1e-4 * combinations[family, last, last]).tolist()
    return int(family), [*involved, int(last)]
