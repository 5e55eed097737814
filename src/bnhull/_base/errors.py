"""The errors and the warning that bnhull raises, and the wording that their messages share."""

import sys
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from contextvars import ContextVar
from itertools import islice
from types import FrameType

_LISTED = 8
_LONGEST_QUOTE = 80
_MOST_COMPARED = 20_000

in_command_line = ContextVar("in_command_line", default=False)
"""Whether advice should name flags in place of Python's arguments."""


class BnhullError(Exception):
    """The base of every error that bnhull raises on purpose."""


class FormatError(BnhullError, ValueError):
    """A network file cannot be read, or a model cannot be written in the format asked for."""


class ModelError(BnhullError, ValueError):
    """A graph, a table or a question is not valid."""


class UnknownNameError(BnhullError, LookupError):
    """A variable or state is not in the model."""


class DataError(BnhullError, ValueError):
    """A table of data cannot be read, or does not fit the model."""


class ImpossibleEvidenceError(BnhullError, ValueError):
    """The evidence has probability zero."""


class TooLargeError(BnhullError):
    """The work would pass a limit on memory or size. Raised before the allocation."""


class BnhullWarning(UserWarning):
    """bnhull had to assume something, or the result needs care."""


# Tracebacks and pickles then use the public names.
for _class in (BnhullError, *BnhullError.__subclasses__(), BnhullWarning):
    _class.__module__ = "bnhull"


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "bnhull":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BnhullWarning, stacklevel=level)


def either_wording(in_python: str, in_shell: str) -> str:
    """The words for whoever will read the message."""
    return in_shell if in_command_line.get() else in_python


def option(name: str, value: bool | None = None) -> str:
    """An argument as its user gives it: `max_memory` or --max-memory, and `only=True` or --only."""
    return either_wording(name if value is None else f"{name}={value}", f"--{name.replace('_', '-')}")


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def quote(value: object) -> str:
    """A user's value as a message shows it: quoted, escaped and of bounded length."""
    try:
        text = repr(str(value) if isinstance(value, str) else value)
    except ValueError:  # Python will not spell an integer of thousands of digits.
        text = f"a huge {type(value).__name__}"
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 4] + "..." + text[-1]


def listing(values: Collection[object], most: int = _LISTED) -> str:
    """The first few values, quoted, and a count of the rest."""
    shown = ", ".join(quote(value) for value in islice(values, most))
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"


def and_joined(words: Sequence[str]) -> str:
    """One or more words as in a sentence: 'a, b and c'."""
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A count with its noun: '1 row', '2,000 rows'."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def most_repeated(names: Iterable[str]) -> str:
    """The name that occurs most often, for a message on repeats."""
    return Counter(names).most_common(1)[0][0]


def nearest(value: object, choices: Iterable[str]) -> list[str]:
    """Up to three of the choices that look most like the value."""
    import difflib

    wanted = (value if isinstance(value, str) else quote(value)).strip().casefold()[:_LONGEST_QUOTE]
    folded: dict[str, list[str]] = {}
    for choice in choices:
        folded.setdefault(choice.casefold()[:_LONGEST_QUOTE], []).append(choice)
    if wanted in folded:
        return folded[wanted][:3]
    close = difflib.get_close_matches(wanted, list(islice(folded, _MOST_COMPARED)))
    return [folded[key][0] for key in close]


def suggestion(value: object, choices: Collection[str], kind: str, most: int = _LISTED) -> str:
    """Sentences that offer the nearest choices, and all of them when few. `kind` is a plural noun."""
    if not choices:
        return f"There are no {kind}."
    close = nearest(value, choices)
    sentences = [f"Did you mean {' or '.join(map(quote, close))}?"] if close else []
    if not close or len(choices) <= most:
        sentences.append(f"The {kind} are {listing(choices, most)}.")
    return " ".join(sentences)


def unknown_variable(name: object, variables: Collection[str], place: str = "") -> UnknownNameError:
    """The error for a name that is no variable. `place` reads like 'the evidence'."""
    where = f" in {place}" if place else ""
    return UnknownNameError(
        f"Unknown variable {quote(name)}{where}. {suggestion(name, variables, 'variables')}"
    )


def unknown_state(state: object, variable: str, states: Collection[str]) -> UnknownNameError:
    """The error for a value that is no state of the variable."""
    return UnknownNameError(
        f"{quote(variable)} has no state {quote(state)}. {suggestion(state, states, 'states')}"
    )


def no_targets() -> ModelError:
    """The error for a joint query about nothing."""
    return ModelError("A query needs at least one target. For every posterior, call marginals().")


def repeated_target(name: str) -> ModelError:
    """The error for a joint query that names a variable twice."""
    return ModelError(f"{quote(name)} is among the targets more than once.")


def out_of_range(what: str) -> ModelError:
    """The error for a result that float64 cannot hold. `what` reads like 'The mean of x'."""
    return ModelError(
        f"{what} passes the range of 64-bit floating-point numbers. Rescale the variables, and look for "
        "coefficients that multiply up along a long path."
    )
