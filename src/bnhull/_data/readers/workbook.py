"""Excel workbooks."""

import re
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from functools import reduce
from pathlib import Path
from typing import IO, Any

from bnhull._base.errors import DataError, TooLargeError, listing, printable, quote, warn
from bnhull._base.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES
from bnhull._data.columns import cell_text
from bnhull._data.parts import Batch, Part, text_batches
from bnhull._data.readers.headings import SEARCHED_ROWS, find_header, no_header

_FILLED_CELL = re.compile(rb"""[<:]c [^<>]{0,99}?\br=["']([A-Z]{1,9})([0-9]{1,12})["'][^<>]{0,99}(?<!/)>""")


# An error other than #N/A, which is a usual blank, or a formula with no stored result that is not just "".
_VALUELESS_CELL = re.compile(
    rb"""<c r="([A-Z]{1,9}[0-9]{1,12})"(?:"""
    rb"""[^<>]{0,99} t="e"[^<>]{0,99}>(?:<f[^<>]{0,99}>(?:[^<]{0,1500}</f>)?)?<v>#(?!N/A)"""
    rb"""|(?![^<>]{0,99} t="str")[^<>]{0,99}><f[^<>]{0,99}>[^<]{0,1500}</f>(?:<v ?/>|<v></v>)?</c>)"""
)


class WorkbookPart(Part):
    """The sheet whose headings name the most variables."""

    def __init__(self, path: Path, label: str, names: Collection[str]) -> None:
        sheets, merged = _read_sheets(path, label)
        heads = {
            title: [list(map(_text, row)) for row in rows[:SEARCHED_ROWS]] for title, rows in sheets.items()
        }
        headers = {title: find_header(head, names) for title, head in heads.items()}
        title = max(headers, key=lambda title: (headers[title].matches, bool(heads[title])))
        header = headers[title]
        if not header.matches:
            raise no_header(label, heads[title][header.row] if heads[title] else [], names)
        if rivals := [
            other for other in headers if other != title and headers[other].matches == header.matches
        ]:
            warn(f"{label}: only the sheet {quote(title)} was read, though {listing(rivals)} would fit too.")
        self.label = f"{label}, sheet {quote(title)}"
        if tall := [top for (top, _), (bottom, _) in merged[title] if header.row < top < bottom]:
            warn(f"{self.label}, row {min(tall) + 1:,}: cells are merged, and all but one read as blanks.")
        self.names = heads[title][header.row]
        self._first_row = header.row + 2
        self._cells = sheets[title][header.row + 1 :]
        self.rows = len(self._cells)

    def place(self, row: int) -> str:
        return f"{self.label}, row {self._first_row + row:,}"

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        rows = ([_text(row[at]) for at in positions] for row in self._cells)
        return text_batches(rows, range(len(positions)))


def _read_sheets(
    path: Path, label: str
) -> tuple[dict[str, Sequence[Sequence[object]]], dict[str, list[Any]]]:
    """The rows of each sheet, and the corners of its merged ranges."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                _check_sheets(archive, label)
        with path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        sheets: dict[str, Sequence[Sequence[object]]] = {}
        merged: dict[str, list[Any]] = {}
        for title in book.sheet_names:
            sheet = book.get_sheet_by_name(title)
            sheets[title] = sheet.to_python(skip_empty_area=False)
            merged[title] = sheet.merged_cell_ranges or []
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise DataError(f"{label} is not a readable workbook: {printable(str(error))}.") from error
    return sheets or {"": []}, merged


def _check_sheets(archive: zipfile.ZipFile, label: str) -> None:
    """Refuse what would exhaust memory: a sheet is loaded as a full rectangle, however few cells it has."""
    advice = "Delete any stray cells, or save the sheet as CSV, which is streamed."
    if (size := sum(member.file_size for member in archive.infolist())) > MAX_WORKBOOK_BYTES:
        raise TooLargeError(
            f"{label} unpacks to {size:,} bytes, over the limit of {MAX_WORKBOOK_BYTES:,}. {advice}"
        )
    for member in archive.infolist():
        if "worksheets/" in member.filename:
            with archive.open(member) as stream:
                rows, columns, valueless = _scan(stream)
            if valueless:
                warn(
                    f"{label}: cell {valueless.decode()} of {printable(Path(member.filename).stem)} holds an "
                    "error, or a formula that was never calculated. Such cells are read as blanks."
                )
            if rows * columns > MAX_SHEET_CELLS:
                raise TooLargeError(
                    f"{label} has a sheet of {rows:,} rows by {columns:,} columns, over the limit of "
                    f"{MAX_SHEET_CELLS:,} cells. {advice}"
                )


def _scan(sheet: IO[bytes]) -> tuple[int, int, bytes | None]:
    """The furthest row and column that the sheet's cells name, and its first cell that has lost its value.

    Cells that hold only a style do not count.
    """
    rows, columns, overlap, valueless = 0, 0, b"", None
    while chunk := sheet.read(2**20):
        if found := _FILLED_CELL.findall(overlap + chunk):
            letters, numbers = map(set, zip(*found, strict=True))
            rows = max(rows, *map(int, numbers))
            columns = max(
                columns, *(reduce(lambda n, letter: 26 * n + letter - 64, name, 0) for name in letters)
            )
        if valueless is None and (cell := _VALUELESS_CELL.search(overlap + chunk)):
            valueless = cell[1]
        overlap = chunk[-2048:]
    return rows, columns, valueless


def _text(value: object) -> str:
    """A cell as the sheet shows it: a workbook holds every number as a float."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return cell_text(value)
