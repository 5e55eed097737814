"""Variable elimination in plain NumPy, for networks too large to enumerate."""

import functools
import math

import numpy as np


def best_log_probability(net, evidence):
    """The log-probability of the most probable states of all variables, together with the evidence."""
    factors = []
    for name in net.variables:
        table = net.cpt(name)
        index = tuple(
            net.states(v).index(evidence[v]) if v in evidence else slice(None) for v in table.variables
        )
        with np.errstate(divide="ignore"):
            factors.append(([v for v in table.variables if v not in evidence], np.log(table.values[index])))
    neighbours = {name: set() for name in net.variables if name not in evidence}
    for scope, _ in factors:
        for name in scope:
            neighbours[name].update(scope)
    while neighbours:
        name = min(neighbours, key=lambda v: sum(len(neighbours[v] - neighbours[u]) for u in neighbours[v]))
        scope = sorted(neighbours.pop(name) - {name})
        for other in scope:
            neighbours[other] = neighbours[other].union(scope) - {name}
        bucket = [_spread(*factor, [name, *scope]) for factor in factors if name in factor[0]]
        factors = [factor for factor in factors if name not in factor[0]]
        factors.append((scope, functools.reduce(np.add, bucket).max(axis=0)))
    return math.fsum(values for _, values in factors)


def weighted_joint(net, targets, evidence):
    """P(targets, evidence), by a sweep in declared order, which must be topological."""
    last_use = {member: name for name in net.variables for member in net.cpt(name).variables}
    front, values = [], np.ones(())
    for name in net.variables:
        table = net.cpt(name)
        seen = np.array(net.states(name)) == evidence[name] if name in evidence else 1
        axes = [*front, name]
        kept = [v for v in axes if v in targets or last_use[v] != name]
        numbered = [[axes.index(v) for v in names] for names in (front, table.variables, kept)]
        front, values = (
            kept,
            np.einsum(values, numbered[0], table.values * seen, *numbered[1:], optimize=True),
        )
    return values.transpose([front.index(name) for name in targets])


def _spread(scope, values, onto):
    ordered = values.transpose([scope.index(name) for name in onto if name in scope])
    return ordered[tuple(slice(None) if name in scope else None for name in onto)]
