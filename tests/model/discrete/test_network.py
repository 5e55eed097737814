"""Building networks, and the errors that mistakes get."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import bnhull
from bnhull import ModelError, Network, UnknownNameError
from tests import repository

STATES = {"rain": ["yes", "no"], "grass": ["wet", "dry"]}
PARENTS = {"grass": ["rain"]}
TABLES = {"rain": [0.2, 0.8], "grass": [[0.9, 0.1], [0.1, 0.9]]}


def with_row(row, **options):
    return Network(STATES, PARENTS, TABLES | {"grass": [[0.9, 0.1], row]}, **options)


def test_the_example_is_the_repository_s_asia():
    assert bnhull.example("asia") == repository.network("asia")
    with pytest.raises(UnknownNameError, match="Did you mean 'asia'"):
        bnhull.example("Asia")


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"states": STATES | {"rain": []}}, ModelError, "'rain' has no states"),
        ({"states": STATES | {"rain": ["y", "y"]}}, ModelError, "'rain' has the state 'y' more than once"),
        ({"states": STATES | {"rain": [0, 1]}}, ModelError, "not text: 0, 1"),
        ({"states": STATES | {"rain": {"y", "n"}}}, ModelError, "need an order"),
        ({"states": ["rain", "grass"]}, ModelError, "states must be a mapping"),
        ({"parents": {"grass": ["rian"]}}, UnknownNameError, "parents of 'grass'. Did you mean 'rain'"),
        ({"parents": {"gras": ["rain"]}}, UnknownNameError, "Did you mean 'grass'"),
        ({"parents": PARENTS | {"rain": ["grass"]}}, ModelError, "cycle"),
        ({"tables": {"rain": [0.2, 0.8]}}, ModelError, "table of 'grass' is missing"),
        ({"tables": TABLES | {"grass": [0.5, 0.5]}}, ModelError, r"shape \(2,\).*need \(2, 2\)"),
        ({"tables": TABLES | {"grass": [[1], [0.5, 0.5]]}}, ModelError, "not an array of numbers"),
    ],
)
def test_a_bad_network_is_refused(change, error, message):
    with pytest.raises(error, match=message):
        Network(**{"states": STATES, "parents": PARENTS, "tables": TABLES} | change)


@pytest.mark.parametrize("row", [[0.5, 0.4], [0, 0], [1.2, -0.2], [np.nan, 1], [np.inf, 0]])
def test_a_bad_row_is_named(row):
    with pytest.raises(ModelError, match="row of 'grass' for 'rain' = 'no'"):
        with_row(row)


def test_rows_are_rescaled_by_how_far_they_miss():
    assert with_row([0.3, 0.7 + 1e-13]).cpt("grass")["no", "dry"] == 0.7 + 1e-13
    assert with_row([0.333, 0.666]).cpt("grass")["no", "wet"] == pytest.approx(1 / 3)
    with pytest.warns(bnhull.BnhullWarning, match=r"sums to 0\.98"):
        assert with_row([0.49, 0.49]).cpt("grass")["no", "wet"] == 0.5
    assert with_row([30, 10], normalize=True).cpt("grass")["no", "wet"] == 0.75
    with pytest.raises(ModelError, match="sums to 0"):
        with_row([0, 0], normalize=True)


def test_a_table_over_too_many_parents_is_refused_before_it_is_made():
    states = {f"p{i}": ["a", "b"] for i in range(61)}
    with pytest.raises(bnhull.TooLargeError, match="'p60' brings the tables to"):
        Network(states, {"p60": list(states)[:60]}, {})


def test_a_network_cannot_be_changed_from_outside():
    table = np.array([0.2, 0.8])
    net = Network(STATES, PARENTS, TABLES | {"rain": table})
    table[:] = 0.5
    assert net.query("rain")["yes"] == 0.2
    for values in (net.cpt("rain").values, net.query("rain").values):
        with pytest.raises(ValueError, match="WRITEABLE"):
            values.flags.writeable = True


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_everything_pickles(clone):
    net = Network(STATES, PARENTS, TABLES, labels={"grass": "Lawn"}, positions={"grass": (1, 2)})
    local = clone(net.collapse("grass"))
    assert (local, local.recomputed) == (net.collapse("grass"), ("grass",))
    assert (local.dag.labels, local.dag.positions) == ({"grass": "Lawn"}, {"grass": (1, 2)})
    assert repr(clone(net.cpt("grass"))) == repr(net.cpt("grass"))
    case = net.propagation()
    case.observe({"grass": "wet"})
    expected = net.query("rain", {"grass": "wet"}).values
    assert clone(case).marginal("rain").values == pytest.approx(expected)
    assert clone(net.prepare("rain", "grass"))({"grass": "wet"}).values == pytest.approx(expected)


def test_a_row_that_cannot_occur_is_uniform():
    states = {"h": ["a", "b"], "z": ["a", "b", "never"], "v": ["a", "b"]}
    tables = {"h": [0.5, 0.5], "z": [[1, 0, 0], [0, 1, 0]], "v": [[[0.9, 0.1]] * 3, [[0.2, 0.8]] * 3]}
    local = Network(states, {"z": "h", "v": ["h", "z"]}, tables).collapse(["z", "v"])
    assert local.cpt("v").values == pytest.approx(np.array([[0.9, 0.1], [0.2, 0.8], [0.5, 0.5]]))


def test_an_empty_network_has_empty_answers():
    net = bnhull.example("asia").collapse([])
    assert (net.variables, net.marginals(), net.most_probable(), net.log_evidence({})) == ((), {}, {}, 0)


def test_labelled_tables_are_put_in_the_declared_order():
    asia = bnhull.example("asia")
    states, parents, tables = (
        {v: part(v) for v in asia.variables} for part in (asia.states, asia.parents, asia.cpt)
    )
    assert Network(states, parents, tables | {"asia": pd.Series({"yes": 0.01, "no": 0.99})}) == asia
    for change in (
        (states, parents | {"dysp": ["either", "bronc"]}, tables),
        (states | {"xray": ["no", "yes"]}, parents, tables),
        (states, parents, tables | {"asia": pd.Series({"no": 0.99, "yes": 0.01})}),
    ):
        assert bnhull.kl_divergence(asia, Network(*change)) == 0
    assert Network(states, parents, tables | {"asia": pd.Series({"yes": 0.01, "No": 0.99})}) == asia
    wide = asia.cpt("dysp").to_pandas().unstack("bronc").iloc[::-1]
    assert Network(states, parents, tables | {"dysp": wide}) == asia
    for wrong in (pd.Series({"no": 0.99, "maybe": 0.01}), pd.Series([0.5, 0.5], ["no", "no"])):
        with pytest.raises(ModelError, match="'asia' cannot be put in order"):
            Network(states, parents, tables | {"asia": wrong})
