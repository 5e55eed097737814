"""A query that is planned once and asked many times."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bnhull._base.errors import ModelError, listing
from bnhull._base.names import variable_ids
from bnhull._inference.budget import Memory, memory_text
from bnhull._model.discrete.evidence import Evidence, Likelihood, impossible
from bnhull._model.discrete.table import Table, view

if TYPE_CHECKING:
    from bnhull._model.discrete.network import Network


class Plan:
    """The contractions of one query, ready for any states of its observed variables.

    Made by `Network.prepare`. The steps that no evidence touches run once, in the first call.

    >>> import bnhull
    >>> plan = bnhull.example("asia").prepare("lung", ["xray", "dysp"])
    >>> plan.operations < 100 and plan.memory < 1000
    True
    >>> round(plan({"xray": "yes", "dysp": "no"})["yes"], 4)
    0.2523
    """

    def __init__(
        self,
        network: "Network",
        targets: tuple[str, ...],
        observed: tuple[str, ...],
        check_evidence: bool,
        max_memory: Memory,
        threads: int | None,
    ) -> None:
        ids, self._axes = network._joint_targets(targets)
        observed_ids = list(dict.fromkeys(variable_ids(network._ids, observed, "the observed variables")))
        budget = network._engine.budget(max_memory, threads)
        self._network = network
        self._observed = tuple(network.variables[variable] for variable in observed_ids)
        self._options: dict[str, Any] = {
            "check_evidence": check_evidence,
            "max_memory": max_memory,
            "threads": threads,
        }
        self._program = network._engine.model.prepare(ids, observed_ids, check_evidence, budget)
        self._encode = network._encoder.encode

    @property
    def targets(self) -> tuple[str, ...]:
        """The variables of the answer."""
        return self._axes.variables

    @property
    def observed(self) -> tuple[str, ...]:
        """The variables that each call gives evidence for."""
        return self._observed

    @property
    def operations(self) -> int:
        """The multiplications of one call, without the steps that run only once."""
        return int(self._program.operations)

    @property
    def memory(self) -> int:
        """The bytes of working tables that one call needs."""
        return int(self._program.memory)

    def __call__(self, evidence: Evidence | None = None, *, likelihood: Likelihood | None = None) -> Table:
        """The joint posterior of the targets, given evidence on exactly the observed variables.

        A list of states or a likelihood leaves a variable open, so such a call is planned afresh.
        """
        observed, weighted = self._encode(evidence, likelihood)
        if weighted:
            self._check_variables([*observed, *weighted])
            return self._network.query(self.targets, evidence, likelihood=likelihood, **self._options)
        try:
            values = self._program.run(observed)
        except KeyError:
            self._check_variables(observed)
            raise
        if values is None:
            raise impossible(evidence, None)
        return view(self._axes, values)

    def _check_variables(self, findings: Sequence[tuple[int, object]]) -> None:
        given = dict.fromkeys(self._network.variables[variable] for variable, _ in findings)
        if absent := [name for name in self._observed if name not in given]:
            raise ModelError(f"This plan needs evidence for {listing(absent)}.") from None
        if extra := sorted(given.keys() - self._observed):
            raise ModelError(f"This plan was not prepared for evidence on {listing(extra)}.") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (self._network, self.targets, self._observed, *self._options.values())

    def __repr__(self) -> str:
        given = f" given {listing(self._observed)}" if self._observed else ""
        return (
            f"<Plan for {listing(self.targets)}{given}: {self.operations:,} multiplications, "
            f"{memory_text(self.memory)}>"
        )
