"""The instances of the UAI 2006 evaluation, beside pyAgrum and toulbar2. BNHULL_HARD names their folder."""

import math
import re
from collections.abc import Iterator
from functools import partial

import bnhull
from benchmarks import contest
from benchmarks.harness import Options, Outcome, Report, capped, duration, size, timed
from benchmarks.other_questions import by_toulbar2
from tests import hard

_SECONDS, _MEMORY = 60, 4 * 2**30
# Starting Python and loading an instance are not timed.
_START_UP_SECONDS = 5


def ours(entry):
    return partial(hard.log10_answer, *hard.instance(entry), entry["task"])


def pyagrum(entry):
    net, evidence = hard.instance(entry)
    engine = contest.pyagrum_engine(net, "LazyPropagation")

    def answer():
        engine.setEvidence(evidence)
        probability = engine.evidenceProbability()
        return math.log10(probability) if probability > 0 else -math.inf

    return answer


def toulbar2(entry):
    net, evidence = hard.instance(entry)
    return lambda: net.log_evidence(evidence | by_toulbar2(net, evidence, _SECONDS)) / math.log(10)


def _solve(contender, entry):
    answer = contender(entry)
    try:
        return timed(answer)
    except TimeoutError:
        return math.inf, math.nan
    except Exception as error:  # Each library refuses in its own way.
        return _refusal(error), math.nan


def _refusal(error: Exception) -> str:
    if isinstance(error, bnhull.TooLargeError):
        return "refused"
    is_memory = isinstance(error, MemoryError) or re.search("memory|bad_alloc", str(error), re.IGNORECASE)
    return f"over {size(_MEMORY)}" if is_memory else type(error).__name__


def _verdict(outcome: Outcome, expected: float) -> float | str:
    """The seconds of a right answer, or what went wrong."""
    if outcome.failure:
        return f"over {_SECONDS} s" if outcome.failure.endswith(" s") else outcome.failure
    seconds, log10 = outcome.value
    if isinstance(seconds, str):
        return seconds
    if seconds > _SECONDS:
        return f"over {_SECONDS} s"
    return seconds if math.isclose(log10, expected, rel_tol=1e-6, abs_tol=1e-6) else "wrong"


def _task(title, entries, peer, peer_name) -> Report:
    report = Report(title, ["Instance", "bnhull", peer_name, "bnhull's peak memory"])
    solved = [0, 0]
    for entry in entries:
        outcomes = [
            capped(_solve, side, entry, seconds=_SECONDS + _START_UP_SECONDS, memory=_MEMORY)
            for side in (ours, peer)
        ]
        # Where the answer is not on record, the more probable of those found stands for it.
        found = [own.value[1] for own in outcomes if not (own.failure or math.isnan(own.value[1]))]
        expected = max(found, default=math.nan) if entry["log10"] is None else entry["log10"]
        verdicts = [_verdict(outcome, expected) for outcome in outcomes]
        if verdicts[0] == "wrong":
            raise AssertionError(f"bnhull's answer to {entry['file']} is wrong.")
        solved = [count + isinstance(own, float) for count, own in zip(solved, verdicts, strict=True)]
        cells = [duration(own) if isinstance(own, float) else own for own in verdicts]
        report.rows.append([entry["file"].split(".")[0], *cells, size(outcomes[0].peak_bytes)])
    report.notes.append(f"Of {len(entries)}, bnhull solved {solved[0]} and {peer_name} {solved[1]}.")
    return report


def run(options: Options) -> Iterator[Report]:
    if not hard.ENTRIES:
        yield Report("Hard instances", ["Instance"], notes=["Left out: BNHULL_HARD is not set."])
        return
    count = 1 if options.quick else None
    evidence = [entry for entry in hard.ENTRIES if entry["task"] == "evidence"]
    states = [entry for entry in hard.ENTRIES if entry["task"] != "evidence"]
    yield _task("The probability of the evidence", evidence[:count], pyagrum, "pyAgrum")
    yield _task("The most probable states of all variables", states[:count], toulbar2, "toulbar2")
