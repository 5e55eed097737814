"""The sums that a discrete fit needs, from a tally held here or from one for each partition on a cluster."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bnhull._base.errors import DataError
from bnhull._data import cluster
from bnhull._data.cells.numeric import Numbers
from bnhull._data.parts import block_rows
from bnhull._learning.discrete.tally import States, Survey, Tally, count_rows, read_tally
from bnhull._learning.recipe import Recipe
from bnhull._model.discrete.network import Network

Result = TypeVar("Result")


class Totals(NamedTuple):
    """Counts over all rows, with the tables end to end."""

    complete: Numbers
    """Of the rows without a blank."""
    partial: Numbers
    """Of the other rows, in those families in which they have no blank."""
    partial_states: Numbers
    """Of each state in those rows, variable after variable."""
    partial_weight: float


class Statistics:
    """Reads the data once, wherever it lies. No row comes back from a worker: only sums do."""

    def __init__(self, recipe: Recipe, data: Any) -> None:
        self._recipe = recipe
        self._distributed = cluster.is_distributed(data)
        self._tallies = _remote_tallies(recipe, data) if self._distributed else [read_tally(data, recipe)]

    def survey(self) -> Survey:
        return self._reduced(_survey, Survey.joined)

    def use_states(self, states: States) -> None:
        """Bring every tally into terms of the states that were found anywhere."""
        tallies = self._mapped(Tally.with_states, states=states, families=self._recipe.families)
        self._tallies = cluster.persisted(tallies, "Ordering states") if self._distributed else tallies

    def totals(self) -> Totals:
        return Totals(*self._reduced(_totals, _added, families=self._recipe.families))

    def expectation(self, network: Network) -> tuple[Numbers, float]:
        """The expected counts of the incomplete rows under the network, and their log-likelihood."""
        options = {"max_memory": self._recipe.max_memory, "threads": self._recipe.threads}
        counts, log_likelihood = self._reduced(_expectation, _added, network=network, **options)
        return counts, log_likelihood

    def _mapped(self, work: Callable[..., Any], **constants: Any) -> list[Any]:
        if self._distributed:
            return [cluster.task(work, tally, **constants) for tally in self._tallies]
        return [work(tally, **constants) for tally in self._tallies]

    def _reduced(
        self, work: Callable[..., Result], combine: Callable[..., Result], **constants: Any
    ) -> Result:
        results = self._mapped(work, **constants)
        return cluster.combined(results, combine) if self._distributed else combine(*results)


def _remote_tallies(recipe: Recipe, data: Any) -> list[Any]:
    needs = recipe.needs
    if recipe.weights is not None and needs.weight_column is None:
        raise DataError("The weights of a Dask frame must be one of its columns: give that column's name.")
    parts = cluster.part_tasks(data, needs.columns, needs.known, why=needs.why)
    return cluster.persisted(
        [cluster.task(read_tally, part, recipe=recipe) for part in parts], "Counting rows"
    )


def flattened(tables: Iterable[Numbers]) -> Numbers:
    """The tables end to end."""
    return np.concatenate([table.ravel() for table in tables])


def _added(*results: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(sum(values) for values in zip(*results, strict=True))


def _survey(tally: Tally) -> Survey:
    return tally.survey


def _totals(tally: Tally, families: list[list[int]]) -> tuple[Any, ...]:
    columns = np.ascontiguousarray(tally.incomplete.T)

    def seen(family: list[int]) -> Numbers:
        table = np.zeros([len(tally.states[member]) for member in family])
        if len(tally.weights):
            count_rows(list(columns[family]), tally.weights * (columns[family] >= 0).all(axis=0), table)
        return table

    alone = ([family[-1]] for family in families)
    weight = float(tally.weights.sum())
    return flattened(tally.counts), flattened(map(seen, families)), flattened(map(seen, alone)), weight


def _expectation(
    tally: Tally, network: Network, max_memory: float | None, threads: int | None
) -> tuple[Any, ...]:
    variables = range(len(tally.states))
    counts, log_likelihood = np.zeros(len(network._values)), 0.0
    size = block_rows(len(variables))
    for start in range(0, len(tally.weights), size):
        codes = np.ascontiguousarray(tally.incomplete[start : start + size].T, np.int32)
        weights = tally.weights[start : start + size]
        tables, logs = network._engine.expected_counts(
            list(variables), codes, weights, max_memory=max_memory, threads=threads
        )
        counts += flattened(tables)
        log_likelihood += float(np.sum(weights * logs))
    return counts, log_likelihood
