"""Conversions with pgmpy, judged by pgmpy's own answers."""

import networkx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pgmpy import base, models
from pgmpy.factors.continuous import LinearGaussianCPD
from pgmpy.factors.discrete import TabularCPD
from pgmpy.inference import VariableElimination

from bnhull import DAG, BnhullWarning, ModelError, Network, from_pgmpy, to_pgmpy
from tests import repository

ROWS = [[0.9, 0.5, 0.2], [0.1, 0.5, 0.8]]


def pair(own, used):
    """a -> b, where the two CPDs each name the states of a."""
    model = models.DiscreteBayesianNetwork([("a", "b")])
    names = {"a": used, "b": ["no", "yes"]} if used else {}
    model.add_cpds(
        TabularCPD("a", 3, [[0.2], [0.3], [0.5]], state_names={"a": own}),
        TabularCPD("b", 2, ROWS, ["a"], [3], names),
    )
    return model


@pytest.mark.parametrize("name", ["alarm", "child", "insurance"])
def test_pgmpy_gives_our_posteriors(name):
    network, rng = repository.network(name), np.random.default_rng(0)
    model = to_pgmpy(network)
    assert model.check_model()
    assert from_pgmpy(model) == network
    for _ in range(5):
        target, *observed = rng.permutation(network.variables)[:5].tolist()
        row = network.sample(1, seed=rng)
        evidence = {v: str(row[v][0]) for v in observed}
        theirs = VariableElimination(model).query([target], evidence, show_progress=False)
        assert theirs.state_names[target] == list(network.states(target))
        assert_allclose(network.query(target, evidence).values, theirs.values, atol=1e-12)


def test_a_cpd_orders_its_parents_and_numbers_become_names():
    rng, counts = np.random.default_rng(0), {0: 2, 1: 3, 2: 1, 3: 4}
    model = models.DiscreteBayesianNetwork([(0, 3), (1, 3), (2, 3)])
    for node, parents in {0: [], 1: [], 2: [], 3: [1, 2, 0]}.items():
        cards = [counts[p] for p in parents]
        values = rng.dirichlet(np.ones(counts[node]), np.prod(cards, dtype=int)).T
        model.add_cpds(TabularCPD(node, counts[node], values, parents, cards))
    network = from_pgmpy(model)
    assert (network.parents("3"), network.states("1")) == (("1", "2", "0"), ("0", "1", "2"))
    theirs = VariableElimination(model).query([1], {3: 2, 0: 1}, show_progress=False)
    assert_allclose(network.query("1", {"3": 2, "0": 1}).values, theirs.values)
    assert from_pgmpy(to_pgmpy(network)) == network


@pytest.mark.parametrize(
    ("own", "used"),
    [
        (["x", "y", "z"], ["z", "x", "y"]),
        ([1, 2, 0], [0, 1, 2]),
        ([1, 2, 3], [3.0, 1.0, 2.0]),
        ([1, 2, 3], list("312")),
    ],
)
def test_a_parents_states_are_matched_by_name(own, used):
    network = from_pgmpy(pair(own, used))
    assert network.states("a") == tuple(map(str, own))
    assert network.cpt("b").values[:, 0].tolist() == [0.5, 0.2, 0.9]


def test_unnamed_states_are_matched_by_position_with_a_warning():
    with pytest.warns(BnhullWarning, match="does not name the states of 'a'"):
        assert from_pgmpy(pair(["x", "y", "z"], None)).cpt("b").values.T.tolist() == ROWS


def test_models_that_do_not_hold_together_are_refused():
    lacking, extra_arc = pair([0, 1, 2], None), pair([0, 1, 2], None)
    lacking.cpds.pop()
    extra_arc.remove_edge("a", "b")
    for model, words in [
        (pair(["x", "y", "z"], ["x", "y", "w"]), "gives 'a' the states 'x', 'y', 'w'"),
        (pair([1, "1", 2], [1, "1", 2]), "both be named '1'"),
        (lacking, "no CPD for 'b'"),
        (extra_arc, "conditional on 'a', but the graph gives it no parents"),
        (models.DiscreteMarkovNetwork([("a", "b")]), "not pgmpy's DiscreteMarkovNetwork"),
        (models.DynamicBayesianNetwork(), "not pgmpy's DynamicBayesianNetwork"),
        (base.PDAG(undirected_ebunch=[("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")]), "undirected"),
        ("alarm.bif", "not str"),
    ]:
        with pytest.raises(ModelError, match=words):
            from_pgmpy(model)


def test_loose_rows_need_normalize():
    model = pair([0, 1, 2], None)
    model.cpds[0].values *= 10
    with pytest.raises(ModelError, match="normalize"):
        from_pgmpy(model)
    assert_allclose(from_pgmpy(model, normalize=True).cpt("a").values, [0.2, 0.3, 0.5])


def test_the_result_is_pgmpys_to_change():
    network = Network({"a": ["x", "y"]}, {}, {"a": [0.25, 0.75]}, labels={"a": "A"}, positions={"a": (1, 2)})
    model = to_pgmpy(network)
    model.cpds[0].values[:] = 0.5
    back = from_pgmpy(model)
    assert (network.cpt("a")["x"], back.cpt("a")["x"]) == (0.25, 0.5)
    assert (back.dag.labels, back.dag.positions) == ({"a": "A"}, {"a": (1, 2)})


def test_bare_graphs():
    dag = DAG([("b", "c"), ("a", "c")], variables=["alone"])
    assert type(to_pgmpy(dag)) is base.DAG
    assert from_pgmpy(to_pgmpy(dag)) == dag
    assert from_pgmpy(models.DiscreteBayesianNetwork(dag.edges)) == DAG(dag.edges)


@pytest.mark.parametrize("name", ["ecoli70", "magic-irri"])
def test_gaussian_networks_have_pgmpys_joint(name):
    theirs = models.LinearGaussianBayesianNetwork.load(str(repository.path(name)))
    for network, model in [(from_pgmpy(theirs), theirs), (n := repository.network(name), to_pgmpy(n))]:
        normal = network.query(list(networkx.topological_sort(model)))
        mean, covariance = model.to_joint_gaussian()
        assert_allclose(normal.mean, mean, atol=1e-7)  # pgmpy rounds to eight places
        assert_allclose(normal.covariance, covariance, atol=1e-7)


@pytest.mark.parametrize(("beta", "std", "words"), [([1, 2], 1, "length 2, not 1"), ([1], -1, "negative")])
def test_a_bad_gaussian_cpd_is_refused(beta, std, words):
    model = models.LinearGaussianBayesianNetwork()
    model.add_node("a")
    model.add_cpds(LinearGaussianCPD("a", beta, std))
    with pytest.raises(ModelError, match=words):
        from_pgmpy(model)
