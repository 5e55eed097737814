"""Building a graph, and reading it back."""

import copy
import enum
import pickle
import random

import numpy as np
import pytest

from bnhull import DAG, ModelError, UnknownNameError
from bnhull._core.graph import Graph
from bnhull._graph.dag import dag_from_parents
from bnhull._graph.structure import structure_of
from tests.reference import shapes

EDGES = (("b", "d"), ("a", "c"), ("a", "d"), ("c", "e"), ("d", "e"))


def decorated():
    return DAG(EDGES, variables=["z", "a"], labels={"e": "End", "a": "Start"}, positions={"d": (1, 2.5)})


def test_everything_comes_back_in_declared_order():
    dag = decorated()
    assert dag.variables == ("z", "a", "b", "d", "c", "e")
    assert dag.edges == EDGES
    assert dag.parents("d") == ("b", "a")
    assert dag.children("a") == ("d", "c")
    assert dag.ancestors(["c", "z"]) == ("z", "a", "c")
    assert dag.markov_boundary(["c", "z"]) == ("a", "d", "e")
    assert list(dag.labels.items()) == [("a", "Start"), ("e", "End")]
    assert dag.positions == {"d": (1.0, 2.5)}


def test_a_graph_from_lists_of_parents_keeps_their_order():
    dag = dag_from_parents({"c": ["b", "a"], "a": [], "b": "a"})
    assert dag.variables == ("c", "a", "b")
    assert dag.edges == (("b", "c"), ("a", "c"), ("a", "b"))
    assert dag == DAG(dag.edges, variables=dag.variables)
    assert structure_of(dag).order.tolist() == [1, 2, 0]


def test_an_unknown_parent_is_named_with_its_child():
    with pytest.raises(UnknownNameError, match=r"'smoek' in the parents of 'lung'\. Did you mean 'smoke'"):
        dag_from_parents({"smoke": [], "lung": ["smoke", "smoek"]})


def test_subgraphs_keep_order_and_arcs():
    rng = random.Random(0)
    for dag, _ in shapes.random_cases(rng, 200, 2, 12):
        kept = rng.choices(dag.variables, k=rng.randint(0, 12))
        small = dag.subgraph(kept)
        assert small.variables == tuple(v for v in dag.variables if v in kept)
        assert small.edges == tuple(edge for edge in dag.edges if set(edge) <= set(kept))
        assert small == DAG(small.edges, variables=small.variables)
        assert small.subgraph(kept).edges == small.edges


def test_labels_and_positions_survive_a_subgraph():
    small = decorated().subgraph(["d", "e"])
    assert (small.labels, small.positions) == ({"e": "End"}, {"d": (1.0, 2.5)})


def test_the_empty_graph():
    dag = DAG([])
    assert dag.variables == dag.edges == dag.hull([]) == dag.d_components([]) == ()
    assert dag.subgraph([]) == dag
    assert dag.explain([]).reduction == 0
    assert repr(dag) == "<DAG of 0 variables and 0 arcs>"


def test_equality_is_of_names_and_order_but_not_of_decoration():
    dag, plain = decorated(), DAG(EDGES, variables=["z", "a"])
    assert dag == plain
    assert hash(dag) == hash(plain)
    assert dag != DAG(EDGES, variables=["a", "z"])
    assert dag != DAG(EDGES[::-1], variables=dag.variables)
    assert dag != EDGES


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda dag: pickle.loads(pickle.dumps(dag))])
def test_a_copy_keeps_everything(clone):
    dag = decorated()
    twin = clone(dag)
    assert (twin, twin.edges, twin.labels, twin.positions) == (dag, dag.edges, dag.labels, dag.positions)


def test_a_graph_cannot_be_changed():
    labels = {"a": "Start"}
    dag = DAG(EDGES, labels=labels)
    labels["a"] = "changed"
    assert dag.labels["a"] == "Start"
    with pytest.raises(TypeError):
        dag.labels["a"] = "changed"
    with pytest.raises(AttributeError):
        dag.variables = ()


