"""Numbers beyond the range of a double, and networks of extreme shapes, against closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bnhull
from tests.inside import BUDGET, counted, engine_of
from tests.reference import networks
from tests.reference.enumeration import posterior, random_network, weighted_joint


def swinging(count):
    """Evidence for 'a' that grows past 1e308, and then as much for 'b', bar one observation."""
    return {f"x{i}": "a" if i <= count else "b" for i in range(2 * count + 1)}


def sensor_chain(length):
    """A state that never changes along a chain, with a noisy sensor on each link."""
    parents = {f"h{i}": [f"h{i - 1}"] if i else [] for i in range(length)}
    tables = {name: np.eye(2) if own else [0.5, 0.5] for name, own in parents.items()}
    parents |= {f"x{i}": [f"h{i}"] for i in range(length)}
    tables |= {f"x{i}": networks.NOISY_COPY for i in range(length)}
    return bnhull.Network(dict.fromkeys(parents, networks.STATES), parents, tables)


@pytest.mark.parametrize(
    ("build", "cause"), [(networks.star, "hub"), (sensor_chain, "h0"), (sensor_chain, "h2000")]
)
def test_every_call_survives_evidence_that_swings_out_of_range_and_back(build, cause):
    net, evidence = build(4001), swinging(2000)
    case = net.propagation()
    case.observe(evidence)
    rows = {name: [state] * 20 for name, state in evidence.items()}
    for values in (
        net.query(cause, evidence).values,
        net.marginals(evidence)[cause].values,
        net.prepare(cause, list(evidence))(evidence).values,
        net.query(cause, likelihood={name: np.eye(2)[int(s == "b")] for name, s in evidence.items()}).values,
        case.marginal(cause).values,
        *net.predict_proba(rows, cause),
    ):
        assert_allclose(values, [0.9, 0.1], rtol=1e-9)
    assert net.most_probable(None, evidence)[cause] == net.most_probable(cause, evidence)[cause] == "a"
    assert net.log_evidence(evidence) == pytest.approx(2000 * math.log(0.09) + math.log(0.5), rel=1e-12)
    case.retract()
    assert_allclose(case.marginal(cause).values, [0.5, 0.5])


def test_a_state_that_underflowed_is_still_possible():
    net = sensor_chain(1000)
    evidence = {f"x{i}": "a" for i in range(1000)} | {"h999": "b"}
    assert net.query("h0", evidence).to_dict() == {"a": 0.0, "b": 1.0}
    assert net.log_evidence(evidence) == pytest.approx(1000 * math.log(0.1) + math.log(0.5))


def test_a_plan_recovers_after_a_call_that_underflowed():
    net = networks.star(500, [[0.999, 0.001], [0.998, 0.002]])
    plan = net.prepare("hub", net.variables[1:])
    for state, odds in [("a", 0.999 / 0.998), ("b", 0.5), ("a", 0.999 / 0.998)]:
        table = plan(dict.fromkeys(net.variables[1:], state))
        assert table["a"] / table["b"] == pytest.approx(odds**500, rel=1e-9, abs=0)


def test_expected_counts_survive_underflow():
    net = networks.star(1001)
    codes = np.array([[state == "b"] * 9 for state in swinging(500).values()], dtype=np.int32)
    counts, logs = engine_of(net).expected_counts(range(1, 1002), codes, np.ones(9), BUDGET)
    assert_allclose(counts[:2], [8.1, 0.9])
    assert_allclose(counts[2:6], [8.1, 0, 0.9, 0])
    assert_allclose(logs, 500 * math.log(0.09) + math.log(0.5))


@pytest.mark.parametrize("scale", [1e-300, 1e-160, 1e160, 1e308])
@pytest.mark.parametrize("max_memory", [None, "3KB"])
def test_the_scale_of_likelihoods_does_not_matter(scale, max_memory):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        net = random_network(rng, 6, cards=(3, 8), zeros=0.2)
        weights = {name: rng.uniform(0.5, 1.5, len(net.states(name))) for name in net.variables}
        options = {
            "likelihood": {name: scale * own for name, own in weights.items()},
            "max_memory": max_memory,
        }
        for name, table in net.marginals(**options).items():
            assert_allclose(table.values, posterior(net, [name], None, weights), rtol=1e-9)
        expected = math.log(weighted_joint(net, [], None, weights)) + 6 * math.log(scale)
        assert net.log_evidence(**options) == pytest.approx(expected)
        assert net.most_probable(**options) == net.most_probable(likelihood=weights)


def test_logarithms_agree_with_plain_numbers_on_large_tables():
    rng = np.random.default_rng(1)
    net = random_network(rng, 7, cards=(5, 8), most_parents=4)
    lopsided = {"v0": np.r_[1e-310, np.full(len(net.states("v0")) - 1, 1e300)]}
    plain = {"v0": lopsided["v0"] > 1}
    for name, table in net.marginals(likelihood=lopsided).items():
        assert_allclose(table.values, posterior(net, [name], None, plain), atol=1e-12)
    assert net.most_probable(likelihood=lopsided) == net.most_probable(likelihood=plain)


@pytest.mark.parametrize("weights", [[1e-305, 3e-305], [1e-320, 1]])
def test_tiny_likelihoods_send_only_their_own_steps_to_logarithms(weights):
    net = networks.with_random_tables(networks.grid_parents(16, 16) | {"x": ["g15_15"], "y": ["g3_15"]})
    tiny, plain = (
        {name: np.divide(weights, scale) + floor for name in "xy"}
        for scale, floor in ((1, 0), (max(weights), 1e-100))
    )
    (found, work), (expected, usual) = (
        counted(net, lambda own=own: net.query("g0_0", likelihood=own)) for own in (tiny, plain)
    )
    assert_allclose(found.values, expected.values)
    assert usual < work < 3 * usual


def test_collapse_keeps_a_row_that_is_too_rare_for_a_double():
    rare = [[1e-200, 1 - 1e-200], [0, 1]]
    parents = {"h": [], "g": ["h"], "z": ["g"], "v": ["g", "z"]}
    tables = {"h": [1e-200, 1], "g": rare, "z": np.eye(2), "v": [[[0.3, 0.7]] * 2, [[0.6, 0.4]] * 2]}
    local = bnhull.Network(dict.fromkeys(parents, networks.STATES), parents, tables).collapse(["z", "v"])
    assert_allclose(local.cpt("v").values, [[0.3, 0.7], [0.6, 0.4]])


def test_a_conflict_far_from_the_targets_is_noticed_by_every_call():
    net = networks.noisy_copies(
        {"lone": []} | {f"x{i}": [f"x{i - 1}"] * (i > 0) for i in range(50)}, np.eye(2)
    )
    evidence = {"x10": "a", "x40": "b"}
    for call in (
        lambda: net.query("lone", evidence),
        lambda: net.query("x0", {"x10": "a"}, likelihood={"x40": [0, 1]}),
        lambda: net.marginals(evidence, targets="lone"),
        lambda: net.most_probable("lone", evidence),
        lambda: net.prepare("lone", list(evidence))(evidence),
        lambda: net.propagation().observe(evidence),
        lambda: net.predict_proba({name: [state] for name, state in evidence.items()}, "lone"),
    ):
        with pytest.raises(bnhull.ImpossibleEvidenceError):
            call()
    assert net.query("lone", evidence, check_evidence=False)["a"] == 0.5
    assert net.prepare("lone", list(evidence), check_evidence=False)(evidence)["a"] == 0.5


def test_a_chain_of_100_000_variables():
    flip = 1e-5
    net = networks.chain(100_000, [[1 - flip, flip], [flip, 1 - flip]])
    same = (1 + (1 - 2 * flip) ** 99_999) / 2
    assert net.query("x0", {"x99999": "a"})["a"] == pytest.approx(same, rel=1e-9)
    assert net.marginals({"x0": "a"})["x99999"]["a"] == pytest.approx(same, rel=1e-9)
    assert set(net.most_probable(None, {"x500": "b"}).values()) == {"b"}
    assert net.collapse(["x99998", "x99999"]).query("x99999")["a"] == pytest.approx(0.5)


def test_a_long_narrow_grid_equals_its_transfer_matrices():
    net = networks.grid(1500, 2)
    forward = np.einsum("a,ab->ab", net.cpt("g0_0").values, net.cpt("g0_1").values)
    for row in range(1, 1500):
        forward = np.einsum(
            "ab,ac,bcd->cd", forward, net.cpt(f"g{row}_0").values, net.cpt(f"g{row}_1").values
        )
    assert_allclose(net.query(["g1499_0", "g1499_1"]).values, forward)


def test_a_variable_with_very_many_states():
    rng = np.random.default_rng(0)
    prior, table = rng.dirichlet(np.ones(50_001)), rng.dirichlet(np.ones(3), 50_001)
    states = {"id": [str(i) for i in range(50_001)], "kind": ["a", "b", "c"]}
    net = bnhull.Network(states, {"kind": "id"}, {"id": prior, "kind": table})
    assert_allclose(net.query("kind").values, prior @ table)
    assert_allclose(net.query("id", {"kind": "b"}).values, prior * table[:, 1] / (prior @ table)[1])
