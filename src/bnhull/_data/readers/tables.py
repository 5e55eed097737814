"""Tables that the caller holds: mappings of columns, and those of pandas, Polars, PyArrow and DuckDB."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bnhull._base.errors import DataError, counted, quote
from bnhull._data.columns import Column, categories, cell_text
from bnhull._data.parts import STREAM_ROWS, Batch, Part, as_declared, block_rows, joined, regrouped
from bnhull._data.readers.database import positional


def is_a(value: object, module: str, *classes: str) -> bool:
    """`isinstance` for the classes of a library, without importing it."""
    library = sys.modules.get(module)
    return library is not None and isinstance(value, tuple(getattr(library, name) for name in classes))


def open_table(data: Any, label: str = "The data") -> Part:
    """The part that reads this table."""
    part: Part
    if isinstance(data, Mapping):
        part = _Mapping(data)
    elif is_a(data, "pandas", "DataFrame"):
        part = _Pandas(data)
    elif is_a(data, "polars", "DataFrame", "LazyFrame"):
        part = _Polars(data)
    elif is_a(data, "pyarrow", "Table", "RecordBatch"):
        part = _Arrow(data)
    elif is_a(data, "duckdb", "DuckDBPyRelation"):
        part = _Relation(data)
    elif is_a(data, "pyarrow.dataset", "Dataset"):
        part = _Dataset(data)
    elif hasattr(data, "__arrow_c_stream__") and not (hasattr(data, "dtype") or hasattr(data, "type")):
        part = _Stream(data)
    else:
        raise DataError(
            f"Cannot read data from a {type(data).__name__}. Give a path, a mapping from names to columns, "
            "or a pandas, Polars, PyArrow, DuckDB or Dask table."
        )
    part.label = label
    return part


def as_column(values: Any, name: str) -> Column:
    """Any one-dimensional sequence as a column, without a copy where its form allows."""
    if is_a(values, "pandas", "Series", "Index"):
        values = values.array
    if is_a(values, "pandas", "Categorical"):
        return categories(values.codes, list(values.categories.array), declared=True)
    if is_a(values, "polars", "Series"):
        return _polars_column(values)
    if hasattr(values, "__arrow_array__") and getattr(values.dtype, "storage", None) != "python":
        values = values.__arrow_array__()
    if is_a(values, "pyarrow", "Array", "ChunkedArray"):
        return joined(values) if hasattr(values, "chunks") else values
    if isinstance(values, Sequence) and not isinstance(values, str | bytes):
        return np.fromiter(values, object, len(values))
    if hasattr(values, "mask") and isinstance(values, np.ndarray):
        values = np.where(np.ma.getmaskarray(values), np.array(None), values.astype(object))
    array = np.asarray(values)
    if array.ndim != 1:
        raise DataError(f"{quote(name)} must be a list or array with one value a row, not {quote(values)}.")
    return array


def _polars_column(series: Any) -> Column:
    if series.dtype == sys.modules["polars"].Object:
        return as_column(series.to_list(), series.name)
    column = series.to_arrow()
    return as_declared(column) if series.dtype == sys.modules["polars"].Enum else column


def _slices(rows: int, columns: int) -> Iterator[tuple[int, slice]]:
    size = block_rows(columns, in_memory=True)
    for start in range(0, max(rows, 1), size):
        yield min(size, rows - start), slice(start, start + size)


class _Mapping(Part):
    def __init__(self, data: Mapping[Any, Any]) -> None:
        self.names = [cell_text(name) for name in data]
        self._columns = list(data.values())

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        columns = [as_column(self._columns[at], self.names[at]) for at in positions]
        lengths = [len(self._columns[at]) for at in positions]
        for at, length in zip(positions, lengths, strict=True):
            if length != lengths[0]:
                raise DataError(
                    f"The column {quote(self.names[at])} has {counted(length, 'row')}, but "
                    f"{quote(self.names[positions[0]])} has {lengths[0]:,}."
                )
        for count, rows in _slices(lengths[0], len(columns)):
            yield count, [column[rows] for column in columns]


class _Pandas(Part):
    def __init__(self, frame: Any) -> None:
        # A named index is a column too, as it is once the frame is saved.
        levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
        if levels:
            frame = frame.reset_index(list(dict.fromkeys(levels)))
        self.names = [cell_text(name) for name in frame.columns.tolist()]
        self.rows = len(frame)
        self._frame = frame

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        arrays = [(self._frame.iloc[:, at].array, self.names[at]) for at in positions]
        for count, rows in _slices(len(self._frame), len(arrays)):
            whole = count == self.rows
            yield count, [as_column(array if whole else array[rows], name) for array, name in arrays]


class _Polars(Part):
    def __init__(self, frame: Any) -> None:
        self.names = frame.collect_schema().names()
        self._frame = frame

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        chosen = self._frame.select(sys.modules["polars"].nth(*positions))
        size = block_rows(len(positions))
        if hasattr(chosen, "collect_batches"):
            frames = chosen.collect_batches(chunk_size=size)
        else:
            frames = (chosen.collect() if hasattr(chosen, "collect") else chosen).iter_slices(size)
        frame = None
        for frame in frames:
            yield frame.height, [_polars_column(series) for series in frame.get_columns()]
        if frame is None:
            yield 0, [np.empty(0, object) for _ in positions]


class _Arrow(Part):
    def __init__(self, table: Any) -> None:
        self.names = table.schema.names
        self.rows = table.num_rows
        self._table = table

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        for count, rows in _slices(self._table.num_rows, len(positions)):
            columns = [as_column(self._table.column(at)[rows], self.names[at]) for at in positions]
            yield count, with_pandas_categories(self._table.schema, columns)


def with_pandas_categories(schema: Any, columns: list[Column]) -> list[Column]:
    """The columns of an Arrow table. Categories that came from pandas are the user's, ordered or not."""
    from_pandas = b"pandas" in (schema.metadata or {})
    return [as_declared(column) for column in columns] if from_pandas else columns


class _Relation(Part):
    def __init__(self, relation: Any) -> None:
        self.names = relation.columns
        self._relation = relation

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        reader = self._relation.project(positional(positions)).to_arrow_reader(STREAM_ROWS)
        for rows, columns in regrouped(reader.schema, reader):
            yield rows, [as_declared(column) for column in columns]


class _Dataset(Part):
    def __init__(self, dataset: Any) -> None:
        self.names = dataset.schema.names
        self._dataset = dataset

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        reader = self._dataset.scanner(columns=[self.names[at] for at in positions]).to_reader()
        for rows, columns in regrouped(reader.schema, reader):
            yield rows, with_pandas_categories(self._dataset.schema, columns)


class _Stream(Part):
    """A stream of Arrow batches, which can be read only once."""

    def __init__(self, stream: Any) -> None:
        import pyarrow as pa

        self._reader = pa.RecordBatchReader.from_stream(stream)
        self.names = self._reader.schema.names

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        schema = self._reader.schema
        chosen = (batch.select(positions) for batch in self._reader)
        for rows, columns in regrouped(schema.empty_table().select(positions).schema, chosen):
            yield rows, with_pandas_categories(schema, columns)
