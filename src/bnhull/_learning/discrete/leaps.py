"""Expectation-maximisation over all the tables as one vector.

Plain EM crawls when much is blank, so every second step is followed by a leap along the last two (squared
extrapolation). A leap is taken only if it does better than the step before it, so the objective never falls.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bnhull._base.arrays import Floats

_LEAP_GROWTH = 4.0
# A leap may shrink an entry only this far, since EM can never bring one back from zero.
_DEEPEST_CUT = 1e-2


class Layout:
    """The rows of tables that lie end to end in one vector. `old` has those to keep if nothing is seen."""

    def __init__(self, shapes: Sequence[tuple[int, ...]], old: Floats | None = None) -> None:
        self.shapes, self._old = shapes, old
        self._widths = np.repeat([shape[-1] for shape in shapes], [math.prod(shape[:-1]) for shape in shapes])
        self._starts = np.cumsum(self._widths) - self._widths

    def normalized(self, counts: Floats) -> Floats:
        """The counts with each row scaled to sum to 1. A row of zeros becomes the old one, or uniform."""
        totals = np.repeat(np.add.reduceat(counts, self._starts), self._widths)
        tables = np.repeat(1 / self._widths, self._widths) if self._old is None else self._old.copy()
        np.divide(counts, totals, out=tables, where=totals > 0)
        return tables


class Step(NamedTuple):
    """Tables, their objective, and the counts that the data are expected to have under them."""

    tables: Floats
    objective: float
    """The log-likelihood, plus each pseudo-count times the log of its entry."""
    counts: Floats


Expectation = Callable[[Floats], tuple[Floats, float]]
"""For some tables, the expected counts of the incomplete rows, and their log-likelihood."""


def weighted_logs(counts: Floats, tables: Floats) -> float:
    """The log-likelihood of some counts."""
    counted = np.flatnonzero(counts)
    with np.errstate(divide="ignore"):
        return float(np.sum(counts[counted] * np.log(tables[counted])))


def steps(
    layout: Layout, start: Floats, fixed: Floats, expectation: Expectation
) -> Iterator[tuple[Step, float]]:
    """Ever better tables, without end, each with the gain of the latest plain step.

    `fixed` holds the counts of the complete rows and the pseudo-counts, which no step changes.
    """

    def evaluated(tables: Floats) -> Step:
        expected, log_likelihood = expectation(tables)
        return Step(tables, log_likelihood + weighted_logs(fixed, tables), fixed + expected)

    step, reach = evaluated(start), 1.0
    while True:
        previous, step = step, evaluated(layout.normalized(step.counts))
        gain = step.objective - previous.objective
        yield step, gain
        plain = layout.normalized(step.counts)
        target, length = _leap(previous.tables, step.tables, plain, reach)
        leap = evaluated(layout.normalized(target))
        if leap.objective >= step.objective:
            step, reach = leap, reach * _LEAP_GROWTH if length == reach else reach
        else:
            reach = max(length / _LEAP_GROWTH, 1.0)
        yield step, gain


def _leap(first: Floats, second: Floats, third: Floats, reach: float) -> tuple[Floats, float]:
    """Where three successive iterates are heading, and the length used: at length 1 it is the third."""
    change, bend = second - first, third - 2 * second + first
    curvature = float(np.sum(bend * bend))
    length = min(max(math.sqrt(float(np.sum(change * change)) / curvature), 1.0), reach) if curvature else 1.0
    target = first + 2 * length * change + length**2 * bend
    return np.where(third > 0, np.maximum(target, _DEEPEST_CUT * third), 0.0), length
