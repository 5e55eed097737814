"""Fitting from complete rows."""

import numpy as np
import pandas as pd
import pytest

import bnhull
from bnhull import DAG, BnhullWarning, DataError, ModelError, TooLargeError, UnknownNameError
from tests import repository
from tests.learning.helpers import assert_same, joint, random_network
from tests.messages import told

PAIR = DAG([("a", "b")])
ROWS = {"a": ["x", "x", "y", "y"], "b": ["p", "q", "p", "p"]}


@pytest.mark.filterwarnings("ignore::bnhull.BnhullWarning", "ignore::FutureWarning")
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, None),
        ({"prior": 0.5}, {"prior_type": "dirichlet", "pseudo_counts": 0.5}),
        ({"equivalent_sample_size": 7}, {"prior_type": "BDeu", "equivalent_sample_size": 7}),
    ],
)
def test_fits_equal_pgmpys(ours, theirs):
    from pgmpy.models import DiscreteBayesianNetwork
    from pgmpy.parameter_estimator import DiscreteBayesianEstimator, DiscreteMLE

    alarm = repository.network("alarm")
    frame = pd.DataFrame(alarm.sample(1500, seed=1))
    fitted = bnhull.fit(alarm, frame, **ours)
    states = {name: list(alarm.states(name)) for name in alarm.variables}
    estimator = (
        DiscreteMLE(state_names=states)
        if theirs is None
        else DiscreteBayesianEstimator(state_names=states, **theirs)
    )
    for cpd in DiscreteBayesianNetwork(alarm.dag.edges).fit(frame, estimator).get_cpds():
        table = fitted.cpt(cpd.variable)
        expected = cpd.values.transpose([cpd.variables.index(name) for name in table.variables])
        np.testing.assert_allclose(table.values, expected, atol=1e-12)


def test_only_the_strong_hull_always_equals_the_whole_fit_marginalised():
    plain_differs = smaller = 0
    for seed in range(25):
        network = random_network(seed, 7, density=0.35)
        data = network.sample(6000, seed=seed)
        keep = network.variables[seed % 3 + 3 :: 2]
        whole = joint(bnhull.fit(network, data))
        for strong in (True, False):
            hull = network.dag.hull(keep, strong=strong)
            local = bnhull.fit(network, {name: data[name] for name in hull}, keep=keep, strong=strong)
            hidden = tuple(axis for axis, name in enumerate(network.variables) if name not in hull)
            equal = np.allclose(joint(local), whole.sum(hidden), rtol=0, atol=1e-12)
            assert equal or not strong
            plain_differs += not equal
            smaller += strong and bool(hidden)
    assert plain_differs
    assert smaller > 10


def test_columns_outside_the_hull_are_not_read():
    graph = DAG([("a", "b"), ("b", "c")], labels={"a": "First"}, positions={"b": (1, 2)})
    local = bnhull.fit(graph, {**ROWS, "c": "not even a column"}, keep=["a", "b"])
    assert local.cpt("b").values.tolist() == [[0.5, 0.5], [1, 0]]
    assert (dict(local.dag.labels), dict(local.dag.positions)) == ({"a": "First"}, {"b": (1, 2)})


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (["xray", "dysp"], {"keep": ["xray", "dysp"]}, "needs 'either' because it links 'xray' and 'dysp'"),
        (
            ["xray", "either"],
            {"keep": ["xray", "dysp"]},
            "no column 'dysp'. 'dysp' is among the variables to keep",
        ),
        (
            ["either"],
            {"keep": "either", "strong": True},
            "strong hull needs 'tub' because .* parents of 'either'",
        ),
        (["xray"], {}, "no columns 'asia', .* unless keep="),
        (["xray"], {"keep": "xray", "weights": "n"}, "'n' was named for the weights"),
    ],
)
def test_an_absent_column_is_explained(columns, options, message):
    with pytest.raises(DataError, match=message):
        bnhull.fit(bnhull.example("asia"), {name: ["yes"] for name in columns}, **options)


def test_unseen_states_survive_and_unseen_parents_get_one_warning():
    declared = bnhull.Network(
        {"a": ["z", "y", "w", "x"], "b": ["q", "r", "p"]},
        {"b": ["a"]},
        {"a": [0.25] * 4, "b": [[1, 0, 0]] * 4},
    )
    with pytest.warns(BnhullWarning, match="2 combinations of parents' states never occur.*'b'") as caught:
        fitted = bnhull.fit(declared, ROWS)
    assert len(caught) == 1
    assert fitted.cpt("a").values.tolist() == [0, 0.5, 0, 0.5]
    assert fitted.cpt("b").values.tolist() == [[1 / 3] * 3, [0, 0, 1], [1 / 3] * 3, [0.5, 0, 0.5]]


def test_whole_weights_equal_repeated_rows():
    network = random_network(3)
    data = network.sample(300, seed=0)
    weights = np.random.default_rng(0).integers(4, size=300)
    expected = bnhull.fit(network, {name: np.repeat(cells, weights) for name, cells in data.items()}, prior=1)
    assert bnhull.fit(network, data, weights=weights, prior=1) == expected
    assert bnhull.fit(network, {**data, "n": weights.astype(str)}, weights="n", prior=1) == expected


