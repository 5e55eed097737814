"""Choosing one graph from a class of equivalent ones, as structure learners give it."""

from collections import deque
from collections.abc import Hashable, Iterable, Sequence
from typing import TypeVar

from bnhull._base.errors import ModelError, listing

T = TypeVar("T", bound=Hashable)

ASSUMPTION = (
    "the undirected edges at {} were directed without a cycle or a new collider. Every such choice has the "
    "same d-convex hulls, but not the same causal hulls or effects of interventions."
)


def directed(arcs: Iterable[tuple[T, T]], edges: Sequence[tuple[T, T]]) -> list[tuple[T, T]]:
    """The edges as arcs that add no cycle and no collider, by Dor and Tarsi's removal of one sink at a time.

    A cycle among the arcs alone is left for the graph to refuse, unless it holds up an edge.
    """
    adjacent: dict[T, dict[T, None]] = {}
    children: dict[T, set[T]] = {}
    loose: dict[T, set[T]] = {}
    for links, pairs in ((children, arcs), (loose, [*edges, *((b, a) for a, b in edges)])):
        for a, b in pairs:
            if a == b:
                raise ModelError(f"The graph has a cycle: {listing([str(a)])} is joined to itself.")
            adjacent.setdefault(a, {})[b] = adjacent.setdefault(b, {})[a] = None
            links.setdefault(a, set()).add(b)
    removed: dict[T, int] = {}
    waiting, queue = set(adjacent), deque([*(b for _, b in reversed(edges)), *adjacent])
    while queue:
        if (node := queue.popleft()) not in waiting:
            continue
        waiting.remove(node)
        around = adjacent[node]
        if children.get(node) or not all(
            len(adjacent[other]) >= len(around) and len(around.keys() - adjacent[other].keys()) == 1
            for other in loose.get(node, ())
        ):
            continue
        removed[node] = len(removed)
        for other in around:
            del adjacent[other][node]
            for links in (children, loose):
                links.get(other, set()).discard(node)
            if other not in waiting:
                waiting.add(other)
                queue.append(other)
    if stuck := [str(node) for node in adjacent if node not in removed and loose.get(node)]:
        raise ModelError(
            f"The undirected edges among {listing(stuck)} cannot be directed without a cycle or a new "
            "collider, so no Bayesian network has this pattern. Direct or remove one of them."
        )
    never = len(removed)
    return [(a, b) if removed.get(b, never) < removed.get(a, never) else (b, a) for a, b in edges]
