"""The causal hull, interventions, and the knowledge of whether a collapse has kept them."""

import pickle
import warnings
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bnhull
from bnhull._graph.structure import structure_of
from tests.reference import causal, gaussian, shapes
from tests.reference.enumeration import random_network, some_of, weighted_joint

ASIA = bnhull.example("asia")
# h is a common cause of a and b, and the hull of those two drops it.
CONFOUNDED = bnhull.GaussianNetwork(
    dict.fromkeys("hab", 0), {"a": {"h": 1}, "b": {"a": 2, "h": 3}}, dict.fromkeys("hab", 1)
)


def cases(count, largest=8):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        net = random_network(rng, rng.integers(4, largest + 1), cards=(2,), most_parents=rng.integers(2, 5))
        yield rng, net, some_of(rng, net.variables, 4)


def warns(net):
    name = net.variables[0]
    with warnings.catch_warnings(record=True, action="always") as caught:
        net.intervene({name: net.states(name)[0] if isinstance(net, bnhull.Network) else 1})
    return bool(caught)


def test_the_causal_hull_is_the_one_smallest_set_that_keeps_every_intervention():
    larger = 0
    for _, net, keep in cases(250):
        hull = net.dag.hull(keep, causal=True)
        assert [hull] == causal.smallest_causal_sets(net, keep)
        larger += len(hull) > len(net.dag.hull(keep))
    assert larger > 25


def test_a_strong_causal_hull_is_the_smallest_that_is_both():
    for _, net, keep in cases(300, 12):
        dag, both = net.dag, set(keep)
        while (closed := set(dag.hull(dag.hull(both, strong=True), causal=True))) != both:
            both = closed
        assert set(dag.hull(keep, strong=True, causal=True)) == both


def test_each_added_variable_has_a_fork_or_a_directed_path():
    for _, net, keep in cases(300, 12):
        why, arcs, known = net.dag.explain(keep, causal=True), set(net.dag.edges), set(keep)
        assert why.hull == net.dag.hull(keep, causal=True)
        for name, path in why.reasons.items():
            at, forward = path.index(name), [step in arcs for step in pairwise(path)]
            assert all(step in arcs or step[::-1] in arcs for step in pairwise(path))
            assert path[0] != path[-1] and {path[0], path[-1]} <= known
            assert (all(forward) and (path[0], path[-1]) not in arcs) or forward == [False] * at + [True] * (
                len(forward) - at
            )
            known.add(name)
        assert known == set(why.hull)


