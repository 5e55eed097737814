"""The hull against published results, the definition and the paper's own algorithm."""

import json
import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import bnhull
from bnhull import DAG
from bnhull._graph.dag import dag_from_parents
from tests import repository
from tests.reference import cmdsa, paths, shapes

HULLS = json.loads((Path(__file__).parents[1] / "fixtures" / "reference" / "hulls.json").read_text())


def lettered(arcs):
    return DAG(map(tuple, arcs.split()), variables=sorted(set(arcs) - {" "}))


@pytest.mark.parametrize("network", sorted({case["network"] for case in HULLS}))
def test_reference_hulls(network):
    dag = repository.network(network).dag
    for case in HULLS:
        if case["network"] == network:
            assert dag.hull(case["keep"]) == tuple(v for v in dag.variables if v in case["hull"])
            assert dag.is_convex(case["hull"])


def test_the_papers_first_example():
    dag = lettered("ab ac ad ae bd eg df cf fh fi gi")
    # The paper draws the part b to g, which is d-connected; h, a child of f, belongs to its component too.
    assert dag.d_components(["a", "i"]) == (tuple("bcdefgh"),)
    assert dag.subgraph(dag.ancestors("i")).d_components(["a", "i"]) == (tuple("bcdefg"),)
    assert dag.information_pairs(["a", "i"]) == (("a", "i"),)
    assert dag.subgraph(list("aegi")).inducing_path("a", "i", ["a", "i"]) == tuple("aegi")


def test_the_papers_second_example():
    dag = lettered("ab bc fe fg ec cd ch gh")
    assert dag.d_components(["d", "h"]) == (tuple("abcefg"),)
    assert dag.information_pairs(["d", "h"]) == (("d", "h"),)
    assert dag.close_separator("d", "h") == dag.close_separator("h", "d") == ("c",)
    assert dag.hull(["d", "h"]) == ("c", "d", "h")
    assert dag.information_pairs(["c", "d", "h"]) == ()
    assert bnhull.example("asia").dag.hull(["xray", "dysp"]) == ("either", "xray", "dysp")


def test_the_hull_is_the_one_smallest_convex_set():
    for dag, keep in shapes.random_cases(random.Random(1), 400, 3, 7):
        assert paths.smallest_convex_sets(cmdsa.parents_of(dag), keep) == [set(dag.hull(keep))]


def test_the_sweep_agrees_with_cmdsa():
    for dag, keep in shapes.random_cases(random.Random(2), 600, 8, 50):
        assert set(dag.hull(keep)) == cmdsa.hull(cmdsa.parents_of(dag), keep)


def test_the_strong_hull_agrees_with_its_definition():
    rng = random.Random(3)
    dense = [(shapes.random_dag(rng, 9, rng.uniform(0.6, 1)), ["v0", "v1"]) for _ in range(400)]
    for dag, keep in [*shapes.random_cases(rng, 400, 3, 25), *dense]:
        for asked in (keep, keep[:1]):
            assert set(dag.hull(asked, strong=True)) == cmdsa.strong_hull(cmdsa.parents_of(dag), asked)


def test_variables_with_many_parents_agree_with_cmdsa():
    for dag, keep in shapes.crowded_cases(random.Random(4), 300):
        assert set(dag.hull(keep)) == cmdsa.hull(cmdsa.parents_of(dag), keep)


@pytest.mark.parametrize("strong", [False, True])
def test_the_order_of_declaration_does_not_matter(strong):
    rng = random.Random(5)
    for dag, keep in shapes.random_cases(rng, 300, 5, 60):
        edges, variables = list(dag.edges), list(dag.variables)
        rng.shuffle(edges)
        rng.shuffle(variables)
        shuffled = DAG(edges, variables=variables)
        assert set(shuffled.hull(keep[::-1], strong=strong)) == set(dag.hull(keep, strong=strong))


def test_markov_equivalent_graphs_have_the_same_hull():
    rng = random.Random(6)
    reversals = 0
    for dag, keep in shapes.random_cases(rng, 300, 4, 25):
        graph = {v: set(dag.parents(v)) for v in dag.variables}
        for _ in range(10):
            # Reversing a covered arc keeps the independences.
            covered = [(u, v) for v in graph for u in sorted(graph[v]) if graph[v] == graph[u] | {u}]
            if covered:
                u, v = rng.choice(covered)
                graph[v].remove(u)
                graph[u].add(v)
                reversals += 1
                assert dag_from_parents(graph).hull(keep) == dag.hull(keep)
    assert reversals > 1000


def test_hulls_inherit():
    for dag, keep in shapes.random_cases(random.Random(7), 200, 5, 60):
        assert dag.subgraph(dag.hull(keep)).hull(keep[:2]) == dag.hull(keep[:2])


def test_none_one_and_repeated_variables():
    dag = lettered("ac bc cd")
    assert dag.hull([]) == dag.hull([], strong=True) == ()
    assert dag.hull("d") == dag.hull(["d", "d"]) == ("d",)
    assert dag.is_convex(["d", "d"])
    assert dag.hull("d", strong=True) == tuple("abcd")


@pytest.mark.threaded
def test_threads_sharing_a_graph_get_the_same_hulls():
    rng = random.Random(8)
    dag = shapes.random_dag(rng, 500, 0.02)
    questions = [rng.sample(dag.variables, 4) for _ in range(400)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(dag.hull, questions)) == list(map(dag.hull, questions))
