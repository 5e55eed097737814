"""What the first release derived from its networks and pickled still opens, and still works."""

import pickle
from pathlib import Path

import pytest

import bnhull

ASIA = bnhull.example("asia")


@pytest.fixture
def stored():
    return pickle.loads((Path(__file__).parents[1] / "fixtures" / "derived-0.1.0.pickle").read_bytes())


def test_a_collapsed_network_warns_of_the_effect_that_it_lost(stored):
    old, fresh = stored["collapsed"], ASIA.collapse(["xray", "dysp"])
    assert (old.dag, old.recomputed) == (fresh.dag, ("either", "dysp"))
    assert old.query(old.variables).values == pytest.approx(fresh.query(old.variables).values)
    for net in (old, pickle.loads(pickle.dumps(old)), old.collapse(["either", "dysp"], causal=True)):
        with pytest.warns(bnhull.BnhullWarning, match="common cause of 'dysp'"):
            assert net.intervene({"either": "no"}).query("either")["no"] == 1


def test_a_collapsed_gaussian_network_whose_new_equation_is_a_root_keeps_its_effects(stored):
    old = stored["collapsed gaussian"]
    assert old == bnhull.GaussianNetwork({"b": 5, "c": 0}, {"c": {"b": 1}}, {"b": 41, "c": 1})
    assert old.recomputed == ("b",)
    assert old.intervene({"b": 2}).query("c").mean == pytest.approx([2])
    assert old.intervene({"c": 2}).query("b").mean == pytest.approx([5])


def test_a_picture_an_error_and_an_explanation(stored, tmp_path):
    stored["picture"].save(tmp_path / "old.dot")
    assert '"either" -> "xray"' in (tmp_path / "old.dot").read_text()
    assert isinstance(stored["error"], bnhull.UnknownNameError)
    assert str(stored["error"]).startswith("Unknown variable 'nope'")
    assert str(stored["strong explanation"]) == str(ASIA.dag.explain(["xray", "dysp"], strong=True))
