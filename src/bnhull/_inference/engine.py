"""The native engine of one network, with its budget and its refusals in the user's terms."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from bnhull._base.errors import TooLargeError
from bnhull._base.limits import MAX_TABLE_AXES
from bnhull._core import engine as native
from bnhull._inference.budget import Memory, memory_limit, memory_text, thread_count

Findings: TypeAlias = tuple[Sequence[tuple[int, int]], Sequence[tuple[int, Sequence[float]]]]
"""Evidence by ids: (variable, state) pairs, and (variable, weights) pairs."""

Budget: TypeAlias = tuple[float, int]
"""Bytes and threads."""

_ADVICE = "Ask about fewer variables at once, observe more of them, or raise max_memory."


def _refusal(needed: float, allowed: float, operations: float) -> TooLargeError:
    size = memory_text(needed) if needed < 1e30 else "over 1e+30 bytes"
    message = f"This needs {size} of memory, and {memory_text(allowed)} is allowed."
    if operations:
        work = f"about {operations:.0e}" if operations < 1e30 else "over 1e+30"
        message += f" Doing it in parts is hopeless: that would take {work} multiplications."
    return TooLargeError(f"{message} {_ADVICE}")


native.set_refusal(_refusal)


class Engine:
    """Holds the packed tables of a network. `model` answers single questions; batches go through here."""

    def __init__(
        self,
        shapes: Sequence[tuple[int, ...]],
        parent_offsets: NDArray[np.int32],
        parent_ids: NDArray[np.int32],
        values: NDArray[np.float64],
    ) -> None:
        self._shapes = shapes
        self._entries = len(values)
        cards = np.array([shape[-1] for shape in shapes], dtype=np.int32)
        self.model = native.Model(cards, parent_offsets, parent_ids, values)
        self._default_budget = memory_limit(None), thread_count(None)

    def budget(self, max_memory: Memory, threads: int | None) -> Budget:
        if max_memory is None and threads is None:
            return self._default_budget
        return memory_limit(max_memory), thread_count(threads)

    def most_probable(
        self, targets: Sequence[int], findings: Findings, check: bool, budget: Budget
    ) -> list[int] | None:
        """The jointly most probable states, or `None` if the evidence is impossible."""
        try:
            return self.model.most_probable(targets, findings, check, budget)
        except TooLargeError:
            # A sum under a maximum cannot be done in parts, but a small joint table can.
            shape = [self._shapes[target][-1] for target in targets]
            if math.prod(shape) * 8 > budget[0] / 2 or len(shape) > MAX_TABLE_AXES:
                raise
        joint = self.model.joint(targets, findings, check, budget)
        return (
            None if joint is None else list(map(int, np.unravel_index(np.frombuffer(joint).argmax(), shape)))
        )

    def posteriors(
        self,
        columns: Sequence[int],
        codes: NDArray[np.int32],
        targets: Sequence[int],
        *,
        max_memory: Memory = None,
        threads: int | None = None,
    ) -> tuple[list[NDArray[np.float64]], NDArray[np.bool_]]:
        """Each target's posterior in each row, and which rows are possible; the others hold NaN.

        `codes` has one line for each of `columns`, of state positions with -1 for a blank.
        """
        widths = [self._shapes[target][-1] for target in targets]
        values = np.zeros((codes.shape[1], sum(widths)))
        logs = np.empty(codes.shape[1])
        self.model.posteriors(columns, codes, targets, values, logs, self.budget(max_memory, threads))
        possible = logs > -np.inf
        values[~possible] = np.nan
        parts = np.split(values, np.cumsum(widths), axis=1)[:-1]
        return [np.ascontiguousarray(part) for part in parts], possible

    def expected_counts(
        self,
        columns: Sequence[int],
        codes: NDArray[np.int32],
        weights: NDArray[np.float64],
        *,
        max_memory: Memory = None,
        threads: int | None = None,
    ) -> tuple[list[NDArray[np.float64]], NDArray[np.float64]]:
        """The weighted sum over rows of each family's posterior, and the log-probability of each row."""
        counts = np.zeros(self._entries)
        logs = np.empty(codes.shape[1])
        weights = np.ascontiguousarray(weights, dtype=np.float64)
        self.model.expected_counts(columns, codes, weights, counts, logs, self.budget(max_memory, threads))
        return unpack(counts, self._shapes), logs


def unpack(values: NDArray[np.float64], shapes: Sequence[tuple[int, ...]]) -> list[NDArray[np.float64]]:
    """Views of the tables that lie end to end in the array."""
    tables, start = [], 0
    for shape in shapes:
        end = start + math.prod(shape)
        tables.append(values[start:end].reshape(shape))
        start = end
    return tables
