"""Finding the rows of delimited text: for the headings, for what PyArrow would misread, and for errors."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from bnhull._base.limits import MAX_ROW_CHARACTERS

_QUOTED_TEXT = r'(?:[^"]++|"")*+'
_STILL_OPEN = re.compile(rf"{_QUOTED_TEXT}\Z")
_LINE_END = re.compile(rb"\r\n|\r(?=.)|\n", re.DOTALL)


class IrregularError(Exception):
    """The text from here on is for `split_records`."""


class Record(NamedTuple):
    """A row as a spreadsheet numbers it, and its first line. `fault` says why it cannot be read."""

    row: int
    line: int
    cells: list[str]
    fault: str = ""

    @property
    def place(self) -> str:
        return f"row {self.row:,}" + (f" (line {self.line:,})" if self.line != self.row else "")


def split_records(lines: Iterable[str], delimiter: str) -> Iterator[Record]:
    """The records of the lines, which keep their ends. Spaces may stand around a quoted cell."""
    escaped = re.escape(delimiter)
    cell = re.compile(rf' *"({_QUOTED_TEXT})(?:(\Z)|" *(?={escaped}|[\r\n]*\Z))|[^{escaped}]*')
    numbered = enumerate(lines, 1)
    for row, (line, text) in enumerate(numbered, 1):
        if len(text) > MAX_ROW_CHARACTERS:
            yield Record(row, line, [], f"it is longer than {MAX_ROW_CHARACTERS:,} characters")
        elif '"' in text:
            yield Record(row, line, *_split_quoted(text, cell, (more for _, more in numbered)))
        else:
            yield Record(row, line, text.rstrip("\r\n").split(delimiter))


def _split_quoted(text: str, cell: re.Pattern[str], more: Iterator[str]) -> tuple[list[str], str]:
    cells: list[str] = []
    at, continued = 0, False
    while at <= len(text) and (match := cell.match(text, at)):
        if match[2] is not None:
            rest = _through_closing_quote(more, MAX_ROW_CHARACTERS - len(text))
            if rest is None:
                return cells, f"the quote that opens cell {len(cells) + 1} is never closed"
            text, at, continued = text[at:] + rest, 0, True
            continue
        if continued and match[1] is None:
            return cells, f"the quote that opens cell {len(cells) + 1} is never closed"
        cells.append(match[0].rstrip("\r\n") if match[1] is None else match[1].replace('""', '"'))
        at, continued = match.end() + 1, False
        if text[match.end() : at] in ("\r", "\n"):
            break
    return cells, ""


def _through_closing_quote(lines: Iterator[str], room: int) -> str | None:
    taken = []
    for line in lines:
        taken.append(line)
        room -= len(line)
        if room < 0:
            break
        if not _STILL_OPEN.match(line):
            return "".join(taken)
    return None


def whole_rows(pieces: Iterator[bytes], delimiter: str, skipped_lines: int) -> Iterator[tuple[int, bytes]]:
    """The pieces cut anew between rows, each with where it starts. Every reader of CSV takes them alike."""
    held, start = b"", 0
    if not delimiter.isascii() or delimiter in '" ':
        raise IrregularError
    for piece in pieces:
        held += piece
        if skipped_lines:
            ends = [end.end() for end in islice(_LINE_END.finditer(held), skipped_lines)]
            cut, skipped_lines = max(ends, default=0), skipped_lines - len(ends)
        elif len(held) > 4 * MAX_ROW_CHARACTERS:
            raise IrregularError
        else:
            cut = 0
        start, held = start + cut, held[cut:]
        if not skipped_lines and (cut := _last_row_end(held, delimiter)):
            yield start, held[:cut]
            start, held = start + cut, held[cut:]
    if held and not skipped_lines:
        if not _quotes_are_in_order(held + b"\n", delimiter):
            raise IrregularError
        yield start, held


def _last_row_end(text: bytes, delimiter: str) -> int:
    # A last carriage return may be half of a line end.
    cut = text.rfind(b"\n") + 1 or text.rfind(b"\r", 0, -1) + 1
    if b'"' not in text or _quotes_are_in_order(text[:cut], delimiter):
        return cut
    codes = np.frombuffer(text, np.uint8, cut)
    ends = np.flatnonzero(codes == codes[-1])
    outside = ends[np.searchsorted(np.flatnonzero(codes == ord('"')), ends) % 2 == 0]
    cut = int(outside[-1]) + 1 if len(outside) else 0
    if not _quotes_are_in_order(text[:cut], delimiter):
        raise IrregularError
    return cut


def _quotes_are_in_order(rows: bytes, delimiter: str) -> bool:
    """Whether each cell that starts with a quote ends with it. RE2 takes one pass, and little time."""
    import pyarrow as pa
    import pyarrow.compute as pc

    ends = rf"\x{ord(delimiter):02x}\r\n"
    pattern = rf'\A(?:(?:"(?:[^"]|"")*"| *(?:[^" {ends}][^{ends}]*)?)[{ends}])*\z'
    # From buffers, since a conversion would copy the text and import pandas.
    buffers = [None, pa.py_buffer(np.array([0, len(rows)], np.int64)), pa.py_buffer(rows)]
    text = pa.Array.from_buffers(pa.large_binary(), 1, buffers)
    return bool(pc.match_substring_regex(text, pattern)[0].as_py())


def swallowing(lines: Iterable[str], delimiter: str, width: int) -> str | None:
    """The first line to open a quoted cell of several lines, of which each has just the cells of a row."""
    opening = re.compile(rf'(?:^|{re.escape(delimiter)}) *"{_QUOTED_TEXT}\Z')
    # Programs that write commas quote properly, so there only a lone quote before a word is suspect.
    is_stray = re.compile(r'[^"]*"\w[^"]*' if delimiter != "\t" else r".*", re.DOTALL).fullmatch
    first, are_rows = None, False
    for line in lines if width > 1 else ():
        is_odd = line.count('"') % 2
        if first is None and is_odd and opening.search(line):
            first, are_rows = line, line.count(delimiter) == width - 1 and bool(is_stray(line))
        elif first is not None:
            are_rows &= line.count(delimiter) == width - 1 or not line.strip()
            if is_odd and are_rows:
                return first
            first = None if is_odd else first
    return None
