"""Writing blocks of rows as CSV, TSV or Parquet: to a file, atomically, or to standard output."""

import gzip
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import IO, cast

import pyarrow as pa
import pyarrow.compute as pc

from bnhull._base.errors import DataError, listing, printable, quote
from bnhull._base.files import atomic_output
from bnhull._base.spelling import guarded
from bnhull._data.columns import cell_text, text_buffers

_PARQUET = (".parquet", ".pq")
_TABBED = (".tsv", ".tab")
_NOT_WRITTEN = (
    ".xlsx",
    ".xls",
    ".ods",
    ".json",
    ".jsonl",
    ".arrow",
    ".feather",
    ".zip",
    ".bz2",
    ".xz",
    ".zst",
)
_TEXT = pa.large_string()


class Destination:
    """Where rows go, and in the format that its extension names. `None` and '-' are standard output."""

    def __init__(self, path: str | None) -> None:
        self._path = None if path == "-" else path
        name = (self._path or "").lower()
        self._gzipped = name.endswith(".gz")
        self._suffix = Path(name.removesuffix(".gz")).suffix
        if self._suffix in _NOT_WRITTEN or (self._gzipped and self._suffix in _PARQUET):
            raise DataError(
                f"Cannot write {printable(path or '')}: rows are written as .csv, .tsv, .csv.gz, .tsv.gz "
                "or .parquet."
            )

    def spelled(self, names: Sequence[str]) -> list[str]:
        """Names of ours as this format must hold them. In text, none can run as a spreadsheet's formula."""
        if self._suffix in _PARQUET:
            return list(names)
        spellings = [guarded(name) for name in names]
        if alike := _repeated(spellings):
            raise DataError(
                f"In a CSV file {quote(alike[0])} would stand for two names: itself, and a formula made "
                "harmless. Write Parquet instead."
            )
        return spellings

    @property
    def is_terminal(self) -> bool:
        return self._path is None and sys.stdout.isatty()

    def write(self, batches: Iterable[pa.RecordBatch]) -> int:
        """Write one or more batches that have the same columns, and return the number of rows."""
        remaining = iter(batches)
        first = next(remaining)  # Most faults show here, before anything is begun.
        rows = 0
        with ExitStack() as stack:
            write = self._writer(stack, first.schema)
            for batch in chain([first], remaining):
                write(batch)
                rows += batch.num_rows
        return rows

    def _writer(self, stack: ExitStack, schema: pa.Schema) -> Callable[[pa.RecordBatch], None]:
        stream: IO[bytes] = stack.enter_context(atomic_output(self._path)) if self._path else _stdout()
        if self._suffix in _PARQUET:
            import pyarrow.parquet as pq

            if repeated := _repeated(schema.names):
                raise DataError(
                    f"Parquet cannot hold two columns named {listing(repeated)}. Write CSV instead."
                )
            parquet = stack.enter_context(pq.ParquetWriter(stream, schema))
            return lambda batch: parquet.write_batch(_cast(batch, schema))
        if self._gzipped:
            stream = cast(IO[bytes], stack.enter_context(gzip.GzipFile("", "wb", 3, stream, mtime=0)))
        delimiter = "\t" if self._suffix in _TABBED else ","
        _write_lines(stream, [pa.array([name]) for name in schema.names], delimiter)
        return lambda batch: _write_lines(stream, batch.columns, delimiter)


def _repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _stdout() -> IO[bytes]:
    sys.stdout.flush()
    return sys.stdout.buffer


def _cast(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    try:
        return batch.cast(schema)
    except pa.ArrowException as error:
        raise DataError(f"The files differ in the type of a column: {printable(str(error))}") from error


def _write_lines(stream: IO[bytes], columns: Sequence[pa.Array], delimiter: str) -> None:
    if not len(columns[0]):
        return
    cells = [_cells(column, delimiter, alone=len(columns) == 1) for column in columns]
    cells[-1] = _joined(cells[-1], "\n")
    text, offsets = text_buffers(pc.binary_join_element_wise(*cells, pa.scalar(delimiter, _TEXT)))
    stream.write(text[offsets[0] : offsets[-1]].data)
    stream.flush()


def _cells(column: pa.Array, delimiter: str, *, alone: bool) -> pa.Array:
    """The column as text, quoted only where it must be. A lone blank must, or its row would vanish."""
    try:
        text = column.cast(_TEXT).fill_null("")
    except pa.ArrowException:
        text = pa.array([cell_text(value) for value in column.to_pylist()], _TEXT)
    content = text_buffers(text)[0].tobytes()
    if not alone and not any(mark in content for mark in b'"\r\n' + delimiter.encode()):
        return text
    special = pc.match_substring_regex(text, f'["\r\n{delimiter}]' + "|^$" * alone)
    return pc.if_else(special, _joined('"', pc.replace_substring(text, '"', '""'), '"'), text)


def _joined(*pieces: pa.Array | str) -> pa.Array:
    typed = [pa.scalar(piece, _TEXT) if isinstance(piece, str) else piece for piece in (*pieces, "")]
    return pc.binary_join_element_wise(*typed)
