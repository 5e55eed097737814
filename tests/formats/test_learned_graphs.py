"""Graphs as structure learners and Graphviz hand them over."""

import itertools
import random
import re
from functools import partial

import networkx as nx
import pygraphviz
import pytest
from pgmpy.base import PDAG

import bnhull
from bnhull._formats.graphs import statements
from tests.formats.helpers import read
from tests.messages import told

CHAIN = {("a", "b"), ("b", "c")}


def colliders(arcs, skeleton):
    pairs = itertools.combinations(sorted(arcs), 2)
    return {(a, b, c) for (a, c), (b, d) in pairs if c == d and frozenset((a, b)) not in skeleton}


def test_edges_are_directed_exactly_when_enumeration_finds_a_way():
    chance, outcomes = random.Random(0), set()
    for _ in range(300):
        pairs = chance.sample(list(itertools.combinations("abcde", 2)), chance.randint(3, 7))
        pairs, cut = [pair[:: chance.choice((1, -1))] for pair in pairs], chance.randint(0, len(pairs) - 1)
        arcs, edges, skeleton = pairs[:cut], pairs[cut:], set(map(frozenset, pairs))
        choices = ({*arcs, *choice} for choice in itertools.product(*[(e, e[::-1]) for e in edges]))
        valid = [
            choice
            for choice in choices
            if colliders(choice, skeleton) == colliders(arcs, skeleton)
            and nx.is_directed_acyclic_graph(nx.DiGraph(list(choice)))
        ]
        graph = nx.DiGraph([*pairs, *(edge[::-1] for edge in edges)])
        dag, message = told(lambda graph=graph: bnhull.from_networkx(graph))
        assert message
        assert set(dag.edges) in valid if dag else not valid
        outcomes.add(bool(valid))
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    "text",
    [
        "pdag { a -> b; b -- c }",
        "digraph { a -> b; c -> b [dir=none] }",
        "digraph { a -> b; edge [dir=both, arrowtail=none, arrowhead=none]; c -> b }",
        "from,to\na,b\nc,b\nb,c\n",
        "a -> b\nc -- b\n",
        ",a,b,c\na,0,1,0\nb,0,0,1\nc,0,1,0\n",
        "a b c\n0 -1 0\n1 0 -1\n0 -1 0\n",
        "Graph Nodes:\na;b;c\n\nGraph Edges:\n1. a --> b\n2. c --- b\n",
        '<graphml><graph><node id="a"/><node id="b"/><node id="c"/><edge source="a" target="b"/>'
        '<edge source="c" target="b" directed="false"/></graph></graphml>',
    ],
)
def test_an_undirected_edge_makes_no_new_collider(text):
    dag, message = told(lambda: read(text))
    assert set(dag.edges) == CHAIN
    assert "undirected edges at" in message


def test_pgmpy_pattern():
    dag, message = told(lambda: bnhull.from_pgmpy(PDAG([("a", "b")], [("c", "b")])))
    assert (set(dag.edges), "undirected" in message) == (CHAIN, True)


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml])
def test_what_networkx_writes(write, tmp_path):
    graph = nx.DiGraph([("größe", 'a "b" & c'), ("1", "größe"), ("[x] # y", "1")])
    graph.add_node("alone")
    write(graph, tmp_path / "graph")
    dag = bnhull.load(tmp_path / "graph")
    assert (dag.variables, set(dag.edges)) == (tuple(graph), set(graph.edges))
    write(graph.to_undirected(), tmp_path / "graph")
    assert "undirected" in told(lambda: bnhull.load(tmp_path / "graph"))[1]


@pytest.mark.parametrize(
    "text",
    [
        '"a" "b" "c"\n"a" 0 1 0\n"b" 0 0 1\n"c" 0 0 0\n',
        "Learned by PC,,,,\n,,,,\n,a,b,c,\nA,0,1,0,\nB,0,0,1,\nC,0,0,0,\n",
        "a,b,c\n0,0.7,0\n0,0,-1.2\n0,0,0\n",
        "node;a;b;c\nc;0;0;0\na;0;0,5;0\nb;;;1\n",
        "\ta\tb\tc\n0\tFalse\tTrue\tFalse\n1\tFalse\tFalse\tTrue\n2\tFalse\tFalse\tFalse\n",
        "a,b,c\n0,-1,0\n1,0,-1\n0,1,0\n",
    ],
)
def test_matrices(text):
    assert set(told(lambda: read(text))[0].edges) == CHAIN


def test_a_matrix_of_bare_numbers_is_not_a_list_of_arcs():
    assert told(lambda: read("0.0e+00 1.0e+00 0\n0 0 0\n0 0 0\n"))[0] == bnhull.DAG(
        [("0", "1")], variables=list("012")
    )
    assert told(lambda: read("0,1,2\n0,1,0\n0,0,0\n0,0,0\n"))[0].edges == (("0", "1"),)
    assert set(read("0,1\n2,0\n").edges) == {("0", "1"), ("2", "0")}
    assert "neither an arc" in told(lambda: read(",a,b\na,0,2\nb,3,0\n"))[1]


