"""Intervals that files declare, and their way through saving and pyAgrum."""

import math

import pyagrum
import pytest

import bnhull
from bnhull._model.network import parts_of
from tests.formats.helpers import NETWORK_FORMATS, SAMPLES, read
from tests.messages import told

HEAT = ((0, 40), (40, math.inf))
# The text, and the state that holds 40.
DECLARED = {
    "genie": (
        '<smile><nodes><cpt id="heat"><state id="low"/><state id="high"/><intervals>0 40 inf</intervals>'
        "<probabilities>0.5 0.5</probabilities></cpt></nodes></smile>",
        "high",
    ),
    "hugin": (
        'node heat { states = ("low" "high"); subtype = interval; state_values = (0 40 infinity); }'
        "potential (heat) { data = (0.5 0.5); }",
        "high",
    ),
    "netica": (
        "bnet n { node heat { discrete = FALSE; states = (low, high); levels = (0, 40, INFINITY);"
        "probs = (0.5, 0.5); }; };",
        "high",
    ),
    "openmarkov": ((SAMPLES / "gates.pgmx").read_text().replace('"Delta"', '"Uniform"'), "low"),
}


def intervals(net):
    return [domain.intervals for domain in parts_of(net).domains]


@pytest.mark.parametrize("program", DECLARED)
def test_declared_intervals_are_read_and_survive(program, tmp_path):
    net, _ = told(lambda: read(DECLARED[program][0]))
    assert (net.states("heat"), net.intervals("heat")) == (("low", "high"), HEAT)
    assert net.intervene({"heat": 40}).query("heat")[DECLARED[program][1]] == 1
    for format in NETWORK_FORMATS:
        bnhull.save(net, path := tmp_path / f"again.{format}")
        assert intervals(bnhull.load(path)) == intervals(net)
    assert intervals(bnhull.from_pyagrum(bnhull.to_pyagrum(net))) == intervals(net)


def test_intervals_follow_states_that_xdsl_writes_backwards(tmp_path):
    cuts = "".join(f'<Threshold value="{value}"/>' for value in range(4))
    text = DECLARED["openmarkov"][0].replace(
        '"noise"><States>', f'"noise" type="discretized"><Thresholds>{cuts}</Thresholds><States>'
    )
    net, _ = told(lambda: read(text.replace("0.6 0.3 0.1", "1 0 0").replace("0.7 0.2 0.1", "1 0 0")))
    bnhull.save(net, path := tmp_path / "again.xdsl")
    assert "reversed:" in path.read_text()
    assert bnhull.load(path).intervals("noise") == ((0, 1), (1, 2), (2, 3))


def test_intervals_that_overlap_are_ignored():
    net, message = told(lambda: read(DECLARED["genie"][0].replace("0 40 inf", "0 40 20")))
    assert (net.intervals("heat"), "ignored" in message) == (None, True)


@pytest.mark.parametrize("way", ["object", "jgum", "bifxml"])
def test_numbers_fall_where_pyagrum_puts_them(way, tmp_path):
    theirs = pyagrum.fastBN("a[0.1234567,1,5]->b+[0,1,2.5,4]<-c[-2,1];d{1|30|400}")
    if way == "object":
        net = bnhull.from_pyagrum(theirs)
    else:
        pyagrum.saveBN(theirs, str(tmp_path / f"net.{way}"))
        net = bnhull.load(tmp_path / f"net.{way}")
    back = bnhull.to_pyagrum(net)
    for name in "abcd":
        assert net.states(name) == theirs.variable(name).labels() == back.variable(name).labels()
    for name, numbers in {"a": [0.1234567, 1, 5], "b": [-7, 0, 1, 2.5, 4, 9]}.items():
        assert back.variable(name).toFast() == theirs.variable(name).toFast()
        for number in numbers:
            state = theirs.variable(name).index(str(number))
            assert net.intervene({name: number}).query(name).values[state] == 1


def test_a_net_file_with_the_unquoted_outer_intervals_of_pyagrum():
    network = read("node x { states = ((-1;0.5[ [0.5;2[ [2;3) ); } potential (x) { data = (0.2 0.3 0.5); }")
    assert network.states("x") == ("(-1;0.5[", "[0.5;2[", "[2;3)")
    assert network.query("x")[2.5] == 0.5
