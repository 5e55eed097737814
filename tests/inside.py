"""The internal interface, for tests that count work or reach one stage alone."""

from bnhull._graph.structure import structure_of
from bnhull._inference.budget import budget
from bnhull._model.network import parts_of

BUDGET = budget(None, None)


def engine_of(net):
    return parts_of(net).engine


def ids_of(net, names):
    return [structure_of(net).ids[name] for name in names]


def counted(net, call):
    """What the call gives, and the work that the core counted for it, planning included."""
    before = engine_of(net).model.work
    return call(), engine_of(net).model.work - before
