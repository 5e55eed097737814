"""Files of data: finding the format, encoding and header, and reading cells as states, ranges and numbers."""

import datetime
import gzip
import io
import tempfile
from contextlib import suppress
from pathlib import Path

import bnhull
from fuzz.archives import packed, unpacked
from fuzz.models import garden, gaussian, measured

HEADINGS = ("season", "rain", "grass", "x", "y", "day")
ROWS = (
    ("summer", "no", "dry", 0.25, 3, datetime.date(2024, 3, 1)),
    ("winter", "yes", "wet", 1.5, 7, datetime.date(2024, 3, 2)),
    ("spring", None, "wet", -2.75, 1, datetime.date(2024, 3, 1)),
    ("spring", "no", "dry", 12.5, 20, None),
    ("winter", "no", "dry", 3.25, 4, datetime.date(2024, 3, 2)),
)
USES = (
    lambda path: bnhull.fit(garden(), path, max_iterations=2),
    lambda path: bnhull.fit(garden().dag, path, max_iterations=2),
    lambda path: bnhull.fit(gaussian().dag, path, bins=2, max_iterations=2),
    lambda path: gaussian().predict(path, "y"),
    lambda path: measured().predict(path, "x"),
    lambda path: measured().predict(path, "day"),
)


def read(data: bytes) -> None:
    """A refusal does not end it, as each use looks at other columns."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        path.write_bytes(data)
        for use in USES[1:]:
            with suppress(bnhull.BnhullError):
                use(path)
        USES[0](path)


def read_archive(data: bytes) -> None:
    read(packed(data))


def text_seeds() -> list[bytes]:
    lines = (",".join("NA" if cell is None else str(cell) for cell in row) for row in (HEADINGS, *ROWS))
    table = "\n".join(lines).replace("winter", '"winter"') + "\n"
    titled = "sep=;\nGarden diary;;\n;;\n" + table.replace(",", ";").replace(".", ",")
    tabbed = table.replace(",", "\t")
    return [
        table.encode(),
        titled.encode("utf-8-sig"),
        tabbed.encode("utf-16"),
        gzip.compress(table.encode(), mtime=0),
    ]


def parquet_seeds() -> list[bytes]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    table, seeds = pa.table(list(map(list, zip(*ROWS, strict=True))), HEADINGS), []
    coded = table.set_column(0, "season", table["season"].dictionary_encode())
    for each, options in (
        (table, {"store_schema": False, "use_dictionary": False}),
        (coded, {"row_group_size": 3}),
    ):
        pq.write_table(each, stream := io.BytesIO(), compression="none", write_statistics=False, **options)
        seeds.append(stream.getvalue())
    return seeds


def xls_seeds() -> list[bytes]:
    import xlwt

    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("Diary"), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for at, row in enumerate((HEADINGS, *ROWS)):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell, *[dated] * isinstance(cell, datetime.date))
    sheet.write_merge(0, 1, 7, 7, "notes")
    book.save(stream)
    return [stream.getvalue()]


def xlsx_seeds() -> list[bytes]:
    import xlsxwriter

    with xlsxwriter.Workbook(stream := io.BytesIO(), {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet("Diary")
        for at, row in enumerate((HEADINGS, *ROWS)):
            sheet.write_row(at, 0, row)
        sheet.merge_range("H2:H3", "notes")
        sheet.write_formula("G2", "=1/0", None, "#DIV/0!")
    return [unpacked(stream.getvalue())]


def ods_seeds() -> list[bytes]:
    import pandas as pd

    pd.DataFrame(ROWS, columns=HEADINGS).to_excel(stream := io.BytesIO(), engine="odf", index=False)
    repeated = (
        b'<table:table-row table:number-rows-repeated="2">'
        b'<table:table-cell table:number-columns-repeated="3"/></table:table-row></table:table>'
    )
    return [unpacked(stream.getvalue()).replace(b"</table:table>", repeated)]
