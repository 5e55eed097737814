"""Laying out and rendering with the Graphviz inside pygraphviz's wheel.

It runs in a child process, because only that can be stopped, by a time limit or by Ctrl-C. Graphviz is
also not safe for threads, and its font libraries print to standard error.
"""

from pathlib import Path

from bnhull._base.child import ChildError, run_script
from bnhull._base.errors import BnhullError, TooLargeError
from bnhull._base.limits import MAX_LAYOUT_SECONDS
from bnhull._base.optional import MissingLibraryError, require

_RENDERER = Path(__file__).with_name("renderer.py")


def render(source: str, format: str) -> bytes:
    """The picture as SVG, PNG or PDF."""
    _require_graphviz()
    try:
        return run_script(_RENDERER, source.encode(), MAX_LAYOUT_SECONDS, format)
    except TimeoutError:
        raise TooLargeError(
            f"Graphviz did not lay out the picture within {MAX_LAYOUT_SECONDS} seconds. "
            "Draw fewer variables, or save it as DOT."
        ) from None
    except ChildError as error:
        raise BnhullError(f"Cannot draw the picture as {format.upper()}. {error}") from None


def _require_graphviz() -> None:
    try:
        require("pygraphviz", "Drawing", extra="draw")
    except MissingLibraryError:
        raise
    except ImportError as error:  # The Linux wheel leaves out GLib and X11, which slim images lack.
        raise MissingLibraryError(
            f"Drawing needs a system library that pygraphviz could not load: {error}. On Debian or Ubuntu, "
            "install libglib2.0-0, libx11-6, libxext6, libxrender1 and libexpat1."
        ) from error
