"""The hull: against the paper's algorithm in plain Python, and on graphs of a million variables."""

import gc
import random
from collections.abc import Iterator
from functools import partial

import networkx as nx

from benchmarks.harness import Options, Report, duration, geometric_mean, ratio, timed
from bnhull import DAG
from tests import repository
from tests.reference import cmdsa, shapes


def run(options: Options) -> Iterator[Report]:
    yield against_cmdsa(options)
    yield large_graphs(10_000 if options.quick else 1_000_000)
    yield causal_hulls(10_000 if options.quick else 1_000_000)


def against_cmdsa(options: Options) -> Report:
    draws = 2 if options.quick else 30
    report = Report(
        "Hull of 2 to 8 variables", ["Network", "Mean size", "bnhull", "CMDSA in Python", "Ratio"]
    )
    ratios = []
    for name in options.networks:
        dag, rng = repository.network(name).dag, random.Random(options.seed)
        questions = [
            rng.sample(dag.variables, rng.randint(2, min(8, len(dag.variables)))) for _ in range(draws)
        ]
        mean_size, ours, theirs = _time_hulls(dag, questions)
        ratios.append(theirs / ours)
        report.rows.append([name, f"{mean_size:.0f}", duration(ours), duration(theirs), ratio(ratios[-1])])
    report.notes.append(
        f"Mean times over {draws} draws, with equal hulls. Geometric mean: {ratio(geometric_mean(ratios))}."
    )
    return report


def _time_hulls(dag: DAG, questions: list[list[str]]) -> tuple[float, float, float]:
    """The mean size of a hull, and the mean time of the sweep and of CMDSA."""
    graph = cmdsa.parents_of(dag)
    ours, hulls = timed(lambda: [dag.hull(keep) for keep in questions], repeats=3)
    theirs, expected = timed(lambda: [cmdsa.hull(graph, keep) for keep in questions])
    if list(map(set, hulls)) != expected:
        raise AssertionError("the sweep and CMDSA disagree")
    return sum(map(len, hulls)) / len(hulls), ours / len(hulls), theirs / len(hulls)


def large_graphs(size: int) -> Report:
    report = Report(
        f"Hull of the two far ends of a graph of {size:,} variables",
        ["Shape", "Hull size", "bnhull", "networkx.ancestors", "Ratio", f"Growth from {size // 10:,}",
         "Building the DAG", "Building the DiGraph"],
        notes=["Names in and names out; the best of five runs on both sides. Each graph is built once."],
    )  # fmt: skip
    for shape in (shapes.chain, shapes.ladder, shapes.grid):
        smaller = _time_a_tenth(*shape(size // 10))
        edges, ends = shape(size)
        our_building, ours, hull_size, ancestors = _time_ours(edges, ends)
        their_building, theirs, expected = _time_networkx(edges, ends)
        if ancestors != expected:
            raise AssertionError("bnhull and networkx disagree on the ancestors")
        report.rows.append(
            [shape.__name__, f"{hull_size:,}", duration(ours), duration(theirs), ratio(theirs / ours),
             ratio(ours / smaller), duration(our_building), duration(their_building)]
        )  # fmt: skip
    return report


def causal_hulls(size: int) -> Report:
    report = Report(
        "The causal hull of the same", ["Shape", "Hull size", "Time", f"Growth from {size // 10:,}"]
    )
    for shape in (shapes.chain, shapes.ladder, shapes.grid):
        smaller, (edges, ends) = _time_a_tenth(*shape(size // 10), causal=True), shape(size)
        seconds, hull = timed(partial(DAG(edges).hull, ends, causal=True), repeats=5)
        report.rows.append([shape.__name__, f"{len(hull):,}", duration(seconds), ratio(seconds / smaller)])
    return report


def _time_a_tenth(edges: list[tuple[str, str]], ends: tuple[str, str], *, causal: bool = False) -> float:
    """Ten hulls to a run: the best of runs ten times shorter would catch a shared machine's quiet moments."""
    dag = DAG(edges)
    return timed(lambda: [len(dag.hull(ends, causal=causal)) for _ in range(10)], repeats=5)[0] / 10


def _time_ours(edges: list[tuple[str, str]], ends: tuple[str, str]) -> tuple[float, float, int, set[str]]:
    gc.collect()
    building, dag = timed(lambda: DAG(edges))
    seconds, hull = timed(lambda: dag.hull(ends), repeats=5)
    return building, seconds, len(hull), set(dag.ancestors(ends))


def _time_networkx(edges: list[tuple[str, str]], ends: tuple[str, str]) -> tuple[float, float, set[str]]:
    gc.collect()
    building, graph = timed(lambda: nx.DiGraph(edges))
    seconds, ancestors = timed(lambda: nx.ancestors(graph, ends[1]), repeats=5)
    return building, seconds, ancestors | {ends[1]}
