"""Everything about a fit except its data: small enough to send to each worker."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from bnhull._base.errors import listing, quote
from bnhull._data.cells.blanks import Blanks
from bnhull._data.cells.numeric import Weights
from bnhull._graph.dag import DAG


@dataclass(frozen=True)
class Needs:
    """The columns that a fit reads, and why. `dag` is the hull of `keep` in the `whole` graph."""

    whole: DAG
    dag: DAG
    keep: Sequence[str] | None
    strong: bool
    weight_column: str | None

    @property
    def columns(self) -> list[str]:
        return [*self.dag.variables, *self._weights]

    @property
    def known(self) -> list[str]:
        """Every name that a heading could mean."""
        return [*self.whole.variables, *self._weights]

    @property
    def _weights(self) -> list[str]:
        return [] if self.weight_column is None else [self.weight_column]

    def why(self, name: str) -> str:
        """A sentence for the user whose data lacks this column."""
        if name == self.weight_column:
            return f"{quote(name)} was named for the weights."
        if self.keep is None:
            return (
                "Every variable is fitted unless keep= (--keep) names some; then only their hull is needed."
            )
        if name in self.keep:
            return f"{quote(name)} is among the variables to keep."
        path = self.whole.explain(self.keep, strong=self.strong).reasons[name]
        ends = f"{quote(path[0])} and {quote(path[-1])}"
        if name in (path[0], path[-1]):
            return (
                f"The strong hull needs {quote(name)} because {ends} are parents of {quote(path[1])} and "
                "have no arc between them."
            )
        return (
            f"The hull needs {quote(name)} because it links {ends}, which have no arc between them, on the "
            f"path {listing(path)}."
        )


@dataclass(frozen=True)
class Recipe:
    """The arguments of a discrete fit, checked. `states` is `None` when they are to be found in the data."""

    needs: Needs
    states: Sequence[tuple[str, ...]] | None
    blanks: Blanks
    weights: Weights
    prior: float
    equivalent_sample_size: float
    max_iterations: int
    tolerance: float
    max_memory: float | None
    threads: int | None

    @property
    def variables(self) -> tuple[str, ...]:
        return self.needs.dag.variables

    @cached_property
    def families(self) -> list[list[int]]:
        """For each variable, the ids of the axes of its table."""
        dag = self.needs.dag
        return [[dag._ids[member] for member in (*dag.parents(name), name)] for name in dag.variables]