def test_an_empty_row_needs_no_weight(tmp_path):
    (tmp_path / "a.csv").write_text("a;b;n\nx;p;0,5\n;;\nx;q;1,5\n;;\n")
    assert bnhull.fit(PAIR, tmp_path / "a.csv", weights="n").cpt("b").values.tolist() == [[0.25, 0.75]]


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -2, 1, 1], r"row 2 \(position 1\), weights: the weight -2 is negative"),
        ([1, 1, np.nan, 1], "row 3 .* is blank"),
        (["1", "", "1", "1"], "row 2 .* is blank"),
        (np.array([1, 1, 1, np.inf]), "not a finite number"),
        ([1, 1, 1, "many"], "'many' is not a number"),
        ([1, 1, 1], "only 3 weights"),
        ([1] * 5, "5 weights for 4 rows"),
        ([0] * 4, "Every row is blank or weighs 0"),
        ([1e308] * 4, "more than a float can hold"),
        (2, "one value a row"),
    ],
)
def test_bad_weights(weights, message):
    with pytest.raises(DataError, match=message):
        bnhull.fit(PAIR, ROWS, weights=weights)


def test_with_only_a_graph_na_is_assumed_blank_until_missing_decides():
    data = {"a": ["NA", "EU", "EU", "None"]}
    graph = DAG([], variables=["a"])
    with pytest.warns(BnhullWarning, match="Took 'NA', 'None' to mean a blank in 'a'.*missing="):
        assert bnhull.fit(graph, data).states("a") == ("EU",)
    assert bnhull.fit(graph, data, missing=[]).cpt("a").values.tolist() == [0.5, 0.25, 0.25]
    assert bnhull.fit(graph, data, missing="None").states("a") == ("EU", "NA")


def test_found_states_that_look_like_a_mistake():
    graph = DAG([], variables=["a"])
    with pytest.warns(BnhullWarning, match="'Aa', 'aa' to be different states"):
        assert bnhull.fit(graph, {"a": ["aa", " Aa", "Aa "]}).states("a") == ("Aa", "aa")
    with pytest.warns(BnhullWarning, match="each of the 60 values.*gaussian"):
        bnhull.fit(graph, {"a": np.arange(60) / 7})
    with pytest.warns(BnhullWarning, match="row of headings repeated"):
        bnhull.fit(PAIR, {"a": ["x", "a"], "b": ["p", "b"]})
    with pytest.raises(TooLargeError, match="'a' has 9,000 states"):
        bnhull.fit(PAIR, {"a": np.arange(9000), "b": np.arange(9000)})


def test_states_past_the_narrow_codes_found_in_a_later_file(tmp_path):
    frame = pd.DataFrame({"a": np.arange(600) // 2, "b": ["p", "q", "p", None] * 150})
    frame[:100].to_csv(tmp_path / "1.csv")
    frame[100:].to_csv(tmp_path / "2.csv")
    fitted, message = told(lambda: bnhull.fit(PAIR, tmp_path / "*.csv"), most=2)
    assert "bins=4" in message and "prior=1" in message
    assert fitted.states("a") == tuple(map(str, range(300)))
    np.testing.assert_allclose(fitted.cpt("b").values, [[0.5, 0.5], [1, 0]] * 150, atol=1e-6)


@pytest.mark.threaded
def test_threads_change_nothing():
    network = random_network(1, 6)
    data = network.sample(80_000, seed=0)
    assert_same(bnhull.fit(network, data, threads=1), bnhull.fit(network.dag, data, threads=2), 0)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"prior": -1}, ModelError, "prior must be"),
        ({"prior": "bdeu"}, ModelError, "prior must be"),
        ({"equivalent_sample_size": np.nan}, ModelError, "equivalent_sample_size must be"),
        ({"prior": 1, "equivalent_sample_size": 1}, ModelError, "not both"),
        ({"kind": "gausian"}, ModelError, "Did you mean 'gaussian'"),
        ({"kind": "gaussian", "prior": 1}, ModelError, "takes no prior"),
        ({"max_iterations": 0}, ModelError, "max_iterations must be"),
        ({"threads": 0}, ModelError, "threads must be"),
        ({"keep": []}, ModelError, "nothing to fit"),
        ({"keep": "A"}, UnknownNameError, "Did you mean 'a'"),
        ({"weights": "a"}, ModelError, "cannot also hold the weights"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        bnhull.fit(PAIR, ROWS, **options)


def test_a_gaussian_structure_is_fitted_as_one():
    structure = bnhull.GaussianNetwork({"a": 0, "b": 0}, {"b": {"a": 1}}, {"a": 1, "b": 1})
    data = {"a": [0, 0, 1, 1], "b": [0, 2, 3, 5]}
    assert bnhull.fit(structure, data).coefficients("b") == pytest.approx({"a": 3})
    assert bnhull.fit(PAIR, data, kind="gaussian").intercept("b") == pytest.approx(1)
