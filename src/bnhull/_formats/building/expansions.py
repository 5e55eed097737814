"""Full tables from the compact forms that files give: a function of the parents, and noisy-MAX."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bnhull._base.errors import counted, quote, suggestion
from bnhull._formats.building.draft import Draft, Node
from bnhull._formats.syntax.numbers import Floats


def deterministic(
    draft: Draft, node: Node, results: Sequence[str], positions: Mapping[str, int], at: int
) -> Floats:
    """The table in which each row is certain of its result. `positions` maps results to states."""
    shape = draft.reserve(node)
    rows = math.prod(shape[:-1])
    if len(results) != rows:
        raise draft.source.error(
            at,
            f"{quote(node.name)} has {counted(len(results), 'resulting state')}, but needs {rows:,}: "
            f"some are {'missing' if len(results) < rows else 'left over'}.",
        )
    for result in dict.fromkeys(results):
        if result not in positions:
            offer = suggestion(result, node.states, "states")
            raise draft.source.error(at, f"{quote(node.name)} has no state {quote(result)}. {offer}")
    table = np.zeros((rows, shape[-1]))
    table[np.arange(rows), [positions[result] for result in results]] = 1
    return table.reshape(shape)


def noisy_max(causes: Sequence[Floats], leak: Floats) -> Floats:
    """The table of the most severe of independent effects, where the first state is the most severe.

    Each cause has one row per state of its parent: the distribution of its effect when it acts alone.
    """
    table = leak
    for cause in reversed(causes):
        table = _more_severe(cause.reshape(len(cause), *[1] * (table.ndim - 1), -1), table)
    return table


def _more_severe(one: Floats, other: Floats) -> Floats:
    # Sums of products only: a difference of cumulative sums would lose the tiny probabilities.
    table = one * (other + _milder(other))
    table += _milder(one) * other
    return table


def _milder(rows: Floats) -> Floats:
    """For each state, the probability of the states after it."""
    milder = np.zeros_like(rows)
    np.cumsum(rows[..., :0:-1], axis=-1, out=milder[..., -2::-1] if rows.shape[-1] > 1 else None)
    return milder
