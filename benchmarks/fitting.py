"""Fitting from a frame and from CSV against pyAgrum and pgmpy, from Parquet, and on the hull."""

import contextlib
import functools
import io
import math
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import bnhull
from benchmarks.harness import Options, Outcome, Report, capped, duration, geometric_mean, ratio, size, timed
from bnhull._cli import main
from tests import repository

NETWORKS = ("alarm", "hepar2", "andes")
# The peers would take minutes over a million rows of so many columns.
SHARE_OF_ROWS = {"andes": 0.25}
KEEP = ("HYPOVOLEMIA", "BP", "CVP")
# With a pseudo-count on every side, the libraries agree on parent combinations that are never seen.
PRIOR = 1.0
CAP_SECONDS = 60
START_UP_SECONDS = 8
DRAWS = 3
BINS = 4

Fit = Callable[[Any], Any]
Convert = Callable[[Any], bnhull.Network]


def run(options: Options) -> Iterator[Report]:
    rows = 2_000 if options.quick else 1_000_000
    names = [name for name in NETWORKS if name in options.networks] or NETWORKS
    names = names[:1] if options.quick else names
    with tempfile.TemporaryDirectory() as folder:
        stems = {name: _write_sample(name, _rows(name, rows), options.seed, Path(folder)) for name in names}
        yield _against_peers(f"Fit from a frame of {rows:,} categorical rows", stems, "frame")
        yield _against_peers(f"Fit from a CSV file of {rows:,} rows", stems, "csv")
        yield _against_pyarrow(stems, rows)
        yield _on_the_hull(stems, rows, options.seed)
        yield _large_parquet(rows, 2 if options.quick else 100, options.seed, Path(folder))


def _rows(name: str, rows: int) -> int:
    return int(rows * SHARE_OF_ROWS.get(name, 1))


def _label(name: str) -> str:
    return f"{name} ({SHARE_OF_ROWS[name]:.0%} of the rows)" if name in SHARE_OF_ROWS else name


def _write_sample(name: str, rows: int, seed: int, folder: Path) -> Path:
    for suffix in (".csv", ".parquet"):
        path = (folder / name).with_suffix(suffix)
        with contextlib.redirect_stdout(io.StringIO()):
            main(["sample", str(repository.path(name)), f"-n{rows}", f"--seed={seed}", "-o", str(path)])
    return folder / name


def _frame(network: bnhull.Network, stem: Path) -> Any:
    import pyarrow.parquet as pq

    frame = pq.read_table(stem.with_suffix(".parquet"), read_dictionary=network.variables).to_pandas()
    return frame.apply(lambda column: column.cat.set_categories(network.states(column.name)))


def _bnhull(network: bnhull.Network) -> tuple[Fit, Convert]:
    return functools.partial(bnhull.fit, network, prior=PRIOR), lambda fitted: fitted


def _pyagrum(network: bnhull.Network) -> tuple[Fit, Convert]:
    import pyagrum

    template = bnhull.to_pyagrum(network)

    def fit(data: Any) -> Any:
        learner = pyagrum.BNLearner(data, template)
        learner.setNumberOfThreads(os.cpu_count())
        learner.useSmoothingPrior(PRIOR)
        return learner.learnParameters(template.dag())

    return fit, bnhull.from_pyagrum


def _pgmpy(network: bnhull.Network) -> tuple[Fit, Convert]:
    import pandas as pd
    from pgmpy.models import DiscreteBayesianNetwork
    from pgmpy.parameter_estimator import DiscreteBayesianEstimator

    states = {name: list(network.states(name)) for name in network.variables}
    types = {name: pd.CategoricalDtype(names) for name, names in states.items()}

    def fit(data: Any) -> Any:
        frame = pd.read_csv(data, dtype=types, na_filter=False) if isinstance(data, str) else data
        model = DiscreteBayesianNetwork(network.dag.edges)
        model.add_nodes_from(network.variables)
        return model.fit(
            frame, DiscreteBayesianEstimator(state_names=states, prior_type="dirichlet", pseudo_counts=PRIOR)
        )

    return fit, bnhull.from_pgmpy


LIBRARIES = {"bnhull": _bnhull, "pgmpy": _pgmpy, "pyAgrum": _pyagrum}


def _timed_fit(library: str, name: str, stem: Path, source: str) -> tuple[float, bnhull.Network]:
    """Runs in a process of its own. Each library gets up to three tries while they are short."""
    warnings.simplefilter("ignore")
    network = repository.network(name)
    data = _frame(network, stem) if source == "frame" else str(stem.with_suffix(".csv"))
    fit, convert = LIBRARIES[library](network)
    seconds, fitted = timed(lambda: fit(data))
    if seconds < 2:
        seconds = min(seconds, timed(lambda: fit(data), 2)[0])
    return seconds, convert(fitted)


def _outcomes(name: str, stem: Path, source: str) -> list[Outcome]:
    """Only the faster peer counts, so the second is stopped once it has clearly lost to the first."""
    likelier, other = ("pgmpy", "pyAgrum") if source == "frame" else ("pyAgrum", "pgmpy")
    ours, first = (
        capped(_timed_fit, library, name, stem, source, seconds=CAP_SECONDS)
        for library in ("bnhull", likelier)
    )
    cap = CAP_SECONDS if first.failure else math.ceil(first.value[0]) + START_UP_SECONDS
    peers = {likelier: first, other: capped(_timed_fit, other, name, stem, source, seconds=cap)}
    outcomes = [ours, peers["pgmpy"], peers["pyAgrum"]]
    if ours.failure:
        raise RuntimeError(f"bnhull did not fit {name}: {ours.failure}")
    if any(
        bnhull.kl_divergence(ours.value[1], peer.value[1]) > 1e-10 for peer in outcomes if not peer.failure
    ):
        raise RuntimeError(f"The fits of {name} differ.")
    return outcomes


