"""The bnlearn repository's networks, against published posteriors and against pyAgrum."""

import json
from pathlib import Path

import numpy as np
import pyagrum
import pytest
from numpy.testing import assert_allclose

import bnhull
from bnhull._core import discrete as engine
from tests import repository
from tests.reference.elimination import best_log_probability

REFERENCE = json.loads((Path(__file__).parents[1] / "fixtures" / "reference" / "posteriors.json").read_text())
# pyAgrum needs many seconds for all marginals of the others.
QUICK_FOR_PYAGRUM = (
    "alarm",
    "andes",
    "child",
    "hailfinder",
    "hepar2",
    "insurance",
    "pathfinder",
    "pigs",
    "water",
    "win95pts",
)


def leaf_evidence(net, seed=0):
    leaves = [name for name in net.variables if not net.dag.children(name)]
    row = net.sample(1, seed=seed)
    return {name: str(row[name][0]) for name in leaves[seed::5]}


@pytest.mark.parametrize("name", sorted({entry["network"] for entry in REFERENCE}))
def test_reference_posteriors_on_the_whole_and_the_collapsed_network(name):
    net = repository.network(name)
    for entry in (entry for entry in REFERENCE if entry["network"] == name):
        targets, evidence = entry["targets"], entry["evidence"]
        for model in (net, net.collapse([*targets, *evidence])):
            assert_allclose(model.query(targets, evidence).values, entry["posterior"], rtol=0, atol=1e-9)
            assert model.log_evidence(evidence) == pytest.approx(entry["log_evidence"], abs=1e-9)


@pytest.mark.parametrize("name", QUICK_FOR_PYAGRUM)
def test_every_call_agrees_with_pyagrum(name):
    net = repository.network(name)
    evidence = leaf_evidence(net)
    peer_net = bnhull.to_pyagrum(net)
    peer = pyagrum.LazyPropagation(peer_net)
    peer.setEvidence(evidence)
    case = net.propagation()
    case.observe(evidence)
    for variable, table in net.marginals(evidence).items():
        expected = peer.posterior(variable).toarray()
        assert_allclose(table.values, expected, atol=1e-9)
        assert_allclose(case.marginal(variable).values, expected, atol=1e-9)
    first = net.variables[0]
    assert_allclose(
        net.prepare(first, list(evidence))(evidence).values, peer.posterior(first).toarray(), atol=1e-9
    )
    assert net.log_evidence(evidence) == pytest.approx(np.log(peer.evidenceProbability()), abs=1e-9)


# pyAgrum 3.3.1 cannot be the check here: its `mpe` raises on these networks.
@pytest.mark.parametrize("name", QUICK_FOR_PYAGRUM)
def test_the_most_probable_states_equal_plain_elimination(name):
    net = repository.network(name)
    evidence = leaf_evidence(net)
    best = net.most_probable(None, evidence)
    assert net.log_evidence(best | evidence) == pytest.approx(best_log_probability(net, evidence), abs=1e-9)


@pytest.mark.parametrize("name", repository.DISCRETE)
def test_all_marginals_equal_single_queries(name):
    net = repository.network(name)
    evidence = leaf_evidence(net)
    marginals, case = net.marginals(evidence), net.propagation()
    case.observe(evidence)
    for variable in net.variables[:: 1 + len(net.variables) // 8]:
        expected = net.query(variable, evidence).values
        assert_allclose(marginals[variable].values, expected, atol=1e-11)
        assert_allclose(case.marginal(variable).values, expected, atol=1e-11)


@pytest.mark.threaded
@pytest.mark.parametrize("name", ["barley", "diabetes", "mildew", "water"])
def test_threads_memory_and_instruction_sets_change_nothing(name):
    net = repository.network(name)
    evidence = leaf_evidence(net)

    def flat(**options):
        return np.concatenate([table.values for table in net.marginals(evidence, **options).values()])

    expected = flat(threads=1)
    assert np.array_equal(flat(threads=2), expected)
    assert_allclose(flat(max_memory="24MB" if name == "diabetes" else "1MB"), expected, atol=1e-11)
    best = net.log_evidence(net.most_probable(None, evidence) | evidence)
    try:
        for instruction_set in engine.instruction_sets()[1:]:
            engine.use_instruction_set(instruction_set)
            assert_allclose(flat(), expected, atol=1e-12)
            assert net.log_evidence(net.most_probable(None, evidence) | evidence) == pytest.approx(best)
    finally:
        engine.use_instruction_set(engine.instruction_sets()[0])
