"""The native engine refuses what would make it read or write out of bounds."""

import numpy as np
import pytest

import bnhull
from bnhull._core import discrete as engine
from tests.inside import engine_of

BUDGET = (1e9, 1)
NOTHING = ((), ())


def arcs(offsets, parents):
    return integers(*offsets).tobytes(), integers(*parents).tobytes()


def integers(*values):
    return np.array(values, dtype=np.int32)


@pytest.mark.parametrize(
    ("cards", "offsets", "parents", "starts", "entries"),
    [
        ([2], [0], [], [0], 2),
        ([0], [0, 0], [], [0], 0),
        ([2], [0, 0], [], [], 2),
        ([2], [0, 0], [], [1], 2),
        ([2], [0, 0], [], [3], 2),
        ([2], [0, 0], [], [-1], 2),
        ([2], [0, 0], [], [-2], 2),
        ([2], [0, 1], [], [0], 2),
        ([2], [-1, 0], [0], [0], 2),
        ([2], [0, 1], [0], [0], 4),
        ([2, 2], [0, 0, 1], [7], [0, 2], 6),
        ([2, 2], [0, 0, 2], [0, 0], [0, 2], 10),
        ([2**20, 2**20], [0, 0, 1], [0], [0, 0], 8),
    ],
)
def test_arrays_that_are_no_network(cards, offsets, parents, starts, entries):
    with pytest.raises(ValueError, match="do not describe a network"):
        engine.Model(
            integers(*cards),
            integers(*offsets),
            integers(*parents),
            np.array(starts, np.int64),
            np.full(entries, 0.5),
        )


@pytest.mark.parametrize(
    "call",
    [
        lambda model: model.joint([8], NOTHING, True, BUDGET),
        lambda model: model.joint([1, 1], NOTHING, True, BUDGET),
        lambda model: model.joint([1], NOTHING, True, (1e9, 0)),
        lambda model: model.marginals([-1], NOTHING, True, BUDGET),
        lambda model: model.log_evidence(([(0, 2)], ()), BUDGET),
        lambda model: model.log_evidence(([(0, 0)], [(0, [1, 1])]), BUDGET),
        lambda model: model.log_evidence(((), [(0, [1])]), BUDGET),
        lambda model: model.conditionals([9], arcs([0, 0], []), [], 99, BUDGET),
        lambda model: model.conditionals([0, 1], arcs([0, 0], []), [], 99, BUDGET),
        lambda model: model.conditionals([0, 1], arcs([0, 0, 1], [2]), [], 99, BUDGET),
        lambda model: model.conditionals([0, 1], arcs([0, 0, 1], [1]), [], 99, BUDGET),
        lambda model: model.draw([0, 1], NOTHING, 0, integers([0]), BUDGET),
        lambda model: model.session(9, BUDGET),
        lambda model: model.session(4, BUDGET).change(NOTHING, [4], False),
        lambda model: model.prepare([0], [1], True, BUDGET).run([(1, -1)]),
        lambda model: model.session(8, BUDGET).marginal(8),
        lambda model: model.posteriors([0], integers([2]), [1], False, np.zeros((1, 2)), np.zeros(1), BUDGET),
        lambda model: model.posteriors([0], integers([1]), [1], False, np.zeros((1, 1)), np.zeros(1), BUDGET),
        lambda model: model.posteriors(
            [0, 2], integers([1]), [1], False, np.zeros((1, 2)), np.zeros(1), BUDGET
        ),
        lambda model: model.expected_counts(
            [0], integers([1]), range(8), np.ones(0), np.zeros(36), np.zeros(1), BUDGET
        ),
    ],
)
def test_arguments_out_of_range(call):
    with pytest.raises(ValueError, match=r"range|twice|weight|wrong"):
        call(engine_of(bnhull.example("asia")).model)


def test_a_plan_does_not_take_one_variable_twice_for_two():
    plan = engine_of(bnhull.example("asia")).model.prepare([0], [1, 2], True, BUDGET)
    with pytest.raises(ValueError, match="twice"):
        plan.run([(1, 0), (1, 1)])
