"""Reading columns of numbers: the values of Gaussian variables, and the weights of rows."""

import math
import re
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnhull._base.arrays import Floats
from bnhull._base.errors import DataError, counted, quote
from bnhull._base.spelling import exact_number
from bnhull._data.cells.blanks import Blanks
from bnhull._data.columns import Column, Dictionary, as_dictionary
from bnhull._data.parts import Block
from bnhull._data.readers.tables import as_column

Weights: TypeAlias = str | ArrayLike | None
"""The name of a column of weights, or one weight for each row."""

_GAPS = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
_WITH_POINT = re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[,{_GAPS}][0-9]{{3}})+(?:\.[0-9]*)?")
_WITH_COMMA = re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[.{_GAPS}][0-9]{{3}})+(?:,[0-9]*)?")
_IN_WEIGHTS = Blanks(None)
_TRUTH = {"true": 1.0, "false": 0.0}


class GivenNumbers:
    """Reads a variable's column as finite numbers, with NaN for a blank."""

    def __init__(self, variable: str, blanks: Blanks) -> None:
        self._variable, self._blanks = variable, blanks

    def encode(self, block: Block) -> Floats:
        return _numbers(block.columns[self._variable], block, f"column {quote(self._variable)}", self._blanks)


def _numbers(column: Column, block: Block, what: str, blanks: Blanks) -> Floats:
    values = _plain_numbers(column)
    if values is None or (block.part.decimal_comma and _may_group_thousands(column)):
        values = _spelled_numbers(as_dictionary(column), block, what, blanks)
    elif blanks.numbers:
        values = np.where(np.isin(values, [float(number) for number in blanks.numbers]), np.nan, values)
    if (infinite := np.isinf(values)).any():
        row = int(infinite.argmax())
        raise DataError(f"{block.place(row)}, {what}: {values[row]} is not a finite number.")
    return values


def _plain_numbers(column: Column) -> Floats | None:
    """The column at once, if every cell is a number or is spelled as programs spell one."""
    if isinstance(column, Dictionary):
        return None
    if isinstance(column, np.ndarray):
        if column.dtype.kind in "biuf" or (column.dtype == object and set(map(type, column)) <= {float}):
            return np.ascontiguousarray(column, np.float64)
        return None
    import pyarrow as pa

    if pa.types.is_temporal(column.type):
        return None
    try:
        return np.asarray(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
    except pa.ArrowException:
        return None


def _may_group_thousands(column: Column) -> bool:
    """Whether some cells have a point, and each of those could be a whole number such as 1.000."""
    import pyarrow.compute as pc

    pointed = pc.filter(column, pc.match_substring(column, "."))
    return bool(pc.all(pc.match_substring_regex(pointed, r"^[+-]?[1-9][0-9]{0,2}\.[0-9]{3}$")).as_py())


def _spelled_numbers(column: Dictionary, block: Block, what: str, blanks: Blanks) -> Floats:
    readings = [
        (math.nan, math.nan) if blanks.stated(text) or blanks.assumed(text) else _readings(text)
        for text in column.texts
    ]
    comma = _takes_comma(readings, block.part.decimal_comma)
    values = [_chosen(point, with_comma, comma) for point, with_comma in readings]
    row = column.first_row([position for position, value in enumerate(values) if value is None])
    if row is None:
        return np.array([*values, math.nan], np.float64)[column.indices]
    text = column.texts[column.indices[row]]
    point, with_comma = readings[column.indices[row]]
    if point is None:
        fault = "is not a number"
        if blanks is not _IN_WEIGHTS:
            fault += ". If it stands for a blank, name it with missing= (--missing)"
    else:
        fault = f"could be {point:.15g} or {with_comma:.15g}. Write numbers without thousands separators"
    raise DataError(f"{block.place(row)}, {what}: {quote(text)} {fault}.")


def _readings(text: str) -> tuple[float | None, float | None]:
    """The number if a point marks decimals, and if a comma does."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if text.lower() in _TRUTH:
        return _TRUTH[text.lower()], _TRUTH[text.lower()]
    point = re.sub(f"[,{_GAPS}]", "", text) if _WITH_POINT.fullmatch(text) else text
    comma = re.sub(f"[.{_GAPS}]", "", text) if _WITH_COMMA.fullmatch(text) else text
    return _number(point), None if "." in comma else _number(comma.replace(",", "."))


def _number(text: str) -> float | None:
    return None if exact_number(text) is None else float(text)


def _takes_comma(readings: Iterable[tuple[float | None, float | None]], usual: bool) -> bool | None:
    """Whether a comma marks the column's decimals, going by its cells; `None` if they do not settle it."""
    marks: set[bool] = set()
    commas = False
    for point, comma in readings:
        if (point is None) != (comma is None):
            marks.add(point is None)
        elif point is not None and comma is not None and abs(comma) < abs(point):
            commas = True
    if marks:
        return marks.pop() if len(marks) == 1 else None
    return (usual or None) if commas else None if usual else False


def _chosen(point: float | None, with_comma: float | None, comma: bool | None) -> float | None:
    if point is None or with_comma is None:
        return with_comma if point is None else point
    if point == with_comma or math.isnan(point):
        return point
    return None if comma is None else with_comma if comma else point


class RowWeights:
    """Hands out the weights of one block after another."""

    def __init__(self, weights: Weights) -> None:
        self._name = weights if isinstance(weights, str) else None
        self._given = None if isinstance(weights, str | None) else as_column(weights, "weights")
        self._rows = 0

    def take(self, block: Block, idle: NDArray[np.bool_] | bool = False) -> Floats | None:
        """The block's weights, or `None` for all ones. Only `idle` rows, which hold nothing, may lack one."""
        if self._name is not None:
            what, column = f"column {quote(self._name)}", block.columns[self._name]
        elif self._given is not None:
            what, column = "weights", self._given[self._rows : self._rows + block.rows]
        else:
            return None
        self._rows += block.rows
        values = _numbers(column, block, what, _IN_WEIGHTS)
        if len(values) < block.rows:
            raise DataError(f"There are only {counted(self._count(), 'weight')}, but the data has more rows.")
        values = np.where(np.isnan(values) & idle, 0.0, values)
        if (wrong := ~(values >= 0)).any():
            row = int(wrong.argmax())
            fault = "is blank" if math.isnan(values[row]) else f"{values[row]:g} is negative"
            raise DataError(f"{block.place(row)}, {what}: the weight {fault}. Use 0 to leave a row out.")
        return values

    def finish(self) -> None:
        """Refuse weights that are left over after the last block."""
        if self._given is not None and self._count() != self._rows:
            raise DataError(f"There are {counted(self._count(), 'weight')} for {counted(self._rows, 'row')}.")

    def _count(self) -> int:
        return 0 if self._given is None else len(self._given)
