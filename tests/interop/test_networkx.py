"""Conversions with networkx, and what all the conversions share."""

import sys

import networkx as nx
import numpy as np
import pytest

import bnhull
from bnhull import DAG, BnhullError, ModelError, from_networkx, to_networkx


def test_order_labels_and_positions_survive():
    dag = DAG([("b", "c"), ("a", "c")], variables=["c", "alone"], labels={"a": "A"}, positions={"b": (1, 2)})
    graph = to_networkx(dag)
    assert dict(graph.nodes(data=True)) == {"c": {}, "alone": {}, "b": {"pos": (1, -2)}, "a": {"label": "A"}}
    back = from_networkx(graph)
    assert (back, back.labels, back.positions) == (dag, dag.labels, dag.positions)


def test_networkx_finds_the_same_separations():
    asia = bnhull.example("asia")
    graph = to_networkx(asia)
    for given in ({"either"}, {"dysp"}, set()):
        assert nx.is_d_separator(graph, "tub", "bronc", given) == asia.dag.d_separated("tub", "bronc", given)


def test_nodes_of_any_type_and_attributes_of_any_shape():
    graph = nx.MultiDiGraph([(1, (2, 3)), (1, (2, 3))])
    graph.add_node(1, pos=np.array([1.0, 2.0]), label=7)
    graph.add_node((2, 3), pos="12")
    dag = from_networkx(graph)
    assert (dag.edges, dag.labels, dag.positions) == ((("1", "(2, 3)"),), {}, {"1": (1, -2)})


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (nx.Graph([("a", "b")]), "undirected"),
        (nx.cycle_graph("abcd").to_directed(), "cannot be directed"),
        (nx.DiGraph([("a", "b"), ("b", "c"), ("c", "a")]), "cycle"),
        (nx.DiGraph([(1, "1")]), "1 and '1' would both be named"),
        ([("a", "b")], "not list"),
    ],
)
def test_what_is_no_dag_is_refused(graph, words):
    with pytest.raises(ModelError, match=words):
        from_networkx(graph)


@pytest.mark.parametrize("library", ["networkx", "pgmpy", "pyagrum"])
def test_the_wrong_direction_and_a_missing_library_are_explained(library, monkeypatch):
    convert = getattr(bnhull, f"to_{library}")
    with pytest.raises(ModelError, match="takes a bnhull Network"):
        convert(nx.DiGraph())
    for module in (library, f"{library}.models"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(BnhullError, match=f"pip install {library}"):
        convert(DAG([("a", "b")]))
