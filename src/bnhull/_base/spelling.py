"""The ways in which people and spreadsheets vary a name or a number."""

import re
import unicodedata
from decimal import Decimal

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
