"""The distribution of any number of values in bounded memory, whatever their order or their blocks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnhull._base.arrays import Floats

MOST_VALUES = 2**17
_SIGN = np.uint64(1 << 63)


class Histogram(NamedTuple):
    """Distinct values in rising order, each with its weight.

    It is exact up to `MOST_VALUES`. Past that, the values lose as few of their last bits as will do.
    """

    keys: NDArray[np.uint64]
    weights: Floats
    lost_bits: int = 0

    @classmethod
    def of(cls, values: NDArray[Any], weights: Floats | None = None) -> "Histogram":
        """Of finite numbers."""
        if weights is None:
            distinct, counts = np.unique(values, return_counts=True)
        else:
            distinct, places = np.unique(values[weights > 0], return_inverse=True)
            counts = np.bincount(places, weights[weights > 0])
        if distinct.itemsize < 8 and len(distinct) < 4096:
            distinct = distinct.astype(str)  # As a text file would have them.
        bits = (distinct.astype(np.float64) + 0.0).view(np.uint64)
        return _bounded(np.where(bits & _SIGN, ~bits, bits | _SIGN), counts.astype(np.float64), 0)

    @property
    def values(self) -> Floats:
        """Where bits are lost, the least number that each stands for."""
        keys = self.keys << np.uint64(self.lost_bits)
        return np.nan_to_num(np.where(keys & _SIGN, keys ^ _SIGN, ~keys).view(np.float64), nan=-np.inf)

    def joined(self, *others: "Histogram") -> "Histogram":
        keys, lost_bits = common_keys([self, *others])
        order = np.concatenate(keys).argsort(kind="stable")
        weights = np.concatenate([own.weights for own in (self, *others)])
        return _bounded(np.concatenate(keys)[order], weights[order], lost_bits)


def common_keys(histograms: Sequence[Histogram]) -> tuple[list[NDArray[np.uint64]], int]:
    """The keys of each in the precision of the coarsest, where some may repeat, and the bits lost there."""
    lost_bits = max(own.lost_bits for own in histograms)
    return [own.keys >> np.uint64(lost_bits - own.lost_bits) for own in histograms], lost_bits


def _bounded(keys: NDArray[np.uint64], weights: Floats, lost_bits: int) -> Histogram:
    """From keys in order, which may repeat."""
    if not len(keys):
        return Histogram(keys, weights, lost_bits)
    changes = keys[1:] ^ keys[:-1]
    more = 0
    if np.count_nonzero(changes) >= MOST_VALUES:
        more = int(np.partition(changes, -MOST_VALUES)[-MOST_VALUES]).bit_length()
    starts = np.append(0, np.flatnonzero(changes >> np.uint64(more)) + 1)
    return Histogram(keys[starts] >> np.uint64(more), np.add.reduceat(weights, starts), lost_bits + more)
