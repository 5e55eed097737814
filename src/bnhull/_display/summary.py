"""The facts that describe a model of any kind, for the terminal and the notebook."""

from typing import NamedTuple

from bnhull._base.errors import counted
from bnhull._graph.dag import DAG
from bnhull._model.discrete.network import Network
from bnhull._model.kinds import Model, graph_of

__all__ = ["Model", "summarise", "variable_rows"]

_TITLES = {"discrete": "Discrete network", "gaussian": "Gaussian network", "graph": "Graph without tables"}


class Summary(NamedTuple):
    kind: str
    variables: int
    arcs: int
    parameters: int | None
    """The free parameters; `None` for a bare graph."""

    def __str__(self) -> str:
        counts = [counted(self.variables, "variable"), counted(self.arcs, "arc")]
        if self.parameters is not None:
            counts.append(counted(self.parameters, "free parameter"))
        return f"{_TITLES[self.kind]}: {', '.join(counts)}"


def summarise(model: Model) -> Summary:
    dag = graph_of(model)
    variables, arcs = len(dag.variables), len(dag._parent_ids)
    if isinstance(model, DAG):
        return Summary("graph", variables, arcs, None)
    if isinstance(model, Network):
        free = sum(table.size - table.size // table.shape[-1] for table in model._tables)
        return Summary("discrete", variables, arcs, free)
    return Summary("gaussian", variables, arcs, 2 * variables + arcs)


def variable_rows(model: Model, most: int | None = None) -> list[tuple[str, ...]]:
    """A header, then a row for each of the first `most` variables: its name, any states, and its parents."""
    dag = graph_of(model)
    names = dag.variables[:most]
    columns = [["variable", *names], ["parents", *(", ".join(dag.parents(name)) for name in names)]]
    if isinstance(model, Network):
        columns.insert(1, ["states", *(", ".join(model.states(name)) for name in names)])
    return list(zip(*columns, strict=True))
