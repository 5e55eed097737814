"""The ways in which people and spreadsheets vary a name or a number."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta
from decimal import Decimal

_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?")
_CLOCK = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,6}0*)?)? ?(?:Z|UTC|[+-][0-9]{2}(?::?[0-9]{2})?)?"
# Few programs need these, and compiling them would slow the import.
_MOMENT = rf"([0-9]{{4}})[-/]([0-9]{{1,2}})[-/]([0-9]{{1,2}})(?:[T ]({_CLOCK}))?|({_CLOCK})"
_DAYS = r"(-?[0-9]{1,8}) days?(?:,? \+?([0-9]{1,2}):([0-9]{2}):([0-9]{2}(?:\.[0-9]{1,6}0*)?))?"
_TICKS = r"(-?[0-9]{1,19}) (weeks|hours|minutes|(?:milli|micro|nano)?seconds)"
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")


def folded(text: str) -> str:
    """The text without what people vary by accident: spacing, letter case, composed accents."""
    return unicodedata.normalize("NFC", " ".join(text.split())).casefold()


def exact_number(text: str) -> Decimal | None:
    """The number that the text spells in the plain way, if it does."""
    return Decimal(text) if _NUMBER.fullmatch(text) else None


def moment(text: str) -> datetime | time | timedelta | None:
    """The date (year first), time or duration that the text spells. A date is its midnight."""
    if match := re.fullmatch(_DAYS, text):
        days, hours, minutes, seconds = map(float, match.groups("0"))
        return timedelta(days, seconds, minutes=minutes, hours=hours)
    if match := re.fullmatch(_TICKS, text):  # As NumPy spells one.
        return _duration(int(match[1]), match[2])
    if not (match := re.fullmatch(_MOMENT, text)):
        return None
    clock = (match[4] or match[5] or "00:00").replace(" ", "").replace("UTC", "Z")
    try:
        of_day = time.fromisoformat("0" + clock if clock[1] == ":" else clock)
        return of_day if match[5] else datetime.combine(date(*map(int, match.groups()[:3])), of_day)
    except ValueError:
        return None


def _duration(ticks: int, unit: str) -> timedelta | None:
    """`None` if Python cannot hold it exactly."""
    if unit == "nanoseconds":
        return None if ticks % 1000 else timedelta(microseconds=ticks // 1000)
    try:
        return timedelta(**{unit: ticks})
    except OverflowError:
        return None


def guarded(name: str) -> str:
    """The name as a CSV file must hold it for no spreadsheet to run it as a formula."""
    return f"'{name}" if _FORMULA.match(name) and not _NUMBER.fullmatch(name) else name


def unguarded(text: str) -> str:
    """The reverse of `guarded`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text
