"""The most probable states of all variables by branch and bound, for networks too wide to eliminate.

toulbar2 keeps global state, so each search has a process of its own.
"""

import json
import pickle
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from bnhull._base.arrays import Floats
from bnhull._base.child import run_script
from bnhull._inference.factors import Factors, Findings

_SCRIPT = Path(__file__).with_name("toulbar2_child.py")
# Python itself needs some.
_LEAST_MEMORY = 2**30


def is_installed() -> bool:
    return find_spec("pytoulbar2") is not None


def applies(factors: Factors, targets: Sequence[int], findings: Findings) -> bool:
    """Whether nothing is left to sum: every variable above a target or evidence is itself one."""
    settled = np.zeros(len(factors.cards), bool)
    settled[[*targets, *(variable for variable, _ in findings[0])]] = True
    parents = factors.parent_ids[settled.repeat(np.diff(factors.parent_offsets))]
    return bool(settled[parents].all() and all(settled[variable] for variable, _ in findings[1]))


def most_probable(
    factors: Factors, targets: Sequence[int], findings: Findings, memory: float, seconds: float
) -> list[int] | None:
    """Proven best, or `None` if the evidence is impossible. Raises `TimeoutError` or `ChildError`."""
    observed = dict(findings[0])
    numbers = {variable: number for number, variable in enumerate(v for v in targets if v not in observed)}
    functions = []
    for scope, table in _tables(factors, [*numbers, *observed], findings):
        table = np.asarray(table[tuple(observed.get(v, slice(None)) for v in scope)])
        if not table.any():
            return None
        if table.ndim:
            with np.errstate(divide="ignore"):
                costs = np.log(table.max()) - np.log(table.ravel())
            functions.append(([numbers[v] for v in scope if v in numbers], costs.tolist()))
    problem = factors.cards[list(numbers)].tolist(), functions, int(max(memory, _LEAST_MEMORY))
    states = json.loads(run_script(_SCRIPT, pickle.dumps(problem), seconds))
    return states and [observed[v] if v in observed else states[numbers[v]] for v in targets]


def _tables(
    factors: Factors, owners: Sequence[int], findings: Findings
) -> Iterator[tuple[list[int], Floats]]:
    for variable in owners:
        scope = [
            *factors.parent_ids[slice(*factors.parent_offsets[variable : variable + 2])].tolist(),
            variable,
        ]
        shape, start = factors.cards[scope], factors.starts[variable]
        yield scope, factors.values[start : start + shape.prod()].reshape(shape)
    for variable, weights in findings[1]:
        yield [variable], np.array(weights)
