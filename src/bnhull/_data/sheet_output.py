"""Writing rows as an xlsx workbook. Text is always written as text, so that none can run as a formula."""

import datetime
import math
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import IO, Any

import pyarrow as pa

from bnhull._base.errors import DataError, quote
from bnhull._data.columns import cell_text
from bnhull._data.remarks import library_faults

MOST_ROWS, MOST_COLUMNS, MOST_CHARACTERS = 2**20, 2**14, 2**15 - 1
_MOST_DIGITS = 15
_INSTEAD = "Write CSV or Parquet instead."
_TIME_FORMATS = {datetime.datetime: "yyyy-mm-dd hh:mm:ss", datetime.date: "yyyy-mm-dd"}


@contextmanager
def sheet_writer(
    stream: IO[bytes], headings: Sequence[str], untyped: int, decimal_mark: str
) -> Iterator[Callable[[pa.RecordBatch], None]]:
    """Gives what writes a batch. In the first `untyped` columns, text that is just a number becomes one."""
    import xlsxwriter

    if len(headings) > MOST_COLUMNS:
        raise DataError(f"A sheet holds at most {MOST_COLUMNS:,} columns, not {len(headings):,}. {_INSTEAD}")
    with tempfile.TemporaryDirectory(prefix="bnhull-", ignore_cleanup_errors=True) as folder:
        book = xlsxwriter.Workbook(stream, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        sheet = _Sheet(book, headings, untyped, decimal_mark)
        try:
            yield sheet.write
        except BaseException:
            sheet.abandon()
            raise
        with library_faults("The workbook cannot be written"):
            book.close()


class _Sheet:
    def __init__(self, book: Any, headings: Sequence[str], untyped: int, decimal_mark: str) -> None:
        self._sheet, self._row = book.add_worksheet("Rows"), 0
        self._headings, self._untyped = headings, untyped
        self._number = re.compile(rf"(?!-0$)-?(?:0|[1-9][0-9]*)(?:{re.escape(decimal_mark)}[0-9]+)?")
        self._formats = {kind: book.add_format({"num_format": text}) for kind, text in _TIME_FORMATS.items()}
        self._sheet.freeze_panes(1, 0)
        self._sheet.set_row(0, None, book.add_format({"bold": True}))
        for column, heading in enumerate(headings):
            self._sheet.set_column(column, column, min(max(len(heading) + 2, 12), 40))
            self._text(column, heading)

    def abandon(self) -> None:
        self._sheet.row_data_fh.close()

    def write(self, batch: pa.RecordBatch) -> None:
        if self._row + batch.num_rows >= MOST_ROWS:
            raise DataError(f"A sheet holds at most {MOST_ROWS - 1:,} rows under its headings. {_INSTEAD}")
        for start in range(0, batch.num_rows, 4096):
            with library_faults("A cell cannot be written to a sheet"):
                columns = [column.to_pylist() for column in batch.slice(start, 4096).columns]
            for cells in zip(*columns, strict=True):
                self._row += 1
                for column, value in enumerate(cells):
                    if value is not None:
                        self._cell(column, value)

    def _cell(self, column: int, value: Any) -> None:
        if isinstance(value, str):
            if column < self._untyped and len(value) <= _MOST_DIGITS and self._number.fullmatch(value):
                self._sheet.write_number(self._row, column, float(value.replace(",", ".")))
            else:
                self._text(column, value)
        elif isinstance(value, bool):
            self._sheet.write_boolean(self._row, column, value)
        elif (isinstance(value, float) and math.isfinite(value)) or (
            isinstance(value, int | Decimal) and len(str(value)) <= _MOST_DIGITS
        ):
            self._sheet.write_number(self._row, column, value)
        elif isinstance(value, datetime.date) and value.year > 1900 and not getattr(value, "tzinfo", None):
            kind = datetime.datetime if isinstance(value, datetime.datetime) else datetime.date
            self._sheet.write_datetime(self._row, column, value, self._formats[kind])
        else:
            self._text(column, cell_text(value))

    def _text(self, column: int, text: str) -> None:
        if len(text) > MOST_CHARACTERS:
            raise DataError(
                f"Row {self._row + 1:,}, column {quote(self._headings[column])}: a cell of a sheet holds at "
                f"most {MOST_CHARACTERS:,} characters. {_INSTEAD}"
            )
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would copy it as markup.
            self._sheet.write_rich_string(self._row, column, text[0], text[1], text[2:])
        elif text:
            self._sheet.write_string(self._row, column, text)
