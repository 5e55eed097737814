"""Interventions by enumeration, and the causal hull by trying every superset against every one of them."""

from itertools import combinations

import numpy as np

from tests.reference.enumeration import weighted_joint


def joint_under(net, names, settings):
    """The truncated product: the tables of the variables that are set become certainties."""
    axis = {name: i for i, name in enumerate(net.variables)}
    operands = []
    for name in net.variables:
        if name in settings:
            operands += [np.array(net.states(name)) == settings[name], [axis[name]]]
        else:
            operands += [net.cpt(name).values, [axis[member] for member in net.cpt(name).variables]]
    return np.einsum(*operands, [axis[name] for name in names])


def keeps_interventions(net, members):
    """Whether the subgraph, with the conditionals of the joint, is right as it is and under each
    intervention.
    """
    axis = {name: i for i, name in enumerate(members)}
    tables = {}
    for name in members:
        family = [*(parent for parent in net.parents(name) if parent in axis), name]
        joint = weighted_joint(net, family)
        tables[name] = joint / joint.sum(axis=-1, keepdims=True), [axis[member] for member in family]
    for settings in [{}, *({name: state} for name in members for state in net.states(name))]:
        fixed = {
            name: (np.array(net.states(name)) == state, [axis[name]]) for name, state in settings.items()
        }
        local = np.einsum(*(part for pair in (tables | fixed).values() for part in pair), list(axis.values()))
        if not np.allclose(local, joint_under(net, members, settings), rtol=0, atol=1e-11):
            return False
    return True


def smallest_causal_sets(net, keep):
    others = [name for name in net.variables if name not in keep]
    for size in range(len(others) + 1):
        sets = [
            tuple(v for v in net.variables if v in keep or v in more) for more in combinations(others, size)
        ]
        if found := [members for members in sets if keeps_interventions(net, members)]:
            return found
    raise AssertionError("the whole network keeps its own interventions")