def _against_peers(title: str, stems: dict[str, Path], source: str) -> Report:
    report = Report(title, ["Network", *LIBRARIES, "Against the faster peer"])
    ratios = []
    for name, stem in stems.items():
        ours, *peers = _outcomes(name, stem, source)
        finished = [peer.value[0] for peer in peers if not peer.failure]
        if finished:
            ratios.append(min(finished) / ours.value[0])
        times = [outcome.failure or duration(outcome.value[0]) for outcome in (ours, *peers)]
        report.rows.append([_label(name), *times, ratio(ratios[-1]) if finished else "no peer finished"])
    report.notes.append("A cap on time is for the whole process, with its imports and its data.")
    report.notes.append("Any side that takes under 2 s gets two more tries, which are warm; the best counts.")
    report.notes.append(
        "The other networks of the repository are left out to keep the suite short: these three span 37 to "
        "223 columns."
    )
    if ratios:
        report.notes.append(f"Geometric mean {ratio(geometric_mean(ratios))}; worst {ratio(min(ratios))}.")
    return report


def _against_pyarrow(stems: dict[str, Path], rows: int) -> Report:
    import pyarrow.parquet as pq

    report = Report(
        f"Fit from a Parquet file of {rows:,} rows, against only reading it as dictionaries",
        ["Network", "bnhull", "PyArrow's read", "Times as long"],
        notes=["The best of three tries on each side, so both are warm."],
    )
    for name, stem in stems.items():
        network, path = repository.network(name), stem.with_suffix(".parquet")
        ours = timed(functools.partial(bnhull.fit, network, path, prior=PRIOR), 3)[0]
        theirs = timed(functools.partial(pq.read_table, path, read_dictionary=network.variables), 3)[0]
        report.rows.append([_label(name), duration(ours), duration(theirs), ratio(ours / theirs)])
    return report


def _on_the_hull(stems: dict[str, Path], rows: int, seed: int) -> Report:
    report = Report(
        f"Fit on the hull of 3 variables against fitting everything, {rows:,} rows",
        ["Network", "Columns", "In the hull", "Source", "Everything", "Hull", "Saving"],
        notes=[f"Means over {DRAWS} random choices of the variables; the time includes finding the hull."],
    )
    random = np.random.default_rng(seed)
    for name, stem in stems.items():
        network = repository.network(name)
        choices = [random.choice(network.variables, 3, replace=False).tolist() for _ in range(DRAWS)]
        columns = np.mean([len(network.dag.hull(keep)) for keep in choices])
        sources = {
            "frame": _frame(network, stem),
            "Parquet": stem.with_suffix(".parquet"),
            "CSV": stem.with_suffix(".csv"),
        }
        for label, data in sources.items():
            fit = functools.partial(bnhull.fit, network, data, prior=PRIOR)
            fit(keep=choices[0])  # Loads the libraries and warms the file cache.
            whole = timed(fit)[0]
            local = float(np.mean([timed(functools.partial(fit, keep=keep))[0] for keep in choices]))
            times = duration(whole), duration(local), ratio(whole / local)
            report.rows.append([_label(name), len(network.variables), f"{columns:.1f}", label, *times])
    return report


def _fit_file(structure: Any, path: Path, options: dict[str, Any]) -> tuple[float, bnhull.Network]:
    return timed(lambda: bnhull.fit(structure, path, **options))


def _large_parquet(rows: int, copies: int, seed: int, folder: Path) -> Report:
    """One sample written many times over, so that its own fit is the right answer for the whole file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    local = repository.network("alarm").collapse(KEEP)
    states = local.sample(rows, seed=seed)
    random = np.random.default_rng(seed)
    measured = {name: (states[name] == local.states(name)[0]) + random.normal(size=rows) for name in KEEP[1:]}
    measured[KEEP[1]] = measured[KEEP[1]].round(2)  # As an instrument gives them; the other has every digit.
    report = Report(
        "Fit from a long Parquet file",
        ["Rows", "Columns", "Cut into intervals", "File", "Time", "Memory"],
        notes=[
            f"The hull of {', '.join(KEEP)} in alarm; in the second row, two columns are measurements and "
            f"get {BINS} intervals each. Memory is the peak of the whole process, with its libraries. It "
            "does not grow with the rows, but a well-compressed file may be smaller."
        ],
    )
    for columns, bins in ((states, None), (states | measured, BINS)):
        sample, path = pa.table(columns), folder / "large.parquet"
        with pq.ParquetWriter(path, sample.schema) as writer:
            for _ in range(copies):
                writer.write_table(sample)
        outcome = capped(_fit_file, local.dag, path, {"prior": copies * PRIOR, "bins": bins}, seconds=240)
        if outcome.failure or outcome.value[1] != bnhull.fit(local.dag, sample, prior=PRIOR, bins=bins):
            raise RuntimeError(f"The fit of the large file went wrong: {outcome.failure or 'other tables'}.")
        figures = size(path.stat().st_size), duration(outcome.value[0]), size(outcome.peak_bytes)
        report.rows.append([f"{rows * copies:,}", len(columns), len(measured) if bins else 0, *figures])
    return report
