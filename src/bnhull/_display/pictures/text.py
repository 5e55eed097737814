"""Users' names as the text of a picture."""

import html
import textwrap

from bnhull._base.errors import printable

_LINE_LENGTH, _MOST_LINES = 40, 3
_SHORTEST_FOLDED = 13


def lines(text: str, *, folded: bool = False) -> list[str]:
    """The text on a few short lines. With `folded`, it also breaks between the words nearest its middle."""
    text = printable(text)
    most = _LINE_LENGTH * _MOST_LINES
    if len(text) > most:  # Long names tend to differ at their ends.
        text = f"{text[: most // 2]}…{text[1 - most // 2 :]}"
    if folded and _SHORTEST_FOLDED <= len(text) <= _LINE_LENGTH:
        breaks = [
            at + 1 for at in range(2, len(text.rstrip()) - 2) if text[at] in "_ " and text[at - 1] != " "
        ]
        if breaks:
            middle = min(breaks, key=lambda at: abs(2 * at - len(text)))
            return [text[:middle].rstrip(), text[middle:]]
    return textwrap.wrap(text, _LINE_LENGTH) or [repr(text)]


def markup(text: str, *, folded: bool = False) -> str:
    """Graphviz's HTML-like markup that shows the text as it is."""
    # Graphviz would read \N, \G and the like as references.
    return "<br/>".join(html.escape(line).replace("\\", "\\\\") for line in lines(text, folded=folded))
