"""The directed acyclic graph, and the questions that it answers."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from bnhull._base.errors import ModelError, counted, listing, quote
from bnhull._base.names import Names, variable_id, variable_ids
from bnhull._core.graph import Graph
from bnhull._graph import building

if TYPE_CHECKING:
    from bnhull._graph.explanation import Explanation


class DAG:
    """A directed acyclic graph of named variables, made from `(parent, child)` pairs.

    The declared order is that of `variables`, which may add some without arcs, and then that of first
    appearance in `edges`. Sets of variables come back as tuples in this order. Two graphs are equal when
    their variables, and each one's parents, are the same and in the same order. `labels` and `positions`
    give some variables a text and an `(x, y)` place for pictures and files.

    >>> dag = DAG([("rain", "wet"), ("hose", "wet"), ("wet", "slip")])
    >>> dag.parents("wet")
    ('rain', 'hose')
    >>> dag.hull(["rain", "slip"])
    ('rain', 'wet', 'slip')

    Raises `ModelError` for a cycle, a repeated arc or a name that is not text. Every method raises
    `UnknownNameError` for a name that is no variable.
    """

    __slots__ = (
        "__weakref__", "_graph", "_ids", "_labels", "_order", "_parent_ids", "_parent_offsets", "_positions",
        "_ranks", "_variables",
    )  # fmt: skip

    def __init__(
        self,
        edges: Iterable[Sequence[str]],
        *,
        variables: Names = (),
        labels: Mapping[str, str] | None = None,
        positions: Mapping[str, Sequence[float]] | None = None,
    ) -> None:
        self._set_up(building.arcs_from_edges(edges, variables), labels, positions)

    @classmethod
    def _from_parents(
        cls,
        parents: Mapping[str, Sequence[str]],
        *,
        labels: Mapping[str, str] | None = None,
        positions: Mapping[str, Sequence[float]] | None = None,
    ) -> "DAG":
        dag = cls.__new__(cls)
        dag._set_up(building.arcs_from_parents(parents), labels, positions)
        return dag

    def _set_up(
        self,
        arcs: building.Arcs,
        labels: Mapping[str, str] | None,
        positions: Mapping[str, Sequence[float]] | None,
    ) -> None:
        if "" in arcs.ids:
            raise ModelError("A variable's name cannot be empty.")
        self._ids, self._parent_offsets, self._parent_ids, self._ranks = arcs
        self._parent_offsets.flags.writeable = self._parent_ids.flags.writeable = False
        self._variables = tuple(arcs.ids)
        self._graph = Graph(arcs.offsets, arcs.parents)
        self._order = building.checked_order(self._graph, self._variables)
        self._labels = building.checked_labels(labels, arcs.ids)
        self._positions = building.checked_positions(positions, arcs.ids)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names, in declared order."""
        return self._variables

    @property
    def edges(self) -> tuple[tuple[str, str], ...]:
        """The `(parent, child)` pairs in the order given. The tuple is built at each use."""
        parents = self._parent_ids
        children = np.arange(len(self._variables)).repeat(np.diff(self._parent_offsets))
        if self._ranks is not None:
            declared = self._ranks.argsort()
            parents, children = parents[declared], children[declared]
        return tuple(zip(self._named(parents.tolist()), self._named(children.tolist()), strict=True))

    @property
    def labels(self) -> Mapping[str, str]:
        """The descriptive text of the variables that have one."""
        return MappingProxyType(self._labels)

    @property
    def positions(self) -> Mapping[str, tuple[float, float]]:
        """The `(x, y)` place of the variables that have one; y grows downwards."""
        return MappingProxyType(self._positions)

    def parents(self, v: str) -> tuple[str, ...]:
        """The parents of a variable, in the order in which their arcs were given.

        >>> DAG([("b", "c"), ("a", "c")]).parents("c")
        ('b', 'a')
        """
        return self._named(self._graph.parents(variable_id(self._ids, v)))

    def children(self, v: str) -> tuple[str, ...]:
        """The children of a variable.

        >>> DAG([("a", "b"), ("a", "c")]).children("a")
        ('b', 'c')
        """
        return self._named(self._graph.children(variable_id(self._ids, v)))

    def ancestors(self, vs: Names) -> tuple[str, ...]:
        """The variables themselves and all that have a directed path to one of them.

        >>> DAG([("a", "b"), ("b", "c")]).ancestors("b")
        ('a', 'b')
        """
        return self._named(self._graph.ancestors(variable_ids(self._ids, vs)))

    def markov_boundary(self, vs: Names) -> tuple[str, ...]:
        """The parents, children and children's other parents of the variables, without the variables.

        >>> DAG([("a", "c"), ("b", "c"), ("c", "d")]).markov_boundary("a")
        ('c', 'b')
        """
        inside = set(variable_ids(self._ids, vs))
        families = inside.union(*map(self._graph.children, inside))
        return self._named(sorted(families.union(*map(self._graph.parents, families)) - inside))

    def subgraph(self, vs: Names) -> "DAG":
        """The graph of these variables and the arcs between them, with their labels and positions.

        The cost depends on the kept variables and their parents, not on the rest of the graph.

        >>> DAG([("a", "b"), ("b", "c")]).subgraph(["b", "c"]).edges
        (('b', 'c'),)
        """
        whole = building.Arcs(self._ids, self._parent_offsets, self._parent_ids, self._ranks)
        arcs = building.arcs_among(sorted(set(variable_ids(self._ids, vs))), self._variables, whole)
        dag = DAG.__new__(DAG)
        dag._set_up(arcs, None, None)
        dag._labels = {name: self._labels[name] for name in arcs.ids if name in self._labels}
        dag._positions = {name: self._positions[name] for name in arcs.ids if name in self._positions}
        return dag

    def hull(self, keep: Names, *, strong: bool = False) -> tuple[str, ...]:
        """The d-convex hull: the smallest set that holds `keep` and onto which the network collapses.

        With `strong`, the smallest such set on which maximum-likelihood estimates also equal those of the
        whole network. Only the ancestors of `keep` are looked at, usually a few times each.

        >>> dag = DAG([("a", "c"), ("b", "c"), ("c", "d"), ("c", "e")])
        >>> dag.hull(["d", "e"])
        ('c', 'd', 'e')
        >>> dag.hull(["d", "e"], strong=True)
        ('a', 'c', 'b', 'd', 'e')
        """
        return self._named(self._graph.hull(variable_ids(self._ids, keep), bool(strong)))

    def explain(self, keep: Names, *, strong: bool = False) -> "Explanation":
        """The hull, with a reason for each variable that it adds. Print it to read them in words.

        >>> DAG([("a", "b"), ("b", "c")]).explain(["a", "c"]).reasons["b"]
        ('a', 'b', 'c')
        """
        from bnhull._graph.explanation import Explanation

        return Explanation(self, keep, strong=strong)

    def is_convex(self, vs: Names) -> bool:
        """Whether the set is d-convex: it has no inducing path, and so is its own hull.

        >>> DAG([("a", "b"), ("b", "c")]).is_convex(["a", "c"])
        False
        """
        members = variable_ids(self._ids, vs)
        return len(self._graph.hull(members, False)) == len(set(members))

    def information_pairs(self, vs: Names) -> tuple[tuple[str, str], ...]:
        """The pairs of the set that are not adjacent but are joined by an inducing path.

        It takes a search for each member, and at worst one for each pair; `is_convex` is far cheaper.

        >>> DAG([("a", "b"), ("b", "c")]).information_pairs(["a", "c"])
        (('a', 'c'),)
        """
        names = self._variables
        return tuple(
            (names[u], names[v]) for u, v in self._graph.information_pairs(variable_ids(self._ids, vs))
        )

    def d_components(self, vs: Names) -> tuple[tuple[str, ...], ...]:
        """The d-connected components of the other variables, with respect to the set.

        Two variables share a component when a path joins them on which every member of the set is a collider.

        >>> DAG([("a", "c"), ("b", "c"), ("c", "d")]).d_components("c")
        (('a', 'b'), ('d',))
        """
        return tuple(map(self._named, self._graph.d_components(variable_ids(self._ids, vs))))

    def inducing_path(self, u: str, v: str, vs: Names) -> tuple[str, ...] | None:
        """An inducing path of the set from `u` to `v`, or `None`, as for any two adjacent variables.

        Every member of the set inside the path is a collider, and every collider is an ancestor of `u` or
        `v`. The two ends count as members. Raises `ModelError` when they are the same variable.

        >>> DAG([("b", "a"), ("b", "c")]).inducing_path("a", "c", ["a", "c"])
        ('a', 'b', 'c')
        """
        return self._named(self._graph.inducing_path(*self._two(u, v), variable_ids(self._ids, vs))) or None

    def d_separated(self, xs: Names, ys: Names, given: Names = ()) -> bool:
        """Whether `given` blocks every path between `xs` and `ys`, in time linear in their ancestors.

        Raises `ModelError` when two of the three sets share a variable.

        >>> dag = DAG([("a", "c"), ("b", "c")])
        >>> dag.d_separated("a", "b"), dag.d_separated("a", "b", given="c")
        (True, False)
        """
        return self._graph.d_separated(*self._disjoint(xs=xs, ys=ys, given=given))

    def reachable(self, u: str, given: Names = ()) -> tuple[str, ...]:
        """`u` and every variable outside `given` that is not d-separated from it, in linear time.

        Raises `ModelError` when `u` is itself given.

        >>> DAG([("a", "c"), ("b", "c"), ("c", "d")]).reachable("a", given="c")
        ('a', 'b')
        """
        (source,), blocked = self._disjoint(u=[u], given=given)
        return self._named(self._graph.reachable(source, blocked))

    def close_separator(self, u: str, v: str) -> tuple[str, ...]:
        """The one minimal d-separator of `u` and `v` that lies in the Markov boundary of `u`.

        The time is linear in their ancestors. Raises `ModelError` when the two are the same or adjacent.

        >>> DAG([("a", "b"), ("b", "c"), ("c", "d")]).close_separator("d", "a")
        ('c',)
        """
        first, second = self._two(u, v)
        if first in self._graph.parents(second) or second in self._graph.parents(first):
            raise ModelError(f"{quote(u)} and {quote(v)} are adjacent, so no set separates them.")
        return self._named(self._graph.close_separator(first, second))

    def _named(self, ids: Iterable[int]) -> tuple[str, ...]:
        names = self._variables
        return tuple([names[v] for v in ids])

    def _two(self, u: str, v: str) -> tuple[int, int]:
        first, second = variable_ids(self._ids, (u, v))
        if first == second:
            raise ModelError(f"Two different variables are needed, but both are {quote(u)}.")
        return first, second

    def _disjoint(self, **sets: Names) -> list[list[int]]:
        """The ids of each set; the keywords name the arguments in an error."""
        groups = [variable_ids(self._ids, names) for names in sets.values()]
        homes: dict[int, str] = {}
        for argument, group in zip(sets, groups, strict=True):
            for v in group:
                if homes.setdefault(v, argument) != argument:
                    raise ModelError(
                        f"{quote(self._variables[v])} is in both `{homes[v]}` and `{argument}`, which must "
                        "not share a variable."
                    )
        return groups

    def _structure(self) -> tuple[tuple[str, ...], bytes, bytes]:
        return self._variables, self._parent_offsets.tobytes(), self._parent_ids.tobytes()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, DAG):
            return NotImplemented
        return self is other or self._structure() == other._structure()

    def __hash__(self) -> int:
        return hash(self._structure())

    def __reduce__(self) -> tuple[Any, ...]:
        make = partial(DAG, variables=self._variables, labels=self._labels, positions=self._positions)
        return make, (self.edges,)

    def __repr__(self) -> str:
        sizes = f"{counted(len(self._variables), 'variable')} and {counted(len(self._parent_ids), 'arc')}"
        return f"<DAG of {sizes}: {listing(self._variables)}>" if self._variables else f"<DAG of {sizes}>"

    def _repr_mimebundle_(self, **_: object) -> Mapping[str, Any]:
        from bnhull._display.notebook import model_bundle

        return model_bundle(self)
