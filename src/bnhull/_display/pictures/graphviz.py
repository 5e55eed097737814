"""Laying out and rendering with the Graphviz inside pygraphviz's wheel.

It runs in a child process, because only that can be stopped, by a time limit or by Ctrl-C. Graphviz is
also not safe for threads, and its font libraries print to standard error.
"""

import os
import subprocess
import sys
from pathlib import Path

from bnhull._base.errors import BnhullError, TooLargeError, printable
from bnhull._base.limits import MAX_LAYOUT_SECONDS
from bnhull._base.optional import MissingLibraryError, require

_RENDERER = Path(__file__).with_name("renderer.py")


def render(source: str, format: str) -> bytes:
    """The picture as SVG, PNG or PDF."""
    _require_graphviz()
    try:
        done = subprocess.run(
            [sys.executable, "-P", _RENDERER, format],
            input=source.encode(),
            capture_output=True,
            timeout=MAX_LAYOUT_SECONDS,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(str(folder) for folder in sys.path if folder)},
        )
    except subprocess.TimeoutExpired:
        raise TooLargeError(
            f"Graphviz did not lay out the picture within {MAX_LAYOUT_SECONDS} seconds. "
            "Draw fewer variables, or save it as DOT."
        ) from None
    if done.returncode != 0 or not done.stdout:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = printable(last_words) or f"Graphviz ended with status {done.returncode}."
        raise BnhullError(f"Cannot draw the picture as {format.upper()}. {cause}")
    return done.stdout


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
