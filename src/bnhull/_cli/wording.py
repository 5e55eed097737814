"""How the commands lay out lists of names and sizes."""

import shutil
from collections.abc import Sequence

from bnhull._base.errors import printable
from bnhull._base.showing import display_width

_LABEL_WIDTH = 12
_WIDEST = 110
_WIDEST_COLUMN = 44


def field(label: str, text: str) -> str:
    """A line of a summary, with its text in the second column."""
    return f"{label + ':':<{_LABEL_WIDTH}}{text}"


def names_field(label: str, names: Sequence[str], *, most: int | None = None) -> str:
    """A field that lists names, or the first `most` of them, on as many lines as they need."""
    words = [f"{printable(name)}," for name in names[:most]] or ["none,"]
    words[-1] = words[-1][:-1]
    if most is not None and len(names) > most:
        words.append(f"and {len(names) - most:,} more")
    room = min(shutil.get_terminal_size().columns, _WIDEST) - _LABEL_WIDTH
    lines = words[:1]
    for word in words[1:]:
        if len(lines[-1]) + 1 + len(word) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return field(label, ("\n" + " " * _LABEL_WIDTH).join(lines))


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """The rows in columns. A very long cell overruns its column rather than widening it for all."""
    columns = []
    for column in zip(*rows, strict=True):
        cells = [printable(cell) for cell in column]
        widths = [display_width(cell) for cell in cells]
        room = max((width for width in widths if width <= _WIDEST_COLUMN), default=0)
        columns.append([cell + " " * (room - width) for cell, width in zip(cells, widths, strict=True)])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
