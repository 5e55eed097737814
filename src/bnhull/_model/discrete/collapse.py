"""The tables of a network on a d-convex set of its variables."""

import threading
from collections import OrderedDict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bnhull._base import progress
from bnhull._base.errors import TooLargeError, quote
from bnhull._graph.dag import DAG
from bnhull._inference.engine import Budget, Engine

_CACHE_BYTES = 32 * 2**20
_BYTES_PER_KEY = 400


class NewTables:
    """Computes the table of a variable given only some of its parents, and keeps the latest ones."""

    def __init__(self, dag: DAG, engine: Engine) -> None:
        self._names, self._parents, self._engine = dag.variables, dag._graph.parents, engine
        self._cache: OrderedDict[tuple[int, ...], bytes] = OrderedDict()
        self._cached_bytes = 0
        self._lock = threading.Lock()

    def on(
        self, kept: Sequence[int], old: Sequence[NDArray[np.float64]], budget: Budget
    ) -> tuple[list[tuple[int, ...]], list[bytes], list[int]]:
        """The shape and the values of each kept variable's table, and the variables whose tables are new."""
        hull = set(kept)
        shapes, tables, recomputed = [], [], []
        for done, variable in enumerate(kept):
            parents = self._parents(variable)
            if hull.issuperset(parents):
                shapes.append(old[variable].shape)
                tables.append(old[variable].tobytes())
                continue
            progress.report("Computing tables", done, len(kept))
            family = (*[parent for parent in parents if parent in hull], variable)
            shapes.append(tuple([old[member].shape[-1] for member in family]))
            tables.append(self._table(family, hull, budget))
            recomputed.append(variable)
        return shapes, tables, recomputed

    def _table(self, family: tuple[int, ...], hull: set[int], budget: Budget) -> bytes:
        """P(last of the family | the others). Rows that cannot occur are uniform."""
        with self._lock:
            if family in self._cache:
                self._cache.move_to_end(family)
                return self._cache[family]
        try:
            values = self._engine.model.conditional(family, sorted(self._tables_needed(family, hull)), budget)
        except TooLargeError as error:
            name = quote(self._names[family[-1]])
            raise TooLargeError(f"The new table of {name} cannot be computed. {error}") from None
        self._remember(family, values)
        return values

    def _tables_needed(self, family: tuple[int, ...], hull: set[int]) -> set[int]:
        """The tables that connect to the variable through hidden ones; all others cancel.

        In a d-convex set, the only members among them are the variable and some of its kept parents.
        """
        needed = self._hidden_ancestry(family[-1], hull)
        others = [self._hidden_ancestry(parent, hull) for parent in family[:-1]]
        while joined := [ancestry for ancestry in others if not needed.isdisjoint(ancestry)]:
            others = [ancestry for ancestry in others if needed.isdisjoint(ancestry)]
            needed.update(*joined)
        return needed

    def _hidden_ancestry(self, member: int, hull: set[int]) -> set[int]:
        """The member, and its ancestors along paths that pass no other member."""
        found, waiting = {member}, [member]
        while waiting:
            for parent in self._parents(waiting.pop()):
                if parent not in hull and parent not in found:
                    found.add(parent)
                    waiting.append(parent)
        return found

    def _remember(self, family: tuple[int, ...], values: bytes) -> None:
        with self._lock:
            if family not in self._cache:
                self._cache[family] = values
                self._cached_bytes += len(values) + _BYTES_PER_KEY
            while self._cached_bytes > _CACHE_BYTES:
                self._cached_bytes -= len(self._cache.popitem(last=False)[1]) + _BYTES_PER_KEY
