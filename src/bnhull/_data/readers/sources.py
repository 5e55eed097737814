"""Opening whatever the user gives as data, and reading it block by block."""

import errno
import glob
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from bnhull._base.errors import DataError, listing, printable, suggestion
from bnhull._base.files import PathLike
from bnhull._base.progress import report
from bnhull._data.parts import Block, Part
from bnhull._data.readers.delimited import DelimitedPart
from bnhull._data.readers.headings import match_columns
from bnhull._data.readers.parquet import ParquetPart
from bnhull._data.readers.tables import is_a, open_table
from bnhull._data.readers.workbook import WorkbookPart

_ADDRESS = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_dask_frame(data: object) -> bool:
    """Whether the data is a Dask frame, whose rows must stay on the workers."""
    return is_a(data, "dask.dataframe", "DataFrame")


class Source:
    """The parts of some data. `names` are all that a heading could mean; they locate a file's headings."""

    def __init__(self, data: Any, names: Iterable[str]) -> None:
        self._known = dict.fromkeys(names)
        self.parts: list[Part]
        if isinstance(data, Part):
            self.parts = [data]
        elif isinstance(data, str | os.PathLike):
            self.parts = [open_file(path, self._known) for path in find_files(data)]
        else:
            self.parts = [open_table(data)]

    def knows(self, heading: str) -> bool:
        """Whether the heading is exactly one of the names."""
        return heading in self._known

    def positions(self, part: Part, names: Iterable[str]) -> dict[str, int]:
        """Where the part has the column of each name, for those that it has."""
        return match_columns(part.label, part.names, names, self._known)

    def present(self, names: Sequence[str]) -> tuple[str, ...]:
        """Those of the names for which some part has a column."""
        found = {name for part in self.parts for name in self.positions(part, names)}
        return tuple(name for name in names if name in found)

    def require(self, names: Sequence[str], why: Callable[[Sequence[str]], str]) -> None:
        """Refuse data that lacks one of these columns. `why` says why the absent ones are needed."""
        for part in self.parts:
            found = self.positions(part, names)
            if absent := [name for name in names if name not in found]:
                others = [name for at, name in enumerate(part.names) if at not in found.values()]
                sentences = [
                    f"{part.label} has no column{'s' * (len(absent) > 1)} {listing(absent)}.",
                    why(absent),
                    suggestion(absent[0], others, "other columns") if others else "",
                ]
                raise DataError(" ".join(filter(None, sentences)))

    def blocks(self, names: Sequence[str], task: str, *, every_cell: bool = False) -> Iterator[Block]:
        """The columns of those names that each part has, with progress reported under `task`."""
        sizes = [part.rows for part in self.parts]
        total = None if None in sizes else sum(filter(None, sizes))
        done = 0
        for part in self.parts:
            found = self.positions(part, names)
            # Even when no column is wanted, one must be read to count the rows.
            read = list(range(len(part.names)) if every_cell else sorted(set(found.values())) or [0])
            order = {position: at for at, position in enumerate(read)}
            start = 0
            for rows, cells in part.batches(read) if part.names else [(part.rows or 0, [])]:
                yield Block(part, start, rows, {name: cells[order[at]] for name, at in found.items()}, cells)
                start, done = start + rows, done + rows
                report(task, done, None if total is None else max(total, done))
        report(task, done, done)


def find_files(location: PathLike) -> list[Path]:
    """The file at this path or, if there is none, those that it matches as a pattern, in order of name."""
    text = os.fspath(location)
    if _ADDRESS.match(text):
        raise DataError(
            f"{printable(text)} is an address, and bnhull fetches nothing. Download the file first."
        )
    path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path.expanduser raises for an unknown user)
    if not text:
        raise DataError("The path of the data is empty.")
    if path.is_dir():
        raise DataError(
            f"{printable(text)} is a folder. To read the files in it, give a pattern such as "
            f"{printable(str(Path(text) / '*.parquet'))}."
        )
    if path.exists():
        return [path]
    matches = [Path(match) for match in sorted(glob.glob(str(path), recursive=True))]  # noqa: PTH207
    if files := [match for match in matches if match.is_file()]:
        return files
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), text)


def open_file(path: Path, names: Collection[str], label: str | None = None) -> Part:
    """The part that reads this file. Its content decides the format."""
    label = label or printable(str(path))
    if not path.is_file():
        return _open_pipe(path, names, label)
    if is_parquet(path):
        return ParquetPart(path, label)
    if _first_bytes(path).startswith(_WORKBOOK_STARTS):
        return WorkbookPart(path, label, names)
    return DelimitedPart(path, label, names)


def is_parquet(path: Path) -> bool:
    """Whether the file starts as Parquet does, and not with a heading such as PAR1."""
    return path.is_file() and re.match(rb"PAR1[\x00-\x08\x0b\x0c\x0e-\x1f]", _first_bytes(path)) is not None


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(8)


def _open_pipe(path: Path, names: Collection[str], label: str) -> Part:
    """A pipe can be read only once, so its content goes to a file that lasts as long as the part."""
    folder = tempfile.mkdtemp(prefix="bnhull-")
    try:
        copy = Path(folder, "data")
        with path.open("rb") as pipe, copy.open("wb") as stream:
            shutil.copyfileobj(pipe, stream)
        part = open_file(copy, names, label)
    except BaseException:
        shutil.rmtree(folder)
        raise
    weakref.finalize(part, shutil.rmtree, folder, ignore_errors=True)
    return part
