"""Drawing rows from a Gaussian network, parents first."""

from typing import TYPE_CHECKING

import numpy as np

from bnhull._base.errors import quote
from bnhull._inference.budget import memory_limit
from bnhull._inference.solver import too_large
from bnhull._model.gaussian.checks import Floats, out_of_range
from bnhull._model.sampling import Seed, block_sizes, generator

if TYPE_CHECKING:
    from bnhull._model.gaussian.network import GaussianNetwork


def sample(network: "GaussianNetwork", rows: int, seed: Seed) -> dict[str, Floats]:
    """`GaussianNetwork.sample`."""
    dag, names = network.dag, network.variables
    sizes, random = block_sizes(rows, len(names)), generator(seed)
    if (needed := 8 * int(rows) * len(names)) > (allowed := memory_limit(None)):
        advice = "Draw fewer rows at a time, or stream them to a file with 'bnhull sample'"
        raise too_large(f"A sample of {rows:,} rows", needed, allowed, advice)
    values, start = np.empty((len(names), rows)), 0
    for size in sizes:
        # Drawn row by row, so that a seed gives the same rows however many are asked for at a time.
        values[:, start : start + size] = random.standard_normal((size, len(names))).T
        start += size
    values *= np.sqrt(network._variances)[:, None]
    values += network._intercepts[:, None]
    columns, offsets = list(values), dag._parent_offsets.tolist()
    parents, weights = dag._parent_ids.tolist(), network._weights.tolist()
    with np.errstate(over="raise"):
        try:
            for child in dag._order.tolist():
                for arc in range(offsets[child], offsets[child + 1]):
                    columns[child] += weights[arc] * columns[parents[arc]]
        except FloatingPointError:
            raise out_of_range(f"A draw of {quote(names[child])}") from None
    return dict(zip(names, columns, strict=True))
