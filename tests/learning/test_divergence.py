import math
from itertools import pairwise

import numpy as np
import pytest

import bnhull
from bnhull import GaussianNetwork, ModelError, Network, kl_divergence
from tests.learning.helpers import joint, random_network


def reordered(network):
    """The same distribution with its variables, parents and states declared backwards."""
    names = network.variables[::-1]
    return Network(
        {name: network.states(name)[::-1] for name in names},
        {name: network.parents(name)[::-1] for name in names},
        {name: np.flip(np.moveaxis(network.cpt(name).values.T, 0, -1)) for name in names},
    )


@pytest.mark.parametrize("seed", range(5))
def test_it_equals_enumeration_in_any_order_of_declaration(seed):
    p = random_network(seed)
    q = bnhull.fit(p, p.sample(50, seed=seed), prior=1)
    expected = np.sum(joint(p) * np.log(joint(p) / joint(q)))
    assert kl_divergence(p, q) == pytest.approx(expected, abs=1e-12)
    assert kl_divergence(p, reordered(q)) == pytest.approx(expected, abs=1e-12)
    assert kl_divergence(p, reordered(p)) == 0


def pair(first, second):
    return Network({"a": ["x", "y"], "b": ["x", "y"]}, {"b": "a"}, {"a": first, "b": second})


def test_zeros_count_only_where_p_can_go():
    certain, fair = pair([1, 0], [[1, 0], [1, 0]]), pair([0.5, 0.5], [[1, 0], [0, 1]])
    assert kl_divergence(certain, fair) == pytest.approx(math.log(2))
    assert kl_divergence(fair, certain) == math.inf


def test_gaussian_networks_against_the_dense_formula():
    p = GaussianNetwork(
        {"a": 1, "b": 0, "c": 2}, {"b": {"a": 2}, "c": {"a": -1, "b": 1}}, {"a": 1, "b": 2, "c": 3}
    )
    q = GaussianNetwork(
        {"a": 0, "b": 1, "c": 1}, {"b": {"a": 1}, "c": {"b": 2, "a": 1}}, {"a": 2, "b": 1, "c": 4}
    )
    ours, theirs = p.query(list("abc")), q.query(list("abc"))
    ratio, gap = np.linalg.solve(theirs.covariance, ours.covariance), ours.mean - theirs.mean
    expected = (
        np.trace(ratio) + gap @ np.linalg.solve(theirs.covariance, gap) - 3 - np.log(np.linalg.det(ratio))
    )
    assert kl_divergence(p, q) == pytest.approx(expected / 2)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: Network({"a": ["x"]}, {}, {"a": [1]}), "Only one of the networks has 'b'"),
        (lambda: Network({"a": ["x", "y"], "b": ["x"]}, {}, {"a": [1, 0], "b": [1]}), "arc from 'a' to 'b'"),
        (lambda: Network({"a": ["x"], "b": ["x"]}, {"b": "a"}, {"a": [1], "b": [[1]]}), "states of 'a'"),
        (lambda: bnhull.DAG([("a", "b")]), "two discrete networks"),
    ],
)
def test_networks_that_cannot_be_compared(other, message):
    with pytest.raises(ModelError, match=message):
        kl_divergence(pair([1, 0], np.eye(2)), other())


def test_gaussian_divergence_on_a_long_chain():
    """Each variable has variance 1, so each arc adds half the square of the gap between the weights."""
    names = [f"x{i}" for i in range(20_000)]
    variances = dict.fromkeys(names, 0.64) | {"x0": 1}
    p, q = (
        bnhull.GaussianNetwork(
            dict.fromkeys(names, 0), {b: {a: weight} for a, b in pairwise(names)}, variances
        )
        for weight in (0.6, 0.2)
    )
    assert bnhull.kl_divergence(p, q) == pytest.approx(19_999 * 0.4**2 / 2 / 0.64)