@pytest.mark.parametrize("shape", [shapes.chain, shapes.ladder, shapes.grid])
@pytest.mark.parametrize("explain", [False, True])
def test_the_work_of_a_causal_hull_stays_in_step_with_the_size(shape, explain):
    edges, keep = shape(10_000)
    whole = structure_of(bnhull.DAG(edges))
    size = len(whole.names)
    for ids in ([whole.ids[name] for name in keep], [size - 1, size - 2], [size // 3, size // 2, size - 1]):
        assert whole.graph.hull_work(ids, False, True, explain) < 10 * (size + len(edges))


def test_several_interventions_have_the_same_effects_on_the_causal_hull():
    for rng, net, keep in cases(200, 10):
        local = net.collapse(keep, causal=True, strong=rng.random() < 0.2)
        settings = {name: str(rng.choice(net.states(name))) for name in some_of(rng, local.variables, 3)}
        expected = causal.joint_under(net, local.variables, settings)
        assert_allclose(weighted_joint(local.intervene(settings), local.variables), expected, atol=1e-13)
        assert_allclose(net.intervene(settings).query(local.variables).values, expected, atol=1e-13)
        assert all(net.intervene(settings).parents(name) == () for name in settings)


def test_gaussian_interventions_have_the_same_effects_on_the_causal_hull():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        net = gaussian.random_network(rng, 10)
        local = net.collapse(gaussian.some(rng, net, 3), causal=True)
        settings = {name: rng.normal() for name in gaussian.some(rng, local, 2)}
        free = [name for name in net.variables if name not in settings]
        cut = bnhull.GaussianNetwork(
            {name: settings.get(name, net.intercept(name)) for name in net.variables},
            {name: net.coefficients(name) for name in free},
            dict.fromkeys(settings, 0) | {name: net.variance(name) for name in free},
        )
        assert net.intervene(settings) == cut
        found, (mean, covariance) = (
            local.intervene(settings).query(local.variables),
            gaussian.Dense(cut).query(local.variables),
        )
        assert_allclose(found.mean, mean, atol=1e-9)
        assert_allclose(found.covariance, covariance, atol=1e-9)


def is_right_under_interventions(net, local):
    with warnings.catch_warnings(action="ignore"):
        return all(
            np.allclose(
                weighted_joint(local.intervene({name: state}), local.variables),
                causal.joint_under(net, local.variables, {name: state}),
                rtol=0,
                atol=1e-11,
            )
            for name in local.variables
            for state in local.states(name)
        )


@pytest.mark.parametrize("options", [{}, {"only": True}, {"strong": True}])
def test_intervene_warns_just_when_a_collapse_has_lost_an_effect(options):
    warned = 0
    for rng, net, keep in cases(250):
        local = net.collapse(keep, **options)
        assert warns(local) != is_right_under_interventions(net, local)
        again = local.collapse(some_of(rng, local.variables, 3), causal=True)
        assert warns(again) or is_right_under_interventions(net, again)
        assert warns(local.collapse(local.variables)) == warns(local)
        warned += warns(local)
    assert 5 < warned < 125


@pytest.mark.parametrize("kept", [False, True])
@pytest.mark.parametrize(
    ("whole", "keep", "extension"),
    [
        (ASIA, ["xray", "dysp"], extension)
        for extension in ("bif", "bif.gz", "xmlbif", "xdsl", "net", "uai", "dot", "dagitty", "html", "xlsx")
    ]
    + [(CONFOUNDED, ["a", "b"], extension) for extension in ("json", "dot", "html", "xlsx")],
)
def test_the_knowledge_survives_files_pickles_and_fits(whole, keep, extension, kept, tmp_path):
    local, rows = whole.collapse(keep, causal=kept), whole.sample(20_000, seed=0)
    options = {"prior": 1} if whole is ASIA else {"kind": "gaussian"}
    bnhull.save(local, tmp_path / f"local.{extension}")
    stored = pickle.loads(pickle.dumps(bnhull.load(tmp_path / f"local.{extension}")))
    made = [
        local,
        bnhull.fit(stored, rows, **options),
        bnhull.fit(whole, rows, keep=keep, causal=kept, **options),
    ]
    made += [] if isinstance(stored, bnhull.DAG) else [stored]
    assert [warns(net) for net in made] == [not kept] * len(made)


def test_the_warning_names_the_variable_and_the_cure():
    with pytest.warns(bnhull.BnhullWarning, match="common cause of 'b'.* causal=True"):
        assert CONFOUNDED.collapse(["a", "b"]).intervene({"a": 1}).query("b").mean == pytest.approx([3.5])
    assert CONFOUNDED.collapse(["a", "b"], causal=True).intervene({"a": 1}).query("b").mean == pytest.approx(
        [2]
    )


@pytest.mark.parametrize(
    ("net", "values", "error", "message"),
    [
        (ASIA, {"lungs": "yes"}, bnhull.UnknownNameError, "'lungs' in the intervention"),
        (ASIA, {"lung": "maybe"}, bnhull.UnknownNameError, "no state 'maybe'"),
        (ASIA, {"lung": ["yes", "no"]}, bnhull.UnknownNameError, "no state"),
        (ASIA, ["lung"], bnhull.ModelError, "must be a mapping"),
        (CONFOUNDED, {"a": np.inf}, bnhull.ModelError, "finite number"),
    ],
)
def test_a_bad_intervention_is_refused(net, values, error, message):
    with pytest.raises(error, match=message):
        net.intervene(values)
