"""Giving a graph its tables from data, and judging the result."""

from bnhull._learning.divergence import kl_divergence
from bnhull._learning.fitting import fit

__all__ = ["fit", "kl_divergence"]
