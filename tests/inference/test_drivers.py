"""What one call finds easy, every call finds easy: the same numbers, for a like amount of counted work."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bnhull
from tests import repository
from tests.inside import BUDGET, counted, engine_of, ids_of
from tests.reference import networks
from tests.reference.enumeration import posterior, random_network

# A driver may do so many times the work of the questions that it stands for, and a millisecond's more.
FACTOR, SLACK = 6, 3e6
ROWS = 12


def forcing_grid(rng):
    """Hopeless as it stands; but one state of `switch` leaves every variable a single state."""
    parents = {"switch": []} | {name: ["switch", *own] for name, own in networks.grid_parents(60, 60).items()}
    tables = {
        name: np.stack(
            [np.broadcast_to([1.0, 0], [2] * len(own)), rng.dirichlet([1, 1], [2] * (len(own) - 1))]
        )
        for name, own in parents.items()
        if own
    }
    parents["alarm"], tables["alarm"], tables["switch"] = (
        ["g59_59"],
        rng.dirichlet([1, 1], 2),
        [1 - 1e-9, 1e-9],
    )
    return bnhull.Network(dict.fromkeys(parents, networks.STATES), parents, tables), "alarm", ["switch"]


def zeros_in_a_hopeless_part(rng):
    net = networks.with_random_tables(networks.grid_parents(40, 40) | {"t": [], "u": ["t"]}, seed=rng)
    return networks.with_zeros(net, 0.15, rng), "t", ["u", "g39_39", "g20_39", "g39_20"]


def any_variables(build, count):
    def draw(rng):
        net = build(rng)
        target, *observed = (net.variables[i] for i in rng.permutation(len(net.variables))[: count + 1])
        return net, target, observed

    return draw


SHAPES = {
    "forcing grid": (forcing_grid, 1),
    "zeros in a hopeless part": (zeros_in_a_hopeless_part, 3),
    "sparse grid": (
        any_variables(lambda rng: networks.with_zeros(networks.grid(9, 9, states=4, seed=rng), 0.7, rng), 6),
        12,
    ),
    "two layers": (
        any_variables(
            lambda rng: networks.with_random_tables(
                networks.two_layer_parents(60, 300, linked=True), seed=rng
            ),
            15,
        ),
        4,
    ),
    "chain": (any_variables(lambda rng: networks.chain(3000), 3), 2),
    "random": (any_variables(lambda rng: random_network(rng, 60, most_parents=4, zeros=0.4), 10), 20),
    **{
        name: (any_variables(lambda rng, name=name: repository.network(name), 20), 6)
        for name in ("water", "link", "munin2", "diabetes")
    },
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_driver_answers_what_query_answers_for_like_work(shape):
    draw, count = SHAPES[shape]
    for seed in range(count):
        rng = np.random.default_rng(seed)
        net, target, observed = draw(rng)
        sample = net.sample(ROWS, seed=rng)
        full = {name: sample[name].tolist() for name in observed}
        gappy = {
            name: [cell if rng.random() < 0.8 or len(observed) == 1 else None for cell in cells]
            for name, cells in full.items()
        }

        def rows_of(data):
            return [{name: cells[row] for name, cells in data.items() if cells[row]} for row in range(ROWS)]

        def by_query(data, net=net, target=target):
            return [net.query(target, row).values for row in rows_of(data)]

        def by_batch(data, net=net, target=target):
            return net.predict_proba(data, target)

        def by_plan(data, net=net, target=target):
            plan = net.prepare(target, list(data))
            return [plan(row).values for row in rows_of(data)]

        def by_propagation(data, net=net, target=target):
            case = net.propagation()
            return [
                (case.retract(), case.observe(row), case.marginal(target).values)[-1] for row in rows_of(data)
            ]

        for data, drivers in (
            (full, (by_plan, by_batch, by_propagation)),
            (gappy, (by_batch, by_propagation)),
        ):
            expected, allowed = counted(net, lambda data=data: by_query(data))
            for driver in drivers:
                found, work = counted(net, lambda data=data, driver=driver: driver(data))
                assert_allclose(found, expected, rtol=1e-9, atol=1e-15)
                assert work <= FACTOR * allowed + SLACK, (seed, driver.__name__, work / allowed)


def test_a_plan_that_only_some_evidence_makes_small_refuses_the_rest():
    net, target, observed = forcing_grid(np.random.default_rng(0))
    plan = net.prepare(target, observed)
    assert_allclose(plan({"switch": "a"}).values, net.cpt("alarm").values[0])
    assert plan.operations > 1e12
    for call in (
        lambda: plan({"switch": "b"}),
        lambda: net.predict_proba({"switch": ["a", "b"] * 4}, target),
    ):
        with pytest.raises(bnhull.TooLargeError):
            call()


def test_a_check_that_no_witness_settles_is_contracted_by_every_driver():
    """The far end of a chain of copies must agree with its start, beside a grid that makes that costly to
    see.
    """
    parents = (
        networks.grid_parents(13, 13)
        | {"t": [], "x0": ["g12_12"]}
        | {f"x{i}": [f"x{i - 1}"] for i in range(1, 9)}
        | {"y": ["x0"]}
    )
    net = networks.with_zeros(networks.with_random_tables(parents), 0.05)
    net = networks.with_tables(net, **dict.fromkeys([*(f"x{i}" for i in range(9)), "y"], np.eye(2)))
    data = {"y": list("aabb") * 5, "x8": list("abab") * 5}
    found, plan = net.predict_proba(data, "t", on_impossible="nan"), net.prepare("t", list(data))
    assert np.isnan(found[:, 0]).tolist() == [False, True, True, False] * 5
    assert plan.operations < 100
    assert plan({"y": "b", "x8": "b"}) == net.query("t")
    with pytest.raises(bnhull.ImpossibleEvidenceError):
        plan({"y": "a", "x8": "b"})


@pytest.mark.parametrize(
    ("causes", "effects", "observed"), [(250, 2500, 0), (250, 2500, 25), (22, 1000, 0), (22, 300, 10)]
)
@pytest.mark.parametrize("linked", [False, True])
def test_marginals_cost_no_more_than_a_few_loops_of_queries(causes, effects, observed, linked):
    net = networks.with_random_tables(networks.two_layer_parents(causes, effects, linked=linked))
    evidence = {f"s{i}": "a" for i in range(observed)}
    found, work = counted(net, lambda: net.marginals(evidence))
    expected, allowed = counted(net, lambda: [net.query(name, evidence).values for name in net.variables])
    assert_allclose([table.values for table in found.values()], expected)
    assert work < (2 if linked else 1) * allowed


def test_divergence_costs_what_marginals_cost():
    parents = networks.two_layer_parents(60, 300, linked=True)
    p, q = (networks.with_random_tables(parents, seed=seed) for seed in (0, 1))
    expected = sum(
        (p.query([*own, name]).values * np.log(p.cpt(name).values / q.cpt(name).values)).sum()
        for name, own in parents.items()
    )
    found, work = counted(p, lambda: bnhull.kl_divergence(p, q))
    assert found == pytest.approx(expected)
    assert work < 3 * counted(p, p.marginals)[1]


def test_expected_counts_pass_over_blank_leaves():
    net, rng = networks.with_random_tables(networks.two_layer_parents(60, 300)), np.random.default_rng(0)
    codes = np.where(rng.random((360, 3)) < 0.97, -1, rng.integers(2, size=(360, 3))).astype(np.int32)
    # The first pattern is common enough for a plan, and the others are answered alone.
    codes, repeats = np.ascontiguousarray(codes[:, [0] * 20 + [1, 2]]), [20, 1, 1]
    counts, logs = engine_of(net).expected_counts(ids_of(net, net.variables), codes, np.ones(22), BUDGET)
    cases = [
        {name: "ab"[code] for name, code in zip(net.variables, row, strict=True) if code >= 0}
        for row in codes.T[-3:]
    ]
    expected = [
        sum(
            n * net.query(net.cpt(name).variables, case).values.ravel()
            for n, case in zip(repeats, cases, strict=True)
        )
        for name in net.variables
    ]
    assert_allclose(counts, np.concatenate(expected), atol=1e-12)
    assert_allclose(logs[-3:], [net.log_evidence(case) for case in cases])


def test_a_collapse_is_narrowed_like_a_question():
    net, target, _ = forcing_grid(np.random.default_rng(0))
    assert_allclose(
        networks.with_tables(net, switch=[1, 0]).collapse(target).cpt(target).values,
        net.cpt(target).values[0],
    )


@pytest.mark.parametrize("backwards", [False, True])
def test_reading_every_marginal_of_a_propagation_costs_in_step_with_the_network(backwards):
    net, evidence = (
        networks.with_random_tables({f"x{i}": [f"x{i - 1}"] * (i > 0) for i in range(5000)}),
        {"x2500": "a"},
    )
    expected, allowed = counted(net, lambda: net.marginals(evidence))
    case, names = net.propagation(), net.variables[:: -1 if backwards else 1]
    case.observe(evidence)
    found, work = counted(net, lambda: [case.marginal(name).values for name in names])
    assert_allclose(found, [expected[name].values for name in names])
    assert work < 5 * allowed


def test_a_propagation_goes_back_to_plain_numbers_once_tiny_likelihoods_are_retracted():
    net = random_network(np.random.default_rng(3), 8, cards=(2, 3))
    tiny = {name: np.r_[1e-320, np.ones(len(net.states(name)) - 1)] for name in net.variables[:5]}
    case, (*_, seen, target) = net.propagation(), net.variables
    case.observe({seen: "s0"})
    for _ in range(3):
        case.observe(likelihood=tiny)
        found = [case.marginal(name).values for name in net.variables]
        assert_allclose(found[-1], posterior(net, [target], {seen: "s0"}, tiny), atol=1e-300)
        assert case._session.arithmetic == 1
        case.retract(list(tiny))
        assert_allclose(case.marginal(target).values, posterior(net, [target], {seen: "s0"}))
        assert case._session.arithmetic == 0
