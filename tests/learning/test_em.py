"""Fitting with blanks."""

import collections
import warnings

import numpy as np
import pandas as pd
import pytest

import bnhull
from bnhull import DAG, BnhullWarning, DataError
from bnhull._inference.engine import Engine
from tests.learning.helpers import assert_same, consistent, random_network, rows_of, with_blanks

PAIR = DAG([("a", "b")])


def objective(network, data, prior=0.0):
    """The log-likelihood by enumeration, with the prior's penalty."""
    rows = collections.Counter(tuple(row.items()) for row in rows_of(data))
    total = sum(count * np.log(consistent(network, dict(row)).sum()) for row, count in rows.items())
    return total + sum(prior * np.log(network.cpt(name).values).sum() for name in network.variables if prior)


@pytest.mark.parametrize("prior", [0.0, 0.7])
@pytest.mark.parametrize("seed", range(4))
def test_the_objective_never_falls(seed, prior):
    network = random_network(seed, 4)
    data = with_blanks(network.sample(80, seed=seed), 0.5, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BnhullWarning)
        fits = [bnhull.fit(network, data, prior=prior, max_iterations=steps) for steps in range(1, 16)]
    gains = np.diff([objective(fitted, data, prior) for fitted in fits])
    assert gains.min() > -1e-10
    assert gains[0] > 1e-3


@pytest.mark.parametrize("prior", [0.0, 0.7])
@pytest.mark.parametrize("seed", range(3))
def test_one_more_step_by_enumeration_changes_nothing(seed, prior):
    network = random_network(seed, 4)
    data = with_blanks(network.sample(400, seed=seed), 0.3, seed)
    fitted = bnhull.fit(network, data, prior=prior)
    filled = sum(table / table.sum() for table in (consistent(fitted, row) for row in rows_of(data)))
    for name in fitted.variables:
        family = [fitted.variables.index(member) for member in fitted.cpt(name).variables]
        counts = np.einsum(filled, range(4), family) + prior
        np.testing.assert_allclose(fitted.cpt(name).values, counts / counts.sum(-1, keepdims=True), atol=1e-4)


def test_blanks_that_depend_on_a_seen_value_give_the_closed_form():
    # b is always seen, and a is mostly blank when b is q. Then P(a, b) = P(b) P(a | b, a seen).
    data = {"a": ["x", "y", "x", "y", None], "b": ["p", "p", "q", "q", "q"]}
    fitted = bnhull.fit(PAIR, data, weights=[30, 10, 1, 4, 55])
    np.testing.assert_allclose(fitted.query(["a", "b"]).values, [[0.3, 0.12], [0.1, 0.48]], atol=1e-5)


def test_only_distinct_incomplete_rows_reach_the_engine(monkeypatch):
    calls = []
    original = Engine.expected_counts

    def watched(self, columns, codes, weights, budget):
        calls.append(sorted(weights))
        return original(self, columns, codes, weights, budget)

    monkeypatch.setattr(Engine, "expected_counts", watched)
    data = {
        "a": ["x", "y", "x", "y", None, "x", None, None] * 100,
        "b": ["p", "p", "q", "q", "q", None, "q", None] * 100,
    }
    bnhull.fit(PAIR, data)
    assert calls
    assert all(weights == [100, 200] for weights in calls)


def test_wholly_empty_rows_change_no_bit():
    data = {"a": ["x", "y", "x"], "b": ["p", "q", "q"]}
    assert bnhull.fit(PAIR, {name: [None, *cells, ""] for name, cells in data.items()}) == bnhull.fit(
        PAIR, data
    )


def test_the_unit_of_the_weights_does_not_matter():
    network = random_network(0, 4)
    data = with_blanks(network.sample(300, seed=0), 0.3)
    assert_same(bnhull.fit(network, data, weights=np.full(300, 2.0**-40)), bnhull.fit(network, data), 1e-9)


def test_a_warning_when_it_has_not_converged():
    network = random_network(0, 4)
    with pytest.warns(BnhullWarning, match="EM has not converged after 2 steps.*max_iterations"):
        bnhull.fit(network, with_blanks(network.sample(200, seed=0), 0.5), max_iterations=2)


def test_no_row_needs_to_be_complete():
    data = {"a": ["x", "x", "x", "y", None, None], "b": [None, None, None, None, "p", "q"]}
    marginals = bnhull.fit(PAIR, data).marginals()
    assert (marginals["a"]["x"], marginals["b"]["p"]) == pytest.approx((0.75, 0.5), abs=1e-6)


def test_a_state_never_seen_stays_at_zero_and_its_row_uniform():
    declared = bnhull.Network({"a": ["x", "y"], "b": ["p", "q"]}, {"b": "a"}, {"a": [0, 1], "b": np.eye(2)})
    with pytest.warns(BnhullWarning, match="1 combination of parents' states never occurs"):
        fitted = bnhull.fit(declared, {"a": ["x", "x", None, None], "b": ["p", "q", "q", "q"]})
    assert fitted.cpt("a").values.tolist() == [1, 0]
    np.testing.assert_allclose(fitted.cpt("b").values, [[0.25, 0.75], [0.5, 0.5]])


def test_a_wholly_blank_column_is_a_hidden_cause():
    noisy = [[0.9, 0.1], [0.1, 0.9]]
    truth = bnhull.Network(
        {name: ["0", "1"] for name in "habc"},
        dict.fromkeys("abc", "h"),
        {"h": [0.4, 0.6], **dict.fromkeys("abc", noisy)},
    )
    data = {**truth.sample(5000, seed=0), "h": [None] * 5000}
    with pytest.warns(BnhullWarning, match="Every cell of 'h' is blank"):
        fitted = bnhull.fit(truth, data)
    np.testing.assert_allclose(fitted.query(list("abc")).values, truth.query(list("abc")).values, atol=0.02)
    with pytest.raises(DataError, match="Every cell of 'h' is blank, so its states are unknown"):
        bnhull.fit(truth.dag, data)


def test_a_state_that_pandas_turned_into_blanks_is_noticed(tmp_path):
    declared = bnhull.Network({"a": ["x"], "b": ["NA", "EU"]}, {}, {"a": [1], "b": [1, 0]})
    (tmp_path / "d.csv").write_text("a,b\nx,NA\nx,EU\n")
    with pytest.warns(BnhullWarning, match="'b' has blanks, and never its state 'NA'.*keep_default_na"):
        bnhull.fit(declared, pd.read_csv(tmp_path / "d.csv"))
    assert bnhull.fit(declared, tmp_path / "d.csv").cpt("b").values.tolist() == [0.5, 0.5]
