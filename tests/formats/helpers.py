"""What the tests of the formats share."""

from pathlib import Path

import bnhull
from bnhull._formats.api import parse
from bnhull._formats.syntax.source import decode_source

SAMPLES = Path(__file__).parent / "samples"
NETWORK_FORMATS = ("bif", "xmlbif", "xdsl", "net", "uai")
GRAPH_FORMATS = ("dot", "dagitty")

STATES = {"season": ("summer", "spring", "winter"), "rain": ("yes", "no"), "grass": ("wet", "dry")}
PARENTS = {"season": (), "rain": ("season",), "grass": ("season", "rain")}
TABLES = {
    "season": [0.5, 0.3, 0.2],
    "rain": [[0.1, 0.9], [0.4, 0.6], [0.7, 0.3]],
    "grass": [[[0.9, 0.1], [0.2, 0.8]], [[0.8, 0.2], [0.15, 0.85]], [[0.95, 0.05], [0.2, 0.8]]],
}


def garden(**options):
    """The network that most samples describe."""
    return bnhull.Network(STATES, PARENTS, TABLES, **options)


def read(content, format=None, **options):
    """The model in a text, or in bytes, as if it were in a file named 'file'."""
    data = content.encode() if isinstance(content, str) else content
    return parse(decode_source(data, "file"), format, **options)


def edited(sample, old, new):
    text = (SAMPLES / sample).read_text()
    assert old in text
    return text.replace(old, new, 1)
