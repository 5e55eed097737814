"""The ways to write targets and evidence, and the errors that mistakes get."""

import numpy as np
import pandas as pd
import pytest

import bnhull
from bnhull import ModelError, UnknownNameError

ASIA = bnhull.example("asia")


def observed_state(states, value):
    net = bnhull.Network({"x": states}, {}, {"x": np.full(len(states), 1 / len(states))})
    return net.most_probable("x", {"x": value})["x"]


@pytest.mark.parametrize(
    ("states", "value", "meant"),
    [
        (["2", "1", "0"], 0, "0"),
        (["2", "1", "0"], 2.0, "2"),
        (["2", "1", "0"], np.int8(0), "0"),
        (["1.0", "2.0"], 2, "2.0"),
        (["1", "01"], 1, "1"),
        (["TRUE", "FALSE"], False, "FALSE"),
        (["1", "true"], True, "true"),
        (["1", "0"], np.False_, "0"),
        (["a", "b"], np.str_("b"), "b"),
        (["a", "b"], np.array(["b"]), "b"),
    ],
)
def test_a_number_or_boolean_is_a_name(states, value, meant):
    assert observed_state(states, value) == meant


@pytest.mark.parametrize(("states", "value"), [(["a", "b"], 0), (["yes", "no"], True), (["1_2", "3"], 12)])
def test_a_number_is_never_a_position(states, value):
    with pytest.raises(UnknownNameError, match="has no state"):
        observed_state(states, value)


def test_an_ambiguous_number_is_refused():
    with pytest.raises(ModelError, match="could mean"):
        observed_state(["1.0", "1.00"], 1)


def test_equal_values_of_different_types_stay_apart():
    net = bnhull.Network({"x": ["1", "True"]}, {}, {"x": [0.25, 0.75]})
    assert [round(np.exp(net.log_evidence({"x": value})), 2) for value in (1, True, 1)] == [0.25, 0.75, 0.25]


def test_evidence_may_be_a_row_of_a_frame_and_weights_may_be_named():
    assert ASIA.query("lung", pd.Series({"xray": "yes"})) == ASIA.query("lung", {"xray": "yes"})
    named = ASIA.query("lung", likelihood={"xray": {"no": 1, "yes": 3}})
    assert named == ASIA.query("lung", likelihood={"xray": [3, 1]})


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"targets": "dsyp"}, UnknownNameError, "'dsyp' in the targets. Did you mean 'dysp'"),
        ({"targets": [["dysp"]]}, ModelError, "name of one variable"),
        ({"targets": {"xray": "yes"}}, ModelError, "evidence="),
        ({"evidence": {"xray": None}}, ModelError, "Leave out"),
        ({"evidence": {"xray": 10**5000}}, UnknownNameError, "a huge int"),
        ({"evidence": {"xray": [0.2, 0.8]}}, ModelError, "looks like weights"),
        ({"targets": None}, ModelError, "Expected a name"),
        ({"targets": []}, ModelError, "at least one target"),
        ({"targets": ["tub", "tub"]}, ModelError, "more than once"),
        ({"evidence": {"Xray": "yes"}}, UnknownNameError, "in the evidence. Did you mean 'xray'"),
        ({"evidence": {"xray": "Yes"}}, UnknownNameError, "'xray' has no state 'Yes'. Did you mean 'yes'"),
        ({"evidence": {"xray": ["yes", "maybe"]}}, UnknownNameError, "no state 'maybe'"),
        ({"evidence": {"xray": []}}, ModelError, "empty list"),
        ({"evidence": {"xray": {"yes": 0.9}}}, ModelError, "likelihood="),
        ({"evidence": ["xray"]}, ModelError, "must be a mapping"),
        ({"likelihood": {"xray": [1]}}, ModelError, "one weight for each"),
        ({"likelihood": {"xray": {"yes": 1}}}, ModelError, "one weight for each"),
        ({"likelihood": {"xray": [1, -1]}}, ModelError, "not negative"),
        ({"likelihood": {"xray": [1, np.nan]}}, ModelError, "finite"),
        ({"likelihood": {"xray": "yes"}}, ModelError, "must be numbers"),
        ({"likelihood": {"xray": [0, 0]}}, bnhull.ImpossibleEvidenceError, "likelihood of 'xray'"),
        ({"evidence": {"tub": "yes", "either": "no"}}, bnhull.ImpossibleEvidenceError, "'tub' = 'yes'"),
    ],
)
def test_a_bad_question_is_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        ASIA.query(**{"targets": "dysp"} | arguments)


def test_a_plan_takes_exactly_its_observed_variables_in_any_form():
    plan = ASIA.prepare("lung", ["xray", "dysp"])
    soft = {"evidence": {"xray": ["yes", "no"]}, "likelihood": {"dysp": [2, 1]}}
    assert plan(**soft) == ASIA.query("lung", **soft)
    with pytest.raises(ModelError, match="needs evidence for 'dysp'"):
        plan({"xray": "yes"})
    with pytest.raises(ModelError, match="not prepared for evidence on 'tub'"):
        plan({"xray": "yes", "dysp": "no", "tub": "no"})
    with pytest.raises(UnknownNameError, match="Did you mean 'dysp'"):
        plan({"xray": "yes", "dsyp": "no"})
    assert ASIA.prepare("lung")() == ASIA.query("lung")


@pytest.mark.parametrize(
    ("states", "weights"), [(["0", "1"], [0, 1]), (["0", "1", "2"], np.array([0.0, 1, 0]))]
)
def test_a_list_of_weights_is_not_taken_for_states(states, weights):
    with pytest.raises(ModelError, match="looks like weights"):
        observed_state(states, weights)


@pytest.mark.parametrize(
    "call", [ASIA.most_probable, ASIA.prepare, lambda given: ASIA.marginals(targets=given)]
)
def test_evidence_is_not_taken_for_targets(call):
    with pytest.raises(ModelError, match="evidence="):
        call({"xray": "yes"})
