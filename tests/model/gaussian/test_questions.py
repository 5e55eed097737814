"""Every question against the dense covariance."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bnhull import GaussianNetwork, ImpossibleEvidenceError, ModelError
from tests import repository
from tests.reference.gaussian import Dense, random_network, some


def drawn_evidence(rng, network, count):
    row = network.sample(1, seed=rng)
    return {name: row[name].item() for name in some(rng, network, count)}


def assert_moments(mean, covariance, expected, tolerance):
    """Errors are measured in each variable's own standard deviation, so that small ones count too."""
    true_mean, true_covariance = expected
    scale = np.sqrt(true_covariance.diagonal().clip(0))
    scale = np.where(scale > 0, scale, 1)
    assert (np.abs(mean - true_mean) <= tolerance * scale + 1e-13 * np.abs(true_mean)).all()
    if covariance.ndim == 1:
        assert_allclose(covariance / scale**2, true_covariance.diagonal() / scale**2, atol=tolerance, rtol=0)
    else:
        scales = np.outer(scale, scale)
        assert_allclose(covariance / scales, true_covariance / scales, atol=tolerance, rtol=0)


def assert_answers(network, dense, targets, evidence, tolerance=1e-9):
    normal = network.query(targets, evidence)
    assert normal.variables == tuple(targets)
    assert_moments(normal.mean, normal.covariance, dense.query(targets, evidence), tolerance)
    marginals = network.marginals(evidence)
    assert tuple(marginals) == network.variables
    means, variances = np.array([(m.mean.item(), m.covariance.item()) for m in marginals.values()]).T
    assert_moments(means, variances, dense.query(network.variables, evidence), tolerance)


def assert_collapses(network, dense, keep, tolerance=1e-9, *, strong=False, exact=False):
    local = network.collapse(keep, strong=strong)
    assert local.dag == network.dag.subgraph(network.dag.hull(keep, strong=strong))
    assert_moments(*Dense(local, exact=exact).query(local.variables), dense.query(local.variables), tolerance)
    assert local.recomputed == tuple(v for v in local.variables if local.parents(v) != network.parents(v))
    for v in set(local.variables) - set(local.recomputed):
        assert local.intercept(v) == network.intercept(v)
        assert local.coefficients(v) == network.coefficients(v)
        assert local.variance(v) == network.variance(v)


@pytest.mark.parametrize("name", repository.GAUSSIAN)
def test_repository_networks(name):
    network, rng = repository.network(name), np.random.default_rng(0)
    dense = Dense(network)
    for count in range(20):
        evidence = drawn_evidence(rng, network, 2 * count)
        assert_answers(network, dense, some(rng, network, 4), evidence)
        assert network.log_evidence(evidence) == pytest.approx(dense.log_evidence(evidence), abs=1e-9)
        assert_collapses(network, dense, some(rng, network, 1 + count % 8), strong=count % 3 == 0)


