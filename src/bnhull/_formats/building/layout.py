"""Positions for the editors that want whole pixels, or count them from the bottom."""

from collections import Counter
from collections.abc import Mapping

from bnhull._formats.syntax.numbers import Point
from bnhull._graph.dag import DAG
from bnhull._graph.structure import structure_of

_MARGIN = 60
_COLUMN, _ROW = 130, 100
_SMALLEST_SPAN, _USUAL_SPAN, _LARGEST_PIXEL = 30, 800, 10**6


def pixels(positions: Mapping[str, Point]) -> dict[str, Point]:
    """The same picture in whole, positive pixels. One in other units, as dagitty's are, is rescaled."""
    if not positions:
        return {}
    xs, ys = zip(*positions.values(), strict=True)
    half_span = max(max(xs) / 2 - min(xs) / 2, max(ys) / 2 - min(ys) / 2)  # The whole could overflow.
    rescaled = 0 < 2 * half_span < _SMALLEST_SPAN or 2 * half_span > _LARGEST_PIXEL
    if not rescaled and min(*xs, *ys) >= 0 and max(*xs, *ys) <= _LARGEST_PIXEL:
        return {name: (round(x), round(y)) for name, (x, y) in positions.items()}

    def pixel(value: float, least: float) -> int:
        half = value / 2 - least / 2
        return _MARGIN + round(half / half_span * _USUAL_SPAN if rescaled else 2 * half)

    left, top = min(xs), min(ys)
    return {name: (pixel(x, left), pixel(y, top)) for name, (x, y) in positions.items()}


def mirrored(positions: Mapping[str, Point]) -> dict[str, Point]:
    """The picture upside down, in the same frame."""
    ys = [y for _, y in positions.values()]
    top, bottom = min(ys, default=0), max(ys, default=0)
    return {name: (x, 2 * (top / 2 + (bottom / 2 - y / 2))) for name, (x, y) in positions.items()}


def topological(dag: DAG) -> list[str]:
    """Parents before children, in the declared order if that is already so."""
    structure = structure_of(dag)
    ids, variables = structure.ids, structure.names
    if all(ids[parent] < ids[child] for parent, child in dag.edges):
        return list(variables)
    return [variables[index] for index in structure.order.tolist()]


def completed(dag: DAG) -> dict[str, Point]:
    """Pixels for every variable. Those without a position go in rows by generation, below the others."""
    placed = pixels(dag.positions)
    top = max((y + _ROW for _, y in placed.values()), default=_MARGIN)
    depths: dict[str, int] = {}
    filled: Counter[int] = Counter()
    for variable in topological(dag):
        if variable not in placed:
            depth = depths[variable] = max((depths.get(p, -1) + 1 for p in dag.parents(variable)), default=0)
            placed[variable] = (_MARGIN + _COLUMN * filled[depth], top + _ROW * depth)
            filled[depth] += 1
    return placed
