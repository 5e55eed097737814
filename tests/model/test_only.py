"""A network on only the variables asked for."""

import math
from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bnhull
from tests import repository
from tests.inside import counted
from tests.reference import gaussian, networks
from tests.reference.enumeration import random_network, some_of, weighted_joint


def cases(count, **shape):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        net = random_network(rng, rng.integers(3, 11), **shape)
        yield net, some_of(rng, net.variables, 5)


def parameters(net, parents):
    return sum(
        (len(net.states(v)) - 1) * math.prod(len(net.states(p)) for p in own) for v, own in parents.items()
    )


def test_it_has_the_right_joint_and_no_spare_arc():
    new_arcs = 0
    for net, keep in cases(400, zeros=0.2):
        local = net.collapse(keep, only=True)
        assert local.variables == tuple(name for name in net.variables if name in keep)
        assert_allclose(weighted_joint(local, keep), weighted_joint(net, keep), atol=1e-15)
        for parent, child in local.dag.edges:
            assert not net.dag.d_separated(parent, child, set(local.parents(child)) - {parent})
        assert local.recomputed == tuple(
            name for name in local.variables if local.parents(name) != net.parents(name)
        )
        new_arcs += len(set(local.dag.edges) - set(net.dag.edges))
    assert new_arcs > 100


def test_no_order_that_respects_ancestry_needs_fewer_parameters():
    mattered = 0
    for net, keep in cases(400, cards=(2, 3, 5), most_parents=2):
        dag, sizes = net.dag, set()
        for order in permutations(keep):
            if all(set(dag.ancestors(v)).isdisjoint(order[i + 1 :]) for i, v in enumerate(order)):
                needed = {
                    v: [u for u in order[:i] if not dag.d_separated(u, v, set(order[:i]) - {u})]
                    for i, v in enumerate(order)
                }
                sizes.add(parameters(net, needed))
        local = net.collapse(keep, only=True)
        assert parameters(net, {name: local.parents(name) for name in keep}) == min(sizes)
        mattered += len(sizes) > 1
    assert mattered > 10


def test_on_a_convex_set_it_is_the_hull():
    for net, keep in cases(100):
        local = net.collapse(keep)
        assert net.collapse(local.variables, only=True) == local
        assert net.dag.collapse(keep) == net.dag.collapse(local.variables, only=True) == local.dag


def test_a_gaussian_one_has_the_right_joint():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        net = gaussian.random_network(
            rng, 12, variance=(lambda rng=rng: float(rng.random() > 0.2)) if seed % 3 == 0 else None
        )
        keep = gaussian.some(rng, net, 5)
        found, expected = (gaussian.Dense(own).query(keep) for own in (net.collapse(keep, only=True), net))
        for ours, theirs in zip(found, expected, strict=True):
            assert_allclose(ours, theirs, atol=1e-8)


@pytest.mark.parametrize("name", ["andes", "link", "munin2", "diabetes"])
def test_five_variables_of_a_large_network(name):
    net, rng = repository.network(name), np.random.default_rng(0)
    for _ in range(3):
        keep = [net.variables[i] for i in rng.choice(len(net.variables), 5, replace=False)]
        assert_allclose(net.collapse(keep, only=True).query(keep).values, net.query(keep).values, atol=1e-13)


def test_every_other_variable_of_a_long_chain():
    net = networks.chain(20_000)
    local = net.collapse(net.variables[::2], only=True)
    assert local.parents("x19998") == ("x19996",)
    assert local.cpt("x19998")["a", "a"] == pytest.approx(0.82)


@pytest.mark.parametrize("children", [30, 300])
def test_too_large_a_result_is_refused_before_any_work(children):
    net = networks.star(children)

    def refused():
        with pytest.raises(
            bnhull.TooLargeError, match=f"would have {children - 1} parents.* take their hull"
        ):
            net.collapse(net.variables[1:], only=True)

    assert counted(net, refused)[1] == 0


@pytest.mark.parametrize("other", ["strong", "causal"])
def test_it_combines_with_no_hull(other):
    with pytest.raises(bnhull.ModelError, match=f"only=True .* {other}=True"):
        networks.chain(3).collapse("x1", only=True, **{other: True})


def test_a_fit_needs_only_those_columns_and_the_error_says_so():
    asia = bnhull.example("asia")
    rows = {
        name: cells
        for name, cells in asia.sample(50_000, seed=0).items()
        if name in ("smoke", "xray", "dysp")
    }
    with pytest.raises(bnhull.DataError, match=r"no columns .*only=True"):
        bnhull.fit(asia, rows, keep=list(rows))
    for structure in (asia, asia.dag):
        fitted = bnhull.fit(structure, rows, keep=list(rows), only=True)
        share = np.mean((rows["smoke"] == "yes") & (rows["xray"] == "no") & (rows["dysp"] == "yes"))
        assert fitted.query(list(rows))["yes", "no", "yes"] == pytest.approx(share)
