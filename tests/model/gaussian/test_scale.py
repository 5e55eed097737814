"""Large networks, against closed forms and against each other's methods."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bnhull import GaussianNetwork, TooLargeError
from tests.reference.gaussian import Dense

MANY = 10_000


def network_of(parents, variance=lambda i: 1.0):
    """Variable i has the parents and weights in `parents[i]`, and is named by its number."""
    coefficients = {str(i): {str(p): w for p, w in row.items()} for i, row in enumerate(parents)}
    variances = {str(i): variance(i) for i in range(len(parents))}
    return GaussianNetwork(dict.fromkeys(coefficients, 0), coefficients, variances)


def moments(marginals):
    return np.array([(m.mean.item(), m.covariance.item()) for m in marginals.values()]).T


def test_a_random_walk_of_100_000_steps():
    size = 100_000
    network, last = network_of([{}, *({i: 1} for i in range(size - 1))]), str(size - 1)
    steps = np.arange(1, size + 1)
    means, variances = moments(network.marginals({last: size}))
    assert_allclose(means, steps, rtol=1e-9)
    assert_allclose(variances, steps * (size - steps) / size, rtol=1e-9)
    assert network.query(["9", "49999"], {last: 0}).covariance[0, 1] == pytest.approx(5)
    assert network.log_evidence({last: 0}) == pytest.approx(-math.log(2 * math.pi * size) / 2)
    assert_allclose(network.predict({last: [size, None]}, "9"), [10, 0], atol=1e-8)
    assert network.collapse(last).variance(last) == size
    assert network.sample(2, seed=0)[last].shape == (2,)
    with pytest.raises(TooLargeError, match=r"covariance of 100,000 variables.*marginals"):
        network.query(network.variables, max_memory="16GB")


def test_many_children():
    network = network_of([{}, *[{0: 1}] * MANY])
    evidence = dict.fromkeys(network.variables[2:], 1.0)
    means, variances = moments(network.marginals(evidence))
    assert_allclose([means[:2], variances[:2]], [[1 - 1 / MANY] * 2, [1 / MANY, 1 + 1 / MANY]])
    assert_allclose(moments(network.marginals())[1][1:], 2)
    assert network.predict({v: [1.0] for v in evidence}, "1").item() == pytest.approx(1 - 1 / MANY)
    assert network.collapse(["1", "2"]).variables == ("0", "1", "2")


@pytest.mark.parametrize("noise", [1.0, 0.0])
def test_many_parents(noise):
    network = network_of([*[{}] * MANY, dict.fromkeys(range(MANY), 1)], lambda i: noise if i == MANY else 1)
    child, total = str(MANY), MANY + noise
    means, variances = moments(network.marginals({child: total}))
    assert_allclose(means[:-1], 1)
    assert_allclose(variances[:-1], 1 - 1 / total)
    assert network.query(["0", "9999"], {child: 0}).covariance[0, 1] == pytest.approx(-1 / total)
    assert network.log_evidence({child: 0}) == pytest.approx(-math.log(2 * math.pi * total) / 2)
    assert network.collapse(["0", child]).variance(child) == total - 1
    assert network.predict({child: [total]}, "5").item() == pytest.approx(1)


def test_each_new_equation_costs_only_its_own_surroundings():
    # Each link of the chain has a private hidden parent.
    network = network_of(
        [{} if i % 2 == 0 else {i - 1: 2} | ({i - 2: 0.5} if i > 1 else {}) for i in range(4 * MANY)]
    )
    local = network.collapse(network.variables[1::2])
    assert local.recomputed == network.variables[1::2]
    assert {local.variance(v) for v in local.variables} == {5}
    assert local.coefficients("999") == {"997": 0.5}


@pytest.mark.parametrize("shape", ["band", "grid"])
def test_all_marginals_of_a_deep_graph_equal_single_queries(shape):
    rng, width = np.random.default_rng(0), 60

    def parents(i):
        if shape == "grid":
            return [i - 1] * (i % width > 0) + [i - width] * (i >= width)
        return i - 1 - rng.permutation(min(i, 6))[:3]

    network = network_of(
        [{p: rng.uniform(-0.6, 0.6) for p in parents(i)} for i in range(MANY)],
        lambda i: 0 if i % 7 == 3 else 10 ** rng.uniform(-4, 4),
    )
    evidence = {str(i): rng.normal() for i in range(0, MANY, 70)}
    targets = network.variables[::333]
    marginals, joint = network.marginals(evidence), network.query(targets, evidence)
    expected = [joint.mean, joint.covariance.diagonal()]
    assert_allclose(moments({v: marginals[v] for v in targets}), expected, rtol=1e-8, atol=1e-12)


def test_a_tangled_graph_is_answered_through_its_few_ancestors():
    rng = np.random.default_rng(0)
    network = network_of([{}, *(dict.fromkeys(rng.integers(i, size=2), 0.5) for i in range(1, 2 * MANY))])
    evidence = {"150": 1.0, "90": -2.0}
    marginals = network.marginals(evidence, max_memory="20MB")
    above = network.collapse(network.dag.ancestors([*evidence, "19999"]))
    mean, covariance = Dense(above).query(above.variables, evidence)
    assert_allclose(
        moments({v: marginals[v] for v in above.variables}), [mean, covariance.diagonal()], atol=1e-9
    )
    with pytest.raises(TooLargeError, match="20 MB is allowed"):
        network.marginals(dict.fromkeys(network.variables[MANY:], 0), max_memory="20MB")


def test_a_long_exact_decay():
    network = network_of([{}, *({i: 0.5} for i in range(MANY))], lambda i: float(i in (0, MANY)))
    for evidence in ({}, {str(MANY): 1}):
        assert_allclose(moments(network.marginals(evidence))[1][:-1], 0.25 ** np.arange(MANY), atol=1e-290)