def test_edges_may_come_in_any_container_and_names_become_plain_text():
    names = enum.Enum("names", {"A": "a"}, type=str)
    for edges in (np.array([["a", "b"]]), iter([iter("ab")]), [[names.A, "b"]], {("a", "b"): 1.0}):
        dag = DAG(edges)
        assert dag.edges == (("a", "b"),)
        assert {type(v) for v in dag.variables} == {str}
    assert DAG([], variables="alone").variables == ("alone",)


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ([("x", "a"), ("a", "b"), ("b", "c"), ("c", "a")], {}, "cycle: 'a' -> 'b' -> 'c' -> 'a'"),
        ([("a", "b"), ("b", "a")], {}, "cycle: 'a' -> 'b' -> 'a'"),
        ([("a", "b"), ("b", "b")], {}, "'b' -> 'b'. A variable cannot be its own parent"),
        ([("a", "b"), ("c", "b"), ("a", "b")], {}, "'a' -> 'b' is given twice"),
        ([("a", 1)], {}, "must be text, not the int 1"),
        ([("a", ["b"])], {}, "must be text, not the list"),
        ([("a", "")], {}, "cannot be empty"),
        ([], {"variables": [None]}, "must be text"),
        ([], {"variables": ["a", "b", "b"]}, "'b' is declared twice"),
        (("ab", "cd"), {}, "Edge 1 must be a .parent, child. pair, not 'ab'"),
        ([("a", "b"), ("a", "b", "c")], {}, "Edge 2 must be"),
        ([{"a", "b"}], {}, "Edge 1 must be"),
        ([3], {}, "Edge 1 must be"),
        ("a -> b", {}, "must be a list of"),
        (None, {}, "must be a list of"),
        (EDGES, {"labels": {"a": 1}}, "label of 'a' must be text"),
        (EDGES, {"labels": ["a"]}, "must be a mapping"),
        (EDGES, {"positions": {"a": (1, float("nan"))}}, "two finite numbers"),
        (EDGES, {"positions": {"a": "12"}}, "two finite numbers"),
        (EDGES, {"positions": {"a": (1, 2, 3)}}, "two finite numbers"),
    ],
)
def test_a_bad_graph_is_refused_with_the_cause(edges, options, message):
    with pytest.raises(ModelError, match=message):
        DAG(edges, **options)


def test_a_long_cycle_is_abbreviated():
    edges, (first, last) = shapes.chain(50_000)
    with pytest.raises(ModelError, match=r"'v9' -> \(49,980 more variables\) -> 'v49990'") as caught:
        DAG([*edges, (last, first)])
    assert len(str(caught.value)) < 400


@pytest.mark.parametrize(
    "call",
    [
        lambda dag: dag.parents("smoek"),
        lambda dag: dag.children("smoek"),
        lambda dag: dag.hull(["lung", "smoek"]),
        lambda dag: dag.explain("smoek"),
        lambda dag: dag.subgraph("smoek"),
        lambda dag: dag.d_separated("lung", [], "smoek"),
        lambda dag: dag.inducing_path("smoke", "lung", "smoek"),
        lambda dag: DAG(dag.edges, labels={"smoek": "Smoker"}),
    ],
)
def test_a_mistyped_name_gets_the_nearest_one(call):
    with pytest.raises(UnknownNameError, match="Did you mean 'smoke'"):
        call(DAG([("smoke", "lung")]))


def native(offsets, parents):
    return Graph(np.array(offsets, np.int32), np.array(parents, np.int32))


@pytest.mark.parametrize(
    ("offsets", "parents"),
    [([], []), ([1, 1], [0]), ([0, 2, 1], [0]), ([0, 2], [0]), ([0, 1], [1]), ([0, 1], [-1])],
)
def test_the_core_refuses_malformed_lists(offsets, parents):
    with pytest.raises((ValueError, IndexError)):
        native(offsets, parents)


@pytest.mark.parametrize("bad", [-1, 2])
def test_the_core_checks_every_id(bad):
    graph = native([0, 0, 1], [0])
    calls = {
        "parents": [0], "children": [0], "ancestors": [[0]], "hull": [[0], False, False], "subgraph": [[0]],
        "explain": [[0], False, False], "collapse": [[0], False, False, ()], "project": [[0]],
        "confounded": [[0], [0], ()],
        "hull_work": [[0], False, False, False], "d_separated": [[0], [1], []], "reachable": [0, []],
        "close_separator": [0, 1], "inducing_path": [0, 1, []], "information_pairs": [[0]],
        "d_components": [[0]],
    }  # fmt: skip
    for name, arguments in calls.items():
        for place, argument in enumerate(arguments):
            if argument is not False and argument != ():
                spoiled = [bad] if isinstance(argument, list) else bad
                with pytest.raises(IndexError):
                    getattr(graph, name)(*arguments[:place], spoiled, *arguments[place + 1 :])


def test_the_core_recovers_from_a_cycle():
    with pytest.raises(ValueError, match="cycle"):
        native([0, 1, 2], [1, 0]).hull([0], False, False)
    assert native([0, 0, 1], [0]).ancestors([1]) == [0, 1]