@pytest.mark.parametrize("seed", range(60))
def test_random_networks(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng, 1 + seed // 2)
    dense, size = Dense(network), len(network.variables)
    evidence = drawn_evidence(rng, network, rng.integers(size + 1))
    assert_answers(network, dense, some(rng, network, 3), evidence)
    assert network.log_evidence(evidence) == pytest.approx(dense.log_evidence(evidence), abs=1e-9)
    assert_collapses(network, dense, some(rng, network, 3))


@pytest.mark.parametrize("observed", [0, 10, 100])
def test_families_too_long_for_one_row(observed):
    rng = np.random.default_rng(observed)
    network = random_network(rng, 260, most_parents=200, weight=lambda: rng.normal(0, 0.08))
    dense, evidence = Dense(network), drawn_evidence(rng, network, observed)
    assert_answers(network, dense, some(rng, network, 5), evidence)
    assert network.log_evidence(evidence) == pytest.approx(dense.log_evidence(evidence), abs=1e-8)
    assert_collapses(network, dense, some(rng, network, 2))


@pytest.mark.parametrize("seed", range(40))
def test_variances_that_span_twenty_orders_of_magnitude(seed):
    rng = np.random.default_rng(seed)
    network = random_network(rng, 9, variance=lambda: 10 ** rng.uniform(-10, 10))
    dense, evidence = Dense(network, exact=True), drawn_evidence(rng, network, seed % 6)
    assert_answers(network, dense, some(rng, network, 3), evidence, 1e-5)
    assert network.log_evidence(evidence) == pytest.approx(dense.log_evidence(evidence), abs=1e-5)
    assert_collapses(network, dense, some(rng, network, 3), 1e-5, exact=True)


@pytest.mark.parametrize("seed", range(150))
def test_zero_variances(seed):
    rng = np.random.default_rng(seed)
    # Small whole numbers keep the evidence exact, so that fractions can tell what is possible.
    network = random_network(
        rng,
        8,
        weight=lambda: rng.choice([-3, -1, 0, 1, 2, 7]),
        variance=lambda: rng.choice([0, 0, 1, 3]),
        intercept=lambda: rng.integers(-3, 4),
    )
    dense = Dense(network, exact=True)
    centre = dict(zip(network.variables, dense.query(network.variables)[0], strict=True))
    evidence = {v: centre[v] + (rng.random() < 0.3) for v in some(rng, network, seed % 7)}
    assert_collapses(network, dense, some(rng, network, 3), exact=True)
    expected = dense.log_evidence(evidence)
    if expected == -math.inf:
        assert network.log_evidence(evidence) == -math.inf
        for ask in (network.marginals, lambda evidence: network.query("v0", evidence)):
            with pytest.raises(ImpossibleEvidenceError, match="has variance 0"):
                ask(evidence)
        return
    assert_answers(network, dense, some(rng, network, 3), evidence)
    if math.isnan(expected):
        with pytest.raises(ModelError, match="no density"):
            network.log_evidence(evidence)
    else:
        assert network.log_evidence(evidence) == pytest.approx(expected, abs=1e-8)


def test_a_repeated_exact_fact_is_not_taken_for_a_new_one():
    network = GaussianNetwork(
        dict.fromkeys(["a", "b", "x", "y", "far"], 0),
        {"x": {"a": 0.1, "b": 0.7}, "y": {"a": 0.3, "b": 2.1}},
        {"a": 1, "b": 1, "x": 0, "y": 0, "far": 2},
    )
    normal = network.query("a", {"x": 0.1, "y": 0.3})
    assert (normal.mean.item(), normal.covariance.item()) == pytest.approx((0.02, 0.98))
    with pytest.raises(ImpossibleEvidenceError):
        network.query("far", {"x": 0.1, "y": 0.31})
    assert network.query(
        "far", {"x": 0.1, "y": 0.31}, check_evidence=False
    ).covariance.item() == pytest.approx(2)


def test_a_small_difference_between_vague_variables_keeps_its_variance():
    network = GaussianNetwork(
        {"a": 1e9, "b": 2, "gap": 0},
        {"b": {"a": 1}, "gap": {"b": 1, "a": -1}},
        {"a": 1e24, "b": 1, "gap": 1e-6},
    )
    local = network.collapse("gap")
    assert (local.intercept("gap"), local.variance("gap")) == pytest.approx((2, 1.000001), rel=1e-12)
    assert network.marginals()["gap"].covariance.item() == pytest.approx(1.000001, rel=1e-12)


def test_large_means_do_not_leak_into_small_ones():
    network = GaussianNetwork(
        {"small": 0, "large": 1e12, "sum": 0, "reading": 0},
        {"sum": {"small": 1e-6, "large": 1}, "reading": {"sum": 1}},
        {"small": 1, "large": 1, "sum": 1e-30, "reading": 1},
    )
    assert network.query("small", {"reading": 1e12 + 4}).mean.item() == pytest.approx(2e-6, rel=1e-3)


def test_a_result_out_of_range_is_refused_and_others_are_not():
    names = [f"x{i}" for i in range(400)]
    coefficients = {b: {a: 10} for a, b in pairwise(names)}
    network = GaussianNetwork(dict.fromkeys(names, 1), coefficients, dict.fromkeys(names, 1))
    for call in (network.query, network.collapse, lambda _: network.marginals(), lambda _: network.sample(1)):
        with pytest.raises(ModelError, match="range"):
            call("x399")
    normal = network.query("x399", {"x397": 2})
    assert (normal.mean.item(), normal.covariance.item()) == pytest.approx((211, 101))


def test_an_observed_target_is_certain():
    normal = repository.network("ecoli70").query(["atpG", "sucA"], {"sucA": 0.3})
    assert normal.mean.tolist() == [pytest.approx(-0.8908 + 0.618 * 0.3), 0.3]
    assert normal.covariance.tolist() == [[pytest.approx(0.3943), 0], [0, 0]]


@pytest.mark.threaded
def test_threads_share_a_network():
    network, rng = repository.network("arth150"), np.random.default_rng(1)
    cases = [drawn_evidence(rng, network, 10) for _ in range(40)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(network.marginals, cases)) == [network.marginals(case) for case in cases]


@pytest.mark.parametrize("noise", [0, 1e-40])
@pytest.mark.parametrize("declared", [1, -1])
def test_a_recurrence_with_next_to_no_noise_is_not_run_backwards(noise, declared):
    # Going back a step would multiply rounding errors by eight.
    names = [f"x{i}" for i in range(30)]
    coefficients = {c: {b: 1.125, a: -0.125} for a, b, c in zip(names, names[1:], names[2:], strict=False)}
    variances = dict.fromkeys(names, noise) | {"x0": 1, "x1": 2, "reading": 1}
    network = GaussianNetwork(
        dict.fromkeys(list(variances)[::declared], 1), coefficients | {"reading": {"x29": 1}}, variances
    )
    dense = Dense(network, exact=True)
    assert_answers(network, dense, ["x0", "x1", "x15"], {"reading": 30})
    assert network.log_evidence({"reading": 30}) == pytest.approx(dense.log_evidence({"reading": 30}))
