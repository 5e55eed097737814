"""Every kind of question, on seeded random networks, against the written-out joint distribution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bnhull
from bnhull._base.arrays import unpack
from tests.inside import BUDGET, engine_of, ids_of
from tests.reference import networks
from tests.reference.enumeration import posterior, random_evidence, random_network, some_of, weighted_joint

pytestmark = pytest.mark.usefixtures("each_instruction_set")
CHAIN = networks.chain(1000)
CLOSE = {"rtol": 1e-10, "atol": 0}


def cases(count, *, soft=True):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        # Every fourth network has tables large enough for the vector kernels.
        shape = {"cards": (3, 5, 8, 11), "most_parents": 3} if seed % 4 == 0 else {"most_parents": 4}
        size = rng.integers(3, 7) if seed % 4 == 0 else rng.integers(1, 11)
        net = random_network(rng, size, zeros=rng.choice([0, 0.3, 0.7]), **shape)
        yield rng, net, *random_evidence(rng, net, soft=soft)


def test_query_and_log_evidence():
    impossible = 0
    for rng, net, evidence, likelihood in cases(400):
        targets = some_of(rng, net.variables, 3)
        joint = weighted_joint(net, targets, evidence, likelihood)
        log = net.log_evidence(evidence, likelihood=likelihood)
        if joint.sum() == 0:
            impossible += 1
            assert log == -np.inf
            with pytest.raises(bnhull.ImpossibleEvidenceError):
                net.query(targets, evidence, likelihood=likelihood)
        else:
            assert log == pytest.approx(np.log(joint.sum()), abs=1e-10)
            table = net.query(targets, evidence, likelihood=likelihood)
            assert table.variables == tuple(targets)
            assert_allclose(table.values, joint / joint.sum(), **CLOSE)
    assert 40 < impossible < 300


def test_marginals():
    for rng, net, evidence, likelihood in cases(250):
        targets = some_of(rng, net.variables, 4) if rng.random() < 0.5 else None
        if posterior(net, [], evidence, likelihood) is None:
            with pytest.raises(bnhull.ImpossibleEvidenceError):
                net.marginals(evidence, targets=targets, likelihood=likelihood)
            continue
        found = net.marginals(evidence, targets=targets, likelihood=likelihood)
        assert list(found) == list(targets or net.variables)
        for name, table in found.items():
            assert_allclose(table.values, posterior(net, [name], evidence, likelihood), **CLOSE)


def test_most_probable():
    for rng, net, evidence, likelihood in cases(300):
        targets = some_of(rng, net.variables, 4) if rng.random() < 0.6 else None
        if posterior(net, [], evidence, likelihood) is None:
            with pytest.raises(bnhull.ImpossibleEvidenceError):
                net.most_probable(targets, evidence, likelihood=likelihood)
            continue
        best = net.most_probable(targets, evidence, likelihood=likelihood)
        assert set(best) >= set(targets or set(net.variables) - set(evidence))
        joint = weighted_joint(net, list(best), evidence, likelihood)
        chosen = tuple(net.states(name).index(state) for name, state in best.items())
        assert joint[chosen] == pytest.approx(joint.max(), rel=1e-10, abs=0)


def test_a_plan_answers_for_any_states():
    for rng, net, observed, _ in cases(150, soft=False):
        targets = some_of(rng, net.variables, 2)
        plan = net.prepare(targets, list(observed))
        for _ in range(4):
            evidence = {name: str(rng.choice(net.states(name))) for name in reversed(observed)}
            if (expected := posterior(net, targets, evidence)) is None:
                with pytest.raises(bnhull.ImpossibleEvidenceError):
                    plan(evidence)
            else:
                assert_allclose(plan(evidence).values, expected, **CLOSE)


def beside_a_chain(net):
    both = [(part, name) for part in (net, CHAIN) for name in part.variables]
    return bnhull.Network(
        *(
            {name: read(part, name) for part, name in both}
            for read in (bnhull.Network.states, bnhull.Network.parents, bnhull.Network.cpt)
        )
    )


@pytest.mark.parametrize("keeps_messages", [True, False])
def test_propagation_follows_changes(keeps_messages):
    for rng, net, _, _ in cases(60 if keeps_messages else 20):
        # A long chain beside it makes messages too costly for a few questions.
        case = (net if keeps_messages else beside_a_chain(net)).propagation()
        evidence, likelihood = {}, {}
        for _ in range(6):
            news, new_weights = random_evidence(rng, net, soft=rng.random() < 0.3)
            gone = some_of(rng, net.variables, 4)
            case.retract(gone)
            evidence, likelihood = (
                {n: v for n, v in d.items() if n not in gone} for d in (evidence, likelihood)
            )
            kept = [
                {n: v for n, v in d.items() if n not in news | new_weights} for d in (evidence, likelihood)
            ]
            if posterior(net, [], kept[0] | news, kept[1] | new_weights) is None:
                with pytest.raises(bnhull.ImpossibleEvidenceError):
                    case.observe(news, likelihood=new_weights)
            else:
                case.observe(news, likelihood=new_weights)
                evidence, likelihood = kept[0] | news, kept[1] | new_weights
            for name in some_of(rng, net.variables, 4):
                assert_allclose(
                    case.marginal(name).values, posterior(net, [name], evidence, likelihood), **CLOSE
                )
        assert keeps_messages or case._session.arithmetic is None


def test_batches_with_any_blanks():
    for rng, net, _, _ in cases(40):
        columns, targets = some_of(rng, net.variables, 5), some_of(rng, net.variables, 2)
        distinct = np.array(
            [rng.integers(-(rng.random() < 0.5), len(net.states(c)), size=6) for c in columns]
        )
        which = rng.integers(6, size=rng.choice([1, 5, 70, 7000]))
        codes, weights = np.ascontiguousarray(distinct[:, which], dtype=np.int32), rng.random(len(which))
        tables, checks = engine_of(net).posteriors(ids_of(net, columns), codes, ids_of(net, targets), BUDGET)
        flat, logs = engine_of(net).expected_counts(ids_of(net, columns), codes, weights, BUDGET)
        counts, possible = (
            unpack(flat, [net.cpt(name).values.shape for name in net.variables]),
            checks > -np.inf,
        )
        expected_counts = [np.zeros_like(count) for count in counts]
        for kind in set(which):
            evidence = {
                c: net.states(c)[k] for c, k in zip(columns, distinct[:, kind], strict=True) if k >= 0
            }
            total = weighted_joint(net, [], evidence)
            assert (possible[which == kind] == (total > 0)).all()
            assert_allclose(np.exp(logs[which == kind]), total, **CLOSE)
            if total == 0:
                continue
            for name, table in zip(targets, tables, strict=True):
                assert_allclose(table[which == kind] - posterior(net, [name], evidence), 0, atol=1e-12)
            for name, count in zip(net.variables, expected_counts, strict=True):
                count += weights[which == kind].sum() * posterior(net, net.cpt(name).variables, evidence)
        for count, expected in zip(counts, expected_counts, strict=True):
            assert_allclose(count, expected, **CLOSE)


def test_a_collapsed_network_has_the_same_joint():
    new_tables = 0
    for rng, net, _, _ in cases(400):
        keep = some_of(rng, net.variables, 3)
        local = net.collapse(keep, strong=rng.random() < 0.2)
        assert set(keep) <= set(local.variables)
        assert_allclose(weighted_joint(local, local.variables), weighted_joint(net, local.variables), **CLOSE)
        for name in local.variables:
            assert (name in local.recomputed) == (local.parents(name) != net.parents(name))
            assert name in local.recomputed or local.cpt(name) == net.cpt(name)
        new_tables += len(local.recomputed)
    assert new_tables > 200


def test_a_tight_budget_changes_no_answer():
    sliced = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        net = random_network(rng, 11, most_parents=5, cards=(2, 3), zeros=rng.choice([0, 0.3]))
        evidence, likelihood = {net.variables[0]: "s0"}, {net.variables[1]: rng.random(len(net.states("v1")))}
        if posterior(net, [], evidence, likelihood) is None:
            continue
        targets = some_of(rng, net.variables, 2)
        sliced += net.prepare(targets, list(evidence)).memory > 600
        plan = net.prepare(targets, list(evidence), max_memory=600)
        assert plan.memory <= 600
        assert_allclose(plan(evidence).values, posterior(net, targets, evidence), **CLOSE)
        tight = {"likelihood": likelihood, "max_memory": 900}
        for name, table in net.marginals(evidence, **tight).items():
            assert_allclose(table.values, posterior(net, [name], evidence, likelihood), **CLOSE)
        assert net.log_evidence(evidence, **tight) == pytest.approx(
            net.log_evidence(evidence, likelihood=likelihood)
        )
        for asked in (None, targets):
            assert net.most_probable(asked, evidence, **tight) == net.most_probable(
                asked, evidence, likelihood=likelihood
            )
        local = net.collapse(targets, max_memory="8KB")
        assert_allclose(weighted_joint(local, targets), weighted_joint(net, targets), **CLOSE)
    assert sliced > 10
