"""`fit`: its arguments, and the choice of the variables that it needs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias, cast

from bnhull._base.domains import States
from bnhull._base.errors import (
    ModelError,
    either_wording,
    listing,
    option,
    printable,
    quote,
    suggestion,
    unknown_variable,
)
from bnhull._base.limits import MAX_STATES
from bnhull._base.names import Names, as_names
from bnhull._data.cells.blanks import Blanks, Missing, OnUnknown
from bnhull._data.cells.numeric import Weights
from bnhull._data.cluster import is_distributed
from bnhull._graph.collapsing import collapse_graph, two_states_each
from bnhull._graph.dag import dag_of
from bnhull._graph.structure import structure_of
from bnhull._inference.budget import Memory, budget, memory_limit, thread_count
from bnhull._learning.bins import Bins, binned_domains, checked_bins
from bnhull._learning.discrete.estimate import fit_discrete
from bnhull._learning.gaussian.estimate import fit_gaussian
from bnhull._learning.recipe import Needs, Recipe
from bnhull._model.discrete.network import Network
from bnhull._model.discrete.validation import checked_domains
from bnhull._model.gaussian.network import GaussianNetwork
from bnhull._model.kinds import Model, kind_of, parts_if_any

Hidden: TypeAlias = Names | Mapping[str, int | Sequence[str] | None]
"""Variables without a column, or for each the number or the names of its states."""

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
    prior_rows: float | None = None,
    bins: Bins = None,
    hidden: Hidden = (),
    weights: Weights = None,
    missing: Missing = None,
    on_unknown: OnUnknown = "raise",
    encoding: str | None = None,
    kind: Literal["discrete", "gaussian"] = "discrete",
    seed: int = 0,
    restarts: int = 1,
    max_iterations: int = 1000,
    tolerance: float = 1e-11,
    max_memory: Memory = None,
    threads: int | None = None,
) -> Network | GaussianNetwork:
    """The network on the hull of `keep`, fitted from the hull's columns alone; the others need not exist.

    `structure` is a graph, or a network whose states then hold and whose tables only `prior_rows` and
    `hidden` use. `data` is a path, folder or pattern (CSV, TSV, gzipped or not, Parquet, xlsx), a mapping of
    columns, or a pandas, Polars, PyArrow, DuckDB or Dask table.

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
    - `prior_rows` updates a network: its own tables or equations count as this many rows.
    - `bins=4` cuts each numeric column of over 12 values into intervals of about equal counts.
      `bins={"age": 4, "fare": [10, 50]}` gives some columns a number of intervals, or their cut points.
    - `hidden` names variables that have no column. With a bare graph, `{"h": 3}` gives their states.
    - `weights` names a column, or gives one number for each row.
    - `missing` lists the cells that mean a blank, besides empty ones. By default those are NA, None and
      the like, unless they are declared states. With `on_unknown="blank"`, so is any value that is no state.
    - `encoding` is that of a text file, where it is neither Unicode nor cp1252.
    - `kind="gaussian"` fits a linear-Gaussian network, as a `GaussianNetwork` structure always does.
    - Blanks are handled by EM. It stops when a step gains less than `tolerance` in log-likelihood per row,
      or with a warning after `max_iterations` steps. It keeps the best of `restarts` starts, which
      `seed` decides. `max_memory` bounds its inference.

    Raises `DataError` for an absent column, an unknown state, a bad weight or a malformed row. The data is
    read once, or twice for `bins`, in blocks;
    only the distinct rows that have blanks are held in memory.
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
    collapse = None if asked is None else collapse_graph(whole, asked, strong, causal, only, size)
    local = whole if collapse is None else collapse.structure
    if not local.names:
        raise ModelError("There is nothing to fit: name at least one variable to keep.")
    if isinstance(weights, str) and weights in local.ids:
        raise ModelError(f"{quote(weights)} is a variable to fit, so it cannot also hold the weights.")
    _check_numbers(
        {"prior": prior, "equivalent_sample_size": equivalent_sample_size, "prior_rows": prior_rows},
        {"seed": (seed, 0), "restarts": (restarts, 1), "max_iterations": (max_iterations, 1)},
        tolerance,
    )
    if gaussian and (prior or equivalent_sample_size or bins is not None):
        refused = option("bins") if bins is not None else f"prior but {option('prior_rows')}"
        raise ModelError(f"A Gaussian network is fitted by least squares, and takes no {refused}.")
    has_numbers = parts is not None and (parts.kind == "gaussian") == gaussian
    if prior_rows is not None and not has_numbers:
        raise ModelError(
            f"{option('prior_rows')} updates a network's own numbers, and the structure has none."
        )
    declared = {name: parts.domains[whole.ids[name]] for name in local.names} if parts else {}
    domains = {name: domain for name, domain in declared.items() if isinstance(domain, States)}
    unseen = _checked_hidden(hidden, whole.names, local.names, None if gaussian else domains)
    binning = checked_bins(bins, whole.names)
    column = weights if isinstance(weights, str) else None
    recipe = Recipe(
        needs=Needs(dag_of(whole), dag_of(local), asked, strong, causal, column, frozenset(unseen)),
        domains=[unseen.get(name) or domains.get(name) for name in local.names],
        blanks=Blanks(missing, on_unknown),
        weights=weights,
        prior=float(prior),
        equivalent_sample_size=float(equivalent_sample_size or 0),
        prior_rows=None if prior_rows is None else float(prior_rows),
        seed=int(seed),
        restarts=int(restarts),
        encoding=encoding,
        max_iterations=int(max_iterations),
        tolerance=float(tolerance),
        max_memory=None if max_memory is None else memory_limit(max_memory),
        threads=None if threads is None else thread_count(threads),
    )
    if bins is not None:
        if not is_distributed(data):
            data = source = recipe.source(data)
            source.keep(recipe.needs.columns)
        binned = binned_domains(binning, recipe, data)
        recipe = replace(
            recipe, domains=[binned.get(v) or own for v, own in zip(local.names, recipe.domains, strict=True)]
        )
    changed = [
        v
        for v, own in zip(local.names, recipe.domains, strict=True)
        if v in domains and own is not domains[v]
    ]
    if changed and prior_rows is not None:
        raise ModelError(
            f"{listing(changed)} would get new states, so {option('prior_rows')} has no table to update."
        )
    own: Any = None
    if parts and has_numbers and not changed and (unseen or prior_rows is not None):
        own = parts if collapse is None else parts.collapsed(collapse, budget(max_memory, threads))
    return fit_gaussian(recipe, data, own) if gaussian else fit_discrete(recipe, data, own)


