"""Parquet files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bnhull._base.errors import DataError, printable
from bnhull._data.parts import STREAM_ROWS, Batch, Part, regrouped
from bnhull._data.readers.database import can_open, file_literal, read_errors, scanning
from bnhull._data.readers.tables import with_pandas_categories

if TYPE_CHECKING:
    import pyarrow as pa


class ParquetPart(Part):
    """A Parquet file, or the row groups of it that `stretches` picked."""

    def __init__(self, path: Path, label: str, groups: range | None = None) -> None:
        import pyarrow.parquet as pq

        self.label = label
        self._path = path
        self._groups = groups
        with self._reading(), path.open("rb") as stream:
            file = pq.ParquetFile(stream)
            self._schema = file.schema_arrow
            self._sizes = [file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)]
        self.names = self._schema.names
        self.rows = sum(self._sizes if groups is None else self._sizes[groups.start : groups.stop])

    def stretches(self, rows: int) -> list[ParquetPart]:
        """The file cut between row groups into parts of about this many rows."""
        parts, first, held = [], 0, 0
        for group, size in enumerate(self._sizes, 1):
            held += size
            if held >= rows or group == len(self._sizes):
                parts.append(ParquetPart(self._path, self.label, range(first, group)))
                first, held = group, 0
        return parts if len(parts) > 1 else [self]

    def place(self, row: int) -> str:
        return super().place(row + (sum(self._sizes[: self._groups.start]) if self._groups else 0))

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        with self._reading():
            types = self._schema.types
            if (
                self._groups is None
                and can_open(self._path)
                and all(_is_plain(types[at]) for at in positions)
            ):
                call = f"read_parquet({file_literal(self._path)}, hive_partitioning = false)"
                with scanning(call, positions) as reader:
                    yield from regrouped(reader.schema, reader)
            else:
                yield from self._exact_batches(positions)

    def _exact_batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        import pyarrow.parquet as pq

        schema = self._schema.empty_table().select(positions).schema
        # PyArrow picks columns by name, which must then be unique and not look like a path into a struct.
        by_name = len(set(self.names)) == len(self.names) and not any("." in name for name in schema.names)
        with self._path.open("rb") as stream:
            file = pq.ParquetFile(stream, pre_buffer=False, buffer_size=2**16)
            batches = (
                batch.select(schema.names if by_name else positions)
                for group in self._groups or range(file.num_row_groups)
                for batch in file.iter_batches(4 * STREAM_ROWS, [group], schema.names if by_name else None)
            )
            for rows, columns in regrouped(schema, batches):
                yield rows, with_pandas_categories(self._schema, columns)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except read_errors() as error:
            if getattr(error, "errno", None):
                raise
            cause = printable(str(error).partition("\n")[0])
            raise DataError(f"{self.label} is not a readable Parquet file: {cause}") from error


def _is_plain(kind: pa.DataType) -> bool:
    """Whether DuckDB hands this type on as it is. It would lose categories, time zones and units."""
    import pyarrow as pa

    plain = (pa.string(), pa.large_string(), pa.bool_(), pa.float32(), pa.float64(), pa.date32())
    return bool(kind in plain or pa.types.is_integer(kind))
