"""Timing bnhull and its peers on one list of questions, each in a fresh process under caps."""

import logging
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import bnhull
from benchmarks.harness import Outcome, Report, capped, duration, geometric_mean, ratio, timed
from tests import repository

PYAGRUM_ENGINES = ("LazyPropagation", "VariableElimination")

# Takes a network and gives the function that answers one question with a list of posteriors.
Contender = Callable[[bnhull.Network], Callable[[Any], list[np.ndarray]]]


def pyagrum_engine(net: bnhull.Network, kind: str) -> Any:
    import pyagrum

    peer_net = bnhull.to_pyagrum(net)
    engine = getattr(pyagrum, kind)(peer_net)
    engine.kept_alive = peer_net
    return engine


def pgmpy_engine(net: bnhull.Network) -> Any:
    warnings.simplefilter("ignore")
    from pgmpy.inference import VariableElimination

    logging.getLogger("pgmpy").setLevel(logging.ERROR)
    return VariableElimination(bnhull.to_pgmpy(net))


def evidence_rows(net: bnhull.Network, observed: Sequence[Sequence[str]], seed: int) -> list[dict[str, str]]:
    """For each list of variables, their states in a forward sample of its own: so evidence is possible."""
    rows = net.sample(len(observed), seed=seed)
    return [{name: str(rows[name][row]) for name in names} for row, names in enumerate(observed)]


def draw_variables(rng: np.random.Generator, names: Sequence[str], count: int) -> list[str]:
    return [names[i] for i in rng.choice(len(names), count, replace=False)]


class Laps(NamedTuple):
    """What one side did with a list of questions."""

    times: Sequence[float]
    answers: list[np.ndarray]
    cold: float
    """The time of the process's very first question."""


def race(
    contender: Contender,
    name: str,
    questions: Sequence[Any],
    seconds: float,
    memory: int = 16 * 2**30,
    grace: float = 100,
) -> Outcome:
    """The time and answers of each question, for as many as begin within `seconds`; the last gets `grace`."""
    return capped(_answer_all, contender, name, questions, seconds, seconds=seconds + grace, memory=memory)


def _answer_all(contender: Contender, name: str, questions: Sequence[Any], seconds: float) -> Laps:
    answer = contender(repository.network(name))
    rounds, answers, spent = [[]], [], 0.0
    for question in questions:
        taken, found = timed(partial(answer, question))
        rounds[0].append(taken)
        answers.append(np.concatenate([np.ravel(table) for table in found]))
        if (spent := spent + taken) > seconds:
            break
    # A list that is over in a moment would measure only that moment's noise, so it is gone through again.
    while spent * len(rounds) < seconds / 4:
        rounds.append([timed(partial(answer, question))[0] for question in questions])
    return Laps(np.mean(rounds, axis=0).tolist(), answers, rounds[0][0])


@dataclass(frozen=True)
class Comparison:
    """Mean times over the questions that both sides answered, with the same answers."""

    ours: float
    theirs: float
    questions: int

    @property
    def speedup(self) -> float:
        return self.theirs / self.ours


def compare(ours: Outcome, *peers: Outcome, tolerance: float = 1e-8) -> Comparison | None:
    """Against the fastest peer; None if no peer finished."""
    if ours.failure:
        raise RuntimeError(f"bnhull gave no answer: {ours.failure}")
    comparisons = []
    for peer in (peer for peer in peers if not peer.failure):
        count = min(len(ours.value.times), len(peer.value.times))
        for mine, theirs in zip(ours.value.answers, peer.value.answers, strict=False):
            np.testing.assert_allclose(mine, theirs, rtol=0, atol=tolerance)
        means = (math.fsum(side.value.times[:count]) / count for side in (ours, peer))
        comparisons.append(Comparison(*means, count))
    return min(comparisons, key=lambda comparison: comparison.speedup, default=None)


def cells(comparison: Comparison, calls: int = 1) -> list[str]:
    """The columns bnhull, peer and ratio, for questions of this many calls each."""
    return [duration(comparison.ours / calls), duration(comparison.theirs / calls), ratio(comparison.speedup)]


def summary(speedups: dict[str, float]) -> str:
    worst = min(speedups, key=speedups.__getitem__)
    return (
        f"geometric mean {ratio(geometric_mean(speedups.values()))}; least {ratio(speedups[worst])} "
        f"({worst})."
    )


def summarise(report: Report, speedups: dict[str, float]) -> Report:
    if speedups:
        report.notes.append(f"Ratio: {summary(speedups)}")
    return report
