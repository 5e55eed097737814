"""Whether a Dask frame gives its rows in the same order each time that it is computed."""

from typing import Any

# Dask's names for its steps. A shuffle through tasks joins its pieces in a fixed order; these do not.
_RACING = ("DiskShuffle", "P2P")
_SHUFFLES = ("Shuffle", "P2P")
_SORTS = ("SortValues", "SetIndex")


def has_fixed_order(frame: Any) -> bool:
    """If so, an array lines up with the rows. For a sorted frame, this reads the keys to look for ties."""
    from dask.base import tokenize

    if not _steps_named(frame.expr, _SHUFFLES):
        return True
    waiting, seen = [frame.expr], set()
    while waiting:
        step = waiting.pop()
        if (token := tokenize(step)) in seen:
            continue
        seen.add(token)
        if type(step).__name__ in _SORTS and _steps_named(step, _SHUFFLES):
            if _has_ties(step):
                return False
            continue  # Whatever came before, the keys decide.
        inputs = step.dependencies()
        if all(kind.__name__ != "Blockwise" for kind in type(step).__mro__):
            earlier = (_steps_named(own, _RACING) for own in inputs)
            if _steps_named(step, _RACING).difference(*earlier):
                return False
        waiting += inputs
    return True


def _steps_named(step: Any, words: tuple[str, ...]) -> set[str]:
    """Of all that Dask would run to compute this step."""
    from dask.base import tokenize

    lowered = step.lower_completely().walk()
    return {tokenize(own) for own in lowered if any(word in type(own).__name__ for word in words)}


def _has_ties(sort: Any) -> bool:
    """Dask may sort in another way for the whole frame than for its partitions, which moves them."""
    from dask.dataframe.dask_expr import new_collection

    frame = new_collection(sort)
    keys = frame[sort.by] if type(sort).__name__ == "SortValues" else frame.index
    return bool(keys.map_partitions(_count_ties, meta=(None, int)).sum().compute())


def _count_ties(keys: Any) -> Any:
    """Equal keys are in one partition."""
    import pandas as pd

    return pd.Series([keys.duplicated().sum()])
