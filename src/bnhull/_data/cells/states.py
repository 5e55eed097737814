"""Turning a column's cells into the positions of states, which are either given or found in the data."""

import re
from collections.abc import Iterable

import numpy as np

from bnhull._base.domains import States
from bnhull._base.errors import DataError, listing, quote, suggestion
from bnhull._base.limits import MAX_STATES
from bnhull._base.spelling import exact_number, unguarded
from bnhull._data.cells.blanks import Blanks
from bnhull._data.columns import Codes, Dictionary, as_dictionary, translated
from bnhull._data.parts import Block

_BLANK = -1
_WHOLE_NUMBER = re.compile(r"(-?[0-9]+)\.0+")


class GivenStates:
    """Codes a column by the states that a network declares."""

    def __init__(self, variable: str, domain: States, blanks: Blanks) -> None:
        self.variable, self.states = variable, domain.names
        self._domain, self._blanks = domain, blanks
        self._meanings: dict[str, list[int]] = {}

    def encode(self, block: Block) -> Codes:
        """The position of each cell's state."""
        column = as_dictionary(block.columns[self.variable])
        meanings = [self._meaning(text) for text in column.texts]
        wrong = [position for position, meaning in enumerate(meanings) if len(meaning) != 1]
        if wrong and (row := column.first_row(wrong)) is not None:
            raise self._error(column.texts[column.indices[row]], block.place(row))
        table = [meaning[0] if meaning else _BLANK for meaning in meanings]
        return translated(column.indices, table, len(self.states))

    def _meaning(self, text: str) -> list[int]:
        if text not in self._meanings:
            stated = self._blanks.stated(text) and not (text.isspace() and text in self._domain.positions)
            found = [] if stated else self._domain.meanings(text)
            if not (found or stated) and (number := exact_number(text.strip())) is not None:
                found = self._domain.holding(float(number))
            self._meanings[text] = found or ([_BLANK] if stated or self._blanks.assumed(text) else [])
        return self._meanings[text]

    def _error(self, text: str, place: str) -> DataError:
        where = f"{place}, column {quote(self.variable)}"
        if candidates := [self.states[position] for position in self._meaning(text)]:
            return DataError(f"{where}: {quote(text)} could mean any of the states {listing(candidates)}.")
        return DataError(
            f"{where}: {quote(text)} is not a state. {suggestion(text, self.states, 'states')} "
            "If it stands for a blank, name it with missing= (--missing)."
        )


class FoundStates:
    """Codes a column by the states that it shows, numbered as they turn up."""

    def __init__(self, variable: str, blanks: Blanks) -> None:
        self.variable = variable
        self.states: list[str] = []
        self.declared_orders: set[tuple[str, ...]] = set()
        self.assumed_blank: set[str] = set()
        self._blanks = blanks
        self._positions: dict[str, int] = {}

    def encode(self, block: Block) -> Codes:
        """The position of each cell's state in `states`, which grows as needed."""
        column = as_dictionary(block.columns[self.variable])
        table = [_BLANK] * len(column.texts)
        for position in range(len(table)) if column.declared else self._in_use(column):
            table[position] = self._position(column.texts[position], column.declared)
        if column.declared:
            self.declared_orders.add(tuple(self.states[code] for code in table if code != _BLANK))
        if len(self.states) > MAX_STATES:
            raise DataError(
                f"{block.place(block.rows - 1)}, column {quote(self.variable)}: over {MAX_STATES:,} "
                "different values so far, too many for the states of a variable."
            )
        return translated(column.indices, table, len(self.states))

    def _in_use(self, column: Dictionary) -> list[int]:
        """The texts that some row holds. Once all are known states, there is no need to look."""
        if all(text in self._positions or not text for text in column.texts):
            return list(range(len(column.texts)))
        used = np.zeros(len(column.texts) + 1, bool)
        used[column.indices] = True
        return list(np.flatnonzero(used[:-1]))

    def _position(self, text: str, declared: bool) -> int:
        if self._blanks.stated(text):
            return _BLANK
        if not declared and self._blanks.assumed(text):
            self.assumed_blank.add(text.strip())
            return _BLANK
        name = unguarded(text.strip())
        if whole := _WHOLE_NUMBER.fullmatch(name):
            name = whole[1]
        if name not in self._positions:
            self._positions[name] = len(self.states)
            self.states.append(name)
        return self._positions[name]


def ordered_states(states: Iterable[str], declared_orders: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    """Found states in their lasting order: as the data declared them, else by value, else by spelling."""
    names = set(states)
    complete = {tuple(dict.fromkeys(order)) for order in declared_orders if set(order) == names}
    if len(complete) == 1:
        return complete.pop()
    numbers = [(number, name) for name in names if (number := exact_number(name)) is not None]
    return tuple(name for _, name in sorted(numbers)) if len(numbers) == len(names) else tuple(sorted(names))
