"""An answer for each row of some data, whichever kind of network gives it."""

from collections.abc import Callable, Sequence
from typing import Any

from bnhull._base.arrays import Floats
from bnhull._base.errors import listing, quote, warn
from bnhull._data import cluster
from bnhull._data.parts import Part
from bnhull._data.readers.sources import Source, is_dask_frame


def answer_rows(
    data: Any,
    variables: Sequence[str],
    evidence: Sequence[str],
    answer: Callable[[Source], Floats],
    row_shape: tuple[int, ...] = (),
) -> Any:
    """What `answer` gives for the data. For a Dask frame it is lazy, and runs on each partition."""
    lazy = is_dask_frame(data)
    source = cluster.outline(data, variables) if lazy else Source(data, variables)
    check_evidence_columns(source, evidence)
    if not lazy:
        return answer(source)
    parts = cluster.part_tasks(data, evidence, variables)
    tasks = [cluster.task(_answer_part, part, variables=variables, answer=answer) for part in parts]
    return cluster.stacked(tasks, row_shape)


def _answer_part(part: Part, variables: Sequence[str], answer: Callable[[Source], Floats]) -> Floats:
    return answer(Source(part, variables))


def check_evidence_columns(source: Source, names: Sequence[str]) -> None:
    """Warn if a part has no evidence at all, nearly names a variable, or lacks a column that others have."""
    anywhere = source.present(names)
    if not anywhere:
        warn(
            f"{source.parts[0].label} has no column for any other variable of the network, so every row gets "
            f"the same answer. Its columns are {listing(source.parts[0].names) or 'none'}."
        )
    unmatched = {_letters(name): name for name in names if name not in anywhere and _letters(name)}
    for heading in source.parts[0].names:
        if not source.knows(heading) and (meant := unmatched.get(_letters(heading))):
            warn(f"The column {quote(heading)} is not used as evidence. If it is {quote(meant)}, rename it.")
    for part in source.parts:
        found = source.positions(part, anywhere)
        if absent := [name for name in anywhere if name not in found]:
            warn(f"{part.label} has no column {listing(absent)}, which other files have; it counts as blank.")
            return


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name)).casefold()
