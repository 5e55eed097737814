"""The three kinds of model, for code that takes any of them."""

from typing import TYPE_CHECKING, TypeAlias

from bnhull._graph.dag import DAG

if TYPE_CHECKING:
    from bnhull._model.discrete.network import Network
    from bnhull._model.gaussian.network import GaussianNetwork

Model: TypeAlias = "Network | GaussianNetwork | DAG"


def graph_of(model: Model) -> DAG:
    return model if isinstance(model, DAG) else model.dag
