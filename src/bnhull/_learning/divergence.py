"""The Kullback-Leibler divergence between two networks on one graph."""

import math

import numpy as np

from bnhull._base.errors import ModelError, listing, quote
from bnhull._data.cells.numeric import Numbers
from bnhull._inference.budget import Memory
from bnhull._model.discrete.network import Network
from bnhull._model.gaussian.network import GaussianNetwork


def kl_divergence(
    p: Network | GaussianNetwork,
    q: Network | GaussianNetwork,
    *,
    max_memory: Memory = None,
    threads: int | None = None,
) -> float:
    """KL(p || q) in nats, exactly: `inf` when `q` rules out something that `p` allows.

    The networks must have the same variables, arcs and states, in any order, or `ModelError` is raised.
    It costs about as much as all the marginals of `p`.

    >>> import bnhull
    >>> fair = bnhull.Network({"coin": ["heads", "tails"]}, {}, {"coin": [0.5, 0.5]})
    >>> bent = bnhull.Network({"coin": ["heads", "tails"]}, {}, {"coin": [0.9, 0.1]})
    >>> round(bnhull.kl_divergence(fair, bent), 4)
    0.5108
    """
    if isinstance(p, Network) and isinstance(q, Network):
        _check_graphs(p, q)
        no_evidence = np.empty((0, 1), np.int32)
        joints, _ = p._engine.expected_counts(
            [], no_evidence, np.ones(1), max_memory=max_memory, threads=threads
        )
        terms = [_table_term(p, q, name, joint) for name, joint in zip(p.variables, joints, strict=True)]
    elif isinstance(p, GaussianNetwork) and isinstance(q, GaussianNetwork):
        _check_graphs(p, q)
        terms = [_equation_term(p, q, name) for name in p.variables]
    else:
        raise ModelError(
            f"Expected two discrete networks or two Gaussian ones, not {quote(p)} and {quote(q)}."
        )
    return max(math.fsum(terms), 0.0)


def _check_graphs(p: Network | GaussianNetwork, q: Network | GaussianNetwork) -> None:
    if lone := sorted(set(p.variables) ^ set(q.variables)):
        raise ModelError(
            f"Only one of the networks has {listing(lone)}. Collapse both onto the same variables first."
        )
    for name in p.variables:
        if lone := sorted(set(p.parents(name)) ^ set(q.parents(name))):
            raise ModelError(
                f"The networks must share one graph, but only one has an arc from "
                f"{listing(lone)} to {quote(name)}."
            )
        if isinstance(p, Network) and isinstance(q, Network) and set(p.states(name)) != set(q.states(name)):
            raise ModelError(
                f"The states of {quote(name)} are {listing(p.states(name))} in one network and "
                f"{listing(q.states(name))} in the other."
            )


def _table_term(p: Network, q: Network, name: str, joint: Numbers) -> float:
    """The variable's share: its two tables compared, weighted by p's distribution of the family."""
    family, q_family = (*p.parents(name), name), (*q.parents(name), name)
    other = q._tables[q._ids[name]].transpose([q_family.index(member) for member in family])
    for axis, member in enumerate(family):
        if p.states(member) != q.states(member):
            positions = {state: position for position, state in enumerate(q.states(member))}
            other = other.take([positions[state] for state in p.states(member)], axis)
    possible = joint > 0
    with np.errstate(divide="ignore"):
        return float(
            np.sum(joint[possible] * (np.log(p._tables[p._ids[name]][possible]) - np.log(other[possible])))
        )


def _equation_term(p: GaussianNetwork, q: GaussianNetwork, name: str) -> float:
    """The same for two regressions, whose means differ by a linear function of the parents."""
    shift, spread = p.intercept(name) - q.intercept(name), 0.0
    if parents := p.parents(name):
        ours, theirs = p.coefficients(name), q.coefficients(name)
        slopes = np.array([ours[parent] - theirs[parent] for parent in parents])
        normal = p.query(parents)
        shift, spread = shift + float(slopes @ normal.mean), float(slopes @ normal.covariance @ slopes)
    gap, own, other = shift**2 + spread, p.variance(name), q.variance(name)
    if own == 0 or other == 0:
        return 0.0 if own == other and gap == 0 else math.inf
    return (math.log(other / own) + (own + gap) / other - 1) / 2
