"""Numbers, dates and pandas intervals against the states that stand for them."""

import datetime
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import bnhull
from bnhull._graph.structure import structure_of
from bnhull._model.discrete.network import network_on


def one(states, intervals=None):
    """A network whose `y` copies the position of `x`."""
    size = len(states)
    return network_on(
        structure_of(bnhull.DAG([("x", "y")])),
        {"x": states, "y": [f"s{at}" for at in range(size)]},
        {"x": np.full(size, 1 / size), "y": np.eye(size)},
        intervals=intervals and {"x": intervals},
    )


def position(net, value):
    """The state that the value gives as evidence, which must also be the one that it gives as a cell."""
    try:
        found = int(net.query("y", {"x": value}).values.argmax())
    except bnhull.UnknownNameError:
        with pytest.raises(bnhull.DataError):
            net.predict({"x": [value]}, "y")
        return None
    assert net.predict({"x": [value]}, "y").tolist() == [f"s{found}"]
    return found


@pytest.mark.parametrize(
    ("states", "expected"),
    [
        (["(0, 5]", "(5, 10]"], {0: None, 5: 0, 5.5: 1, 10: 1, 11: None}),
        (["[0;5[", "[5;10]"], {0: 0, 5: 1, 10: 1}),
        (["5 to 10", "0 to 5"], {0: 1, 5: 0, 10: 0, -1: None}),
        (["<5", "5-12", "12+"], {-1e9: 0, 5: 1, 12: 2, 1e300: 2}),
        (["<=5", "5-12", ">12"], {5: 0, 12: 1, 12.1: 2}),
        (["0-4", "5–9", "10 or more"], {4: 0, 4.5: None, 9: 1, 10: 2}),
        (["0", "0-2", "3+"], {0: 0, 0.1: 1, 2: 1, 3: 2}),
        (["-10--5", "-5 to 1e3"], {-7: 0, -5: 1, 1000: 1}),
        (["≤0.1", ">0.1"], {np.float32(0.1): 0, "0.2": 1}),
    ],
)
def test_a_number_falls_in_the_interval_that_the_states_spell(states, expected):
    net = one(states)
    assert {value: position(net, value) for value in expected} == expected


@pytest.mark.parametrize(
    "states",
    [
        ["1", "2"],
        ["0-5", "4-9"],
        ["(0, 5]", "[5, 9]"],
        ["<5", "other"],
        ["2024-01", "2024-02"],
        ["<=50K", ">50K"],
    ],
)
def test_other_states_have_no_intervals(states):
    assert one(states).intervals("x") is None


def test_a_name_comes_before_an_interval_and_a_boolean_is_no_number():
    net = one(["7", "high"], [(0, 5), (5, math.inf)])
    assert [position(net, value) for value in (7, 7.0, 6, 1, True)] == [0, 0, 1, 0, None]


def test_declared_intervals_last():
    net = one(["low", "high"], [(0, 5, True, True), (5, 9)])
    copies = pickle.loads(pickle.dumps(net)), net.collapse(["x", "y"], only=True), net.intervene({})
    for copy in copies:
        assert copy.intervals("x") == ((0, 5), (5, 9))
        assert [position(copy, value) for value in (5, 9)] == [0, 1]
    assert net.intervene({"x": 6}).query("y")["s1"] == 1


@pytest.mark.parametrize(
    "intervals", [[(0, 5)], [(0, 5), (4, 9)], [(0, math.nan), (5, 9)], [(0, "a"), (5, 9)]]
)
def test_bad_intervals_are_refused(intervals):
    with pytest.raises(bnhull.ModelError, match=r"'x' has.*interval"):
        one(["low", "high"], intervals)


def test_dates_times_and_pandas_intervals_match_by_value():
    days = one(["2024-01-08 00:00:00", "2024/1/9", "2024-01-09T08:30"])
    values = datetime.date(2024, 1, 8), pd.Timestamp("2024-01-09"), np.datetime64("2024-01-09T08:30:00", "ns")
    assert [position(days, value) for value in values] == [0, 1, 2]
    assert position(one(["8:30", "17:00"]), datetime.time(17)) == 1
    assert position(one(["0 to 5", "5 to 9"]), pd.Interval(5.0, 9.0)) == 1
    assert position(one(["[0, 5)", "[5, 9)"]), pd.Interval(5, 9, "right")) is None
