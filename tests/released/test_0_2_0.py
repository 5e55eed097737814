"""Files and pickles of release 0.2.0, with all that it stores beside the numbers. They never change."""

import pickle
from pathlib import Path

import pytest

import bnhull

STORED = Path(__file__).parents[1] / "fixtures" / "0.2.0"
INF = float("inf")


def discrete():
    """Has bins, a noisy-MAX, and a hidden common cause that the collapse drops."""
    fitted = bnhull.fit(bnhull.DAG([], variables=["âge"]), {"âge": [1, 5, 7, 30]}, bins={"âge": [4.5]})
    binary, rows = ["no", "yes"], [[0.875, 0.125], [0.25, 0.75]]
    gate = bnhull.NoisyMax({"âge": [[1, 0], [0.25, 0.75]], "b": [[1, 0], [0.5, 0.5]]}, [0.875, 0.125])
    whole = bnhull.Network(
        {"âge": fitted.states("âge"), **dict.fromkeys(["hidden", "a", "b", "gate"], binary)},
        {"a": ["hidden"], "b": ["hidden"], "gate": ["âge", "b"]},
        {"âge": fitted.cpt("âge").values, "hidden": [0.5, 0.5], "a": rows, "b": rows, "gate": gate},
    )
    return whole.collapse(["âge", "a", "b", "gate"], only=True)


def gaussian():
    weights = {"a": {"hidden": 1}, "b": {"hidden": 2}}
    whole = bnhull.GaussianNetwork({"hidden": 1, "a": 0, "b": 3}, weights, {"hidden": 1, "a": 1, "b": 4})
    return whole.collapse(["a", "b"], only=True)


def unrolled():
    states, rows = dict.fromkeys(["x@0", "x@1"], ("no", "yes")), [[0.875, 0.125], [0.25, 0.75]]
    return bnhull.Network(states, {"x@1": ["x@0"]}, {"x@0": [0.5, 0.5], "x@1": rows}).unroll(4)


def opened(path):
    return pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else bnhull.load(path)


def stored(stem, *suffixes):
    return pytest.mark.parametrize("path", [STORED / f"{stem}.{end}" for end in suffixes], ids=suffixes)


def assert_lost_interventions(net, value):
    with pytest.warns(bnhull.BnhullWarning, match="intervention"):
        net.intervene({"a": value, "b": value})


@stored("discrete", "bif", "html.gz", "net", "pickle", "uai", "xdsl", "xlsx", "xmlbif")
def test_a_discrete_network_opens_whole(path):
    net, fresh = opened(path), discrete()
    assert net.dag == fresh.dag
    for name in fresh.variables:
        assert net.states(name) == fresh.states(name)
        assert net.cpt(name).values == pytest.approx(fresh.cpt(name).values, abs=1e-15)
    assert list(net.intervals("âge")) == [(-INF, 4.5), (4.5, INF)]
    assert_lost_interventions(net, "yes")


@stored("gaussian", "html.gz", "json", "pickle", "xlsx")
def test_a_gaussian_network_opens_whole(path):
    net = opened(path)
    joint = net.query(["a", "b"])
    assert joint.mean.tolist() == pytest.approx([1, 5])
    assert joint.covariance.ravel().tolist() == pytest.approx([2, 2, 2, 8])
    assert_lost_interventions(net, 1.0)


@stored("graph", "dagitty", "dot", "pickle")
def test_a_graph_opens(path):
    assert opened(path) == discrete().dag


def test_the_new_kinds_of_object_open():
    objects = opened(STORED / "objects.pickle")
    assert objects["unrolled"] == unrolled()
    assert objects["gate"] == bnhull.NoisyMax({"a": [[1, 0], [0.5, 0.5]]}, [0.875, 0.125])
    assert (
        objects["explanation"].reasons
        == bnhull.example("asia").dag.explain(["xray", "dysp"], causal=True).reasons
    )
    assert (objects["score"].rows, objects["score"].accuracy) == (2, 0.5)
    assert objects["plan"]({"x@0": "no"})["yes"] == pytest.approx(0.125)
