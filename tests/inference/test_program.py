"""The planner alone: its programs, run by a twin in NumPy, against enumeration and against the runner."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import repository
from tests.inside import BUDGET, engine_of, ids_of
from tests.reference import networks, program
from tests.reference.enumeration import posterior, random_network, some_of, weighted_joint


def by_twin(net, targets, evidence, likelihood, budget=BUDGET, **options):
    programs = engine_of(net).programs(
        *(ids_of(net, names) for names in (targets, evidence, likelihood)), budget, **options
    )
    states = [net.states(name).index(state) for name, state in evidence.items()]
    weights = np.concatenate([[], *likelihood.values()])
    return programs, *program.run(programs, states, weights, sum(len(net.states(name)) for name in targets))


@pytest.mark.parametrize(("whole", "memory"), [(True, 1e9), (False, 1e9), (False, 600)])
def test_programs_mean_what_enumeration_gives(whole, memory):
    sliced = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        net = random_network(
            rng, rng.integers(2, 11), most_parents=5, cards=(1, 2, 2, 3), zeros=rng.choice([0, 0.4])
        )
        soft, *observed = some_of(rng, net.variables, 4)
        evidence = {name: str(rng.choice(net.states(name))) for name in observed}
        likelihood, targets = {soft: rng.random(len(net.states(soft)))}, some_of(rng, net.variables, 4)
        programs, result, probability = by_twin(net, targets, evidence, likelihood, (memory, 1), whole=whole)
        sliced += bool(programs[0].slices)
        assert probability == pytest.approx(weighted_joint(net, [], evidence, likelihood), rel=1e-10, abs=0)
        if probability:
            assert_allclose(
                result, np.concatenate([posterior(net, [name], evidence, likelihood) for name in targets])
            )
    assert (sliced > 5) == (memory < 1e9)


def test_split_programs_share_the_targets_out():
    net = networks.with_random_tables(networks.two_layer_parents(40, 200, linked=True))
    evidence = {"s0": "a", "s1": "b", "d5": "a"}
    programs, result, probability = by_twin(net, net.variables, evidence, {})
    assert 1 < len(programs) < 100
    assert sorted(output.start for own in programs for output in own.outputs) == list(range(0, 480, 2))
    assert_allclose(result, np.concatenate([net.query(name, evidence).values for name in net.variables]))
    assert np.log(probability) == pytest.approx(net.log_evidence(evidence))


def test_narrowed_programs_fill_the_whole_tables():
    net = repository.network("water")
    evidence = {
        name: str(rows[0]) for name, rows in net.sample(1, seed=0).items() if name in net.variables[-2:]
    }
    (narrowed, *_), result, _ = by_twin(net, net.variables, evidence, {})
    (whole,), expected, _ = by_twin(net, net.variables, evidence, {}, whole=True)
    assert sum(narrowed.sizes) < sum(whole.sizes) - 20
    assert_allclose(result, expected, atol=1e-14)
    assert_allclose(
        result, np.concatenate([table.values for table in net.marginals(evidence).values()]), atol=1e-14
    )
