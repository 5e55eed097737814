"""The values that a variable can take. Evidence, cells and the command line all ask a domain for them."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bnhull._base.errors import ModelError, listing, quote, unknown_state
from bnhull._base.spelling import exact_number, folded, unguarded

# Readers that guess types turn these pairs into booleans before we see them.
_TRUE_AND_FALSE = (("yes", "no"), ("y", "n"), ("t", "f"))


class States:
    """A list of named states. `variable` is only ever for messages, so variables can share one domain."""

    form = "STATE"

    def __init__(self, names: tuple[str, ...]) -> None:
        self.names = names

    def position(self, variable: str, value: object) -> int:
        """The state that a Python value names. A number is a name, never a position."""
        matches = self._named(value) if isinstance(value, str) else self._spelling(value)
        if len(matches) > 1:
            raise ModelError(
                f"{quote(value)} could mean any of the states {listing([self.names[i] for i in matches])} of "
                f"{quote(variable)}. Give the state's name as text."
            )
        if not matches:
            raise unknown_state(value, variable, self.names)
        return matches[0]

    def meanings(self, cell: str) -> list[int]:
        """The states that the text of a cell could mean, by the strictest rule that finds any."""
        for spelling in (cell, unguarded(cell), cell.strip(), unguarded(cell.strip().strip('"'))):
            if spelling in self.positions:
                return [self.positions[spelling]]
        word = folded(spelling)
        return self._by_word.get(word) or self._cell_number(word) or self._cell_boolean(word)

    def typed(self, text: str, *, lists: bool) -> list[Any]:
        """The ways to read what was typed as one state or, with `lists`, as states between commas."""
        if not lists:
            return [text] if text in self.positions else []
        return [found if len(found) > 1 else found[0] for found in self._lists(text)]

    def mistyped(self, variable: str, text: str) -> Exception:
        """The error for text that has no reading."""
        words = (
            [text] if any("," in name for name in self.names) else [word.strip() for word in text.split(",")]
        )
        return unknown_state(next(word for word in words if word not in self.positions), variable, self.names)

    def decoded(self, codes: NDArray[Any]) -> NDArray[Any]:
        """The names at some positions."""
        return self._array.take(codes)

    def positions_of(self, names: Iterable[str]) -> list[int]:
        """Where each of some names is, for a table that has them in another order."""
        return [self.positions[name] for name in names]

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @cached_property
    def _array(self) -> NDArray[Any]:
        return np.array(self.names)

    def _named(self, text: str) -> list[int]:
        return [self.positions[text]] if text in self.positions else []

    def _spelling(self, value: object) -> list[int]:
        """The states whose names spell this number or boolean."""
        if not isinstance(value, Real | np.bool_):
            return []
        with suppress(ValueError):  # It has more digits than Python will spell.
            if exact := self._named(str(value)):
                return exact
        if isinstance(value, bool | np.bool_):
            word = str(value).casefold()
            if matches := [i for i, name in enumerate(self.names) if name.casefold() == word]:
                return matches
        return [i for i, name in enumerate(self.names) if _python_number(name) == value]

    def _cell_number(self, word: str) -> list[int]:
        # 1,0 is one; 1,000 could be a thousand.
        number = exact_number(word if re.search(r",[0-9]{3}$", word) else word.replace(",", "."))
        return [] if number is None else self._by_number.get(number, [])

    def _cell_boolean(self, word: str) -> list[int]:
        if word not in ("true", "false"):
            return []
        for true, false in _TRUE_AND_FALSE:
            if true in self._by_word and false in self._by_word:
                return self._by_word[true if word == "true" else false]
        return self._by_number.get(int(word == "true"), [])

    @cached_property
    def _by_word(self) -> dict[object, list[int]]:
        return _grouped(map(folded, self.names))

    @cached_property
    def _by_number(self) -> dict[object, list[int]]:
        return _grouped(exact_number(name.strip()) for name in self.names)

    def _lists(self, text: str) -> list[list[str]]:
        """Up to two ways to read the text as states between commas, enough to notice an ambiguity."""
        words = text.split(",")
        span = 1 + max(name.count(",") for name in self.names)
        ways: list[list[list[str]]] = [[[]]]  # ways[n]: the readings of the first n words

        def endings(end: int) -> Iterator[list[str]]:
            for start in range(max(0, end - span), end):
                typed = ",".join(words[start:end])
                state = typed if typed in self.positions else typed.strip()
                if state in self.positions:
                    yield from ([*way, state] for way in ways[start])

        for end in range(1, len(words) + 1):
            ways.append(list(endings(end))[:2])
        return ways[-1]


class Reals:
    """All finite numbers."""

    form = "NUMBER"
    names: tuple[str, ...] = ()

    def typed(self, text: str, *, lists: bool) -> list[Any]:
        try:
            return [float(text)]
        except ValueError:
            return []

    def mistyped(self, variable: str, text: str) -> Exception:
        return ModelError(f"Expected a number such as 0.5 for {quote(variable)}, not {quote(text)}.")

    def decoded(self, codes: NDArray[Any]) -> NDArray[Any]:
        return codes


REALS = Reals()
Domain: TypeAlias = States | Reals


def shared_domains(lists: Iterable[Sequence[str]]) -> tuple[States, ...]:
    """A domain for each list of states; equal lists share one."""
    made: dict[tuple[str, ...], States] = {}
    return tuple([made.get(names) or made.setdefault(names, States(names)) for names in map(tuple, lists)])


def finite_number(value: object, role: str, variable: object) -> float:
    """The value as a float. `role` reads like 'The variance of'."""
    try:
        # float() would drop the imaginary part of NumPy's complex numbers.
        number = math.nan if isinstance(value, np.complexfloating) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ModelError(f"{role} {quote(variable)} must be a finite number, not {quote(value)}.")
    return number


def _python_number(text: str) -> int | float | None:
    if "_" not in text:  # Python reads 1_2 as twelve; a state of that name is a range.
        for parse in (int, float):
            with suppress(ValueError):
                return parse(text)
    return None


def _grouped(keys: Iterable[object]) -> dict[object, list[int]]:
    groups: dict[object, list[int]] = {}
    for position, key in enumerate(keys):
        groups.setdefault(key, []).append(position)
    return groups
