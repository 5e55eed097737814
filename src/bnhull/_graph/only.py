"""The arcs of a network on just some variables, and the order that needs the fewest parameters.

In an order that respects ancestry, a member's district is the earlier members that hidden common causes tie
it to. Its parents are that district and all its causes (Tian and Pearl, 2002), and no fewer will do.
"""

import heapq
from collections.abc import Iterator, Sequence
from graphlib import TopologicalSorter

from bnhull._base.errors import TooLargeError
from bnhull._base.limits import MAX_GROUPED_ARCS
from bnhull._core.graph import Graph
from bnhull._graph.structure import Size

# The search keeps the best partial orders of each length, as many as this many steps allow: about a fifth of
# a second. That is all of them up to 11 tied members, and usually beyond.
_SEARCH_STEPS = 60_000
_MOST_SEARCHED = 200


def arcs_on(graph: Graph, members: Sequence[int], size: Size) -> tuple[list[int], list[list[int]]]:
    """An order, and each member's parents, all as places among the members."""
    causes, cliques = graph.project(members)
    order = list(TopologicalSorter(dict(enumerate(causes))).static_order())
    tied = sorted({place for clique in cliques for place in clique})
    if 0 < len(tied) <= _MOST_SEARCHED:
        best = _Search(members, causes, cliques, tied, order, size).best_order()
        steps = dict(zip(best[1:], best, strict=False))
        waits = {
            place: [*own, *([steps[place]] if place in steps else [])] for place, own in enumerate(causes)
        }
        order = list(TopologicalSorter(waits).static_order())
    places = {variable: place for place, variable in enumerate(members)}
    parents = []
    for variable, found in zip(members, _parents(order, causes, cliques), strict=True):
        kept = [places[parent] for parent in graph.parents(variable) if parent in places]
        parents.append([*kept, *sorted(found.difference(kept))])
    return order, parents


def _parents(
    order: Sequence[int], causes: Sequence[Sequence[int]], cliques: Sequence[Sequence[int]]
) -> list[set[int]]:
    own_cliques: list[list[int]] = [[] for _ in causes]
    for index, clique in enumerate(cliques):
        for place in clique:
            own_cliques[place].append(index)
    parents: list[set[int]] = [set() for _ in causes]
    latest = list(range(len(causes)))  # Leads to the last member of each district, whose family holds it all.
    first_of: dict[int, int] = {}
    arcs = 0
    for place in order:
        parents[place].update(causes[place])
        for index in own_cliques[place]:
            last = first_of.setdefault(index, place)
            while latest[last] != last:
                latest[last] = last = latest[latest[last]]
            if last != place:
                parents[place] |= parents[last] | {last}
                latest[last] = place
        if (arcs := arcs + len(parents[place])) > MAX_GROUPED_ARCS:
            raise TooLargeError(
                f"A graph on only these variables needs over {MAX_GROUPED_ARCS:,} arcs. Take their hull "
                "instead."
            )
    return parents


class _Search:
    """Over the members that share a hidden cause, as bits; the others' parents do not depend on the order.

    It goes from the last to the first, since the last tables are the largest.
    """

    def __init__(
        self,
        members: Sequence[int],
        causes: Sequence[Sequence[int]],
        cliques: Sequence[Sequence[int]],
        tied: Sequence[int],
        order: Sequence[int],
        size: Size,
    ) -> None:
        self._members, self._causes, self._tied, self._size = members, causes, tied, size
        bits = {place: 1 << index for index, place in enumerate(tied)}
        below = [0] * len(members)
        for place in reversed(order):
            for cause in causes[place]:
                below[cause] |= below[place] | bits.get(place, 0)
        neighbours = dict.fromkeys(tied, 0)
        for clique in cliques:
            together = sum(bits[place] for place in clique)
            for place in clique:
                neighbours[place] |= together
        self._below = [below[place] for place in tied]
        self._neighbours = list(neighbours.values())

    def best_order(self) -> list[int]:
        count = len(self._tied)
        width = max(1, _SEARCH_STEPS // count**2)
        beam: dict[int, tuple[int, tuple[int, ...]]] = {(1 << count) - 1: (0, ())}
        for _ in range(count):
            shorter: dict[int, tuple[int, tuple[int, ...]]] = {}
            for left, (cost, tail) in beam.items():
                for index, own in self._last_choices(left):
                    rest, choice = left & ~(1 << index), (cost + own, (self._tied[index], *tail))
                    shorter[rest] = min(choice, shorter.get(rest, choice))
            beam = dict(heapq.nsmallest(width, shorter.items(), key=lambda item: item[1]))
        return list(beam[0][1])

    def _last_choices(self, left: int) -> Iterator[tuple[int, int]]:
        """Each of these that could come last among them, with its parameters there."""
        unvisited = left
        while unvisited:
            district = [(unvisited & -unvisited).bit_length() - 1]
            unvisited &= unvisited - 1
            for index in district:
                while new := self._neighbours[index] & unvisited:
                    district.append((new & -new).bit_length() - 1)
                    unvisited &= ~(new & -new)
            places = [self._tied[index] for index in district]
            family = {self._members[other] for place in places for other in (place, *self._causes[place])}
            for index, place in zip(district, places, strict=True):
                if not self._below[index] & left:
                    yield index, self._size(self._members[place], list(family - {self._members[place]}))
