"""All posteriors at once, with a fifth of the leaves observed, against pyAgrum."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from benchmarks import contest
from benchmarks.contest import PYAGRUM_ENGINES, Comparison, Laps, cells, compare, race, summarise, summary
from benchmarks.harness import Options, Outcome, Report, duration, ratio, size
from tests import repository

WIDE = ("link", "munin1")
_SINGLE_CASES = 4


def ours(net):
    return lambda evidence: [table.values for table in net.marginals(evidence).values()]


def pyagrum_marginals(kind, net):
    engine = contest.pyagrum_engine(net, kind)

    def answer(evidence):
        engine.setEvidence(evidence)
        return [engine.posterior(name).toarray() for name in net.variables]

    return answer


def questions(name, count, seed):
    net, rng = repository.network(name), np.random.default_rng(seed)
    leaves = [variable for variable in net.variables if not net.dag.children(variable)]
    observed = [contest.draw_variables(rng, leaves, max(1, round(len(leaves) / 5))) for _ in range(count)]
    return contest.evidence_rows(net, observed, seed)


def case_by_case(name: str, asked: Sequence[dict[str, str]], mine: Outcome) -> Comparison | None:
    """For when one case brings the peer down: each gets its own process, and only those it answers count."""
    pairs = []
    for evidence, seconds, answers in zip(asked, mine.value.times, mine.value.answers, strict=False):
        peer = race(partial(pyagrum_marginals, "LazyPropagation"), name, [evidence], 0, grace=30)
        pairs += filter(None, [compare(Outcome(Laps([seconds], [answers], seconds)), peer)])
    if not pairs:
        return None
    return Comparison(np.mean([p.ours for p in pairs]), np.mean([p.theirs for p in pairs]), len(pairs))


def all_marginals(title: str, names: Sequence[str], seconds: float, seed: int) -> Report:
    report = Report(title, ["Network", "Cases", "bnhull", "pyAgrum", "Ratio", "Cold", "bnhull's peak memory"])
    speedups, cold = {}, {}
    for name in names:
        asked = questions(name, 200, seed)
        mine = race(ours, name, asked, seconds, memory=4 * 2**30)
        peers = [race(partial(pyagrum_marginals, kind), name, asked, seconds) for kind in PYAGRUM_ENGINES]
        best = compare(mine, *peers)
        if best:
            cold[name] = min(peer.value.cold for peer in peers if not peer.failure) / mine.value.cold
        tried = ""
        if best is None:
            best, tried = case_by_case(name, asked[:_SINGLE_CASES], mine), f" of {_SINGLE_CASES}"
        if best is None:
            measured = [len(mine.value.times), duration(np.mean(mine.value.times)), "no answer", ""]
        else:
            speedups[name] = best.speedup
            measured = [f"{best.questions}{tried}", *cells(best)]
        report.rows.append(
            [name, *measured, ratio(cold[name]) if name in cold else "", size(mine.peak_bytes)]
        )
    summarise(report, speedups)
    if cold:
        report.notes.append(f"Cold: {summary(cold)}")
    return report


def run(options: Options) -> Iterator[Report]:
    narrow = [name for name in options.networks if name not in WIDE]
    yield all_marginals("All marginals", narrow, 0.2 if options.quick else 4, options.seed)
    if not options.quick and set(WIDE) & set(options.networks):
        yield all_marginals("All marginals of wide networks", WIDE, 15, options.seed)
