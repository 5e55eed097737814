"""What the text of a cell means: a blank, a number, or a name that was guarded against spreadsheets."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import TypeAlias

from bnhull._base.names import State
from bnhull._data.columns import cell_text

Missing: TypeAlias = State | Iterable[State] | None
"""The cells that stand for a blank, besides empty ones; `None` for the usual markers."""

_USUAL_BLANKS = frozenset({"na", "n/a", "#n/a", "<na>", "nan", "none", "null", "?"})
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")


def folded(text: str) -> str:
    """The text without what people vary by accident: spacing, letter case, composed accents."""
    return unicodedata.normalize("NFC", " ".join(text.split())).casefold()


def exact_number(text: str) -> Decimal | None:
    """The number that the text spells in the plain way, if it does."""
    return Decimal(text) if _NUMBER.fullmatch(text) else None


def guarded(name: str) -> str:
    """The name as a CSV file must hold it for no spreadsheet to run it as a formula."""
    return f"'{name}" if _FORMULA.match(name) and not _NUMBER.fullmatch(name) else name


def unguarded(text: str) -> str:
    """The reverse of `guarded`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text


class Blanks:
    """The rule for which cells are blank."""

    def __init__(self, missing: Missing) -> None:
        self._usual = _USUAL_BLANKS if missing is None else frozenset()
        markers = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
        self._texts = {"", *(cell_text(marker).strip() for marker in markers)}
        self.numbers = {number for text in self._texts if (number := exact_number(text)) is not None}

    def stated(self, text: str) -> bool:
        """Whether the cell is empty or is one that the user named. That holds even against a state's name."""
        text = text.strip()
        return text in self._texts or (bool(self.numbers) and exact_number(text) in self.numbers)

    def assumed(self, text: str) -> bool:
        """Whether the cell is a usual marker, such as NA, and the user has named none."""
        return folded(text) in self._usual
