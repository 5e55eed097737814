"""Whether a Dask frame gives its rows in the same order each time that it is computed."""

from typing import Any

# Dask's names for its steps. A shuffle through tasks joins its pieces in a fixed order; these do not.
_RACING = ("DiskShuffle", "P2P")
_SORTS = ("SortValues", "SetIndex")


def has_fixed_order(frame: Any) -> bool:
    """If so, an array lines up with the rows. For a sorted frame, this reads the keys to look for ties."""
    return _is_fixed(frame.expr, seen=set())


def _is_fixed(step: Any, seen: set[str]) -> bool:
    from dask.dataframe.dask_expr import new_collection

    if step._name in seen:
        return True
    seen.add(step._name)
    lowered = [type(own).__name__ for own in step.lower_completely().walk()]
    if not any(word in name for name in lowered for word in ("Shuffle", "P2P")):
        return True
    if type(step).__name__ in _SORTS:
        # Dask may sort in another way for the whole frame than for its partitions, which moves ties.
        frame = new_collection(step)
        keys = frame[step.by] if type(step).__name__ == "SortValues" else frame.index
        return not keys.map_partitions(_count_ties, meta=(None, int)).sum().compute()
    inputs = step.dependencies()
    below = {own._name for one in inputs for own in one.lower_completely().walk()}
    added = (type(own).__name__ for own in step.lower_completely().walk() if own._name not in below)
    return not any(word in name for name in added for word in _RACING) and all(
        _is_fixed(one, seen) for one in inputs
    )


def _count_ties(keys: Any) -> Any:
    """Equal keys are in one partition."""
    import pandas as pd

    return pd.Series([keys.duplicated().sum()])