@pytest.mark.parametrize(
    "text",
    [
        "digraph { a; node [label=L]; b; { node [label=M]; c; a -> d } e -> c }",
        "digraph { subgraph s { edge [style=invis]; a -> b } a -> c;"
        "subgraph s { c -> d } subgraph s {} -> e }",
        "digraph { subgraph s { a } edge [dir=back]; subgraph s { a -> b }"
        "subgraph t { subgraph s { c } -> d } }",
        "digraph { edge [style=invis]; a -> b [style=solid]; b -> c; node [label=L]; a; d }",
        "strict digraph { a -> b; b -> c; a -> b [style=invis]; edge [style=invis]; b -> c }",
    ],
)
def test_defaults_and_reopened_subgraphs_against_graphviz(text):
    dag, _ = told(lambda: read(text))
    graph = pygraphviz.AGraph(string=text)
    visible = [edge for edge in graph.edges() if edge.attr["style"] != "invis"]
    assert set(dag.edges) == {(e[1], e[0]) if e.attr["dir"] == "back" else (e[0], e[1]) for e in visible}
    assert dag.labels == {n: n.attr["label"] for n in graph if n.attr["label"] not in (None, "", "\\N")}


def test_numbered_dot_nodes_keep_their_names_unless_the_ends_are_marked():
    text = "digraph { 0 [label=a]; 1 [label=b]; 0 -> 1 %s }"
    assert read(text % "").edges == (("0", "1"),)
    assert read(text % "[dir=both, arrowtail=normal, arrowhead=none]").edges == (("b", "a"),)
    assert "in doubt" in told(lambda: read(text % "[dir=both, arrowtail=odot, arrowhead=none]"))[1]


def test_an_arc_without_an_arrowhead_keeps_its_direction():
    graph, message = told(lambda: read("digraph { edge [arrowhead=none]; {a b} -> c }"))
    assert set(graph.edges) == {("a", "c"), ("b", "c")}
    assert "dir=none" in message


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("from,to\n0,1\n-1,0\n", "0>1 -1>0"),
        ("from,to,weight\n0,1,5\n2,0,5\n2,1,0\n", "0>1 2>0 2>1"),
        ("0,1,1\n2,0,1\n2,1,0\n", "0>1 2>0 2>1"),
        ("x,a,b\na,c,1\nb,c,1\n", "x>a a>c b>c"),
    ],
)
def test_a_short_list_of_arcs_is_not_taken_for_a_matrix(text, arcs):
    assert {">".join(arc) for arc in read(text).edges} == set(arcs.split())


def test_the_dot_that_pgmpy_writes_for_a_class_of_graphs():
    pattern = PDAG(directed_ebunch=[("a", "c"), ("b", "c")], undirected_ebunch=[("a", "d")])
    graph, message = told(lambda: read(pattern.to_graphviz().to_string()))
    assert set(graph.parents("c")) == {"a", "b"}
    assert len(graph.edges) == 3
    assert "undirected edges" in message


def test_a_small_matrix_of_marks_is_not_taken_for_a_list():
    assert set(read("0,-1,-1\n1,0,1\n1,-1,0\n").edges) == {("0", "1"), ("0", "2"), ("2", "1")}
    for text in ("0,1,0\n1,0,1\n0,-1,0\n", "0,2,0\n1,0,1\n0,2,0\n"):
        assert "neither an arc nor an undirected edge" in told(lambda text=text: read(text))[1]


@pytest.mark.parametrize("opening", ["digraph {", "strict digraph g {", "dag {"])
def test_plain_statements_read_as_any_other_does(monkeypatch, opening):
    words = [
        "a",
        "b",
        '"c"',
        "1",
        "d_2",
        "node",
        "Edge",
        "subgraph",
        "graphs",
        "a -> b",
        'b -> "c"',
        "1 -> d_2",
    ]
    joints = [
        ";",
        ";",
        "\n",
        "\n",
        " ",
        ", ",
        " -> ",
        "\n-> ",
        " [dir=back]\n",
        "\n[label=x]\n",
        " {e}\n",
        ":n;",
    ]
    chance, pick = random.Random(0), range(4)
    texts = [
        opening + "".join(chance.choice(words) + chance.choice(joints) for _ in pick) + "}"
        for _ in range(400)
    ]

    def outcomes():
        return [
            (dag and (dag.variables, dag.edges), said)
            for dag, said in (told(partial(read, t)) for t in texts)
        ]

    quick = outcomes()
    monkeypatch.setattr(statements, "_PLAIN", re.compile("(?!)"))
    assert quick == outcomes()
    assert 20 < sum(graph is not None for graph, _ in quick) < 380
