"""Running a library in a process of its own, which a time limit or Ctrl-C can stop."""

import os
import subprocess
import sys
from pathlib import Path

from bnhull._base.errors import printable


class ChildError(Exception):
    """The script failed; the message is its last words."""


def run_script(script: Path, given: bytes, seconds: float, *arguments: str) -> bytes:
    """What the script prints for this input. Raises `TimeoutError` or `ChildError`."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", script, *arguments],
            input=given,
            capture_output=True,
            timeout=seconds,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(str(folder) for folder in sys.path if folder)},
        )
    except subprocess.TimeoutExpired:
        raise TimeoutError from None
    if done.returncode != 0 or not done.stdout:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ChildError(printable(last_words) or f"It ended with status {done.returncode}.")
    return done.stdout
