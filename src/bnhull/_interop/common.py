"""What all the conversions share."""

from collections.abc import Hashable, Iterable

from bnhull._base.errors import ModelError, quote
from bnhull._graph.dag import DAG
from bnhull._model.kinds import Model, graph_of, kind_of


def checked_graph(model: Model, caller: str) -> DAG:
    """The model's graph, or an error if it is no model of ours."""
    if kind_of(model) is None:
        raise wrong_kind(model, caller, "a bnhull Network, GaussianNetwork or DAG")
    return graph_of(model)


def wrong_kind(value: object, caller: str, wanted: str) -> ModelError:
    """The error for an argument of another class."""
    kind = type(value)
    library = kind.__module__.partition(".")[0]
    found = kind.__name__ if library == "builtins" else f"{library}'s {kind.__name__}"
    return ModelError(f"{caller} takes {wanted}, not {found}.")


def as_texts(values: Iterable[Hashable], what: str) -> list[str]:
    """Each value's text, provided that no two share one. `what` reads like 'The nodes'."""
    owners: dict[str, Hashable] = {}
    for value in values:
        text = str(value)
        if text in owners:
            raise ModelError(
                f"{what} {quote(owners[text])} and {quote(value)} would both be named {quote(text)}, as "
                "names are text in bnhull. Rename one."
            )
        owners[text] = value
    return list(owners)
