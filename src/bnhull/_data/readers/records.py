"""Splitting delimited text in Python: for the first rows, for what DuckDB refuses, and to locate errors."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bnhull._base.limits import MAX_ROW_CHARACTERS

_QUOTED_TEXT = r'(?:[^"]++|"")*+'
_STILL_OPEN = re.compile(rf"{_QUOTED_TEXT}\Z")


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
