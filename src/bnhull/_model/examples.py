"""The networks that come with bnhull."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from bnhull._base.errors import UnknownNameError, quote, suggestion
from bnhull._model.discrete.network import Network


def example(name: str) -> Network:
    """A bundled network. "asia" is the chest clinic of Lauritzen and Spiegelhalter (1988).

    >>> example("asia").variables
    ('asia', 'tub', 'smoke', 'lung', 'bronc', 'either', 'xray', 'dysp')
    """
    if name not in NAMES:
        raise UnknownNameError(f"There is no example {quote(name)}. {suggestion(name, NAMES, 'examples')}")
    return _BUILDERS[name]()


def _asia() -> Network:
    """The published figures, under the names that bnlearn uses."""
    tables: dict[str, ArrayLike] = {
        "asia": [0.01, 0.99],
        "tub": [[0.05, 0.95], [0.01, 0.99]],
        "smoke": [0.5, 0.5],
        "lung": [[0.1, 0.9], [0.01, 0.99]],
        "bronc": [[0.6, 0.4], [0.3, 0.7]],
        "either": [[[1.0, 0.0], [1.0, 0.0]], [[1.0, 0.0], [0.0, 1.0]]],
        "xray": [[0.98, 0.02], [0.05, 0.95]],
        "dysp": [[[0.9, 0.1], [0.8, 0.2]], [[0.7, 0.3], [0.1, 0.9]]],
    }
    parents = {
        "tub": ["asia"],
        "lung": ["smoke"],
        "bronc": ["smoke"],
        "either": ["lung", "tub"],
        "xray": ["either"],
        "dysp": ["bronc", "either"],
    }
    return Network(dict.fromkeys(tables, ("yes", "no")), parents, tables)


_BUILDERS: dict[str, Callable[[], Network]] = {"asia": _asia}
NAMES = tuple(_BUILDERS)
