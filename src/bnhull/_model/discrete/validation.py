"""Checking the states and tables that a network is built from."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnhull._base import limits
from bnhull._base.errors import (
    ModelError,
    TooLargeError,
    counted,
    listing,
    most_repeated,
    quote,
    unknown_variable,
    warn,
)
from bnhull._base.names import Names, as_names
from bnhull._model.discrete.table import Table

Locate: TypeAlias = Callable[[str, int | None], str]
"""Says where in a file a variable's table, or one row of it, was read."""

_EXACT = 1e-12
# The margins let a row that is written as 0.999 or 0.98 count as within the bound.
_ROUNDING = 0.001 + 1e-9
_TOLERATED = 0.02 + 1e-9


def checked_states(variable: str, states: Sequence[str], locate: Locate | None) -> tuple[str, ...]:
    """The states of one variable as a tuple of distinct names."""
    if isinstance(states, set | frozenset):
        raise ModelError(f"The states of {quote(variable)} need an order: give a list, not a set.")
    names = as_names(states)
    if not names:
        problem = "has no states"
    elif not all(isinstance(name, str) for name in names):
        problem = f"has states that are not text: {listing([n for n in names if not isinstance(n, str)])}"
    elif len(set(names)) < len(names):
        problem = f"has the state {quote(most_repeated(names))} more than once"
    elif len(names) > limits.MAX_STATES:
        raise TooLargeError(
            f"{_place(locate, variable)}{quote(variable)} has {len(names):,} states; "
            f"the limit is {limits.MAX_STATES:,}."
        )
    else:
        return tuple(map(str, names))
    raise ModelError(f"{_place(locate, variable)}{quote(variable)} {problem}.")


def checked_parents(variable: str, parents: Names, variables: Mapping[str, object]) -> tuple[str, ...]:
    """The parents of one variable as a tuple of known names."""
    if isinstance(parents, set | frozenset) and len(parents) > 1:
        raise ModelError(f"The parents of {quote(variable)} need an order: give a list, not a set.")
    names = as_names(parents)
    for name in names:
        if not isinstance(name, str) or name not in variables:
            raise unknown_variable(name, variables, f"the parents of {quote(variable)}")
    return names


def check_keys(mapping: Mapping[str, object], variables: Mapping[str, object], argument: str) -> None:
    """Refuse an argument that is no mapping, or that names a variable without states."""
    if not isinstance(mapping, Mapping):
        raise ModelError(f"{argument} must be a mapping keyed by variable, not {type(mapping).__name__}.")
    for name in mapping:
        if name not in variables:
            raise unknown_variable(name, variables, f"the {argument}")


