"""Turning what a user typed into the names of variables and states."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias, TypeVar

from bnhull._base.errors import ModelError, quote, unknown_variable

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
    names = as_names(names)
    try:
        return list(map(ids.__getitem__, names))
    except (KeyError, TypeError):
        return [variable_id(ids, name, place) for name in names]
