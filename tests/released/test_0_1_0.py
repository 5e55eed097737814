"""Files and pickles of release 0.1.0 still open, and still work. They never change."""

import pickle
from pathlib import Path

import pytest

import bnhull
from tests.formats.helpers import GRAPH_FORMATS, NETWORK_FORMATS, SAMPLES

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAVED = SAMPLES.parent / "saved"
ASIA = bnhull.example("asia")


@pytest.fixture
def stored():
    return pickle.loads((FIXTURES / "derived-0.1.0.pickle").read_bytes())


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


def stored_objects():
    gaussian = bnhull.GaussianNetwork({"a": 1, "b": 2}, {"b": {"a": 3}}, {"a": 4, "b": 5})
    case = ASIA.propagation()
    case.observe({"xray": "yes"}, likelihood={"dysp": [2, 1]})
    return {
        "dag": ASIA.dag,
        "network": ASIA,
        "table": ASIA.cpt("dysp"),
        "gaussian": gaussian,
        "normal": bnhull.Normal(["a"], [1], [[4]]),
        "explanation": ASIA.dag.explain(["xray", "dysp"]),
        "plan": ASIA.prepare("lung", "xray"),
        "propagation": case,
    }


def test_every_kind_of_object_opens():
    stored, fresh = pickle.loads((FIXTURES / "pickles" / "0.1.0.pickle").read_bytes()), stored_objects()
    for key in ("dag", "network", "table", "gaussian", "normal"):
        assert stored[key] == fresh[key]
    assert stored["explanation"].reasons == fresh["explanation"].reasons
    assert stored["plan"]({"xray": "no"}) == fresh["plan"]({"xray": "no"})
    assert stored["propagation"].marginal("lung") == fresh["propagation"].marginal("lung")


def released_network():
    return bnhull.Network(
        {"Größe, cm": ["<5", "5 or more", '"?"'], "1": ["yes", "no"]},
        {"Größe, cm": ["1"]},
        {"Größe, cm": [[0.1, 0.2, 0.7], [1e-300, 1 / 3, 2 / 3]], "1": [0.25, 0.75]},
        labels={"1": "First;\nof two"},
        positions={"1": (0.5, -2.25), "Größe, cm": (3, 4)},
    )


@pytest.mark.parametrize("format", NETWORK_FORMATS + GRAPH_FORMATS)
def test_files_open(format):
    net, model = released_network(), bnhull.load(SAVED / f"0.1.0.{format}")
    assert model == (net.dag if format in GRAPH_FORMATS else net)
    if format != "uai":
        dag = getattr(model, "dag", model)
        assert (dag.labels, dag.positions) == (net.dag.labels, net.dag.positions)


def test_gaussian_file_opens():
    assert bnhull.load(SAVED / "0.1.0.json") == bnhull.load(SAMPLES / "gaussian.json")
