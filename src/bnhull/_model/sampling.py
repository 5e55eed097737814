"""Drawing rows from a network, parents first."""

from collections.abc import Iterator
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bnhull._base.errors import ModelError, TooLargeError, quote
from bnhull._base.progress import report
from bnhull._data.columns import Codes, code_type
from bnhull._inference.budget import memory_limit, memory_text

if TYPE_CHECKING:
    from bnhull._model.discrete.network import Network

Seed: TypeAlias = "int | np.random.Generator | None"

# A seed's rows depend on these, so they must not follow the machine.
_MOST_ROWS = 2**16
_MOST_CELLS = 2**23


def sample(network: "Network", rows: int, *, seed: Seed = None) -> dict[str, NDArray[Any]]:
    """`Network.sample`."""
    sizes = block_sizes(rows, len(network.variables))
    random = generator(seed)
    names = [np.array(states) for states in network._states]
    needed, allowed = int(rows) * sum(states.itemsize for states in names), memory_limit(None)
    if needed > allowed:
        raise TooLargeError(
            f"{rows:,} rows need {memory_text(needed)} of memory, and {memory_text(allowed)} is allowed. "
            "Draw fewer at a time, or stream them to a file with 'bnhull sample'."
        )
    columns = [np.empty(rows, states.dtype) for states in names]
    start = 0
    for size in sizes:
        for column, states, codes in zip(columns, names, draw_codes(network, size, random), strict=True):
            states.take(codes, out=column[start : start + size], mode="clip")
        start += size
    return dict(zip(network.variables, columns, strict=True))


def generator(seed: Seed) -> np.random.Generator:
    """The source of random numbers for a seed."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ModelError(
            f"seed must be a whole number from 0 upwards or a NumPy Generator, not {quote(seed)}."
        ) from None


def block_sizes(rows: int, variables: int) -> Iterator[int]:
    """The rows to draw at a time, in one or more blocks, with progress reported."""
    if not isinstance(rows, Integral) or isinstance(rows, bool) or rows < 0:
        raise ModelError(f"The number of rows must be a whole number from 0 upwards, not {quote(rows)}.")
    size = max(256, min(_MOST_ROWS, _MOST_CELLS // max(variables, 1)))

    def sizes() -> Iterator[int]:
        for start in range(0, max(rows, 1), size):
            yield min(size, rows - start)
            report("Sampling", min(start + size, rows), rows)

    return sizes()


def draw_codes(network: "Network", rows: int, random: np.random.Generator) -> list[Codes]:
    """The position of each variable's state in each of some rows."""
    dag = network.dag
    drawn: dict[int, Codes] = {}
    for variable in dag._order.tolist():
        table = network._tables[variable]
        parents = dag._parent_ids[dag._parent_offsets[variable] : dag._parent_offsets[variable + 1]]
        starts = np.zeros(rows, np.intp)
        for parent, size in zip(parents.tolist(), table.shape[1:], strict=True):
            starts += drawn[parent]
            starts *= size
        drawn[variable] = _drawn_states(table, starts, random.random(rows))
    return [drawn[variable] for variable in range(len(drawn))]


def _drawn_states(table: NDArray[np.float64], starts: NDArray[np.intp], draws: NDArray[np.float64]) -> Codes:
    """The first state whose running total passes the draw, in the rows of the table at `starts`."""
    totals = table.cumsum(axis=-1)
    # With every row ending at exactly 1, no draw can land on a state of probability zero.
    totals = (totals / totals[..., -1:]).ravel()
    places, left = starts.copy(), table.shape[-1]
    while left > 1:
        half = left // 2
        places += half * (totals[half - 1 :].take(places) <= draws)
        left -= half
    return (places - starts).astype(code_type(table.shape[-1]))
