"""For code that takes a network of either kind, or a bare graph."""

from typing import TypeAlias

from bnhull._graph.dag import DAG, dag_of
from bnhull._graph.structure import HasStructure, structure_of
from bnhull._model.network import BaseNetwork, parts_of
from bnhull._model.parts import Parts

AnyNetwork: TypeAlias = BaseNetwork[Parts]
Model: TypeAlias = AnyNetwork | DAG

CLASS_NAMES = {"discrete": "Network", "gaussian": "GaussianNetwork", "graph": "DAG"}


def graph_of(model: Model) -> DAG:
    return dag_of(structure_of(model))


def parts_if_any(model: object) -> Parts | None:
    """The parts of a network; `None` for a bare graph."""
    return parts_of(model) if isinstance(model, BaseNetwork) else None


def kind_of(model: object) -> str | None:
    """One of the keys of `CLASS_NAMES`, or `None` for what is no model."""
    if parts := parts_if_any(model):
        return parts.kind
    return "graph" if isinstance(model, HasStructure) else None


def states_of(model: Model) -> list[tuple[str, ...]]:
    """Each variable's states, of which only a discrete network has any."""
    parts = parts_if_any(model)
    return [domain.names for domain in parts.domains] if parts else [()] * len(model.variables)
