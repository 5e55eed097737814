"""Small inputs for faults that users of other tools report, with exact answers."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import bnhull

FOLDER = Path(__file__).parent / "fixtures" / "cases"
CASES = json.loads((FOLDER / "cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_case(case, tmp_path):
    net, expected = bnhull.load(FOLDER / case["network"]), case["expect"]
    if case["op"] == "fit":
        net = bnhull.fit(net, FOLDER / case["data"], prior=case["prior"])
    if case["op"] == "roundtrip":
        path = tmp_path / f"saved.{case['format']}"
        bnhull.save(net, path)
        assert bnhull.load(path) == net
        net = bnhull.load(path)

    if case["op"] == "collapse":
        local = net.collapse(case["keep"])
        assert list(local.variables) == expected["variables"]
        assert_allclose(local.query(case["keep"]).values, net.query(case["keep"]).values, atol=1e-12)
    elif case["op"] == "map":
        assert net.most_probable(case["targets"], case["evidence"]) == expected["assignment"]
    elif case["op"] == "predict":
        assert_allclose(
            net.predict_proba(FOLDER / case["data"], case["target"]), expected["values"], atol=1e-9
        )
    elif "error" in expected:
        with pytest.raises(bnhull.ImpossibleEvidenceError, match=expected["error"]):
            net.query(case["targets"], case["evidence"])
    else:
        table = net.query(case["targets"], case["evidence"], likelihood=case.get("likelihood"))
        assert_allclose(table.values, expected["values"], rtol=0, atol=case.get("tolerance", 1e-9))
