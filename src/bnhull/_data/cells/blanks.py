"""Which cells are blank, and what becomes of one that means nothing."""

import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

from bnhull._base.errors import ModelError, either_wording, quote, suggestion
from bnhull._base.names import State
from bnhull._base.spelling import exact_number, folded
from bnhull._data.columns import cell_text

Missing: TypeAlias = State | Iterable[State] | None
"""The cells that stand for a blank, besides empty ones; `None` for the usual markers."""

OnUnknown: TypeAlias = Literal["raise", "blank"]

_ON_UNKNOWN = ("raise", "blank")
USUAL_BLANKS = frozenset({"na", "n/a", "#n/a", "<na>", "nan", "none", "null", "?"})
_SHEET_ERROR = re.compile(
    r"#(?:DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC|ERROR|WERT|BEZUG|ZAHL|VALEUR)!|#(?:NAME|NOM)\?|Err:5[0-9]{2}"
)
_LIKE_A_BLANK = re.compile(
    r"\W+|-9+(?:\.[09]*)?|9{3,}|-1|n\.?[ad]\.?|nil|nat|null|none|nan|n/a|\\n|unk|unknown|missing|blank|empty"
    r"|no (?:data|answer)|not (?:known|available|applicable|recorded|stated)|refused|tbd"
)


class Blanks:
    """The rule for which cells are blank."""

    def __init__(self, missing: Missing, on_unknown: OnUnknown = "raise") -> None:
        if on_unknown not in _ON_UNKNOWN:
            advice = suggestion(on_unknown, _ON_UNKNOWN, "choices")
            raise ModelError(f"on_unknown cannot be {quote(on_unknown)}. {advice}")
        self.takes_unknown = on_unknown == "blank"
        self._usual = USUAL_BLANKS if missing is None else frozenset()
        markers = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
        self._texts = {"", *(cell_text(marker).strip() for marker in markers)}
        self.numbers = {number for text in self._texts if (number := exact_number(text)) is not None}

    def stated(self, text: str) -> bool:
        """Whether the cell is empty or is one that the user named. That holds even against a state's name."""
        text = text.strip()
        return text in self._texts or (bool(self.numbers) and exact_number(text) in self.numbers)

    def assumed(self, text: str) -> bool:
        """Whether the cell is a spreadsheet's error, or a usual marker such as NA if the user names none."""
        return folded(text) in self._usual or is_sheet_error(text)


def is_sheet_error(text: str) -> bool:
    return _SHEET_ERROR.fullmatch(text.strip()) is not None


def advice_on_unknown(text: str) -> str:
    """A sentence for a cell that means nothing. Real data is not to be called missing."""
    if _LIKE_A_BLANK.fullmatch(folded(text)):
        return "If it stands for a blank, name it with missing= (--missing)."
    way = either_wording("on_unknown='blank'", "--on-unknown blank")
    return f"To go on without such values, use {way}."
