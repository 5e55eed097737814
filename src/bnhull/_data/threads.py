"""Working on several columns at once."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_CELLS_A_THREAD = 200_000
# A shorter column is mostly Python's overhead, which holds the GIL.
_LEAST_ROWS = 10_000


def map_columns(
    work: Callable[[Item], Result], items: Sequence[Item], rows: int, threads: int
) -> list[Result]:
    """The results in order, from as many threads as the cells are worth. `work` should release the GIL."""
    workers = min(threads, len(items), len(items) * rows // _CELLS_A_THREAD)
    if workers < 2 or rows < _LEAST_ROWS:
        return [work(item) for item in items]
    # A pool that outlived the call would hang a process forked later.
    with ThreadPoolExecutor(workers) as pool:
        futures = [pool.submit(copy_context().run, work, item) for item in items]
        return [future.result() for future in futures]
