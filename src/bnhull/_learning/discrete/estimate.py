"""Fitting a discrete network: its states, its tables, and what the user should be warned of."""

import math
import os
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from bnhull._base.errors import DataError, counted, listing, printable, warn
from bnhull._base.progress import report
from bnhull._data.cells.numeric import Numbers
from bnhull._data.cells.states import ordered_states
from bnhull._inference.engine import unpack
from bnhull._learning import em
from bnhull._learning.discrete import cautions
from bnhull._learning.discrete.statistics import Statistics, Totals, flattened
from bnhull._learning.discrete.tally import States, Survey, table_shapes
from bnhull._learning.recipe import Recipe
from bnhull._model.discrete.network import Network

_SMOOTHING = 0.05


def fit_discrete(recipe: Recipe, data: object) -> Network:
    """The network that the recipe describes, with tables from the data."""
    statistics = Statistics(recipe, data)
    survey = statistics.survey()
    if not survey.rows:
        label = printable(str(data)) if isinstance(data, str | os.PathLike) else "The data"
        raise DataError(f"{label} has no rows, so there is nothing to fit.")
    states = recipe.states or _found_states(recipe.variables, survey)
    layout = em.Layout(table_shapes(recipe, states))
    if recipe.states is None:
        statistics.use_states(states)
    totals = statistics.totals()
    weight = totals.partial_weight + totals.complete[: math.prod(layout.shapes[0])].sum()
    if not 0 < weight < math.inf:
        fault = (
            "The weights sum to more than a float can hold" if weight else "Every row is blank or weighs 0"
        )
        raise DataError(f"{fault}, so there is nothing to fit.")
    counts = totals.complete + _pseudo_counts(recipe, layout.shapes)
    if totals.partial_weight:
        seen = _state_counts(layout, totals)
        cautions.of_blank_columns(recipe.variables, states, seen, weight)
        steps = em.steps(
            layout,
            _starting_tables(recipe, layout, totals, seen),
            counts,
            lambda tables: statistics.expectation(_network(recipe, states, layout, tables)),
        )
        counts = _converged(recipe, steps, weight).counts
    cautions.of_unseen_parents(recipe.variables, unpack(counts, layout.shapes))
    return _network(recipe, states, layout, layout.normalized(counts))


def _network(recipe: Recipe, states: States, layout: em.Layout, tables: Numbers) -> Network:
    dag = recipe.needs.dag
    return Network(
        dict(zip(dag.variables, states, strict=True)),
        {name: dag.parents(name) for name in dag.variables},
        dict(zip(dag.variables, unpack(tables, layout.shapes), strict=True)),
        labels=dag.labels,
        positions=dag.positions,
    )


def _pseudo_counts(recipe: Recipe, shapes: Sequence[tuple[int, ...]]) -> Numbers:
    sizes = np.array([math.prod(shape) for shape in shapes])
    return np.repeat(recipe.prior + recipe.equivalent_sample_size / sizes, sizes)


def _found_states(variables: Sequence[str], survey: Survey) -> States:
    cautions.of_assumed_blanks(variables, survey)
    if empty := [name for name, states in zip(variables, survey.states, strict=True) if not states]:
        raise DataError(
            f"Every cell of {listing(empty)} is blank, so its states are unknown. Fit a network that "
            "declares them, or keep other variables."
        )
    found = list(map(ordered_states, survey.states, survey.declared_orders))
    cautions.of_found_states(variables, found)
    return found


def _state_counts(layout: em.Layout, totals: Totals) -> list[Numbers]:
    """For each variable, the weight of the rows that show each of its states."""
    complete = unpack(totals.complete, layout.shapes)
    partial = unpack(totals.partial_states, [shape[-1:] for shape in layout.shapes])
    return [
        table.reshape(-1, len(more)).sum(axis=0) + more for table, more in zip(complete, partial, strict=True)
    ]


def _starting_tables(recipe: Recipe, layout: em.Layout, totals: Totals, seen: Sequence[Numbers]) -> Numbers:
    """Each family's frequencies where it is wholly seen, smoothed so that every row of data is possible.

    A state that no row shows starts at zero and, without a prior, stays there, as it would with no blanks.
    """
    hidden = {variable for variable, counts in enumerate(seen) if not counts.any()}
    random = np.random.default_rng(0)
    tables = unpack(totals.complete + totals.partial, layout.shapes)
    for table, counts, family in zip(tables, seen, recipe.families, strict=True):
        smoothing = counts / counts.sum() if counts.any() else np.ones(len(counts))
        if hidden.intersection(family[:-1]):
            # Equal rows for every state of a parent that is never seen would stay equal for ever.
            smoothing = smoothing * random.uniform(0.5, 1.5, table.shape)
        row_totals = table.sum(axis=-1, keepdims=True)
        table += smoothing * np.where(row_totals > 0, _SMOOTHING * row_totals, 1.0)
    return layout.normalized(flattened(tables) + _pseudo_counts(recipe, layout.shapes))


def _converged(recipe: Recipe, steps: Iterator[tuple[em.Step, float]], weight: float) -> em.Step:
    task = "Steps of EM"
    for done, (step, gain) in enumerate(islice(steps, recipe.max_iterations), 1):  # noqa: B007
        report(task, done)
        if gain <= recipe.tolerance * weight:
            break
    else:
        warn(
            f"EM has not converged after {counted(done, 'step')}: the log-likelihood still gains "
            f"{gain / weight:.1e} a row, against a tolerance of {recipe.tolerance:g}. Raise max_iterations "
            "(--max-iterations), or give a prior."
        )
    report(task, done, done)
    return step
