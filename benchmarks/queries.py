"""New and repeated queries of one target, against pyAgrum and pgmpy."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import contest
from benchmarks.contest import PYAGRUM_ENGINES, cells, compare, race, summarise
from benchmarks.harness import Options, Report, duration, ratio, size
from tests import repository

_REPEATS = 100


def ours_new(net):
    return lambda question: [net.query(*question).values]


def pyagrum_new(kind, net):
    engine = contest.pyagrum_engine(net, kind)

    def answer(question):
        target, evidence = question
        engine.setEvidence(evidence)
        engine.setTargets({target})
        return [engine.posterior(target).toarray()]

    return answer


def pgmpy_new(net):
    engine = contest.pgmpy_engine(net)
    return lambda question: [engine.query([question[0]], question[1], show_progress=False).values]


def ours_repeated(net):
    def answer(question):
        target, rows = question
        plan = net.prepare(target, list(rows[0]))
        return [plan(evidence).values for evidence in rows]

    return answer


def pyagrum_repeated(kind, net):
    engine = contest.pyagrum_engine(net, kind)

    def answer(question):
        target, rows = question
        engine.eraseAllEvidence()
        engine.setTargets({target})
        found = []
        for evidence in rows:
            engine.updateEvidence(evidence)
            found.append(engine.posterior(target).toarray())
        return found

    return answer


def questions(name, count, observed, repeats, seed):
    """Each has its own variables, and `repeats` rows of evidence on them."""
    net, rng = repository.network(name), np.random.default_rng(seed)
    drawn = [contest.draw_variables(rng, net.variables, 1 + observed) for _ in range(count)]
    rows = contest.evidence_rows(net, [names[1:] for names in drawn for _ in range(repeats)], seed)
    return [(names[0], rows[i * repeats : (i + 1) * repeats]) for i, names in enumerate(drawn)]


def new_queries(options: Options, observed: int, *, with_pgmpy: bool) -> Report:
    last = "Against pgmpy" if with_pgmpy else "bnhull's peak memory"
    report = Report(
        f"New query, {observed} observed", ["Network", "Queries", "bnhull", "pyAgrum", "Ratio", last]
    )
    speedups, seconds = {}, 0.2 if options.quick else 4
    for name in options.networks:
        asked = [(target, rows[0]) for target, rows in questions(name, 1000, observed, 1, options.seed)]
        ours = race(ours_new, name, asked, seconds, memory=4 * 2**30)
        best = compare(
            ours, *(race(partial(pyagrum_new, kind), name, asked, seconds) for kind in PYAGRUM_ENGINES)
        )
        extra = size(ours.peak_bytes)
        if with_pgmpy:
            pgmpy = race(pgmpy_new, name, asked, seconds / 4)
            extra = pgmpy.failure or ratio(compare(ours, pgmpy).speedup)
        if best is None:
            report.rows.append(
                [name, len(ours.value.times), duration(np.mean(ours.value.times)), "no answer", "", extra]
            )
        else:
            speedups[name] = best.speedup
            report.rows.append([name, best.questions, *cells(best), extra])
    return summarise(report, speedups)


def repeated_queries(options: Options) -> Report:
    report = Report("Repeated query", ["Network", "Plans", "bnhull", "pyAgrum", "Ratio"])
    speedups, seconds = {}, 0.2 if options.quick else 6
    for name in options.networks:
        asked = questions(name, 2 if options.quick else 50, 5, _REPEATS, options.seed)
        peers = (race(partial(pyagrum_repeated, kind), name, asked, seconds) for kind in PYAGRUM_ENGINES)
        best = compare(race(ours_repeated, name, asked, seconds), *peers)
        speedups[name] = best.speedup
        report.rows.append([name, best.questions, *cells(best, _REPEATS)])
    return summarise(report, speedups)


def run(options: Options) -> Iterator[Report]:
    yield new_queries(options, 5, with_pgmpy=True)
    yield repeated_queries(options)
    yield new_queries(options, 20, with_pgmpy=False)
