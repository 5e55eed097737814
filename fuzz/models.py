"""Small networks whose variables hold words, ranges and numbers, for inputs to be read against."""

import functools
from pathlib import Path

import bnhull

FILES = Path(__file__).parent.parent / "tests" / "formats"


@functools.cache
def garden() -> bnhull.Network:
    return bnhull.load(FILES / "samples" / "rows.bif")


@functools.cache
def measured() -> bnhull.Network:
    states = {"x": ["<1", ">=1"], "day": ["2024-03-01", "2024-03-02"]}
    return bnhull.Network(states, {"day": "x"}, {"x": [0.4, 0.6], "day": [[0.1, 0.9], [0.7, 0.3]]})


@functools.cache
def gaussian() -> bnhull.GaussianNetwork:
    return bnhull.GaussianNetwork({"x": 1, "y": 0}, {"y": {"x": 2}}, {"x": 4, "y": 9})
