"""Filling the blanks of rows of states."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bnhull._base.arrays import Ids
from bnhull._base.progress import report
from bnhull._inference.budget import Budget
from bnhull._inference.engine import Engine


def fill_blanks(engine: Engine, variables: Sequence[int], codes: Ids, budget: Budget) -> NDArray[np.bool_]:
    """Put the jointly most probable states in place of each row's blanks, and tell which rows are impossible.

    `codes` has a line for each variable. Other variables are summed out.
    """
    blank = codes < 0
    counts, impossible = blank.sum(axis=0), np.zeros(codes.shape[1], bool)
    # Rows with one blank, which are the most, take one run for each column.
    for at in np.flatnonzero(blank[:, counts == 1].any(axis=1)).tolist():
        rows = np.flatnonzero(blank[at] & (counts == 1))
        others = [v for v in variables if v != variables[at]]
        given = np.ascontiguousarray(np.delete(codes[:, rows], at, axis=0))
        (posteriors,), logs = engine.posteriors(others, given, [variables[at]], budget)
        impossible[rows] = logs == -np.inf
        codes[at, rows] = np.where(impossible[rows], -1, posteriors.argmax(axis=1))
    rest = np.flatnonzero(counts > 1).tolist()
    for done, row in enumerate(rest, 1):
        cells = list(zip(variables, codes[:, row].tolist(), strict=True))
        findings = [cell for cell in cells if cell[1] >= 0], ()
        best = engine.most_probable([v for v, state in cells if state < 0], findings, True, budget)
        if best is None:
            impossible[row] = True
        else:
            codes[blank[:, row], row] = best
        if not done % 256:
            report("Filling blanks", done)
    return impossible
