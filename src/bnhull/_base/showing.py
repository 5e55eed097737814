"""What showing users' names takes in a terminal and in a notebook."""

import unicodedata
from collections.abc import Callable
from typing import Any, ClassVar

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


def padding(text: str, width: int) -> str:
    """The spaces that fill the text out to this many columns."""
    return " " * (width - display_width(text))
