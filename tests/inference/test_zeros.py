"""Wide networks full of zeros are narrowed. Elimination in plain NumPy is the check."""

from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bnhull
from tests.reference import elimination, networks
from tests.reference.enumeration import some_of


def sparse_grid(rng):
    """Some states never occur, and many occur only under a few states of the parents."""
    parents, tables = networks.grid_parents(8, 8), {}
    for name, own in parents.items():
        table = rng.random([4] * (len(own) + 1)) + 0.01
        table *= (rng.random(4) < 0.8) * (rng.random(table.shape) < 0.6) + (
            table == table.max(-1, keepdims=True)
        )
        tables[name] = table * (rng.random(4) < 0.75) + 1e-3 * (np.arange(4) == 0) * (rng.random() < 0.7)
        tables[name][tables[name].sum(-1) == 0, 0] = 1
    return bnhull.Network(dict.fromkeys(parents, tuple("abcd")), parents, tables, normalize=True)


def test_narrowing_changes_no_answer():
    impossible = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        net = sparse_grid(rng)
        evidence = {
            name: str(rng.choice(list("aaabc"))) for name in ["g7_7", *some_of(rng, net.variables, 3)]
        }
        free = [name for name in net.variables if name not in evidence]
        *targets, soft = (free[i] for i in rng.permutation(len(free))[:3])
        likelihood = {soft: np.array([0.5, 2, 0, 1])}
        joint = elimination.weighted_joint(net, [*targets, soft], evidence) @ likelihood[soft]
        if joint.sum() == 0:
            impossible += 1
            assert net.log_evidence(evidence, likelihood=likelihood) == -np.inf
            with pytest.raises(bnhull.ImpossibleEvidenceError):
                net.marginals(evidence, likelihood=likelihood)
            continue
        assert net.log_evidence(evidence, likelihood=likelihood) == pytest.approx(
            np.log(joint.sum()), abs=1e-10
        )
        joint /= joint.sum()
        assert_allclose(net.query(targets, evidence, likelihood=likelihood).values, joint, rtol=1e-10)
        planned = net.prepare([*targets, soft], list(evidence))(evidence).values @ likelihood[soft]
        assert_allclose(planned / planned.sum(), joint, rtol=1e-10)
        marginals = net.marginals(evidence, likelihood=likelihood)
        assert_allclose(marginals[targets[0]].values, joint.sum(axis=1), rtol=1e-10)
        assert all(marginals[name][state] == 1 for name, state in evidence.items())
        best = net.most_probable(targets, evidence, likelihood=likelihood)
        assert joint[tuple("abcd".index(best[name]) for name in targets)] == pytest.approx(joint.max())
    assert 3 < impossible < 20


@pytest.mark.parametrize("cards", [(1, 2, 3, 5), (2, 3, 64, 65, 130)], ids=["few states", "many states"])
def test_evidence_far_from_the_target_is_refused_exactly_when_it_is_impossible(cards):
    """The target stands alone, so nothing but the check looks at the rest."""
    outcomes = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        states = {f"v{i}": [f"s{k}" for k in range(rng.choice(cards))] for i in range(14)}
        names, parents, tables = list(states), {}, {"t": [0.25, 0.75]}
        for i, name in enumerate(names):
            parents[name] = some_of(rng, names[max(i - 3, 0) : i], 2) if i and rng.random() < 0.8 else []
            table = rng.random([len(states[member]) for member in (*parents[name], name)]) + 0.01
            kept = min(rng.integers(1, 4), table.shape[-1])
            tables[name] = table * (table >= np.sort(table)[..., -kept, None])
        net = bnhull.Network(states | {"t": ["a", "b"]}, parents, tables, normalize=True)
        # Each state can occur, but perhaps not with the others.
        rows = net.sample(20, seed=seed)
        for _ in range(4):
            evidence = {name: str(rng.choice(rows[name])) for name in rng.choice(names, 6).tolist()}
            outcomes.append(bool(elimination.weighted_joint(net, ["t"], evidence).sum() > 0))
            as_lists = {name: [state] * 2 for name, state in evidence.items()}
            for ask in (net.prepare("t", list(evidence)), partial(net.query, "t")):
                for given in (evidence, as_lists):
                    with nullcontext() if outcomes[-1] else pytest.raises(bnhull.ImpossibleEvidenceError):
                        assert_allclose(ask(given).values, [0.25, 0.75])
    assert 15 < sum(outcomes) < len(outcomes) - 15
