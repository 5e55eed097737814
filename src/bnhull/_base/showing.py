"""What showing users' names takes in a terminal and in a notebook."""

import unicodedata

NO_MATHS = 'class="tex2jax_ignore mathjax_ignore"'
"""The HTML attribute that stops a notebook from typesetting a name such as $5 to $9 as mathematics."""


def display_width(text: str) -> int:
    """The terminal columns that the text takes."""
    return sum(
        0 if unicodedata.combining(char) else 2 if unicodedata.east_asian_width(char) in "WF" else 1
        for char in text
    )


def padding(text: str, width: int) -> str:
    """The spaces that fill the text out to this many columns."""
    return " " * (width - display_width(text))
