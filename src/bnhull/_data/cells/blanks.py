"""Which cells are blank."""

from collections.abc import Iterable
from typing import TypeAlias

from bnhull._base.names import State
from bnhull._base.spelling import exact_number, folded
from bnhull._data.columns import cell_text

Missing: TypeAlias = State | Iterable[State] | None
"""The cells that stand for a blank, besides empty ones; `None` for the usual markers."""

USUAL_BLANKS = frozenset({"na", "n/a", "#n/a", "<na>", "nan", "none", "null", "?"})


class Blanks:
    """The rule for which cells are blank."""

    def __init__(self, missing: Missing) -> None:
        self._usual = USUAL_BLANKS if missing is None else frozenset()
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
