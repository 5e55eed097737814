"""Progress bars on standard error, for work that keeps a person at a terminal waiting."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from bnhull._base.errors import printable
from bnhull._base.progress import listening

if TYPE_CHECKING:
    from rich.progress import Progress

_PATIENCE_SECONDS = 0.5


class _Bar:
    """One line that follows the latest task. It appears, and imports Rich, only after a moment."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _PATIENCE_SECONDS
        self._display: Progress | None = None
        self._task: tuple[str, float | None] | None = None

    def __call__(self, task: str, done: float, total: float | None) -> None:
        if total is not None and done >= total:
            self.erase()
        elif time.monotonic() >= self._due:
            self._update(task, done, total)

    def _update(self, task: str, done: float, total: float | None) -> None:
        key = task.partition(":")[0], total  # What follows a colon is news of the same task.
        if self._task != key:
            self.erase()
        if self._display is None:
            self._task, self._display = key, _display(total)
            self._display.add_task(printable(task), completed=int(done), total=total)
            self._display.start()
        self._display.update(self._display.task_ids[0], completed=done, description=printable(task))

    def erase(self) -> None:
        if self._display is not None:
            self._display.stop()
            self._display = None


_bars: list[_Bar] = []


def _display(total: float | None) -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    amount = TaskProgressColumn() if total else TextColumn("{task.completed:,.0f}")
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), amount, TimeElapsedColumn())
    return Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False, redirect_stderr=False
    )


@contextmanager
def progress_bars() -> Iterator[None]:
    """Show the progress that this block reports, if standard error is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    _bars.append(_Bar())
    try:
        with listening(_bars[-1]):
            yield
    finally:
        _bars.pop().erase()


def make_room() -> None:
    """Erase the bar before other text is printed. The next report brings it back."""
    for bar in _bars:
        bar.erase()
