"""Mutual information with a target, and draws given evidence."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bnhull
from tests import repository
from tests.inside import BUDGET, counted, engine_of, ids_of
from tests.reference import gaussian, networks
from tests.reference.enumeration import posterior, random_evidence, random_network


def cases(count, size=9):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        net = random_network(rng, rng.integers(2, size), zeros=rng.choice([0, 0.4]))
        yield rng, net, random_evidence(rng, net)[0]


def test_influence_is_the_mutual_information():
    for rng, net, evidence in cases(250):
        target = str(rng.choice(net.variables))
        if posterior(net, [], evidence) is None:
            with pytest.raises(bnhull.ImpossibleEvidenceError):
                net.influence(target, evidence)
            continue
        found = net.influence(target, evidence)
        assert set(found) == {
            v for v in net.variables if v != target and len(set(np.ravel(evidence.get(v, [0, 1])))) > 1
        }
        assert list(found.values()) == sorted(found.values(), reverse=True)
        for name, nats in found.items():
            joint = posterior(net, [target, name], evidence)
            apart = np.outer(joint.sum(axis=1), joint.sum(axis=0))
            assert nats == pytest.approx(
                (joint[joint > 0] * np.log(joint[joint > 0] / apart[joint > 0])).sum(), abs=1e-12
            )


def test_influence_costs_one_set_of_marginals_for_each_state():
    net = repository.network("munin2")
    target = net.variables[500]
    assert (
        counted(net, lambda: net.influence(target))[1]
        < (len(net.states(target)) + 1) * counted(net, net.marginals)[1]
    )


def test_gaussian_influence_follows_from_the_correlations():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        net = gaussian.random_network(rng, 10, intercept=(lambda: 1e6) if seed % 2 else None)
        target, *observed = gaussian.some(rng, net, 3)
        evidence = {name: rng.normal() for name in observed}
        found = net.influence(target, evidence)
        assert len(found) == 7
        for name, nats in found.items():
            (a, shared), (_, b) = gaussian.Dense(net).query([target, name], evidence)[1]
            assert nats == pytest.approx(-math.log1p(-(shared**2) / a / b) / 2, abs=1e-8)


def test_an_exact_function_tells_everything_and_a_constant_nothing():
    net = bnhull.GaussianNetwork(
        dict.fromkeys("abc", 0), {"b": {"a": 2}, "c": {"a": 0}}, {"a": 1, "b": 0, "c": 0}
    )
    assert net.influence("a") == {"b": math.inf, "c": 0}
    assert net.influence("c") == {"a": 0, "b": 0}


def assert_drawn_from(codes, expected):
    """No impossible row, and each count within five deviations."""
    rows = len(codes[0])
    counts = np.zeros(expected.shape)
    np.add.at(counts, tuple(codes), 1)
    assert not counts[expected == 0].any()
    assert (abs(counts - rows * expected) <= 5 * np.sqrt(rows * expected) + 3 * (expected > 0)).all()


def test_draws_follow_the_posterior():
    for _, net, evidence in cases(80, size=7):
        if (expected := posterior(net, net.variables, evidence)) is None:
            with pytest.raises(bnhull.ImpossibleEvidenceError):
                net.sample(0, evidence=evidence)
            continue
        rows = net.sample(20_000, evidence=evidence, seed=0)
        assert_drawn_from([np.searchsorted(net.states(name), rows[name]) for name in net.variables], expected)


def test_draws_follow_the_posterior_when_the_work_is_done_in_parts():
    net = networks.grid(4, 4)
    names, states = net.variables[::3], np.empty((6, 30_000), np.int32)
    findings, tight = ([(15, 0)], ()), (700, 1)
    assert engine_of(net).programs([0], [15], [], (400, 1))[0].slices
    assert engine_of(net).model.draw(ids_of(net, names), findings, 0, states, tight)
    assert_drawn_from(states, posterior(net, names, {"g3_3": "a"}))
    assert (
        counted(net, lambda: engine_of(net).model.draw([0], findings, 0, states[:1, :1].copy(), tight))[1]
        > counted(net, lambda: engine_of(net).model.draw([0], findings, 0, states[:1, :1].copy(), BUDGET))[1]
    )


def test_draws_given_evidence_too_rare_for_a_double():
    net = networks.star(4001)
    rows = net.sample(3000, evidence={f"x{i}": "a" if i <= 2000 else "b" for i in range(4001)}, seed=0)
    assert np.mean(rows["hub"] == "a") == pytest.approx(0.9, abs=0.025)


def test_draws_from_a_narrowed_network():
    net = repository.network("water")
    evidence = {
        name: str(cells[0]) for name, cells in net.sample(1, seed=0).items() if name in net.variables[-6:]
    }
    rows = net.sample(5000, evidence=evidence, seed=0)
    for name, table in net.marginals(evidence).items():
        assert_drawn_from([[net.states(name).index(state) for state in rows[name]]], table.values)
    assert all(
        np.array_equal(rows[name], cells)
        for name, cells in net.sample(5000, evidence=evidence, seed=0).items()
    )


@pytest.mark.parametrize("seed", range(12))
def test_gaussian_draws_follow_the_posterior(seed):
    rng = np.random.default_rng(seed)
    net = gaussian.random_network(
        rng,
        90 if seed == 0 else 9,
        most_parents=80 if seed == 0 else 3,
        weight=lambda: rng.normal() / (8 if seed == 0 else 1),
        variance=(lambda: float(rng.random() > 0.2)) if seed % 2 else None,
    )
    truth = net.sample(1, seed=rng)
    evidence = {name: truth[name][0] for name in gaussian.some(rng, net, 3)}
    rows = np.array(list(net.sample(20_000, evidence=evidence, seed=0).values()))
    mean, covariance = gaussian.Dense(net).query(net.variables, evidence)
    scale = np.sqrt(np.abs(covariance.diagonal())) + 1e-6
    assert_allclose((rows.mean(axis=1) - mean) / scale, 0, atol=0.04)
    assert_allclose((np.cov(rows) - covariance) / np.outer(scale, scale), 0, atol=0.05)
