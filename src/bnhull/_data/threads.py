"""Working on several columns at once, and reading while the last rows are worked on."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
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
    results: dict[int, Result] = {}
    faults: dict[int, Exception] = {}
    waiting = deque(range(len(items)))

    # One task for each thread: one for each column would cost as much as a column's work.
    def drain() -> None:
        with suppress(IndexError):
            while True:
                at = waiting.popleft()
                try:
                    results[at] = work(items[at])
                except Exception as fault:
                    faults[at] = fault

    # A pool that outlived the call would hang a process forked later.
    with ThreadPoolExecutor(workers - 1) as pool:
        others = [pool.submit(copy_context().run, drain) for _ in range(workers - 1)]
        drain()
        for other in others:
            other.result()
    if faults:
        raise faults[min(faults)]
    return [results[at] for at in range(len(items))]


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """The items, none of which is `None`. From the second on, each is made while the one before is in use."""
    if (first := next(items, None)) is None:
        return
    context = copy_context()
    item: Item | None = first
    with ThreadPoolExecutor(1) as pool:
        while item is not None:
            coming = pool.submit(context.run, lambda: next(items, None))
            yield item
            item = coming.result()
