"""Putting a table that carries labels, such as one of pandas, in the order of a network's own."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np

from bnhull._base.arrays import Floats
from bnhull._base.domains import States
from bnhull._base.errors import BnhullError, ModelError, listing
from bnhull._model.discrete.table import Table

Level = tuple[list[Any] | None, Any]
"""Distinct labels, unless they are mere positions, and which one each number has."""

_MOST_TRIED = 6


def aligned(table: object, names: Sequence[str], domains: Sequence[States]) -> Floats | None:
    """The numbers with the axes `names`; `None` if the table has no labels, or none of ours."""
    if isinstance(table, Table):
        if not set(table.variables) & set(names) and len(table.variables) == len(names):
            return None
        titles: list[Any] = list(table.variables)
        grid = np.indices(table.values.shape).reshape(len(titles), -1)
        levels: list[Level] = list(zip(map(list, table.states), grid, strict=True))
    elif hasattr(table, "axes") and hasattr(table, "index"):
        titles, levels = _pandas_levels(table.axes)
    else:
        return None
    places = _places(titles, levels, names, domains)
    if places is None:
        return None
    shape = [len(domain.names) for domain in domains]
    cells = np.ravel_multi_index(places, shape)
    if len(cells) != np.prod(shape) or len(np.unique(cells)) < len(cells):
        raise ModelError(f"its labels must name each combination of the states of {listing(names)} once")
    values = np.empty(len(cells))
    values[cells] = np.asarray(table, np.float64).ravel()
    return values.reshape(shape)


def _pandas_levels(axes: Sequence[Any]) -> tuple[list[Any], list[Level]]:
    grid = np.indices([len(axis) for axis in axes]).reshape(len(axes), -1)
    titles, levels = [], []
    for axis, positions in zip(axes, grid, strict=True):
        for level, title in enumerate(axis.names):
            codes, labels = axis.get_level_values(level).factorize(use_na_sentinel=False)
            titles.append(title)
            levels.append((None if type(axis).__name__ == "RangeIndex" else list(labels), codes[positions]))
    return titles, levels


def _places(
    titles: Sequence[Any], levels: Sequence[Level], names: Sequence[str], domains: Sequence[States]
) -> list[Any] | None:
    """For each of our axes, the state of each number. Titles decide, then labels, then the order."""
    readings = [[_positions(labels, domain) for domain in domains] for labels, _ in levels]
    ours = {*names, *(state for domain in domains for state in domain.names)}
    theirs = {*titles, *(str(label) for labels, _ in levels for label in labels or ())}
    if ours.isdisjoint(theirs) and not any(map(any, readings)):
        return None
    kept = list(range(len(levels)))
    if len(kept) == len(names) + 1:  # A frame of one row or column.
        kept = [at for at in kept if levels[at][1].any() or any(readings[at])][: len(names) + 1]
    titled = [titles.index(name) if name in titles else None for name in names]
    free = [at for at in kept if at not in titled]
    orders = permutations(free) if len(free) <= _MOST_TRIED else [tuple(free)]
    for order in orders if len(free) == titled.count(None) else ():
        rest = iter(order)
        chosen = [next(rest) if at is None else at for at in titled]
        if all(levels[at][0] is None or readings[at][axis] for axis, at in enumerate(chosen)):
            places = [
                levels[at][1] if levels[at][0] is None else np.take(readings[at][axis], levels[at][1])
                for axis, at in enumerate(chosen)
            ]
            if all(own.max() < len(domain.names) for own, domain in zip(places, domains, strict=True)):
                return places
    if _is_plainly_in_order(levels, domains):
        return None
    raise ModelError(f"its labels are not the states of its axes {listing(names)}")


def _is_plainly_in_order(levels: Sequence[Level], domains: Sequence[States]) -> bool:
    """Whether, on each axis, every label that names one of our states is in that state's place."""
    return len(levels) == len(domains) and all(
        _positions([label], domain) in ([], [place])
        for (labels, _), domain in zip(levels, domains, strict=True)
        for place, label in enumerate(labels or ())
    )


def _positions(labels: list[Any] | None, domain: States) -> list[int]:
    try:
        return [domain.position("", label) for label in labels or ()]
    except BnhullError:
        return []
