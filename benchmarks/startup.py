"""Whole processes, from start to exit, beside one that only imports NumPy."""

import os
import statistics
import subprocess
import sys
from collections.abc import Iterator, Sequence
from functools import partial

from benchmarks.harness import Options, Report, duration, ratio, timed

_BASELINE = "import numpy"
# What the installed `bnhull` script runs.
_SCRIPT = "import sys; from bnhull._cli import script; sys.exit(script())"
# A label, the interpreter's arguments, what the output must hold, and the target.
_WORKLOADS = (
    (_BASELINE, ["-c", _BASELINE], "", ""),
    ("import bnhull", ["-c", "import bnhull"], "", "under 1.3x"),
    ("from bnhull import Network, load", ["-c", "from bnhull import Network, load"], "", ""),
    ("bnhull --help", ["-c", _SCRIPT, "--help"], "collapse", ""),
    ("bnhull query asia dysp", ["-c", _SCRIPT, "query", "asia", "dysp"], "0.4360", "under 3x"),
)


def run(options: Options) -> Iterator[Report]:
    rounds = 1 if options.quick else 21
    times: dict[str, list[float]] = {label: [] for label, *_ in _WORKLOADS}
    # The workloads take turns, so that a busy moment slows them all. One more round warms the caches.
    for _ in range(1 + rounds):
        for label, arguments, expected, _target in _WORKLOADS:
            times[label].append(timed(partial(_process, arguments, expected))[0])
    medians = {label: statistics.median(seconds[1:]) for label, seconds in times.items()}
    rows = [
        (f"`{label}`", duration(medians[label]), ratio(medians[label] / medians[_BASELINE]), target)
        for label, *_, target in _WORKLOADS
    ]
    note = f"Medians of {rounds} fresh processes. `import bnhull` leaves each name to its first use."
    yield Report("Start-up", ("Process", "Time", "Against `import numpy`", "Target"), rows, [note])


def _process(arguments: Sequence[str], expected: str) -> None:
    # An installed package has its bytecode, as NumPy does; a checkout must be allowed to write its own.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    output = subprocess.check_output([sys.executable, *arguments], env=environment, encoding="utf-8")
    if expected not in output:
        raise RuntimeError(f"Expected {expected!r} in the output, which was {output!r}")
