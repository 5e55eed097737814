"""Files as other programs saved them, against values from independent readers."""

import json
import os
import warnings
from pathlib import Path

import numpy as np
import pytest

import bnhull
from bnhull._formats import read_evidence

CORPUS = Path(os.environ.get("BNHULL_CORPUS", ""))
ENTRIES = json.loads((CORPUS / "expected.json").read_text()) if os.environ.get("BNHULL_CORPUS") else []
WARNINGS = {
    "dne/curvnet-findings.dne": "findings stored",
    "dne/mule-deer-statetitles.dne": "no table for 'Regulated'",
    "uai/agrum-dog.uai": "aGrUM",
    "uai/child-first-asia.uai": "first variable",
}


def entries(kind):
    chosen = [
        pytest.param(entry, id=entry["file"])
        for entry in ENTRIES
        if entry["kind"] == kind and "group" not in entry
    ]
    unset = pytest.param(None, marks=pytest.mark.skip(reason="BNHULL_CORPUS is not set"))
    return pytest.mark.parametrize("entry", chosen or [unset])


def load(entry):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = bnhull.load(CORPUS / entry["file"], **entry.get("options", {}))
    if entry["file"] in WARNINGS:
        assert WARNINGS[entry["file"]] in "".join(str(warning.message) for warning in caught)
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
    for extension in ("bif", "xmlbif", "xdsl", "net", "uai"):
        bnhull.save(net, tmp_path / f"again.{extension}")
        assert bnhull.load(tmp_path / f"again.{extension}") == net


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
