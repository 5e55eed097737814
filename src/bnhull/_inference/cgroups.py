"""The limits that Linux's control groups, of either version, put on this process.

Slurm and systemd set them on a job or a slice, some levels above the group that the process is in.
"""

import os
import re
from collections.abc import Iterator

PROCESS = "/proc/self"


def memory_limits() -> Iterator[int]:
    """In bytes, from every level that has one."""
    for folder in _groups("memory"):
        # Past memory.high a process is not killed, but slowed almost to a stop.
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            yield from _numbers(r"\A([1-9]\d*)$", _read(f"{folder}/{name}"))
        # Version 1 also tells of the levels that a container hides.
        yield from _numbers(r"^hierarchical_memory_limit ([1-9]\d*)$", _read(f"{folder}/memory.stat"))


def core_limits() -> Iterator[int]:
    """Each quota of processor time, rounded up to whole cores."""
    for folder in _groups("cpu"):
        text = "".join(_read(f"{folder}/cpu.{name}") for name in ("max", "cfs_quota_us", "cfs_period_us"))
        if match := re.match(r"([1-9]\d*)\s([1-9]\d*)$", text):
            yield -(-int(match[1]) // int(match[2]))


def _groups(controller: str) -> Iterator[str]:
    """The folders of the process's group and of those above it, as far up as they are mounted."""
    own = {
        name: path
        for names, path in re.findall(r"^\d+:([^:\n]*):(/.*)", _read(f"{PROCESS}/cgroup"), re.MULTILINE)
        for name in names.split(",")
    }
    mounts = re.findall(
        r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$", _read(f"{PROCESS}/mountinfo"), re.MULTILINE
    )
    for root, place, kind, options in mounts:
        path = own.get("" if kind == "cgroup2" else controller)
        if path is None or (kind == "cgroup" and controller not in options.split(",")):
            continue
        # A container often mounts only its own branch of the tree.
        top, levels = (text.rstrip("/").split("/") for text in (_unescaped(root), path))
        if levels[: len(top)] == top and ".." not in levels[len(top) :]:
            for depth in range(len(top), len(levels) + 1):
                yield "/".join([_unescaped(place), *levels[len(top) : depth]])


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _numbers(pattern: str, text: str) -> Iterator[int]:
    return map(int, re.findall(pattern, text, re.MULTILINE))


def _read(path: str) -> str:
    try:
        with open(path, "rb") as file:  # noqa: PTH123
            return os.fsdecode(file.read())
    except OSError:
        return ""
