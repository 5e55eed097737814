"""Data that stays on the workers of a Dask cluster.

Everything is a task that Dask can run again from its inputs, and nothing is scattered, so that losing a
worker costs only time. Results are combined in a fixed order, so they do not depend on who computed what.
"""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Generic, TypeVar

from bnhull._base.errors import BnhullError, in_command_line, printable, quote
from bnhull._base.optional import require
from bnhull._base.progress import report
from bnhull._data.parts import Part
from bnhull._data.readers.parquet import ParquetPart
from bnhull._data.readers.sources import Source, find_files, is_dask_frame, is_parquet, open_file
from bnhull._data.readers.tables import open_table

Item = TypeVar("Item")
Result = TypeVar("Result")

_ROWS_A_TASK = 2_000_000
_FAN_IN = 8


@dataclass(frozen=True)
class SharedFiles:
    """A path or pattern that the workers read for themselves, and so must see at the same place."""

    location: str


def is_distributed(data: object) -> bool:
    """Whether the data is to be read on workers."""
    return isinstance(data, SharedFiles) or is_dask_frame(data)


def task(function: Callable[..., Any], *inputs: Any, **constants: Any) -> Any:
    """A delayed call. `inputs` may be other tasks; Dask does not look inside the `constants`."""
    import dask

    return dask.delayed(_in_our_terms(partial(function, **constants)), pure=False)(*inputs)


def _in_our_terms(function: Callable[..., Result]) -> Callable[..., Result]:
    """The function, whose errors will advise as they would here."""
    return partial(_run_in_terms, in_command_line.get(), function)


def _run_in_terms(command_line: bool, function: Callable[..., Result], *inputs: Any) -> Result:
    context = copy_context()
    context.run(in_command_line.set, command_line)
    return context.run(function, *inputs)


class Pieces(Generic[Item]):
    """What was made of some data: one piece here, or one for each partition, which stays on its worker."""

    def __init__(self, pieces: list[Any], *, remote: bool) -> None:
        self._pieces, self._remote = pieces, remote

    @classmethod
    def read(
        cls,
        data: Any,
        reader: Callable[[Any], Item],
        wanted: Sequence[str],
        names: Sequence[str],
        why: Callable[[Sequence[str]], str],
        title: str,
    ) -> "Pieces[Item]":
        """Runs the reader once on the data, or on each of its parts. The other arguments are for
        `part_tasks`.
        """
        if not is_distributed(data):
            return cls([reader(data)], remote=False)
        return cls(
            _persisted([task(reader, part) for part in part_tasks(data, wanted, names, why=why)], title),
            remote=True,
        )

    def mapped(self, work: Callable[[Item], Result], title: str) -> "Pieces[Result]":
        if self._remote:
            return Pieces(_persisted([task(work, piece) for piece in self._pieces], title), remote=True)
        return Pieces([work(piece) for piece in self._pieces], remote=False)

    def reduced(self, work: Callable[[Item], Result], combine: Callable[..., Result]) -> Result:
        """The results of the work on each piece, joined by `combine`, which takes any number of them."""
        if not self._remote:
            return work(self._pieces[0])
        tasks = [task(work, piece) for piece in self._pieces]
        while len(tasks) > 1:
            tasks = [
                task(combine, *tasks[start : start + _FAN_IN]) for start in range(0, len(tasks), _FAN_IN)
            ]
        result: Result = tasks[0].compute()
        return result


def outline(frame: Any, names: Iterable[str]) -> Source:
    """A Dask frame's columns with none of its rows."""
    return Source(frame._meta, names)


def part_tasks(
    data: Any,
    wanted: Sequence[str],
    names: Sequence[str],
    *,
    why: Callable[[Sequence[str]], str] | None = None,
) -> list[Any]:
    """A task for each partition, file or stretch of a file, which opens it as a part.

    With `why`, a frame must have all the wanted columns, as in `Source.require`.
    """
    if isinstance(data, SharedFiles):
        return [piece for path in find_files(data.location) for piece in _file_tasks(path, names)]
    source = outline(data, names)
    if why is not None:
        source.require(wanted, why)
    levels = len(source.parts[0].names) - len(data.columns)  # A named index comes first, and is always there.
    found = source.positions(source.parts[0], wanted).values()
    positions = sorted(at - levels for at in found if at >= levels) or [0]
    chosen = data[list(dict.fromkeys(data.columns[positions]))]
    return [
        task(open_table, partition, label=f"Partition {number} of the data")
        for number, partition in enumerate(chosen.to_delayed())
    ]


def _file_tasks(path: Path, names: Sequence[str]) -> list[Any]:
    label = printable(str(path))
    if is_parquet(path):
        stretches = ParquetPart(path.absolute(), label).stretches(_ROWS_A_TASK)
        return [task(_given, part=stretch) for stretch in stretches]
    return [task(open_file, path=path.absolute(), names=names, label=label)]


def _given(part: Part) -> Part:
    return part


def _persisted(tasks: list[Any], title: str) -> list[Any]:
    """The tasks, run once and their results kept where they are, with progress reported under `title`."""
    import dask

    kept = list(dask.persist(*tasks))
    distributed = sys.modules.get("distributed")
    if distributed is not None and (futures := distributed.futures_of(kept)):
        for done, future in enumerate(distributed.as_completed(futures), 1):
            if future.status == "error":
                break  # It is raised when the results are used.
            report(title, done, len(kept))
    return kept


def stacked(tasks: Sequence[Any], row_shape: tuple[int, ...] = ()) -> Any:
    """The lazy array whose rows the tasks give, as floats."""
    import dask.array as da

    pieces = [da.from_delayed(piece, (float("nan"), *row_shape), float) for piece in tasks]
    return da.concatenate(pieces, allow_unknown_chunksizes=True)


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at this address, which runs the block's tasks; `None` for no address."""
    if address is None:
        yield None
        return
    distributed = require("distributed", "--scheduler", extra="dask")
    try:
        client = distributed.Client(address)
    except (OSError, ValueError) as error:
        cause = printable(str(error).partition("\n")[0])
        raise BnhullError(f"Cannot reach a Dask scheduler at {quote(address)}: {cause}") from error
    import dask

    # A block of rows travels inside its task on purpose: that is what lets a lost one be run again.
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}):
        yield client


def map_in_order(
    client: Any, work: Callable[[Any], Result], jobs: Iterable[tuple[Item, Any]]
) -> Iterator[tuple[Item, Result]]:
    """Each item with the result of its job: on the cluster, a bounded number at a time, or else here."""
    if client is None:
        yield from ((item, work(job)) for item, job in jobs)
        return
    most = min(2 * sum(client.nthreads().values()) + 1, 16)
    running: deque[tuple[Item, Any]] = deque()
    for item, job in jobs:
        running.append((item, client.submit(_in_our_terms(partial(work, job)), pure=False)))
        if len(running) >= most:
            oldest, future = running.popleft()
            yield oldest, future.result()
    yield from ((item, future.result()) for item, future in running)
