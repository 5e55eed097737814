"""The warnings of a discrete fit: what it had to assume, and what in the data looks like a mistake."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from bnhull._base.arrays import Floats, unpack
from bnhull._base.errors import counted, either_wording, listing, option, quote, warn
from bnhull._base.spelling import exact_number, folded
from bnhull._data.cells.blanks import Blanks
from bnhull._data.cells.notation import readings
from bnhull._learning.discrete.leaps import Layout
from bnhull._learning.discrete.tally import StateLists, Survey
from bnhull._learning.recipe import Recipe

_MANY_STATES = 20
# Fewer rows than this are an example, in which nobody takes a certainty for real.
_LEAST_REAL_ROWS = 20
_FEW_CASES = 3
# Rows of tables that hold less of the data than this will seldom be met again.
_TELLING_SHARE = 0.01
_NEARLY_IMPOSSIBLE = 1e-3
_WITH_UNIT = re.compile(r"-?(?:[$€£¥₹] ?-?[0-9][0-9.,]*|[0-9][0-9.,]*(?: ?[$€£¥₹%]| ?°[CF]?| [^\W\d]{1,3}))")


def of_assumed_blanks(variables: Sequence[str], survey: Survey) -> None:
    if assumed := [name for name, blanks in zip(variables, survey.assumed_blanks, strict=True) if blanks]:
        warn(
            f"Took {listing(sorted(set().union(*survey.assumed_blanks)))} to mean a blank in "
            f"{listing(assumed)}, since the graph declares no states. To decide, list the blanks with "
            "missing= (--missing); missing='' leaves only empty cells blank."
        )


def of_found_states(variables: Sequence[str], found: StateLists, survey: Survey) -> None:
    repeated = [name for name, states in zip(variables, found, strict=True) if name in states]
    # Columns that are numbered may well hold their own numbers.
    if len(repeated) == len(variables) > 1 and any(exact_number(name) is None for name in repeated):
        warn("Every column has its own name among its values. Is the row of headings repeated in the data?")
    measured = {}
    for name, states, orders in zip(variables, found, survey.declared_orders, strict=True):
        _of_odd_states(name, states)
        if len(states) <= _MANY_STATES or orders:
            continue
        if sum(readings(state) != (None, None) for state in states) > 0.9 * len(states):
            measured[name] = len(states)
        elif sum(_WITH_UNIT.fullmatch(state) is not None for state in states) > 0.9 * len(states):
            warn(
                f"Took each of the {len(states):,} values of {quote(name)}, such as {quote(states[0])}, to "
                f"be a state. If they are measurements, take the unit out, and use {option('bins')}."
            )
        elif len(states) > survey.seen.rows / 3:
            warn(
                f"{quote(name)} has {len(states):,} different values in {counted(survey.seen.rows, 'row')}, "
                "like a column of names or IDs, from which nothing can be learnt. Take it out of the graph, "
                "or group its values."
            )
    if measured:
        (name, count), *others = measured.items()
        also = f", and likewise for {listing([other for other, _ in others])}" if others else ""
        warn(
            f"Took each of the {count:,} values of {quote(name)} to be a state{also}. If they are "
            f"measurements, cut them into intervals with {either_wording('bins=4', '--bins 4')}, or use "
            "kind='gaussian' (--kind gaussian)."
        )


def _gist(state: str) -> str:
    """Without what seldom makes another state: case, the width of letters, unseen marks, a closing stop."""
    letters = "".join(filter(str.isprintable, unicodedata.normalize("NFKC", folded(state))))
    return letters.rstrip(".,;") or state


def _of_odd_states(variable: str, states: Sequence[str]) -> None:
    spellings: dict[object, list[str]] = {}
    for state in states:
        number = exact_number(state)
        spellings.setdefault(_gist(state) if number is None else number, []).append(state)
    if alike := [state for group in spellings.values() if len(group) > 1 for state in group]:
        warn(
            f"Took {listing(alike)} to be different states of {quote(variable)}. If spelling is not meant "
            "to matter, fit a network that declares the states."
        )


def of_blank_columns(recipe: Recipe, states: StateLists, seen: Sequence[Floats], weight: float) -> None:
    """`seen` is the weight of each state over all rows, and `weight` that of the rows."""
    variables = recipe.variables
    unseen = (name for name, counts in zip(variables, seen, strict=True) if not counts.any())
    if hidden := [name for name in unseen if name not in recipe.needs.hidden]:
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


class Support:
    """How far the data bears out each row of the tables.

    `cases` counts the rows of data that show the whole of each family, and `counts` also what EM and any
    prior add. Tables that involve a hidden variable have no cases to go by.
    """

    def __init__(self, recipe: Recipe, layout: Layout, cases: Floats, counts: Floats, tables: Floats) -> None:
        self._has_prior = bool(recipe.prior or recipe.equivalent_sample_size) or recipe.prior_rows is not None
        hidden = {v for v, name in enumerate(recipe.variables) if name in recipe.needs.hidden}
        each = (unpack(own, layout.shapes) for own in (cases, counts, tables))
        self._rows = {
            name: [table.reshape(-1, table.shape[-1]) for table in own]
            for name, family, *own in zip(recipe.variables, recipe.families, *each, strict=True)
            if hidden.isdisjoint(family)
        }
        self.unsupported = _counted({name: ~own[0].any(axis=1) for name, own in self._rows.items()})
        self.zeros = 0 if self._has_prior else int(np.count_nonzero(tables == 0))

    def warn(self, rows: int, weight: float) -> None:
        """At most one warning, on the worst of what a prior would mend."""
        if self._has_prior:
            return
        unseen, guessed, rash, rash_weight = {}, {}, {}, 0.0
        for name, (cases, counts, table) in self._rows.items():
            totals, usual = cases.sum(axis=1), counts.sum(axis=0) / counts.sum()
            is_extreme = (table < _NEARLY_IMPOSSIBLE * usual).any(axis=1)
            unseen[name] = ~counts.any(axis=1)
            guessed[name] = (totals == 0) & ~unseen[name] & (is_extreme | cases.any())
            is_few = (
                (totals > 0) & (totals <= _FEW_CASES * min(weight / rows, 1)) & (rows >= _LEAST_REAL_ROWS)
            )
            rash[name] = is_few & is_extreme & (table.max(axis=1) > 1 - _NEARLY_IMPOSSIBLE)
            rash_weight += float(totals[rash[name]].sum())
        cure = f"Give a prior, such as {either_wording('prior=1', '--prior 1')}."
        if found := _counted(unseen):
            total = sum(found.values())
            warn(
                f"{counted(total, 'combination')} of parents' states never "
                f"{'occurs' if total == 1 else 'occur'} in the data, so the tables of {listing(found)} are "
                f"uniform there, and other probabilities may be 0 for lack of data. {cure}"
            )
        elif found := _counted(guessed):
            warn(
                f"No complete case supports {counted(sum(found.values()), 'row')} of the tables of "
                f"{listing(found)}: EM filled them from rows with blanks, and may be falsely certain. {cure}"
            )
        elif (found := _counted(rash)) and rash_weight >= _TELLING_SHARE * weight:
            warn(
                f"The tables of {listing(found)} are certain in {counted(sum(found.values()), 'row')} that "
                f"at most {_FEW_CASES} cases support, so other cases will count as impossible. {cure}"
            )


def _counted(flags: Mapping[str, NDArray[np.bool_]]) -> dict[str, int]:
    return {name: count for name, own in flags.items() if (count := int(np.count_nonzero(own)))}
