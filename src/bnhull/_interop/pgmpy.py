"""Discrete networks, linear-Gaussian networks and graphs to and from pgmpy."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from bnhull._base.domains import finite_number
from bnhull._base.errors import ModelError, listing, quote, warn
from bnhull._base.optional import require
from bnhull._interop.common import as_texts, checked_graph, wrong_kind
from bnhull._interop.networkx import filled, from_networkx, node_names, notes
from bnhull._model.discrete.network import Network
from bnhull._model.gaussian.network import GaussianNetwork
from bnhull._model.kinds import Model


def from_pgmpy(model: Any, *, normalize: bool = False) -> Model:
    """A pgmpy model as a `Network`, a `GaussianNetwork` or, if it has no CPDs at all, a `DAG`.

    Variables and states are named by their text. A child's rows are matched to its parents' states by
    name, whatever their order in its CPD. `normalize` is as for `Network`. Raises `ModelError` when
    some CPDs are missing, a CPD does not fit the graph, or the model is not a plain Bayesian network.

    >>> import bnhull
    >>> asia = bnhull.example("asia")
    >>> from_pgmpy(to_pgmpy(asia)) == asia
    True
    """
    base, models = (require(f"pgmpy.{part}", "from_pgmpy") for part in ("base", "models"))
    if not isinstance(model, base.DAG | base.PDAG) or isinstance(model, models.DynamicBayesianNetwork):
        raise wrong_kind(
            model, "from_pgmpy", "a DiscreteBayesianNetwork, LinearGaussianBayesianNetwork or DAG"
        )
    if not getattr(model, "cpds", None):
        return from_networkx(model)
    names = node_names(model)
    labels, positions = notes(model, names)
    if isinstance(model, models.LinearGaussianBayesianNetwork):
        cpds = _checked_cpds(model, require("pgmpy.factors.continuous", "from_pgmpy").LinearGaussianCPD)
        return GaussianNetwork(*_equations(cpds, names), labels=labels, positions=positions)
    cpds = _checked_cpds(model, require("pgmpy.factors.discrete", "from_pgmpy").TabularCPD)
    states = {
        names[node]: as_texts(cpd.state_names[node], f"In {quote(node)}, the states")
        for node, cpd in cpds.items()
    }
    parents = {names[node]: [names[parent] for parent in cpd.variables[1:]] for node, cpd in cpds.items()}
    tables = {names[node]: _table(cpd, cpds) for node, cpd in cpds.items()}
    return Network(states, parents, tables, normalize=normalize, labels=labels, positions=positions)


def to_pgmpy(model: Model) -> Any:
    """The model as pgmpy's `DiscreteBayesianNetwork`, `LinearGaussianBayesianNetwork` or `DAG`.

    The result shares no memory with the model.

    >>> import bnhull
    >>> to_pgmpy(bnhull.example("asia")).check_model()
    True
    """
    dag = checked_graph(model, "to_pgmpy")
    models = require("pgmpy.models", "to_pgmpy")
    if isinstance(model, Network):
        converted, cpds = models.DiscreteBayesianNetwork(), _tabular_cpds(model)
    elif isinstance(model, GaussianNetwork):
        converted, cpds = models.LinearGaussianBayesianNetwork(), _gaussian_cpds(model)
    else:
        return filled(require("pgmpy.base", "to_pgmpy").DAG(), dag)
    converted.cpds.extend(cpds)  # add_cpds takes quadratic time.
    return filled(converted, dag)


def _checked_cpds(model: Any, kind: type[Any]) -> dict[Hashable, Any]:
    """One CPD of that kind for each node, in the nodes' order, with the parents that the graph gives it."""
    cpds = {cpd.variable: cpd for cpd in model.cpds}
    if lacking := [node for node in model if node not in cpds]:
        raise ModelError(
            f"The model has no CPD for {listing(lacking)}. Add what is missing, or take just the graph with "
            "from_networkx(model)."
        )
    for node in model:
        cpd = cpds[node]
        if not isinstance(cpd, kind):
            raise ModelError(f"The CPD of {quote(node)} is a {type(cpd).__name__}, not a {kind.__name__}.")
        given, parents = cpd.variables[1:], list(model.pred[node])
        if len(given) != len(parents) or set(given) != set(parents):
            raise ModelError(
                f"The CPD of {quote(node)} is conditional on {listing(given) or 'nothing'}, but the graph "
                f"gives it {'the parents ' + listing(parents) if parents else 'no parents'}."
            )
    return {node: cpds[node] for node in model}


