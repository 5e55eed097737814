"""Checking what a graph is made from, and turning its names into ids."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import accumulate, chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bnhull._base.arrays import Ids
from bnhull._base.errors import ModelError, counted, most_repeated, quote, unknown_variable
from bnhull._base.names import Names, as_names, variable_id
from bnhull._core.graph import Graph

Position: TypeAlias = tuple[float, float]

_LONGEST_CYCLE_SHOWN = 20


class Arcs(NamedTuple):
    """The variables, and their lists of parents in compressed rows."""

    ids: dict[str, int]
    offsets: Ids
    parents: Ids
    ranks: NDArray[np.intp] | None = None
    """Sorts the arcs into their declared order, when that is not child by child."""


def arcs_from_edges(edges: Iterable[Sequence[str]], variables: Names) -> Arcs:
    """Number the variables as they first appear, and group the arcs by child."""
    declared = as_names(variables)
    ends = list(chain.from_iterable(_pairs(edges)))
    if not {*map(type, declared), *map(type, ends)} <= {str}:
        declared, ends = tuple(map(_name, declared)), list(map(_name, ends))
    ids = _numbered(declared)
    if len(ids) < len(declared):
        raise ModelError(f"The variable {quote(most_repeated(declared))} is declared twice.")
    number = ids.setdefault
    pairs = np.array([number(name, len(ids)) for name in ends], np.int32).reshape(-1, 2)
    ranks = np.argsort(pairs[:, 1], kind="stable")
    offsets = np.zeros(len(ids) + 1, np.int32)
    np.cumsum(np.bincount(pairs[:, 1], minlength=len(ids)), out=offsets[1:])
    return Arcs(ids, offsets, pairs[ranks, 0], ranks)


def arcs_from_parents(parents: Mapping[str, Sequence[str]]) -> Arcs:
    """Number the variables in the mapping's order. Every parent must be among them."""
    ids = _numbered(parents if set(map(type, parents)) <= {str} else map(_name, parents))
    lists = [as_names(names) for names in parents.values()]
    try:
        flat = [ids[name] for names in lists for name in names]
    except (KeyError, TypeError):
        child, name = next(
            (child, name)
            for child, names in zip(ids, lists, strict=True)
            for name in names
            if not isinstance(name, str) or name not in ids
        )
        raise unknown_variable(name, ids, f"the parents of {quote(child)}") from None
    return Arcs(ids, np.array([0, *accumulate(map(len, lists))], np.int32), np.array(flat, np.int32))


def graph_of_lists(parents: Sequence[Sequence[int]]) -> Graph:
    """The graph in which each variable has these parents, by id."""
    return Graph(
        np.array([0, *accumulate(map(len, parents))], np.int32),
        np.array(list(chain.from_iterable(parents)), np.int32),
    )


def arcs_among(kept: Sequence[int], offsets: Ids, parents: Ids) -> NDArray[np.intp]:
    """The places of the arcs between the kept variables, whose ids ascend, at a cost that is theirs alone."""
    old = np.array(kept, np.intp)
    starts = offsets[old]
    counts = offsets[old + 1] - starts
    slots = np.arange(counts.sum()) + (starts - counts.cumsum() + counts).repeat(counts)
    return np.asarray(slots[old.take(old.searchsorted(parents[slots]), mode="clip") == parents[slots]])


def checked_order(graph: Graph, names: Sequence[str]) -> Ids:
    """A topological order, or an error that spells out the repeated arc or the cycle."""
    if arc := graph.repeated_arc():
        raise ModelError(f"The arc {quote(names[arc[0]])} -> {quote(names[arc[1]])} is given twice.")
    try:
        return np.frombuffer(graph.order(), np.int32)
    except ValueError:
        raise _cycle_error([names[v] for v in graph.cycle()]) from None


def checked_labels(labels: Mapping[str, str] | None, ids: Mapping[str, int]) -> dict[str, str]:
    """A copy of the labels, once each is known to be text for a variable."""
    checked = {}
    for name, label in _items(labels, ids, "the labels"):
        if not isinstance(label, str):
            raise ModelError(f"The label of {quote(name)} must be text, not {quote(label)}.")
        checked[name] = str(label)
    return checked


def checked_positions(
    positions: Mapping[str, Sequence[float]] | None, ids: Mapping[str, int]
) -> dict[str, Position]:
    """A copy of the positions, once each is known to be two finite numbers for a variable."""
    checked = {}
    for name, position in _items(positions, ids, "the positions"):
        try:
            x, y = position
            valid = math.isfinite(x) and math.isfinite(y)
        except (TypeError, ValueError, OverflowError):
            valid = False
        if not valid:
            raise ModelError(
                f"The position of {quote(name)} must be two finite numbers (x, y), not {quote(position)}."
            )
        checked[name] = (float(x), float(y))
    return checked


def _items(mapping: Mapping[str, Any] | None, ids: Mapping[str, int], place: str) -> list[tuple[str, Any]]:
    """The entries in the variables' declared order."""
    if mapping is None:
        return []
    if not isinstance(mapping, Mapping):
        raise ModelError(f"{place.capitalize()} must be a mapping by variable, not {quote(mapping)}.")
    names = sorted(mapping, key=lambda name: variable_id(ids, name, place))
    return [(_name(name), mapping[name]) for name in names]


def _numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: v for v, name in enumerate(names)}


def _name(name: object) -> str:
    if not isinstance(name, str):
        raise ModelError(
            f"A variable's name must be text, not the {type(name).__name__} {quote(name)}. "
            "Convert the names with str()."
        )
    return str.__str__(name)  # Plain text, also from a NumPy string or an enumeration.


def _pairs(edges: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    if isinstance(edges, str | bytes) or not isinstance(edges, Iterable):
        raise ModelError(f"The edges must be a list of (parent, child) pairs, not {quote(edges)}.")
    pairs = list(edges)
    if set(map(type, pairs)) <= {tuple, list} and set(map(len, pairs)) <= {2}:
        return pairs
    return [_pair(edge, number) for number, edge in enumerate(pairs, 1)]


def _pair(edge: Any, number: int) -> Sequence[str]:
    # Two letters of text would unpack as a pair, and a set has no direction.
    ordered = isinstance(edge, Iterable) and not isinstance(edge, str | bytes | Set | Mapping)
    pair = tuple(edge) if ordered else ()
    if len(pair) != 2:
        raise ModelError(f"Edge {number:,} must be a (parent, child) pair, not {quote(edge)}.")
    return pair


def _cycle_error(cycle: Sequence[str]) -> ModelError:
    first = quote(cycle[0])
    if len(cycle) == 1:
        return ModelError(f"The graph has a cycle: {first} -> {first}. A variable cannot be its own parent.")
    if len(cycle) <= _LONGEST_CYCLE_SHOWN:
        steps = [*map(quote, cycle)]
    else:
        half = _LONGEST_CYCLE_SHOWN // 2
        skipped = counted(len(cycle) - 2 * half, "more variable")
        steps = [*map(quote, cycle[:half]), f"({skipped})", *map(quote, cycle[-half:])]
    return ModelError(
        f"The graph has a cycle: {' -> '.join(steps)} -> {first}. Remove or reverse one of its arcs."
    )
