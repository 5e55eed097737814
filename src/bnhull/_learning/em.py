"""The loop of expectation-maximisation, whatever is being fitted."""

from collections.abc import Iterator
from itertools import islice
from typing import TypeVar

from bnhull._base.errors import counted, warn
from bnhull._base.progress import report
from bnhull._learning.recipe import Recipe

Estimate = TypeVar("Estimate")

_TASK = "Steps of EM"


def converged(steps: Iterator[tuple[Estimate, float]], recipe: Recipe, other_cure: str = "") -> Estimate:
    """The estimate at which the steps settle. Each comes with its gain in log-likelihood per row."""
    for done, (estimate, gain) in enumerate(islice(steps, recipe.max_iterations), 1):  # noqa: B007
        report(_TASK, done)
        if gain <= recipe.tolerance:
            break
    else:
        warn(
            f"EM has not converged after {counted(done, 'step')}: the log-likelihood still gains {gain:.1e} "
            "a row, "
            f"against a tolerance of {recipe.tolerance:g}. Raise max_iterations "
            f"(--max-iterations){other_cure}."
        )
    report(_TASK, done, done)
    return estimate