def _table(cpd: Any, cpds: Mapping[Hashable, Any]) -> Any:
    """The CPD's values with axes (*parents, variable), and each parent's states in its own order."""
    values = cpd.values.detach().cpu() if hasattr(cpd.values, "detach") else cpd.values  # a torch tensor
    table = np.moveaxis(np.asarray(values, np.float64), 0, -1)
    for axis, parent in enumerate(cpd.variables[1:]):
        own, used = list(cpds[parent].state_names[parent]), list(cpd.state_names[parent])
        if used != own:
            table = table.take(_state_positions(own, used, parent, cpd.variable), axis)
    return table


def _state_positions(own: Sequence[Any], used: Sequence[Any], parent: Hashable, child: Hashable) -> list[int]:
    """Where the child's CPD has each of the parent's own states."""
    if len(own) == len(used):
        for wanted, found in ((own, used), (list(map(str, own)), list(map(str, used)))):
            positions = {state: position for position, state in enumerate(found)}
            if positions.keys() == set(wanted):
                return [positions[state] for state in wanted]
        if used == list(range(len(own))):  # what pgmpy fills in where no names were given
            warn(
                f"The CPD of {quote(child)} does not name the states of {quote(parent)}. They were taken in "
                f"the order {listing(own)}."
            )
            return list(used)
    raise ModelError(
        f"The CPD of {quote(child)} gives {quote(parent)} the states {listing(used)}, but its own CPD gives "
        f"it {listing(own)}."
    )


def _equations(
    cpds: Mapping[Hashable, Any], names: Mapping[Hashable, str]
) -> tuple[dict[str, float], dict[str, dict[str, float]], dict[str, float]]:
    intercepts, coefficients, variances = {}, {}, {}
    for node, cpd in cpds.items():
        name, beta = names[node], np.ravel(cpd.beta).tolist()
        if len(beta) != len(cpd.evidence) + 1:
            raise ModelError(
                f"The beta of {quote(node)} has length {len(beta)}, not {len(cpd.evidence) + 1}: the "
                "intercept, and a weight for each parent."
            )
        deviation = finite_number(cpd.std, "The std of", node)
        if deviation < 0:
            raise ModelError(f"The std of {quote(node)} is {deviation!r}; it cannot be negative.")
        intercepts[name], variances[name] = beta[0], deviation * deviation
        coefficients[name] = {names[parent]: w for parent, w in zip(cpd.evidence, beta[1:], strict=True)}
    return intercepts, coefficients, variances


def _tabular_cpds(network: Network) -> list[Any]:
    kind, cpds = require("pgmpy.factors.discrete", "to_pgmpy").TabularCPD, []
    for name in network.variables:
        table = network.cpt(name).values
        parents, (*counts, count) = list(network.parents(name)), table.shape
        states = {member: list(network.states(member)) for member in (name, *parents)}
        cpds.append(kind(name, count, table.reshape(-1, count).T, parents or None, counts or None, states))
    return cpds


def _gaussian_cpds(network: GaussianNetwork) -> list[Any]:
    kind, cpds = require("pgmpy.factors.continuous", "to_pgmpy").LinearGaussianCPD, []
    for name in network.variables:
        intercept, variance = network.intercept(name), network.variance(name)
        weights = network.coefficients(name)
        cpds.append(kind(name, [intercept, *weights.values()], math.sqrt(variance), list(weights)))
    return cpds
