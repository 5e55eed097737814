"""Costly questions lose idle arcs, copies and alike states. Elimination in plain NumPy is the check."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bnhull
from tests.reference import elimination, networks
from tests.reference.enumeration import some_of

STATES = tuple("abcd")


def redundant_grid(rng, zeros):
    """Tables often tell only some states apart. With zeros, some follow one parent exactly."""
    parents = networks.grid_parents(7, 7)
    for row in range(1, 7):
        for column in range(1, 7):
            parents[f"g{row}_{column}"] += [f"g{row - 1}_{column - 1}"] * (rng.random() < 0.4)
    classes = {name: rng.integers(rng.choice([1, 2, 3, 9]), size=4) % 4 for name in parents}
    tables = {}
    for name, own in parents.items():
        table = rng.dirichlet(np.ones(4), [4] * len(own))
        for axis, parent in enumerate(own):
            table = table.take(classes[parent], axis) if rng.random() < 0.85 else table
        if zeros and own and rng.random() < 0.3:
            shape = [1] * len(own) + [4]
            shape[rng.integers(len(own))] = 4
            follows = rng.permutation(4) if rng.random() < 0.7 else rng.integers(4, size=4)
            table = np.broadcast_to(np.eye(4)[follows].reshape(shape), table.shape)
        tables[name] = table
    return bnhull.Network(dict.fromkeys(parents, STATES), parents, tables)


@pytest.mark.parametrize("zeros", [False, True])
def test_simplifying_changes_no_answer(zeros):
    simplified = 0
    for seed in range(6):
        rng = np.random.default_rng(seed)
        net = redundant_grid(rng, zeros)
        drawn = net.sample(1, seed=seed)
        evidence = {name: str(drawn[name][0]) for name in ["g6_6", *some_of(rng, net.variables, 2)]}
        free = [name for name in net.variables if name not in evidence]
        *targets, soft = (free[i] for i in rng.permutation(len(free))[:3])
        likelihood = {soft: np.array([0.5, 2, 0.5, 1])}
        joint = elimination.weighted_joint(net, [*targets, soft], evidence) @ likelihood[soft]
        assert net.log_evidence(evidence, likelihood=likelihood) == pytest.approx(np.log(joint.sum()))
        joint /= joint.sum()
        assert_allclose(net.query(targets, evidence, likelihood=likelihood).values, joint, atol=1e-12)
        plan = net.prepare([*targets, soft], list(evidence))
        planned = plan(evidence).values @ likelihood[soft]
        assert_allclose(planned / planned.sum(), joint, atol=1e-12)
        marginals = net.marginals(evidence, targets=targets, likelihood=likelihood)
        assert_allclose(marginals[targets[0]].values, joint.sum(axis=1), atol=1e-12)
        best = net.most_probable(targets, evidence, likelihood=likelihood)
        assert joint[tuple(STATES.index(best[name]) for name in targets)] == pytest.approx(joint.max())
        local = net.collapse([*targets, "g6_6"], only=True)
        assert_allclose(
            local.query([*targets, "g6_6"]).values,
            elimination.weighted_joint(net, [*targets, "g6_6"], {}),
            atol=1e-12,
        )
        generic = networks.with_random_tables({v: net.parents(v) for v in net.variables}, states=4)
        simplified += 2 * plan.operations < generic.prepare([*targets, soft], list(evidence)).operations
    assert simplified > 3


def test_alike_states_are_merged():
    """Hopeless with 12 states, but children see only whether a state is odd."""
    small = networks.grid(14, 14)
    tables = {}
    for name in small.variables:
        table = small.cpt(name).values
        tables[name] = np.tile(table, [6] * table.ndim) / 6
    parents = {name: small.parents(name) for name in small.variables}
    net = bnhull.Network(dict.fromkeys(parents, tuple("abcdefghijkl")), parents, tables)
    expected = small.query("g7_7", {"g13_13": "b"}).values
    assert_allclose(net.query("g7_7", {"g13_13": "d"}).values, np.tile(expected, 6) / 6)


def test_copies_are_replaced():
    """Hopeless by its graph. But each row of the grid is one variable, whose states shift at every step."""
    size, rng = 50, np.random.default_rng(0)
    parents = {f"g{r}_{c}": [f"g{r}_{c - 1}"] * (c > 0) for r in range(size) for c in range(size)}
    tables = {name: np.roll(np.eye(3), 1, 1) if own else np.ones(3) / 3 for name, own in parents.items()}
    messages = np.ones(3) / 3
    for r in range(size - 1, 0, -1):
        link = np.ones((3, 3))
        for c in range(size):
            parents[f"y{r}_{c}"] = [f"g{r - 1}_{c}", f"g{r}_{c}"]
            seen = rng.uniform(0.4, 0.6, (3, 3))
            tables[f"y{r}_{c}"] = np.stack([seen, 1 - seen], axis=-1)
            link *= np.roll(seen, (-c, -c), (0, 1))
        messages = link @ messages
        messages /= messages.sum()
    net = bnhull.Network({v: STATES[: tables[v].shape[-1]] for v in parents}, parents, tables)
    evidence = {name: "a" for name in parents if name.startswith("y")}
    assert_allclose(net.query("g0_0", evidence).values, messages)
