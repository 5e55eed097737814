"""Fitting a discrete network: its states, its tables, and what the user should be warned of."""

import math
import os
from collections.abc import Sequence

import numpy as np

from bnhull._base.arrays import Floats, flattened, unpack
from bnhull._base.domains import shared_domains
from bnhull._base.errors import DataError, listing, printable
from bnhull._data.cells.states import ordered_states
from bnhull._graph.structure import structure_of
from bnhull._learning.discrete import cautions, leaps
from bnhull._learning.discrete.statistics import Statistics, Totals
from bnhull._learning.discrete.tally import StateLists, Survey, table_shapes
from bnhull._learning.em import converged
from bnhull._learning.recipe import Recipe
from bnhull._model.discrete.network import Network
from bnhull._model.discrete.parts import DiscreteParts
from bnhull._model.discrete.tables import Tables
from bnhull._model.network import network_of

_SMOOTHING = 0.05


def fit_discrete(recipe: Recipe, data: object) -> Network:
    """The network that the recipe describes, with tables from the data."""
    statistics = Statistics(recipe, data)
    survey = statistics.survey()
    if not survey.rows:
        label = printable(str(data)) if isinstance(data, str | os.PathLike) else "The data"
        raise DataError(f"{label} has no rows, so there is nothing to fit.")
    domains = recipe.domains or shared_domains(_found_states(recipe.variables, survey))
    states = [domain.names for domain in domains]
    layout = leaps.Layout(table_shapes(recipe, states))
    if recipe.domains is None:
        statistics.use_states(domains)

    def parts_with(tables: Floats) -> DiscreteParts:
        return DiscreteParts(Tables(structure_of(recipe.needs.dag), domains, tables.tobytes()))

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
        steps = leaps.steps(
            layout,
            _starting_tables(recipe, layout, totals, seen),
            counts,
            lambda tables: statistics.expectation(parts_with(tables)),
        )
        counts = converged(
            ((step, gain / weight) for step, gain in steps), recipe, ", or give a prior"
        ).counts
    cautions.of_unseen_parents(recipe.variables, unpack(counts, layout.shapes))
    return network_of(Network, parts_with(layout.normalized(counts)).ready())


def _pseudo_counts(recipe: Recipe, shapes: Sequence[tuple[int, ...]]) -> Floats:
    sizes = np.array([math.prod(shape) for shape in shapes])
    return np.repeat(recipe.prior + recipe.equivalent_sample_size / sizes, sizes)


def _found_states(variables: Sequence[str], survey: Survey) -> StateLists:
    cautions.of_assumed_blanks(variables, survey)
    if empty := [name for name, states in zip(variables, survey.states, strict=True) if not states]:
        raise DataError(
            f"Every cell of {listing(empty)} is blank, so its states are unknown. Fit a network that "
            "declares them, or keep other variables."
        )
    found = list(map(ordered_states, survey.states, survey.declared_orders))
    cautions.of_found_states(variables, found)
    return found


def _state_counts(layout: leaps.Layout, totals: Totals) -> list[Floats]:
    """For each variable, the weight of the rows that show each of its states."""
    complete = unpack(totals.complete, layout.shapes)
    partial = unpack(totals.partial_states, [shape[-1:] for shape in layout.shapes])
    return [
        table.reshape(-1, len(more)).sum(axis=0) + more for table, more in zip(complete, partial, strict=True)
    ]


def _starting_tables(recipe: Recipe, layout: leaps.Layout, totals: Totals, seen: Sequence[Floats]) -> Floats:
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
