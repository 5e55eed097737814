"""bnlearn's objects, as R saves them."""

import bz2
import gzip
import lzma
import math
import sys

import numpy as np
import pytest

import bnhull
from bnhull import FormatError
from tests.formats import r_data as r
from tests.formats.helpers import STATES, garden, read
from tests.messages import told

GARDEN = r.fitted(r.discrete_nodes(garden()))


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("version", [2, 3])
def test_containers(compress, version):
    assert read(compress(r.rds(GARDEN, version))) == garden()
    assert read(compress(r.rda(version, n=[1, 2], dag=r.graph("ab", []), fit=GARDEN))) == garden()


def test_names_decide_the_order_of_axes_and_states_where_there_are_any():
    assert read(r.rds(r.fitted(r.discrete_nodes(garden(), named=False)))) == garden()
    nodes = r.discrete_nodes(garden())
    states = {"grass": STATES["grass"], "rain": STATES["rain"][::-1], "season": STATES["season"]}
    nodes["grass"]["prob"] = r.table(garden().cpt("grass").values.T[:, ::-1], states)
    assert read(r.rds(r.fitted(nodes))) == garden()


def test_rows_never_seen_are_uniform_and_continuous_leaves_are_left_out():
    nodes = r.discrete_nodes(garden())
    rows = [[0.1, 0.9], [math.nan] * 2, [0.7, 0.3]]
    nodes["rain"]["prob"] = r.table(np.transpose(rows), {name: STATES[name] for name in ("rain", "season")})
    content = r.rds(r.fitted(nodes | {"height": r.regression(1.0, 2.0, grass=3.0)}))
    net, message = told(lambda: read(content))
    assert net.cpt("rain").values[1].tolist() == [0.5, 0.5]
    assert net.variables == garden().variables
    assert "NaN rows of 'rain'" in message
    assert "left out: 'height'" in message
    assert read(content, graph_only=True).parents("height") == ("grass",)


def test_gaussian():
    content = r.rds(r.fitted({"y": r.regression(1.0, 3.0, x=0.5), "x": r.regression(2.0, 2.0)}))
    assert read(content) == bnhull.GaussianNetwork({"y": 1, "x": 2}, {"y": {"x": 0.5}}, {"y": 9, "x": 4})
    assert read(content, graph_only=True).edges == (("x", "y"),)


def test_a_learned_graph_gets_directions():
    dag, message = told(lambda: read(r.rds(r.graph("abcd", ["ab", "bc", "cb"]))))
    assert (dag.variables, set(dag.edges)) == (tuple("abcd"), {("a", "b"), ("b", "c")})
    assert "undirected" in message


def test_code_is_not_run(tmp_path):
    def code(kind):
        arguments = r.ints(2) + r.encode([str(tmp_path / "made")]) + r.NIL
        return r.ints(kind) + r.ints(6, 1) + r.string("file.create") + arguments + r.NIL

    assert read(r.rda(call=code(6), promise=code(5), fit=GARDEN)) == garden()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (r.rda(one=GARDEN, two=GARDEN), "several networks, 'one', 'two'"),
        (r.rds(r.Object({"a": [1]}, {"class": ["data.frame"]})), "no 'bn.fit'.*'data.frame'"),
        (r.rds(GARDEN)[:-30], "cut short"),
        (r.rds(r.fitted({"a": {"prob": [0.5, 0.5], "parents": ["b"]}})), "'b' is not declared"),
        (r.rds(r.fitted({"a": {"coefficients": [0.5, 0.5], "sd": [1.0]}})), "a weight for each parent"),
    ],
    ids=range(5),
)
def test_refused(content, words):
    with pytest.raises(FormatError, match=f"^file: .*{words}"):
        read(content)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(bnhull.BnhullError, match=r"\[r\]"):
        read(r.rds(GARDEN))