def _checked_hidden(
    hidden: Hidden, variables: Sequence[str], fitted: Sequence[str], declared: Mapping[str, States] | None
) -> dict[str, States | None]:
    """The hidden variables that are fitted, each with its states if they are new. A Gaussian one has none."""
    given = dict(hidden) if isinstance(hidden, Mapping) else dict.fromkeys(as_names(hidden or ()))
    found: dict[str, States | None] = {}
    for name, states in given.items():
        if name not in variables:
            raise unknown_variable(name, variables, "the hidden variables")
        if name in fitted:
            found[name] = None if declared is None else _hidden_states(name, states, declared.get(name))
    if len(found) == len(fitted):
        raise ModelError("Every variable to fit is hidden, so the data has nothing to say.")
    return found


def _hidden_states(name: str, states: object, declared: States | None) -> States | None:
    if states is None and declared is None:
        example = either_wording(f"hidden={{{quote(name)}: 3}}", f"--hidden {printable(name)}=3")
        raise ModelError(
            f"The graph declares no states for {quote(name)}. Give their number, as in {example}."
        )
    if states is None or (declared and states in (len(declared.names), list(declared.names), declared.names)):
        return None
    if isinstance(states, Integral) and 2 <= int(states) <= MAX_STATES:
        return States(tuple(map(str, range(int(states)))))
    if isinstance(states, Sequence) and not isinstance(states, str):
        return checked_domains({name: states}, None)[0]
    raise ModelError(
        f"The hidden {quote(name)} needs two or more states, or their names, not {quote(states)}."
    )


def _one_for_each_arc(variable: int, parents: Sequence[int]) -> int:
    return len(parents)


def _check_numbers(
    priors: Mapping[str, object], wholes: Mapping[str, tuple[object, int]], tolerance: object
) -> None:
    given = {name: value for name, value in priors.items() if value is not None or name == "prior"}
    for name, value in {**given, "tolerance": tolerance}.items():
        if not (isinstance(value, Real) and 0 <= cast(float, value) < 1e300):
            raise ModelError(f"{name} must be a finite number from 0 upwards, not {quote(value)}.")
    if priors["prior"] and "equivalent_sample_size" in given:
        raise ModelError("Give either prior or equivalent_sample_size, not both.")
    for name, (value, least) in wholes.items():
        if not (isinstance(value, Integral) and int(value) >= least):
            raise ModelError(f"{name} must be a whole number from {least} upwards, not {quote(value)}.")
