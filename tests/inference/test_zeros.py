"""Wide networks full of zeros are narrowed. Elimination in plain NumPy is the check."""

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
