"""Files as other programs saved them, against values from independent readers."""

import json
import os
import warnings
from pathlib import Path

import numpy as np
import pytest

import bnhull
from bnhull._formats import read_evidence
from tests.messages import told

CORPUS = Path(os.environ.get("BNHULL_CORPUS", ""))
ENTRIES = json.loads((CORPUS / "expected.json").read_text()) if os.environ.get("BNHULL_CORPUS") else []
WARNINGS = {
    "dne/curvnet-findings.dne": "findings stored",
    "dne/mule-deer-statetitles.dne": "no table for 'Regulated'",
    "uai/agrum-dog.uai": "aGrUM",
    "uai/child-first-asia.uai": "first variable",
    "net/hugin-weights.net": "rescaled",
    "r/agropastoral2.rda": "NaN rows",
    "xmlbif/probcog-meals-zero-rows.xml": "rows of zeros",
    "xdsl/utilities-maux.xdsl": "utility nodes were left out",
    "pgmx/decide-test.pgmx": "each decision",
    "jgum/check-id.jgum": "each decision",
}
GROUP_WARNINGS = {"decisions": "each decision", "continuous": "were left out", "slices": "unrolled over"}


def entries(kind):
    chosen = [pytest.param(entry, id=entry["file"]) for entry in ENTRIES if entry["kind"] == kind]
    unset = pytest.param(None, marks=pytest.mark.skip(reason="BNHULL_CORPUS is not set"))
    return pytest.mark.parametrize("entry", chosen or [unset])


def load(entry):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = bnhull.load(CORPUS / entry["file"], **entry.get("options", {}))
    if words := WARNINGS.get(entry["file"], GROUP_WARNINGS.get(entry.get("group"))):
        assert [words in str(warning.message) for warning in caught] == [True]
    elif "options" not in entry:
        assert [str(warning.message) for warning in caught] == []
    dag = getattr(model, "dag", model)
    assert (len(dag.variables), len(dag.edges)) == (entry["variables"], entry["arcs"])
    return model


@entries("discrete")
def test_discrete(entry, tmp_path):
    net = load(entry)

    def state(variable, name):
        return net.states(variable)[int(name)] if variable in entry.get("positional_states", ()) else name

    def check(variable, evidence, expected):
        table = net.query(variable, evidence)
        assert len(net.states(variable)) == len(expected)
        found = [table[state(variable, name)] for name in expected]
        np.testing.assert_allclose(found, list(expected.values()), atol=2e-9)

    for variable, expected in entry["marginals"].items():
        check(variable, None, expected)
    query = entry["query"]
    check(query["target"], {v: state(v, s) for v, s in query["evidence"].items()}, query["posterior"])
    if "evidence_file" in entry:
        *_, variable, position = (CORPUS / entry["evidence_file"]).read_text().split()
        assert read_evidence(CORPUS / entry["evidence_file"], net)[variable] == position
    has_wide_gate = max(len(net.parents(variable)) for variable in net.variables) > 20
    for extension in ("xdsl",) if has_wide_gate else ("bif", "xmlbif", "xdsl", "net", "uai"):
        bnhull.save(net, tmp_path / f"again.{extension}")
        assert bnhull.load(tmp_path / f"again.{extension}") == net
    graph, _ = told(lambda: bnhull.load(CORPUS / entry["file"], graph_only=True, **entry.get("options", {})))
    assert set(graph.edges) >= set(net.dag.edges)


@entries("gaussian")
def test_gaussian(entry):
    marginals = load(entry).marginals()
    for variable, expected in entry["marginals"].items():
        found = [marginals[variable].mean.item(), marginals[variable].covariance.item()]
        np.testing.assert_allclose(found, [expected["mean"], expected["variance"]], rtol=1e-8)


@entries("structure")
def test_structure(entry):
    assert sorted(map(list, load(entry).edges)) == sorted(entry["arc_list"])


@entries("refuse")
def test_refused(entry):
    with pytest.raises(bnhull.BnhullError, match=rf"line \d+: .*{entry['cause']}"):
        bnhull.load(CORPUS / entry["file"])
