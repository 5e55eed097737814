"""Large and lopsided graphs. Growth is judged by the steps that the sweep counts, not by a clock."""

from itertools import combinations, pairwise

import pytest

from bnhull import DAG
from bnhull._graph.structure import structure_of
from tests.reference import cmdsa, shapes


def numbered(prefix, size):
    return [f"{prefix}{i}" for i in range(size)]


def many_children(size):
    children = numbered("c", size)
    return [("hub", child) for child in children], children


def many_parents(size):
    parents = numbered("p", size)
    return [(parent, "v") for parent in parents], ["v", *parents[::2]]


def parents_below_one_dead_end(size):
    parents, tail = numbered("p", size), numbered("t", size)
    edges = [*pairwise(tail), *((tail[-1], p) for p in parents), *((p, "v") for p in parents), ("u", "v")]
    return edges, ["u", "v"]


def parents_with_a_shared_child(size):
    """Every parent's way to the member u leads through one huge family."""
    parents = numbered("p", size)
    edges = [(p, child) for child in "wv" for p in parents]
    return [*edges, ("u", "w"), ("w", "v")], ["u", "w", "v"]


def parents_beside_a_wide_dead_end(size):
    """Every parent has a way of its own to a member, and sees the same crowd before it gets there."""
    edges = [(root, "hub") for root in numbered("r", size)]
    for i in range(size):
        edges += pairwise([f"m{i}", f"a{i}", f"b{i}", f"p{i}", "v"])
        edges.append((f"p{i}", "hub"))
    return [*edges, ("hub", "v")], ["v", "hub", *numbered("m", size)]


def members_beside_one_huge_family(size):
    edges = [(root, "w") for root in numbered("r", size)]
    for i in range(size):
        edges += [(f"p{i}", "w"), (f"p{i}", f"v{i}"), ("w", f"v{i}")]
    return edges, ["w", *numbered("v", size)]


def many_parents_and_children(size):
    edges = [(parent, "hub") for parent in numbered("p", size)]
    for i in range(size):
        edges += [("hub", f"c{i}"), (f"q{i}", f"c{i}")]
    return edges, numbered("c", size)


def comb(size):
    spine, teeth = numbered("s", size), numbered("t", size)
    return [*pairwise(spine), *zip(spine, teeth, strict=True)], teeth


SHAPES = [
    shapes.chain, shapes.ladder, shapes.grid, many_children, many_parents, parents_below_one_dead_end,
    parents_with_a_shared_child, parents_beside_a_wide_dead_end, members_beside_one_huge_family,
    many_parents_and_children, comb,
]  # fmt: skip


@pytest.mark.parametrize("shape", SHAPES)
def test_the_work_stays_in_step_with_the_size(shape):
    edges, keep = shape(10_000)
    dag = DAG(edges)
    ids = [structure_of(dag).ids[v] for v in keep]
    for strong in (False, True):
        for explain in (False, True):
            assert structure_of(dag).graph.hull_work(ids, strong, False, explain) < 20 * (
                len(dag.variables) + len(edges)
            )
        assert dag.explain(keep, strong=strong).hull == dag.hull(keep, strong=strong)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_same_shapes_agree_with_cmdsa_when_small(shape):
    edges, keep = shape(16)
    dag = DAG(edges)
    assert set(dag.hull(keep)) == cmdsa.hull(cmdsa.parents_of(dag), keep)
    assert set(dag.hull(keep, strong=True)) == cmdsa.strong_hull(cmdsa.parents_of(dag), keep)


def test_the_strong_hull_of_a_complete_graph_does_not_try_all_pairs():
    edges = list(combinations(numbered("v", 300), 2))
    dag = DAG(edges)
    assert dag.hull(["v7", "v299"], strong=True) == ("v7", "v299")
    assert structure_of(dag).graph.hull_work([7, 299], True, False, False) < 20 * len(edges)


def test_a_deep_chain_needs_no_recursion():
    edges, (first, last) = shapes.chain(200_000)
    dag = DAG(edges[::-1])
    assert dag.hull([first, last]) == dag.ancestors(last) == dag.reachable(first) == dag.variables
    assert len(dag.inducing_path(first, last, [])) == 200_000
    assert dag.d_separated(first, last, "v1000")
    assert dag.close_separator(first, last) == ("v1",)
    assert len(dag.d_components("v1000")) == 2
    assert len(dag.information_pairs(numbered("v", 200_000)[::2])) == 99_999
    assert (
        structure_of(dag).graph.hull_work(
            [structure_of(dag).ids["v0"], structure_of(dag).ids["v3"]], False, False, False
        )
        < 100
    )
