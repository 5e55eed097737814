"""Rows that are no distributions as they stand, such as weights, or all zeros."""

import numpy as np
from numpy.typing import NDArray

from bnhull._base.arrays import Floats
from bnhull._base.limits import MAX_MISS, QUIET_MISS
from bnhull._formats.building.node import Node


def mend_rows(node: Node, *, weights: bool, normalize: bool) -> list[str]:
    """Make distributions of the rows that may be taken as such, and say what that assumed about {}.

    Any other faulty row stays, for the network to refuse.
    """
    table = node.table
    if not isinstance(table, np.ndarray) or not ((table >= 0) & (table < 1e300)).all():
        return []
    sums = table.sum(axis=-1, keepdims=True)
    misses, assumptions = abs(sums - 1), []
    scaled = (sums > 0) & (misses > QUIET_MISS) & (weights or misses <= MAX_MISS)
    if scaled.any() and not normalize:
        node.table = table / np.where(scaled, sums, 1)
        assumptions.append("rows of {} do not sum to 1, and were rescaled.")
    if normalize and not sums.all():
        node.table = np.where(sums == 0, 1 / table.shape[-1], table)
        assumptions.append("in the rows of zeros of {}, all states were taken as equally likely.")
    return assumptions


def faulty_rows(rows: Floats) -> NDArray[np.bool_]:
    """Which have a negative number, or miss a sum of 1 by more than rounding."""
    return np.asarray((rows < 0).any(axis=-1) | (abs(rows.clip(0, 2).sum(axis=-1) - 1) > QUIET_MISS))
