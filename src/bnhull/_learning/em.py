"""The loop of expectation-maximisation, whatever is being fitted."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

from bnhull._base.errors import counted, warn
from bnhull._base.progress import report
from bnhull._learning.recipe import Recipe

Estimate = TypeVar("Estimate")

TASK = "Steps of EM"
# In log-likelihood per row. A later start that does no better than this has found the same maximum.
_CLEARLY_BETTER = 1e-7


class Run(NamedTuple, Generic[Estimate]):
    estimate: Estimate
    steps: int
    gain: float


class Measures(NamedTuple, Generic[Estimate]):
    """How good an estimate is."""

    log_likelihood: Callable[[Estimate], float]
    objective: Callable[[Estimate], float]
    """What EM raises, for each row: the log-likelihood with any prior's penalty."""


def converged(
    starts: Iterable[Iterator[tuple[Estimate, float]]],
    measures: Measures[Estimate],
    recipe: Recipe,
    other_cure: str = "",
) -> Run[Estimate]:
    """The best of the estimates at which the steps from each start settle, with the steps of them all.

    Each step comes with its gain in log-likelihood per row.
    """
    runs = (_settled(steps, measures, recipe) for steps in starts)
    best = next(runs)
    total = best.steps
    for run in runs:
        total += run.steps
        if measures.objective(run.estimate) > measures.objective(best.estimate) + _CLEARLY_BETTER:
            best = run
    if not best.gain <= recipe.tolerance:
        warn(
            f"EM has not converged after {counted(best.steps, 'step')}: the log-likelihood still gains "
            f"{best.gain:.1e} a row, against a tolerance of {recipe.tolerance:g}. Raise max_iterations "
            f"(--max-iterations){other_cure}."
        )
    return best._replace(steps=total)


def _settled(
    steps: Iterator[tuple[Estimate, float]], measures: Measures[Estimate], recipe: Recipe
) -> Run[Estimate]:
    level = math.nan
    for done, (estimate, gain) in enumerate(islice(steps, recipe.max_iterations), 1):
        if done < 10 or not done % 10:  # It may cost as much as a step.
            level = measures.log_likelihood(estimate)
        shown = f"log-likelihood {level:,.3f}, " if math.isfinite(level) else ""
        report(f"{TASK}: {shown}gaining {gain:.1e} a row", done)
        if gain <= recipe.tolerance:
            break
    report(TASK, done, done)
    return Run(estimate, done, gain)
