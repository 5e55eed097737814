"""Turning what a user typed into the names of variables and states."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import TypeAlias, TypeVar

import numpy as np

from bnhull._base.errors import ModelError, listing, quote, unknown_state, unknown_variable

Names: TypeAlias = str | Iterable[str]
"""A list of names, or a single one."""

State: TypeAlias = str | int | float | bool
"""A state's name, or the number or boolean that it spells."""

_Value = TypeVar("_Value")


def as_names(names: Names) -> tuple[str, ...]:
    """The names as a tuple; a single name is a list of one."""
    if isinstance(names, str):
        return (names,)
    try:
        return tuple(names)
    except TypeError:
        raise ModelError(f"Expected a name or a list of names, not {quote(names)}.") from None


def as_targets(targets: Names) -> tuple[str, ...]:
    """The names of a question's targets. Evidence given in their place would pass for its keys."""
    if hasattr(targets, "items") and not hasattr(targets, "dtype"):
        raise ModelError(f"The targets must be names, not {quote(targets)}. Give evidence as evidence=.")
    return as_names(targets)


def as_mapping(given: Mapping[str, _Value], what: str) -> dict[str, _Value]:
    """A copy of a mapping by variable, or of a pandas Series. `what` reads like 'The evidence'."""
    if not hasattr(given, "items"):
        raise ModelError(f"{what} must be a mapping keyed by variable, not {quote(given)}.")
    return dict(given.items())


def variable_id(ids: Mapping[str, int], name: str, place: str = "") -> int:
    """The id of a variable, or an error that offers the nearest names."""
    try:
        return ids[name]
    except (KeyError, TypeError):
        if isinstance(name, list | tuple):
            raise ModelError(f"Expected the name of one variable, not {quote(name)}.") from None
        raise unknown_variable(name, ids, place) from None


def variable_ids(ids: Mapping[str, int], names: Names, place: str = "") -> list[int]:
    """The ids of the variables, in the order given."""
    return [variable_id(ids, name, place) for name in as_names(names)]


def state_position(variable: str, states: Sequence[str], value: object) -> int:
    """The position of the state that the value names. A number is a name, never a position."""
    if isinstance(value, str):
        matches = [states.index(value)] if value in states else []
    else:
        matches = states_spelling(value, states)
    if len(matches) > 1:
        raise ModelError(
            f"{quote(value)} could mean any of the states {listing([states[i] for i in matches])} of "
            f"{quote(variable)}. Give the state's name as text."
        )
    if not matches:
        raise unknown_state(value, variable, states)
    return matches[0]


def states_spelling(value: object, states: Sequence[str]) -> list[int]:
    """The positions of the states whose names spell this number or boolean."""
    if not isinstance(value, Real | np.bool_):
        return []
    with suppress(ValueError):  # It is no state, or has more digits than Python will spell.
        return [states.index(str(value))]
    if isinstance(value, bool | np.bool_):
        word = str(value).casefold()
        if matches := [i for i, state in enumerate(states) if state.casefold() == word]:
            return matches
    return [i for i, state in enumerate(states) if _number(state) == value]


def _number(text: str) -> int | float | None:
    if "_" not in text:  # Python reads 1_2 as twelve; a state of that name is a range.
        for parse in (int, float):
            try:
                return parse(text)
            except ValueError:
                continue
    return None
