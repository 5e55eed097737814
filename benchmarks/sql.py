"""The rows a second at which each database scores a table with the query of `to_sql`."""

import importlib.util
from collections.abc import Iterator

import numpy as np

import bnhull
from benchmarks.harness import Options, Report, timed
from tests import repository
from tests.export.engines import OPENERS, quoted, sampled

# The network, the target and the columns. A tenth of the cells are NULL.
_CASES = (
    ("alarm", "HYPOVOLEMIA", ("BP", "CVP", "PCWP", "HISTORY", "HRBP", "HREKG", "EXPCO2", "SAO2")),
    ("ecoli70", "lacA", ("lacY", "lacZ", "asnA", "cspG")),
)
_DRIVERS = {"postgres": "psycopg", "spark": "pyspark"}


def run(options: Options) -> Iterator[Report]:
    rows = 2_000 if options.quick else 1_000_000
    cases = [(repository.network(name), target, columns) for name, target, columns in _CASES]
    tables = [sampled(net, columns, rows, seed=options.seed, blanks=0.1) for net, _, columns in cases]
    report = Report(
        f"SQL on {rows:,} rows, in rows a second",
        ["Database", *(f"{name}, {len(columns)} columns" for name, _, columns in _CASES)],
        notes=["Each figure is of one run, with the query's planning, that sums one of the new columns."],
    )
    for dialect, opener in OPENERS.items():
        if dialect in _DRIVERS and (options.quick or not importlib.util.find_spec(_DRIVERS[dialect])):
            report.notes.append(f"{dialect} was left out: it takes a full run after `make test-databases`.")
            continue
        with opener() as engine:
            speeds = [_speed(engine, *case, table) for case, table in zip(cases, tables, strict=True)]
        report.rows.append([dialect, *(f"{float(f'{speed:.2g}'):,.0f}" for speed in speeds)])
    yield report


def _speed(engine, net, target, columns, table) -> float:
    if isinstance(net, bnhull.Network):
        heading, expected = f"P({target}={net.states(target)[-1]})", net.predict_proba(table, target)[:, -1]
    else:
        heading, expected = f"predicted_{target}", net.predict(table, target)
    engine.put(table)
    engine.select("SELECT count(*) FROM data")  # Spark's first job also starts its machinery.
    query = bnhull.to_sql(net, target, columns, dialect=engine.dialect)
    column = quoted(heading, "`" if engine.dialect == "spark" else '"')
    seconds, (_, [(found,)]) = timed(lambda: engine.select(f"SELECT sum({column}) FROM ({query}) AS scored"))
    np.testing.assert_allclose(found, expected.sum(), rtol=1e-9)
    return len(table) / seconds
