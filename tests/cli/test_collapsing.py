"""The ways to collapse, interventions and influence, on the command line."""

import csv
import io
import re
from pathlib import Path

import pytest

import bnhull
from tests import repository

ASIA = bnhull.example("asia")


def test_the_causal_hull_and_its_reasons(cli):
    facts = cli.json("hull", "asia", "xray", "dysp", "--causal", "--why")
    assert facts["hull"] == list(ASIA.dag.hull(["xray", "dysp"], causal=True))
    assert facts["keeps_interventions"]
    text = cli("hull", "asia", "xray", "dysp", "--causal", "--why")
    assert (
        "either is needed because it is a common cause of xray and dysp:\n    xray <- either -> dysp" in text
    )
    assert "bronc is needed because it carries the effect of smoke on dysp" in text


@pytest.mark.parametrize("flags", [[], ["--causal"], ["--only"]])
def test_do_warns_after_a_collapse_that_lost_an_effect(cli, flags):
    text = cli("collapse", "asia", "xray", "dysp", *flags, "-o", "local.bif")
    result = cli.run("query", "local.bif", "dysp", "--do", "xray=yes")
    kept = flags == ["--causal"]
    assert ("every intervention is kept" in text, "with --causal" in result.err) == (kept, not kept)
    assert result.status == 0


def test_do_reaches_every_command_that_takes_it(cli):
    done = ASIA.intervene({"lung": "yes"})
    assert (
        cli.json("query", "asia", "smoke", "--do", "lung=yes", "-e", "dysp=no")["values"]
        == done.query("smoke", {"dysp": "no"}).values.tolist()
    )
    assert "Set:        lung=yes" in cli(
        "collapse", "asia", "smoke", "dysp", "--do", "lung=yes", "-o", "done.bif"
    )
    assert bnhull.load("done.bif") == done.collapse(["smoke", "dysp"])
    rows = list(
        csv.DictReader(
            io.StringIO(cli("sample", "asia", "-n", 50, "--seed", 1, "--do", "lung=yes", "-e", "dysp=no"))
        )
    )
    assert [row["smoke"] for row in rows] == done.sample(50, evidence={"dysp": "no"}, seed=1)[
        "smoke"
    ].tolist()
    assert {(row["lung"], row["dysp"]) for row in rows} == {("yes", "no")}
    cli("draw", "asia", "--do", "lung=yes", "-o", "done.dot")
    assert '"smoke" -> "lung"' not in Path("done.dot").read_text()


def test_do_on_a_gaussian_network(cli):
    bnhull.save(bnhull.GaussianNetwork({"a": 1, "b": 0}, {"b": {"a": 2}}, {"a": 4, "b": 9}), "net.json")
    assert cli.json("query", "net.json", "a", "b", "--do", "b=7")["mean"] == [1, 7]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--do", "lung=yes,no"], "an intervention sets one"),
        (["--do", "lung=maybe"], "no state 'maybe'"),
        (["--do", "lungs=yes"], "'lungs' in the intervention"),
        (["--do", "lung=yes", "--do", "lung=no"], "'lung' is set twice"),
        (["--do", "lung=yes", "-e", "lung=no"], "impossible: 'lung' is set to 'yes' by --do"),
    ],
)
def test_mistakes_in_do(cli, words, message):
    assert message in cli.mistake("query", "asia", "dysp", *words)


def test_only_is_offered_where_it_is_much_smaller(cli):
    path, keep = repository.path("alarm"), ["HYPOVOLEMIA", "BP", "CVP"]
    assert "collapse --only gives the same probabilities with 3 variables and 17 parameters" in cli(
        "hull", path, *keep
    )
    text = cli("collapse", path, *keep, "--only", "-o", "local.bif")
    assert "Parameters: 509 before, 17 after" in text
    assert cli.json("info", "local.bif")["parameters"] == 17
    assert "--only" not in cli("hull", "asia", "xray", "dysp")
    assert "--only adds no variable" in cli.mistake(
        "collapse", path, *keep, "--only", "--causal", "-o", "x.bif"
    )


def test_influence(cli):
    assert cli.json("influence", "asia", "lung", "-e", "smoke=yes")["influence"] == ASIA.influence(
        "lung", {"smoke": "yes"}
    )
    lines = cli("influence", "asia", "lung").splitlines()
    assert lines[1].split()[:2] == ["either", "0.1854"]
    assert lines[-1] == "2 other variables tell nothing about lung."


def test_rounding_is_not_listed_as_influence(cli):
    bnhull.save(ASIA.intervene({"lung": "yes"}), "done.bif")
    assert cli("influence", "done.bif", "dysp").endswith("5 other variables tell nothing about dysp.\n")


@pytest.mark.parametrize("command", [["hull"], ["collapse", "-o", "out.bif"]])
def test_hull_and_collapse_both_say_what_becomes_of_interventions(cli, command):
    assert "Tip:        --causal keeps those too." in cli(*command, "asia", "xray", "dysp")
    assert "every intervention is kept" in cli(*command, "asia", "smoke", "xray")
    assert "--only" not in cli(*command, repository.path("alarm"), "HYPOVOLEMIA", "BP", "CVP", "--causal")
    assert "in place of --only" in cli("collapse", "asia", "xray", "dysp", "--only", "-o", "lost.bif")
    assert "An earlier collapse has lost" in cli(*command, "lost.bif", "xray", "dysp", "--causal")


def test_a_variable_that_is_set_is_marked_apart_from_one_that_is_observed(cli):
    case = ["--do", "lung=yes", "-e", "xray=no"]
    lines = cli("query", "asia", *case).splitlines()
    marks = [(line.split()[-4], line.split()[-1]) for line in lines[1:] if line[-1].isalpha()]
    assert marks == [("yes", "set"), ("no", "observed")]
    cli("draw", "asia", "dysp", *case, "-o", "case.dot")
    roles = dict(re.findall(r'"(\w+)" \[class=(\w+)', Path("case.dot").read_text()))
    assert [roles[name] for name in ("lung", "xray", "dysp")] == ["set", "observed", "asked"]
