"""What showing users' names takes in a terminal and in a notebook."""

import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from bnhull._base.errors import printable

NO_MATHS = 'class="tex2jax_ignore mathjax_ignore"'
"""The HTML attribute that stops a notebook from typesetting a name such as $5 to $9 as mathematics."""


class Shown:
    """A model, which shows itself in a notebook by whatever a higher layer has registered."""

    __slots__ = ()
    _bundle: ClassVar[Callable[[Any], dict[str, str]]]

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return Shown._bundle(self)


def show_models_with(bundle: Callable[[Any], dict[str, str]]) -> None:
    Shown._bundle = bundle


def display_width(text: str) -> int:
    """The terminal columns that the text takes."""
    return sum(
        0 if unicodedata.combining(char) else 2 if unicodedata.east_asian_width(char) in "WF" else 1
        for char in text
    )


def lined_up(rows: Sequence[Sequence[str]], names: int = 1) -> list[str]:
    """The rows as lines: the first columns, of `names`, to the left, and the others to the right."""
    columns = []
    for at, column in enumerate(zip(*rows, strict=True)):
        cells = [printable(cell) for cell in column]
        widest = max(map(display_width, cells))
        pad = str.ljust if at < names else str.rjust
        columns.append([pad(cell, widest - display_width(cell) + len(cell)) for cell in cells])
    return ["  ".join(row) for row in zip(*columns, strict=True)]
