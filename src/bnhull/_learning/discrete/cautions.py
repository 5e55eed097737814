"""The warnings of a discrete fit: what it had to assume, and what in the data looks like a mistake."""

from collections.abc import Sequence

import numpy as np

from bnhull._base.arrays import Floats
from bnhull._base.errors import counted, listing, quote, warn
from bnhull._base.spelling import exact_number, folded
from bnhull._data.cells.blanks import Blanks
from bnhull._learning.discrete.tally import StateLists, Survey

_MANY_STATES = 50


def of_assumed_blanks(variables: Sequence[str], survey: Survey) -> None:
    if assumed := [name for name, blanks in zip(variables, survey.assumed_blanks, strict=True) if blanks]:
        warn(
            f"Took {listing(sorted(set().union(*survey.assumed_blanks)))} to mean a blank in "
            f"{listing(assumed)}, since the graph declares no states. To decide, list the blanks with "
            "missing= (--missing); missing='' leaves only empty cells blank."
        )


def of_found_states(variables: Sequence[str], found: StateLists) -> None:
    if all(name in states for name, states in zip(variables, found, strict=True)) and len(variables) > 1:
        warn("Every column has its own name among its values. Is the row of headings repeated in the data?")
    for name, states in zip(variables, found, strict=True):
        _of_odd_states(name, states)


def _of_odd_states(variable: str, states: Sequence[str]) -> None:
    spellings: dict[object, list[str]] = {}
    for state in states:
        number = exact_number(state)
        spellings.setdefault(folded(state) if number is None else number, []).append(state)
    if alike := [state for group in spellings.values() if len(group) > 1 for state in group]:
        warn(
            f"Took {listing(alike)} to be different states of {quote(variable)}. If spelling is not meant "
            "to matter, fit a network that declares the states."
        )
    numbers = (exact_number(state.replace(",", ".")) for state in states)
    if len(states) > _MANY_STATES and any(n is not None and n != n.to_integral_value() for n in numbers):
        warn(
            f"Took each of the {len(states):,} values of {quote(variable)} to be a state. If they are "
            "measurements, group them, or use kind='gaussian' (--kind gaussian)."
        )


def of_blank_columns(
    variables: Sequence[str], states: StateLists, seen: Sequence[Floats], weight: float
) -> None:
    """`seen` is the weight of each state over all rows, and `weight` that of the rows."""
    if hidden := [name for name, counts in zip(variables, seen, strict=True) if not counts.any()]:
        warn(
            f"Every cell of {listing(hidden)} is blank. The data cannot tell its states apart, so the tables "
            "that involve it are one choice among many."
        )
    usual = Blanks(None)
    for name, names, counts in zip(variables, states, seen, strict=True):
        lost = [
            state for state, count in zip(names, counts, strict=True) if not count and usual.assumed(state)
        ]
        if lost and 0 < counts.sum() < weight * (1 - 1e-9):
            warn(
                f"{quote(name)} has blanks, and never its state {listing(lost)}. If pandas read the data, it "
                "may have turned that state into blanks: use keep_default_na=False, or give the file itself."
            )


def of_unseen_parents(variables: Sequence[str], counts: Sequence[Floats]) -> None:
    unseen = [int(np.count_nonzero(~table.any(axis=-1))) for table in counts]
    if total := sum(unseen):
        names = [name for name, count in zip(variables, unseen, strict=True) if count]
        warn(
            f"{counted(total, 'combination')} of parents' states never {'occurs' if total == 1 else 'occur'} "
            f"in the data, so the tables of {listing(names)} are uniform there."
        )
