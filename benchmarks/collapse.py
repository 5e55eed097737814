"""Collapsing onto five variables: in new queries on the same variables, and beside pyAgrum."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import contest, queries
from benchmarks.contest import PYAGRUM_ENGINES, compare, race
from benchmarks.harness import Options, Outcome, Report, duration, geometric_mean, ratio, timed
from tests import repository
from tests.inside import engine_of


def _uncached(net):
    """Or every pass after the first would find its tables made."""
    engine_of(net).model.set_cache_capacity(0)
    return net


def _family_joints(net, keep, families):
    local = net.collapse(keep)
    return [local.query(family).values for family in families]


def ours(net):
    """For checking the answers only. Joints do not differ where a row of a table cannot occur."""
    return lambda question: _family_joints(net, *question)


def pyagrum_tables(kind, net):
    engine = contest.pyagrum_engine(net, kind)

    def joint(family):
        engine.eraseAllTargets()
        engine.addJointTarget(set(family))
        return engine.jointPosterior(set(family)).reorganize(family[::-1]).toarray()

    return lambda question: [joint(family) for family in question[1]]


def _new_families(net, keep):
    local = net.collapse(keep)
    return [[*local.parents(name), name] for name in local.recomputed]


def _times(net, asked, passes):
    """Of each collapse and each query. The two take turns, so that both see the same machine."""
    collapses, questions = [], []
    for _ in range(passes):
        collapses.append([timed(partial(net.collapse, [target, *given]))[0] for target, given in asked])
        questions.append([timed(lambda case=case: net.query(*case).values)[0] for case in asked])
    return np.median(collapses, axis=0), np.median(questions, axis=0)


def run(options: Options) -> Iterator[Report]:
    count, seconds = (3, 0.1) if options.quick else (200, 2)
    columns = ["Network", "Mean hull", "A collapse", "A new query", "In queries", "pyAgrum's tables", "Ratio"]
    report, costs, speedups = Report("Collapse onto 5 variables", columns), {}, []
    for name in options.networks:
        net = _uncached(repository.network(name))
        asked = [(target, rows[0]) for target, rows in queries.questions(name, count, 4, 1, options.seed)]
        keeps = [[target, *given] for target, given in asked]
        collapses, questions = _times(net, asked, 5)
        cases = [(i, (keep, new)) for i, keep in enumerate(keeps) if (new := _new_families(net, keep))]
        places, tables = map(list, zip(*cases, strict=True))
        peers = [race(partial(pyagrum_tables, kind), name, tables, seconds) for kind in PYAGRUM_ENGINES]
        checked = race(ours, name, tables, seconds).value
        best = compare(Outcome(checked._replace(times=collapses[places][: len(checked.times)])), *peers)
        costs[name] = collapses.sum() / questions.sum()
        speedups.append(best.speedup)
        size = np.mean([len(net.dag.hull(keep)) for keep in keeps])
        times = duration(collapses.mean()), duration(questions.mean())
        report.rows.append(
            [name, f"{size:.0f}", *times, f"{costs[name]:.2f}", duration(best.theirs), ratio(best.speedup)]
        )
    worst = max(costs, key=costs.__getitem__)
    report.notes.append(
        f"In queries: geometric mean {geometric_mean(costs.values()):.2f}; most {costs[worst]:.2f} "
        f"({worst}). Against pyAgrum: geometric mean {ratio(geometric_mean(speedups))}."
    )
    yield report
