"""`fit`: its arguments, and the choice of the variables that it needs."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Literal

from bnhull._base.domains import States
from bnhull._base.errors import ModelError, quote, suggestion
from bnhull._base.names import Names, as_names
from bnhull._data.cells.blanks import Blanks, Missing
from bnhull._data.cells.numeric import Weights
from bnhull._graph.collapsing import collapse_graph, two_states_each
from bnhull._graph.dag import dag_of
from bnhull._graph.structure import structure_of
from bnhull._inference.budget import Memory, memory_limit, thread_count
from bnhull._learning.discrete.estimate import fit_discrete
from bnhull._learning.gaussian.estimate import fit_gaussian
from bnhull._learning.recipe import Needs, Recipe
from bnhull._model.discrete.network import Network
from bnhull._model.gaussian.network import GaussianNetwork
from bnhull._model.kinds import Model, kind_of, parts_if_any

_KINDS = ("discrete", "gaussian")


def fit(
    structure: Model,
    data: object,
    *,
    keep: Names | None = None,
    strong: bool = False,
    causal: bool = False,
    only: bool = False,
    prior: float = 0.0,
    equivalent_sample_size: float | None = None,
    weights: Weights = None,
    missing: Missing = None,
    kind: Literal["discrete", "gaussian"] = "discrete",
    max_iterations: int = 1000,
    tolerance: float = 1e-11,
    max_memory: Memory = None,
    threads: int | None = None,
) -> Network | GaussianNetwork:
    """The network on the hull of `keep`, fitted from the hull's columns alone; the others need not exist.

    `structure` is a graph, or a network whose states then hold and whose tables are ignored. `data` is a
    path or pattern (CSV, TSV, gzipped or not, Parquet, xlsx), a mapping of columns, or a pandas, Polars,
    PyArrow, DuckDB or Dask table.

    >>> import bnhull
    >>> graph = bnhull.example("asia").dag
    >>> data = {"smoke": ["yes", "yes", "no", "no"], "lung": ["yes", "no", "no", "no"]}
    >>> local = bnhull.fit(graph, data, keep=["smoke", "lung"])
    >>> local.variables, local.query("lung", {"smoke": "yes"})["yes"]
    (('smoke', 'lung'), 0.5)

    - `strong` takes the strong hull, which gives the estimates that the whole network would. `causal` takes
      the causal hull, and `only` just the variables to keep, as in `Network.collapse`.
    - `prior` is a pseudo-count for each cell, and `equivalent_sample_size` gives BDeu instead. With
      neither, the estimate is the maximum-likelihood one.
    - `weights` names a column, or gives one number for each row.
    - `missing` lists the cells that mean a blank, besides empty ones. By default those are NA, None and
      the like, unless they are declared states.
    - `kind="gaussian"` fits a linear-Gaussian network, as a `GaussianNetwork` structure always does.
    - Blanks are handled by EM. It stops when a step gains less than `tolerance` in log-likelihood per row,
      or with a warning after `max_iterations` steps. `max_memory` bounds its inference.

    Raises `DataError` for an absent column, an unknown state, a bad weight or a malformed row. The data is
    read once, in blocks; only the distinct rows that have blanks are held in memory.
    """
    if kind_of(structure) is None:
        raise ModelError(
            f"The structure must be a DAG or a network, not {quote(structure)}. Open a file with load(), or "
            "make a graph with DAG(edges)."
        )
    if kind not in _KINDS:
        raise ModelError(f"Unknown kind {quote(kind)}. {suggestion(kind, _KINDS, 'kinds')}")
    gaussian = "gaussian" in (kind, kind_of(structure))
    whole, parts = structure_of(structure), parts_if_any(structure)
    asked = None if keep is None else as_names(keep)
    size = _one_for_each_arc if gaussian else parts.family_size if parts else two_states_each
    local = whole if asked is None else collapse_graph(whole, asked, strong, causal, only, size).structure
    if not local.names:
        raise ModelError("There is nothing to fit: name at least one variable to keep.")
    if isinstance(weights, str) and weights in local.ids:
        raise ModelError(f"{quote(weights)} is a variable to fit, so it cannot also hold the weights.")
    _check_numbers(prior, equivalent_sample_size, max_iterations, tolerance)
    if gaussian and (prior or equivalent_sample_size):
        raise ModelError("A Gaussian network is fitted by least squares, and takes no prior.")
    declared = [parts.domains[whole.ids[name]] for name in local.names] if parts else []
    recipe = Recipe(
        needs=Needs(
            dag_of(whole), dag_of(local), asked, strong, causal, weights if isinstance(weights, str) else None
        ),
        domains=[domain for domain in declared if isinstance(domain, States)] or None,
        blanks=Blanks(missing),
        weights=weights,
        prior=float(prior),
        equivalent_sample_size=float(equivalent_sample_size or 0),
        max_iterations=int(max_iterations),
        tolerance=float(tolerance),
        max_memory=None if max_memory is None else memory_limit(max_memory),
        threads=None if threads is None else thread_count(threads),
    )
    return fit_gaussian(recipe, data) if gaussian else fit_discrete(recipe, data)


def _one_for_each_arc(variable: int, parents: Sequence[int]) -> int:
    return len(parents)


def _check_numbers(prior: object, sample_size: object, max_iterations: object, tolerance: object) -> None:
    amounts = {
        "prior": prior,
        "equivalent_sample_size": 0 if sample_size is None else sample_size,
        "tolerance": tolerance,
    }
    for name, value in amounts.items():
        if not (isinstance(value, Real) and 0 <= float(value) < 1e300):
            raise ModelError(f"{name} must be a finite number from 0 upwards, not {quote(value)}.")
    if prior and sample_size is not None:
        raise ModelError("Give either prior or equivalent_sample_size, not both.")
    if not (isinstance(max_iterations, Integral) and int(max_iterations) >= 1):
        raise ModelError(
            f"max_iterations must be a whole number from 1 upwards, not {quote(max_iterations)}."
        )
