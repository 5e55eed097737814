"""The embedded DuckDB that reads files. It downloads nothing, and no name from the data enters its SQL."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bnhull._data.parts import STREAM_ROWS

if TYPE_CHECKING:
    import pyarrow as pa

_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "enable_external_file_cache": False,  # It would keep what is read only once.
    "temp_directory": "",
}


def literal(text: str) -> str:
    """The text as a string of SQL."""
    return "'" + text.replace("'", "''") + "'"


def file_literal(path: Path) -> str:
    """A string of SQL that DuckDB takes for this one local file, and not for a pattern or an address."""
    return literal(glob.escape(os.path.realpath(path)))


def can_open(path: Path) -> bool:
    """Whether SQL can spell the file's name. In a pattern, DuckDB takes a backslash for a separator."""
    return all(name.isprintable() and "\\" not in name for name in Path(os.path.realpath(path)).parts[1:])


def positional(positions: Sequence[int]) -> str:
    """A list of columns in SQL, by position, so that their names need not appear."""
    return ", ".join(f"#{position + 1} AS c{position}" for position in positions)


def read_errors() -> tuple[type[Exception], ...]:
    """What DuckDB raises, itself or through Arrow, for a file that it cannot read."""
    import duckdb
    import pyarrow as pa

    return duckdb.Error, pa.ArrowException, OSError, UnicodeError


@contextmanager
def scanning(function_call: str, positions: Sequence[int]) -> Iterator[pa.RecordBatchReader]:
    """A stream of some columns of a table function, in the order of its rows."""
    import duckdb

    with duckdb.connect(config=_SETTINGS) as connection:
        # With the default buffer, threads that are ahead of the reader would soon have to wait.
        connection.execute("SET streaming_buffer_size = '128MB'; SET enable_progress_bar = false")
        query = f"SELECT {positional(positions)} FROM {function_call}"
        yield connection.sql(query).to_arrow_reader(STREAM_ROWS)
