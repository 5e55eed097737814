"""How long work tells whoever is listening, usually the command line, how far it has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Listener: TypeAlias = Callable[[str, float, float | None], None]
"""Takes the name of the task, the amount done, and the total when that is known."""

_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)


def report(task: str, done: float, total: float | None = None) -> None:
    """Tell the listener, if there is one."""
    listener = _listener.get()
    if listener is not None:
        listener(task, done, total)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the reports of this block to the listener; `None` silences them."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
