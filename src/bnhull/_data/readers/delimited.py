"""CSV and TSV files, gzipped or not, as people and spreadsheets save them.

DuckDB reads the rows, but is told the layout: left to guess, it misreads titles and short rows silently.
Where it refuses a file, Python takes over at the same row, and either copes or says where the fault is.
"""

import codecs
import gzip
import io
import re
import shutil
import tempfile
import zlib
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import IO, cast

import numpy as np

from bnhull._base.errors import DataError, counted, quote
from bnhull._base.limits import MAX_ROW_CHARACTERS
from bnhull._base.text import detect_encoding
from bnhull._data.parts import Batch, Part, regrouped, text_batches
from bnhull._data.readers.database import file_literal, literal, read_errors, scanning
from bnhull._data.readers.headings import SEARCHED_ROWS, find_header, no_header
from bnhull._data.readers.records import Record, split_records

_DELIMITERS = ",\t;|"
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_CHUNK_BYTES = 2**20
_UTF8 = ("utf-8", "utf-8-sig")


class DelimitedPart(Part):
    """A file of delimited text. Every cell is read as text."""

    def __init__(self, path: Path, label: str, names: Collection[str]) -> None:
        self.label = label
        self._path = path
        with path.open("rb") as stream:
            self._gzipped = stream.read(2) == b"\x1f\x8b"
        self._encoding, lines = self._survey()
        self._delimiter, self._header = self._find_layout(names)
        self.names = self._header.cells
        self.rows = max(lines - self._header.line, 0)
        self.decimal_comma = self._delimiter == ";"

    def place(self, row: int) -> str:
        with closing(self._data_records()) as records:
            record = next(islice(records, row, None), None)
        return f"{self.label}, {record.place}" if record else super().place(row)

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        done = None
        try:
            for rows, columns in self._quick_batches(positions):
                yield rows, columns
                done = (done or 0) + rows
        except read_errors():
            pass
        else:
            if done is not None:
                return
        with closing(self._data_records()) as records:
            yield from text_batches(map(self._checked, islice(records, done, None)), positions)

    def _quick_batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        """The rows by DuckDB; nothing at all if it does not find the headings where we did."""
        with self._utf8_file() as (path, gzipped), scanning(self._call(path, gzipped), positions) as reader:
            first = next(iter(reader), None)
            headings = [column[0].as_py() or "" for column in first.columns] if first else None
            if first and headings == [self.names[at] for at in positions]:
                yield from regrouped(reader.schema, chain([first.slice(1)], reader))

    def _call(self, path: Path, gzipped: bool) -> str:
        columns = ", ".join(f"c{position}: 'VARCHAR'" for position in range(len(self.names)))
        return (
            f"read_csv({file_literal(path)}, auto_detect = false, header = false, columns = {{{columns}}}, "
            f"skip = {self._header.row - 1}, delim = {literal(self._delimiter)}, "
            "quote = '\"', escape = '\"', "
            f"strict_mode = true, hive_partitioning = false, compression = '{'gzip' if gzipped else 'none'}')"
        )

    @contextmanager
    def _utf8_file(self) -> Iterator[tuple[Path, bool]]:
        """The file, or a copy in the one encoding that DuckDB reads unaided, and whether it is gzipped."""
        if self._encoding in _UTF8:
            yield self._path, self._gzipped
            return
        with tempfile.TemporaryDirectory(prefix="bnhull-") as folder:
            copy = Path(folder, "data.csv")
            with self._text() as text, copy.open("w", encoding="utf-8", newline="") as stream:
                shutil.copyfileobj(text, stream)
            yield copy, False

    def _data_records(self) -> Generator[Record, None, None]:
        """The rows under the headings. An empty line is none, unless it is the blank of a lone column."""
        with self._text() as text:
            for record in islice(split_records(_lines(text), self._delimiter), self._header.row, None):
                if len(self.names) == 1 or record.fault or len(record.cells) > 1 or record.cells[0].strip():
                    yield record

    def _checked(self, record: Record) -> list[str]:
        cells, width = record.cells, len(self.names)
        if record.fault:
            raise DataError(f"{self.label}, {record.place}: {record.fault}.")
        if len(cells) == width:
            return cells
        if not "".join(cells[width if len(cells) > width else 0 :]).strip():
            return cells + [""] * width
        if len(cells) < width and not "".join(self.names[len(cells) :]).strip():
            return cells + [""] * width  # Only the headings end in a separator.
        advice = (
            f"It ends before the column {quote(self.names[len(cells)])}; blank cells need separators too"
            if len(cells) < width
            else f"A cell that holds {quote(self._delimiter)} must be in double quotes"
        )
        raise DataError(
            f"{self.label}, {record.place}: {counted(len(cells), 'cell')} under "
            f"{counted(width, 'heading')}. {advice}."
        )

    def _survey(self) -> tuple[str, int]:
        """The encoding and the number of lines. The first byte that is not UTF-8 may come last."""
        decoder = codecs.getincrementaldecoder("utf-8")()
        lines = 0
        with self._bytes() as stream:
            chunk = stream.read(_CHUNK_BYTES)
            encoding = detect_encoding(chunk)
            if encoding in ("utf-8", "cp1252") and chunk[:1024].rstrip(b"\0").count(0) > 2:
                raise DataError(f"{self.label} is not a CSV, TSV, Parquet or xlsx file, plain or gzipped.")
            while True:
                lines += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
                if encoding == "utf-8" and (decoder.getstate()[0] or not chunk.isascii()):
                    try:
                        decoder.decode(chunk, final=not chunk)
                    except UnicodeDecodeError:
                        encoding = "cp1252"
                if not chunk:
                    return encoding, lines
                chunk = stream.read(_CHUNK_BYTES)

    def _find_layout(self, names: Collection[str]) -> tuple[str, Record]:
        """The separator and the row of headings that between them name the most variables."""
        with self._text() as text:
            lines = _first_lines(text)
        declared = _DECLARATION.fullmatch(lines[0]) if lines else None
        layouts = []
        for delimiter in declared[1] if declared else _DELIMITERS:
            records = list(islice(split_records(lines, delimiter), SEARCHED_ROWS))
            header = find_header([record.cells for record in records], names)
            layouts.append((header[:2], delimiter, records[header.row] if records else Record(1, 1, [])))
        (matches, _), delimiter, record = max(layouts, key=lambda layout: layout[0])
        if record.fault:
            raise DataError(f"{self.label}, {record.place}: {record.fault}.")
        if not matches:
            raise no_header(self.label, record.cells, names)
        return delimiter, record

    @contextmanager
    def _bytes(self) -> Iterator[IO[bytes]]:
        try:
            with gzip.open(self._path) if self._gzipped else self._path.open("rb") as stream:
                yield cast(IO[bytes], stream)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise DataError(f"{self.label} is a damaged or incomplete gzip file: {error}.") from error

    @contextmanager
    def _text(self) -> Iterator[IO[str]]:
        try:
            with self._bytes() as stream, io.TextIOWrapper(stream, self._encoding, newline="") as text:
                yield text
        except UnicodeError as error:
            raise DataError(
                f"{self.label} looks like {self._encoding} text, but is not valid as such. Save it as UTF-8."
            ) from error


def _lines(text: IO[str]) -> Iterator[str]:
    return iter(lambda: text.readline(MAX_ROW_CHARACTERS + 1), "")


def _first_lines(text: IO[str]) -> list[str]:
    lines, size = [], 0
    for line in islice(_lines(text), 2 * SEARCHED_ROWS):
        lines.append(line)
        size += len(line)
        if size > MAX_ROW_CHARACTERS:
            break
    return lines
