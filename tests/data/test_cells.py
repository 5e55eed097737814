"""What a cell means: a state, a blank or a number."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from bnhull import DataError
from bnhull._base.domains import States
from bnhull._data.cells.blanks import Blanks
from bnhull._data.cells.numeric import GivenNumbers
from bnhull._data.cells.states import GivenStates
from bnhull._data.readers.sources import Source


def codes(states, cells, missing=None):
    (block,) = Source({"x": cells}, ["x"]).blocks(["x"], "")
    return GivenStates("x", States(tuple(states)), Blanks(missing)).encode(block).tolist()


@pytest.mark.parametrize(
    ("states", "cells", "expected"),
    [
        (["low", "high"], [" high ", "LOW", "", "  ", None, np.nan, pd.NA, pd.NaT], [1, 0, *[-1] * 6]),
        (["very low", " "], ["very\xa0low", "Very  low", " ", ""], [0, 0, 1, -1]),
        (["aa", "Aa", " aa"], ["Aa", "aa", " aa"], [1, 0, 2]),
        (["2", "1", "0"], [0, 1.0, "2.0", "1,0", Decimal("2.00"), np.int8(0)], [2, 1, 0, 1, 0, 2]),
        (["1", "01", "1.0"], ["01", "1", "1.0"], [1, 0, 2]),
        (["9007199254740993", "9007199254740992"], np.array([2**53, 2**53 + 1]), [1, 0]),
        (["0.1", "0.2"], pa.array([0.2, None, 0.1], pa.float32()), [1, -1, 0]),
        (["FALSE", "TRUE"], [True, "false", np.False_], [1, 0, 0]),
        (["1", "0"], np.array([False, True]), [1, 0]),
        (["yes", "no"], pd.array([False, None, True], "boolean"), [1, -1, 0]),
        (["NA", "None", "EU"], ["NA", "None", None, "N/A", "?"], [0, 1, -1, -1, -1]),
        (["EU", "US"], ["NA", "None", "nan", "NULL"], [-1] * 4),
        (["=1", "-low", "-1"], ["'=1", "=1", "'-low", -1], [0, 0, 1, 2]),
        (["b", "a"], pd.Categorical(["a", None, "b"], ["unused", "a", "b"]), [1, -1, 0]),
        (["(0, 1]", "(1, 2]"], pd.cut([1.5, 0.5, 9], [0, 1, 2]), [1, 0, -1]),
        (["a", "b"], np.array([b"b", b"a"]), [1, 0]),
        (["a", "b"], np.array(["b", "x", "a"])[::2], [1, 0]),
        (["a", "b"], np.array(["b", "a"], np.dtypes.StringDType()), [1, 0]),
        (["1", "2"], np.ma.array([2, 1], mask=[False, True]), [1, -1]),
        (["a"], pa.nulls(2), [-1, -1]),
    ],
)
def test_cells_name_states(states, cells, expected):
    assert codes(states, cells) == expected


def test_missing_replaces_the_usual_markers_and_outranks_states():
    assert codes(["NA", "1"], ["NA", "-999.0", -999, 1], missing=["NA", -999]) == [-1, -1, -1, 1]
    assert codes(["a"], ["unknown", ""], missing="unknown") == [-1, -1]
    with pytest.raises(DataError, match="'NA' is not a state"):
        codes(["a"], ["NA"], missing=[])


@pytest.mark.parametrize(
    ("states", "cells", "message"),
    [
        (
            ["low", "high"],
            ["low", "hihg", "x"],
            r"row 2 .position 1., column 'x': 'hihg' is not a state\. Did you mean 'high'",
        ),
        (["low", "high"], [0], "'0' is not a state.*'low', 'high'"),
        (["TRUE", "FALSE"], [0], "is not a state"),
        (["aa", "Aa"], ["AA"], "could mean any of the states 'aa', 'Aa'"),
        (["1", "1000"], ["1,000"], "is not a state"),
        (["12"], ["1_2"], "is not a state"),
        (["a"], pa.array([[1]]), "is not a state"),
    ],
)
def test_a_cell_that_is_no_one_state_is_refused(states, cells, message):
    with pytest.raises(DataError, match=message):
        codes(states, cells)


def numbers(data, missing=None):
    blocks = Source(data, ["x"]).blocks(["x"], "Reading")
    return np.concatenate([GivenNumbers("x", Blanks(missing)).encode(block) for block in blocks])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x,y\n1.5,\n,\n1e3,\nNA,\n 2 ,\n", [1.5, np.nan, 1000, np.nan, 2]),
        ("x;y\n1,5;\n1,234;\n2;\n", [1.5, 1.234, 2]),
        ("x;y\n1,234;\n", [1.234]),
        ("x;y\n1.234,5;\n2.000;\n1 000,25;\n", [1234.5, 2000, 1000.25]),
        ('x,y\n"0,5",\n"1,234",\n', [0.5, 1.234]),
        ('x,y\n"1,234.5",\n"1,234",\n', [1234.5, 1234]),
        ("x,y\n1.234,\nNA,\n\u22122,\n", [1.234, np.nan, -2]),
    ],
)
def test_numbers_as_people_write_them(tmp_path, text, expected):
    (tmp_path / "x.csv").write_text(text, "utf-8")
    np.testing.assert_array_equal(numbers(tmp_path / "x.csv"), expected)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1", "1,234"], r"row 2 \(position 1\), column 'x': '1,234' could be 1234 or 1.234"),
        (["1", "one"], "'one' is not a number"),
        (["1_0"], "is not a number"),
        ([1.0, np.inf], "inf is not a finite number"),
        (pa.array(["1e999"]), "not a finite number"),
        (pd.Series(pd.to_datetime(["2024-01-01"])), "is not a number"),
    ],
)
def test_what_is_not_one_number_is_refused(cells, message):
    with pytest.raises(DataError, match=message):
        numbers({"x": cells})


def test_a_number_can_stand_for_a_blank(tiny_blocks):
    data = pa.table({"X": [-999, *range(9)]})
    np.testing.assert_array_equal(numbers(data, missing=-999), [np.nan, *range(9)])
