"""SQL expressions that share their parts, with arithmetic on constants done at once."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from string import Formatter
from typing import TypeAlias, TypeVar

# Databases limit the depth of an expression and the arguments of a function.
_MOST_OPERANDS = 16

_Item = TypeVar("_Item")


class Value:
    """An expression: pieces of SQL, numbers and other values. One that is `kept` gets a column of its own."""

    __slots__ = ("kept", "pieces")

    def __init__(self, pieces: Iterable["Term"] = (), *, kept: bool = False) -> None:
        self.pieces, self.kept = tuple(pieces), kept


Term: TypeAlias = Value | float | str
"""A `str` is SQL, and never a user's text as it came."""

Number: TypeAlias = Value | float


def sql(template: str, *terms: Term) -> Value:
    """The template with the terms in its fields, as `str.format` would place them."""
    return Value(piece if isinstance(piece, str) else terms[piece] for piece in _parsed(template))


@cache
def _parsed(template: str) -> list[str | int]:
    pieces: list[str | int] = []
    for at, (text, field, _, _) in enumerate(Formatter().parse(template)):
        pieces += [text] if field is None else [text, int(field) if field else at]
    return pieces


def kept(term: Term) -> Value:
    return Value([term], kept=True)


def folded_up(items: Sequence[_Item], join: Callable[[Sequence[_Item]], _Item]) -> _Item:
    """One or more items, joined a few at a time into a shallow tree."""
    while len(items) > 1:
        groups = [items[at : at + _MOST_OPERANDS] for at in range(0, len(items), _MOST_OPERANDS)]
        items = [join(group) if len(group) > 1 else group[0] for group in groups]
    return items[0]


def chained(terms: Sequence[Number], between: str, function: str = "") -> Number:
    """The terms with an operator between them, or as the arguments of a function such as `greatest`."""
    return folded_up(terms, lambda group: sql(f"{function}({between.join(['{}'] * len(group))})", *group))


def total(terms: Iterable[Number]) -> Number:
    return _combined(list(terms), math.fsum, 0.0, " + ")


def product(*factors: Number) -> Number:
    return 0.0 if 0.0 in factors else _combined(factors, math.prod, 1.0, " * ")


def _combined(
    terms: Sequence[Number], fold: Callable[[list[float]], float], neutral: float, operator: str
) -> Number:
    constant = float(fold([term for term in terms if isinstance(term, float)]))
    values: list[Number] = [term for term in terms if isinstance(term, Value)]
    return chained([constant, *values] if constant != neutral or not values else values, operator)


def case(branches: Sequence[tuple[Term, Term]], otherwise: Term = "NULL", *, of: Term | None = None) -> Value:
    """The result of the first branch whose condition holds or, with `of`, that equals it."""
    if not branches:
        return Value([otherwise])
    pieces: list[Term] = ["CASE"] if of is None else ["CASE ", of]
    for when, then in branches:
        pieces += [" WHEN ", when, " THEN ", then]
    return Value([*pieces, *([] if otherwise == "NULL" else [" ELSE ", otherwise]), " END"])