class TablePacker:
    """Lays all tables end to end in one array, each row checked and summing to 1."""

    def __init__(
        self,
        states: Mapping[str, tuple[str, ...]],
        parents: Mapping[str, tuple[str, ...]],
        locate: Locate | None,
    ) -> None:
        self._states, self._parents, self._locate = states, parents, locate
        self._variables = list(states)
        self.shapes = [tuple(len(states[name]) for name in (*parents[v], v)) for v in states]
        self.starts = [0]
        for variable, shape in zip(states, self.shapes, strict=True):
            self.starts.append(self.starts[-1] + math.prod(shape))
            self._check_size(variable, len(shape))

    def pack(self, tables: Mapping[str, ArrayLike], *, normalize: bool) -> NDArray[np.float64]:
        values = np.empty(self.starts[-1])
        for index, variable in enumerate(self._variables):
            values[self.starts[index] : self.starts[index + 1]] = self._array(tables, variable, index).ravel()
        if len(values):
            values += 0.0  # Turns -0.0 into 0.0.
            self._normalize(values, normalize)
        return values

    def _check_size(self, variable: str, axes: int) -> None:
        if axes > limits.MAX_TABLE_AXES:
            problem = f"has {axes - 1:,} parents; the limit is {limits.MAX_TABLE_AXES - 1}"
        elif self.starts[-1] > limits.MAX_ENTRIES:
            problem = f"brings the tables to {self.starts[-1]:,} entries; the limit is {limits.MAX_ENTRIES:,}"
        else:
            return
        raise TooLargeError(f"{_place(self._locate, variable)}{quote(variable)} {problem}.")

    def _array(self, tables: Mapping[str, ArrayLike], variable: str, index: int) -> NDArray[np.float64]:
        try:
            table = tables[variable]
            array = np.asarray(table, dtype=np.float64)
        except KeyError:
            problem = "is missing"
        except (TypeError, ValueError, OverflowError) as error:
            problem = f"is not an array of numbers: {error}"
        else:
            family = (*self._parents[variable], variable)
            if array.shape != self.shapes[index]:
                problem = (
                    f"has the shape {array.shape}, but its axes {listing(family)} need {self.shapes[index]}"
                )
            elif not isinstance(table, np.ndarray | list) and self._is_shuffled(table, family):
                problem = f"is labelled in another order than its axes {listing(family)} and their states"
            else:
                return array
        raise ModelError(f"{_place(self._locate, variable)}The table of {quote(variable)} {problem}.")

    def _is_shuffled(self, table: object, family: tuple[str, ...]) -> bool:
        """Whether the labels of a `Table` or a pandas object show that its positions are not ours."""
        if isinstance(table, Table):
            labels: list[Any] = [table.variables, *table.states]
        else:
            labels = [(), *getattr(table, "axes", ())]
        declared = [family, *(self._states[name] for name in family)]
        return any(
            tuple(given) != own and set(given) == set(own)
            for given, own in zip(labels, declared, strict=False)
        )

    def _normalize(self, values: NDArray[np.float64], normalize: bool) -> None:
        cards = np.array([shape[-1] for shape in self.shapes])
        lengths = np.repeat(cards, np.diff(self.starts) // cards)
        firsts = np.cumsum(lengths) - lengths
        invalid = ~((values >= 0) & (values < np.inf))
        if invalid.any():
            entry = int(invalid.argmax())
            raise ModelError(f"{self._row(entry)} holds {values[entry]:g}, which is not a probability.")
        with np.errstate(over="ignore"):
            sums = np.add.reduceat(values, firsts)
        misses = np.abs(sums - 1)
        refused = (sums == 0) | (sums == np.inf) if normalize else misses > _TOLERATED
        if refused.any():
            row = int(refused.argmax())
            advice = " Mend it, or rescale every row with normalize=True." if 0 < sums[row] < np.inf else ""
            raise ModelError(f"{self._row(int(firsts[row]))} sums to {sums[row]:.6g}, not 1.{advice}")
        if not normalize and (count := int((misses > _ROUNDING).sum())):
            row = int(misses.argmax())
            others = f", like {counted(count - 1, 'other row')}" if count > 1 else ""
            warn(f"{self._row(int(firsts[row]))} sums to {sums[row]:.6g} and was rescaled to 1{others}.")
        if (misses > _EXACT).any():
            values /= np.repeat(np.where(misses > _EXACT, sums, 1.0), lengths)

    def _row(self, entry: int) -> str:
        """The words for the row that holds an entry of the packed array."""
        index = int(np.searchsorted(self.starts, entry, side="right")) - 1
        variable, shape = self._variables[index], self.shapes[index]
        row = (entry - self.starts[index]) // shape[-1]
        given = ", ".join(
            f"{quote(parent)} = {quote(self._states[parent][state])}"
            for parent, state in zip(self._parents[variable], np.unravel_index(row, shape[:-1]), strict=True)
        )
        subject = f"The row of {quote(variable)} for {given}" if given else f"The table of {quote(variable)}"
        return _place(self._locate, variable, row) + subject


def _place(locate: Locate | None, variable: str, row: int | None = None) -> str:
    return f"{locate(variable, row)}: " if locate else ""
