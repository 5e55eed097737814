"""Everything about a fit except its data: small enough to send to each worker."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from bnhull._base.domains import States
from bnhull._base.errors import DataError, listing, option, quote
from bnhull._data.cells.blanks import Blanks
from bnhull._data.cells.numeric import Weights
from bnhull._data.cluster import Pieces, Wanted, is_distributed
from bnhull._data.readers.sources import Source
from bnhull._graph.dag import DAG
from bnhull._graph.structure import structure_of

Piece = TypeVar("Piece")


@dataclass(frozen=True)
class Needs:
    """The columns that a fit reads, and why. `dag` is the hull of `keep` in the `whole` graph."""

    whole: DAG
    dag: DAG
    keep: Sequence[str] | None
    strong: bool
    causal: bool
    weight_column: str | None
    hidden: frozenset[str]
    """The variables of `dag` that have no column."""

    @property
    def columns(self) -> list[str]:
        return [*(name for name in self.dag.variables if name not in self.hidden), *self._weights]

    @property
    def known(self) -> list[str]:
        """Every name that a heading could mean."""
        return [*self.whole.variables, *self._weights]

    @property
    def _weights(self) -> list[str]:
        return [] if self.weight_column is None else [self.weight_column]

    def _why(self, name: str) -> str:
        if name == self.weight_column:
            return f"{quote(name)} was named for the weights."
        if self.keep is None:
            return (
                "Every variable is fitted unless keep= (--keep) names some; then only their hull is needed."
            )
        if name in self.keep:
            return f"{quote(name)} is among the variables to keep."
        path = self.whole.explain(self.keep, strong=self.strong, causal=self.causal).reasons[name]
        ends = f"{quote(path[0])} and {quote(path[-1])}"
        if name in (path[0], path[-1]):
            return (
                f"The strong hull needs {quote(name)} because {ends} are parents of {quote(path[1])} and "
                "have no arc between them."
            )
        if self.causal:
            return f"The causal hull needs {quote(name)} because it joins {ends} on the path {listing(path)}."
        return (
            f"The hull needs {quote(name)} because it links {ends}, which have no arc between them, on the "
            f"path {listing(path)}."
        )

    def advice(self, absent: Sequence[str]) -> str:
        """Sentences for the user whose data lacks these columns."""
        sentences = list(dict.fromkeys(map(self._why, absent[:3])))
        if self.keep is not None and not {*self.keep, self.weight_column}.intersection(absent):
            instead = " instead" if self.strong or self.causal else ""
            sentences.append(f"With {option('only', True)}{instead}, just the columns to keep are needed.")
        if not {*(self.keep or ()), self.weight_column}.intersection(absent):
            sentences.append(f"To fit a variable that was never measured, name it with {option('hidden')}.")
        return " ".join(sentences)


@dataclass(frozen=True)
class Recipe:
    """The arguments of a fit, checked. A domain is `None` where the data is to show the states."""

    needs: Needs
    domains: Sequence[States | None]
    blanks: Blanks
    weights: Weights
    prior: float
    equivalent_sample_size: float
    prior_rows: float | None
    seed: int
    restarts: int
    encoding: str | None
    max_iterations: int
    tolerance: float
    max_memory: float | None
    threads: int | None

    @property
    def variables(self) -> tuple[str, ...]:
        return self.needs.dag.variables

    @property
    def families(self) -> list[list[int]]:
        """For each variable, the ids of the axes of its table."""
        return structure_of(self.needs.dag).families

    def source(self, data: Any) -> Source:
        """Data that is not distributed, opened and found to have the columns."""
        source = self._wanted(()).source(data)
        source.require(self.needs.columns, self.needs.advice)
        return source

    def _wanted(self, numeric: Sequence[str]) -> Wanted:
        needs = self.needs
        return Wanted(
            needs.columns, needs.known, [*numeric, *filter(None, [needs.weight_column])], self.encoding
        )

    def read(
        self, data: Any, reader: Callable[[Any], Piece], title: str, numeric: Sequence[str]
    ) -> Pieces[Piece]:
        """What the reader makes of the data, wherever that lies. It reads `numeric` as numbers."""
        needs = self.needs
        if self.weights is not None and needs.weight_column is None and is_distributed(data):
            raise DataError("With data on a cluster, weights must be the name of a column.")
        return Pieces.read(data, reader, self._wanted(numeric), needs.advice, title)
