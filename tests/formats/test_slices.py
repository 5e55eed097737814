"""Time slices, against the forward-backward algorithm and the Kalman filter."""

import pickle

import numpy as np
import pytest

import bnhull
from bnhull import ModelError, TooLargeError
from bnhull._model.network import parts_of
from tests.formats.helpers import NETWORK_FORMATS, SAMPLES, edited, garden, read
from tests.messages import told

RNG = np.random.default_rng(0)
START, STEP, SIGHT = RNG.dirichlet([1] * 3), RNG.dirichlet([1] * 3, 3), RNG.dirichlet([1] * 2, 3)
HIDDEN_MARKOV = bnhull.Network(
    {"X@0": list("abc"), "Y@0": list("01"), "X@1": list("abc"), "Y@1": list("01")},
    {"Y@0": ["X@0"], "X@1": ["X@0"], "Y@1": ["X@1"]},
    {"X@0": START, "Y@0": SIGHT, "X@1": STEP, "Y@1": SIGHT},
)


def test_filtering_and_smoothing_equal_forward_backward():
    seen = np.random.default_rng(1).integers(2, size=60).tolist()
    forward, backward = [START * SIGHT[:, seen[0]]], [np.ones(3)]
    for later, earlier in zip(seen[1:], seen[:0:-1], strict=True):
        forward.append(forward[-1] @ STEP * SIGHT[:, later])
        backward.insert(0, STEP @ (SIGHT[:, earlier] * backward[0]))
    net = HIDDEN_MARKOV.unroll(len(seen))
    evidence = [(f"Y@{time}", str(state)) for time, state in enumerate(seen)]
    smoothed = net.marginals(dict(evidence))
    for time, (alpha, beta) in enumerate(zip(forward, backward, strict=True)):
        filtered = net.query(f"X@{time}", dict(evidence[: time + 1]))
        np.testing.assert_allclose(filtered.values, alpha / alpha.sum(), rtol=1e-10)
        np.testing.assert_allclose(smoothed[f"X@{time}"].values, alpha * beta / (alpha @ beta), rtol=1e-10)


def test_gaussian_filtering_equals_kalman():
    weights = {"x@1": {"x@0": 0.9}, "y@1": {"x@1": 1.0}}
    variances = {"x@0": 4, "x@1": 0.5, "y@1": 2}
    net = bnhull.GaussianNetwork(dict.fromkeys(variances, 0), weights, variances).unroll(5)
    mean, variance, seen = 0.0, 4.0, [1.0, 0.5, 2.0, -1.0]
    for value in seen:
        mean, variance = 0.9 * mean, 0.81 * variance + 0.5
        gain = variance / (variance + 2)
        mean, variance = mean + gain * (value - mean), (1 - gain) * variance
    found = net.query("x@4", {f"y@{time}": value for time, value in enumerate(seen, 1)})
    assert [found.mean.item(), found.covariance.item()] == pytest.approx([mean, variance])


def test_slices_share_their_tables_and_survive_saving(tmp_path):
    assert len(parts_of(HIDDEN_MARKOV.unroll(1000)).tables.values) <= 3 + 6 + 9 + 6
    net = HIDDEN_MARKOV.unroll(4)
    assert pickle.loads(pickle.dumps(net)) == net
    assert net.unroll(2) == HIDDEN_MARKOV
    assert net.unroll(1).variables == ("X@0", "Y@0")
    for format in NETWORK_FORMATS:
        bnhull.save(HIDDEN_MARKOV, path := tmp_path / f"two.{format}")
        assert bnhull.load(path, slices=4) == net


def test_two_slices_fit_and_collapse():
    rows = HIDDEN_MARKOV.sample(20_000, seed=0)
    fitted = bnhull.fit(HIDDEN_MARKOV, rows).unroll(4)
    counts = np.array([[((rows["X@0"] == a) & (rows["X@1"] == b)).sum() for b in "abc"] for a in "abc"])
    np.testing.assert_allclose(fitted.cpt("X@3").values, counts / counts.sum(1, keepdims=True), atol=2e-3)
    local = fitted.collapse(["X@2", "Y@3"])
    assert local.variables == ("X@2", "X@3", "Y@3")
    np.testing.assert_allclose(local.query("Y@3").values, fitted.query("Y@3").values)


def test_genie_with_initial_static_and_terminal_nodes_and_two_orders():
    net, message = told(lambda: bnhull.load(SAMPLES / "slices.xdsl"))
    assert "over 5 slices" in message
    parents = {
        "rain@0": ("start",),
        "rain@1": ("rain@0",),
        "rain@4": ("rain@3", "rain@2"),
        "wet@4": ("sensor", "rain@4"),
        "flood": ("rain@4",),
    }
    assert {name: net.parents(name) for name in parents} == parents
    assert net.query("rain@4", {"rain@3": "yes", "rain@2": "no"})["yes"] == pytest.approx(0.6)
    short, _ = told(lambda: bnhull.load(SAMPLES / "slices.xdsl", slices=1))
    assert short.query("flood")["yes"] == pytest.approx(0.03)
    assert told(lambda: bnhull.load(SAMPLES / "slices.xdsl", graph_only=True))[0] == net.dag


@pytest.mark.parametrize("sample", ["slices.oobn", "slices.dne"])
def test_hugin_and_netica(sample):
    net, _ = told(lambda: bnhull.load(SAMPLES / sample, slices=4))
    steps = np.linalg.matrix_power([[0.7, 0.3], [0.4, 0.6]], 3)
    assert net.query("wet@3")["yes"] == pytest.approx([0.55, 0.45] @ steps @ [0.9, 0.2])


@pytest.mark.parametrize("slices", [0, -1, 2.5, True, "3"])
def test_a_count_must_be_whole(slices):
    with pytest.raises(ModelError, match="whole number"):
        HIDDEN_MARKOV.unroll(slices)


def test_what_cannot_be_unrolled():
    with pytest.raises(ModelError, match="no time slices"):
        garden().unroll(2)
    with pytest.raises(TooLargeError, match="2,000,000"):
        HIDDEN_MARKOV.unroll(10**30)
    with pytest.raises(TooLargeError, match="limit"):
        read(edited("slices.xdsl", 'order="2"', 'order="4000000000"'))
    tables = {"a@0": [1, 0], "a@1": [[1], [1]]}
    with pytest.raises(ModelError, match="other states"):
        bnhull.Network({"a@0": ["x", "y"], "a@1": ["x"]}, {"a@1": ["a@0"]}, tables).unroll(3)
    with pytest.raises(ModelError, match="needs the parent 'b@1'"):
        bnhull.Network({"b@0": ["x"], "a@1": ["x"]}, {"a@1": ["b@0"]}, {"b@0": [1], "a@1": [[1]]}).unroll(3)
