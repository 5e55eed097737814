"""Prediction for a data frame of state names, against pyAgrum looping over its rows."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from benchmarks import contest
from benchmarks.contest import PYAGRUM_ENGINES, summary
from benchmarks.harness import Options, Report, capped, duration, ratio, timed
from tests import repository

_DRAWS = 3


def pyagrum_rows(kind, name, target, frame, seconds):
    """The time of a row, and the answers for the first rows: as many as fit in the time."""
    engine = contest.pyagrum_engine(repository.network(name), kind)
    engine.setTargets({target})
    rows, answers = frame.to_dict("records"), []
    start = time.perf_counter()
    for evidence in rows:
        engine.updateEvidence(evidence)
        answers.append(engine.posterior(target).toarray())
        if time.perf_counter() - start > seconds:
            break
    return (time.perf_counter() - start) / len(answers), answers


def _one_draw(name, frame, target, seconds):
    """The share of distinct rows; and the time of a row for the frame, its distinct rows and the peer."""
    net, distinct = repository.network(name), frame.drop_duplicates()
    net.predict_proba(frame.head(1), target)  # Imports are not part of either side's time.
    whole, answers = timed(partial(net.predict_proba, frame, target))
    apart = whole if len(distinct) == len(frame) else timed(partial(net.predict_proba, distinct, target))[0]
    peers = [
        capped(pyagrum_rows, kind, name, target, frame.head(20_000), seconds, seconds=30)
        for kind in PYAGRUM_ENGINES
    ]
    theirs, expected = min((peer.value for peer in peers if not peer.failure), key=lambda value: value[0])
    np.testing.assert_allclose(answers[: len(expected)], expected, rtol=0, atol=1e-8)
    return len(distinct) / len(frame), whole / len(frame), apart / len(distinct), theirs


def run(options: Options) -> Iterator[Report]:
    rows, seconds = (500, 0.1) if options.quick else (100_000, 1)
    columns = ["Network", "Distinct rows", "pyAgrum, a row", "bnhull, a distinct row", "Ratio"]
    report = Report(f"Batch of {rows:,} rows", [*columns, "bnhull, a row", "Ratio"])
    apart_speedups, whole_speedups = {}, {}
    for name in options.networks:
        net, rng = repository.network(name), np.random.default_rng(options.seed)
        sample, draws = net.sample(rows, seed=options.seed), []
        for _ in range(1 if options.quick else _DRAWS):
            target, *observed = contest.draw_variables(rng, net.variables, 21)
            frame = pd.DataFrame({column: pd.array(sample[column], dtype="str") for column in observed})
            draws.append(_one_draw(name, frame, target, seconds))
        share, whole, apart, theirs = np.mean(draws, axis=0)
        apart_speedups[name], whole_speedups[name] = theirs / apart, theirs / whole
        ours = (cell for own in (apart, whole) for cell in (duration(own), ratio(theirs / own)))
        report.rows.append([name, f"{share:.0%}", duration(theirs), *ours])
    report.notes.append(f"For each distinct row: {summary(apart_speedups)}")
    report.notes.append(f"For each row: {summary(whole_speedups)}")
    yield report
