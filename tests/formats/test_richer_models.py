"""Influence diagrams, continuous leaves and gates: the part that is a network, and the whole graph."""

import itertools

import numpy as np
import pyagrum
import pytest

import bnhull
from bnhull._cli import main
from tests.formats.helpers import SAMPLES, edited, garden, read
from tests.messages import told

DECISIONS = [
    ("version-0.3.xml", 'TYPE="nature"', 'TYPE="decision"', "season"),
    ("hugin.net", "discrete node", "decision", "rain"),
    ("netica.dne", "NATURE;\n\tdiscrete = FALSE", "DECISION;\n\tdiscrete = FALSE", "rain"),
    ("openmarkov.pgmx", '"rain" type="finiteStates" role="chance"', '"rain" role="decision"', "rain"),
]
# Each adds a leaf 'x' below 'rain'.
LEAVES = [
    ("genie.xdsl", "</nodes>", '<utility id="x"><parents>rain</parents></utility></nodes>'),
    ("genie.xdsl", "</nodes>", '<equation id="x"><parents>rain</parents></equation></nodes>'),
    (
        "hugin.net",
        "potential",
        "continuous node x {} potential (x | rain) { data = normal (0, 1); } potential",
    ),
    ("hugin.net", "potential", "function x {} potential (x | rain) { model_data = (2 * rain); } potential"),
    ("netica.dne", "node grass", "node x { kind = UTILITY; parents = (rain); }; node grass"),
    ("netica.dne", "node grass", "node x { discrete = FALSE; parents = (rain); }; node grass"),
    ("netica.dne", "node grass", 'node x { states = (a); parents = (rain); equation = "x"; }; node grass'),
    ("rows.bif", "probability", "variable x { type continuous; } probability (x | rain) { } probability"),
]


@pytest.mark.parametrize(("sample", "old", "new", "decision"), DECISIONS)
def test_a_decision_is_a_uniform_root(sample, old, new, decision):
    net, message = told(lambda: read(edited(sample, old, new)))
    assert f"equally likely states: {decision!r}" in message
    assert net.parents(decision) == ()
    assert set(net.cpt(decision).values.tolist()) == {1 / len(net.states(decision))}
    assert net.cpt("grass").values.tolist() == garden().cpt("grass").values.tolist()
    assert read(edited(sample, old, new), graph_only=True) == garden().dag


@pytest.mark.parametrize(("sample", "old", "new"), LEAVES)
def test_a_leaf_is_left_out(sample, old, new):
    net, message = told(lambda: read(edited(sample, old, new)))
    assert "left out: 'x'" in message
    assert net == bnhull.load(SAMPLES / sample)
    assert read(edited(sample, old, new), graph_only=True).parents("x") == ("rain",)


@pytest.mark.parametrize(
    ("sample", "old", "new"),
    [
        ("hugin.net", "discrete node", "continuous node"),
        ("class.oobn", "data = (0.5 0.3 0.2)", "model_data = (Distribution (5, 3, 2))"),
        ("rows.bif", "  (spring) 0.4, 0.6;\n", ""),
        ("rows.bif", "yes, no }", "yes, yes }"),
        ("bnlearn.dsc", "(0) :", "function : max; (0) :"),
        ("openmarkov.pgmx", "Tree/ADD", "Hazard (Weibull)"),
        ("pyagrum.jgum", "0.5, 0.3, 0.2", '"?"'),
    ],
)
def test_no_node_stops_the_graph(sample, old, new):
    assert told(lambda: read(edited(sample, old, new)))[0] is None
    assert read(edited(sample, old, new), graph_only=True) == garden().dag


def test_the_graph_of_gaussian_json_needs_no_numbers():
    dag = read(edited("gaussian.json", "[0.25]", '["big"]'), graph_only=True)
    assert dag == bnhull.load(SAMPLES / "gaussian.json").dag


def test_a_file_cut_between_tables_has_no_graph():
    text = (SAMPLES / "rows.bif").read_text().rpartition("probability")[0]
    assert "'grass' is missing" in told(lambda: read(text, graph_only=True))[1]


@pytest.mark.parametrize(
    ("model", "combine"),
    [("OR / MAX", max), ("AND / MIN", min), ("Tuning", lambda drawn: 1 + np.sign(sum(drawn) - 3))],
)
def test_openmarkov_gates_against_enumeration(model, combine):
    net, _ = told(lambda: read(edited("gates.pgmx", "OR / MAX", model)))
    heat, lid, leak = (
        [[0.7, 0.2, 0.1], [0.1, 0.1, 0.8]],
        [[0.2, 0.3, 0.5], [0.6, 0.3, 0.1]],
        [0.25, 0.5, 0.25],
    )
    expected = np.zeros((2, 2, 3))
    for i, j, a, b, c in itertools.product(range(2), range(2), *[range(3)] * 3):
        expected[i, j, combine((a, b, c))] += heat[i][a] * lid[j][b] * leak[c]
    np.testing.assert_allclose(net.cpt("noise").values, expected)
    assert net.cpt("heat").values.tolist() == [0, 1]


def test_an_openmarkov_link_counts_though_the_potential_does_not_list_it():
    net, _ = told(lambda: read(edited("gates.pgmx", 'var1="heat" var2="lid"', 'var1="lid" var2="heat"')))
    assert (net.parents("heat"), net.cpt("heat").values.tolist()) == (("lid",), [[0, 1], [0, 1]])


@pytest.mark.parametrize("extension", ["jgum", "bifxml"])
def test_an_influence_diagram_from_pyagrum(extension, tmp_path):
    diagram = pyagrum.fastID("a[3]->*d->b{x|y|z}->$u;a->b;c[1,4]->b")
    pyagrum.saveID(diagram, str(path := tmp_path / f"d.{extension}"))
    net, _ = told(lambda: bnhull.load(path))
    assert (set(net.variables), net.parents("d")) == (set("abcd"), ())
    given = {"a": "2", "c": "2", "d": "0"}
    np.testing.assert_allclose(net.query("b", given).values, diagram.cpt("b")[given], atol=1e-5)


def test_hull_draw_and_fit_fall_back_on_the_graph(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parent.net").write_text(edited("hugin.net", "discrete node", "continuous node"))
    (tmp_path / "leaf.net").write_text(edited(*LEAVES[2]))
    (tmp_path / "rows.csv").write_text("season,rain,grass\nsummer,no,dry\nwinter,yes,wet\n")
    for command in (
        "hull parent.net rain grass",
        "hull leaf.net x season",
        "draw parent.net -o picture.dot",
        "fit parent.net rows.csv --prior 1 -o fitted.bif",
    ):
        assert main(command.split()) == 0
        assert "only the graph was read" in capsys.readouterr().err.lower()
    assert bnhull.load("fitted.bif").dag == garden().dag
    assert main(["query", "parent.net", "grass"]) != 0
