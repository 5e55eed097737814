"""Reading and showing tables."""

import numpy as np
import pytest

from bnhull import ModelError, Table, UnknownNameError

TABLE = Table(["a", "b"], [["x", "y"], ["1", "0"]], [[0.1, 0.2], [0.3, 0.4]])


def test_entries_are_found_by_name():
    assert (TABLE["y", "1"], TABLE["x", 0]) == (0.3, 0.2)
    assert TABLE.to_dict() == {("x", "1"): 0.1, ("x", "0"): 0.2, ("y", "1"): 0.3, ("y", "0"): 0.4}
    assert TABLE.to_pandas().to_dict() == TABLE.to_dict()
    assert TABLE.to_pandas().index.names == ["a", "b"]
    single = Table("a", [["x", "y"]], [0.25, 0.75])
    assert single.to_dict() == single.to_pandas().to_dict() == {"x": 0.25, "y": 0.75}


def test_mistakes_are_explained():
    with pytest.raises(ModelError, match="one state for each of 'a', 'b'"):
        TABLE["x"]
    with pytest.raises(UnknownNameError, match="'a' has no state 'X'"):
        TABLE["X", "1"]
    with pytest.raises(ModelError, match="shape"):
        Table("a", [["x", "y"]], [1.0])


def test_names_stay_text():
    table = Table("<b>", [["\x1b[2J", "雨"]], [0.5, 0.5])
    assert repr(table).splitlines()[1:] == [
        "\\x1b[2J       0.5000  " + "█" * 10,
        "雨            0.5000  " + "█" * 10,
    ]
    assert "<b>" not in table._repr_html_()


def test_rounding_never_shows_the_possible_as_impossible_or_certain():
    text = repr(Table("a", [["x", "y"]], [2e-7, 1 - 2e-7]))
    assert "2.00e-07" in text
    assert "0.99999980" in text


def test_a_long_table_says_what_it_leaves_out():
    table = Table("a", [[str(i) for i in range(1000)]], np.full(1000, 0.001))
    assert repr(table).endswith("... and 800 more rows")
