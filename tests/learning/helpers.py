"""Small networks and data, and answers by enumeration."""

import numpy as np

import bnhull
from tests.reference.enumeration import weighted_joint


def random_network(seed, variables=5, density=0.5):
    """A network with no zeros, whose states are declared in sorted order."""
    random = np.random.default_rng(seed)
    names = [f"v{number}" for number in range(variables)]
    states = {name: list("abc"[: random.integers(2, 4)]) for name in names}
    parents = {
        name: [p for p in names[:at] if random.random() < density][:3] for at, name in enumerate(names)
    }
    tables = {
        name: random.dirichlet([4] * len(states[name]), [len(states[parent]) for parent in parents[name]])
        for name in names
    }
    return bnhull.Network(states, parents, tables)


def joint(network):
    """The whole joint table, with axes in declared order."""
    return weighted_joint(network, network.variables)


def rows_of(data):
    return [dict(zip(data, cells, strict=True)) for cells in zip(*data.values(), strict=True)]


def consistent(network, row):
    """The joint table with zeros wherever it contradicts the row."""
    evidence = {name: row[name] for name in network.variables if row.get(name) is not None}
    return weighted_joint(network, network.variables, evidence)


def with_blanks(data, share, seed=0):
    random = np.random.default_rng([seed, 1])  # Not the stream that drew the cells.
    return {
        name: [None if random.random() < share else cell for cell in column.tolist()]
        for name, column in data.items()
    }


def assert_same(ours, theirs, tolerance=1e-12):
    assert ours.variables == theirs.variables
    for name in ours.variables:
        assert (ours.states(name), ours.parents(name)) == (theirs.states(name), theirs.parents(name))
        np.testing.assert_allclose(ours.cpt(name).values, theirs.cpt(name).values, rtol=0, atol=tolerance)
