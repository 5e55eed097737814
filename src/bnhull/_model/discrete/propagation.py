"""Posteriors that follow evidence as it comes and goes."""

import threading
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from bnhull._base.errors import counted
from bnhull._base.names import Names, variable_id, variable_ids
from bnhull._inference.budget import Memory
from bnhull._inference.engine import Findings
from bnhull._model.discrete.evidence import Evidence, Likelihood, impossible
from bnhull._model.discrete.table import Table, view

if TYPE_CHECKING:
    from bnhull._model.discrete.network import Network

# What is known of each variable: its state, or one weight per state.
_Known = dict[int, int | tuple[float, ...]]


class Propagation:
    """Evidence that can change, and the posteriors under it. Made by `Network.propagation`.

    It keeps every message, and recomputes one only when a change has reached it and a posterior needs it.
    Where the whole network is too wide for that, each posterior is a pruned query, kept until a change
    that is d-connected to it.

    >>> import bnhull
    >>> case = bnhull.example("asia").propagation()
    >>> case.observe({"xray": "yes", "smoke": "yes"})
    >>> round(case.marginal("lung")["yes"], 4)
    0.646
    >>> case.retract("xray")
    >>> round(case.marginal("lung")["yes"], 4)
    0.1
    """

    def __init__(self, network: "Network", max_memory: Memory, threads: int | None) -> None:
        self._network = network
        self._options = max_memory, threads
        self._budget = network._engine.budget(max_memory, threads)
        self._session = network._engine.model.session(self._budget)
        self._known: _Known = {}
        self._answers: dict[int, bytes] = {}
        self._lock = threading.Lock()

    def observe(self, evidence: Evidence | None = None, *, likelihood: Likelihood | None = None) -> None:
        """Add evidence, replacing any on the same variables. Impossible evidence changes nothing."""
        observed, weighted = self._network._encoder.encode(evidence, likelihood)
        news: _Known = {variable: tuple(weights) for variable, weights in weighted}
        news.update(observed)
        with self._lock:
            known = self._known | news
            if not self._is_possible(known):
                earlier = " together with the evidence already observed" if self._known.keys() - news else ""
                raise impossible(evidence, likelihood, earlier)
            self._adopt(known)

    def retract(self, variables: Names | None = None) -> None:
        """Withdraw the evidence on these variables, or on all of them."""
        ids = None if variables is None else set(variable_ids(self._network._ids, variables))
        with self._lock:
            self._adopt({} if ids is None else {v: k for v, k in self._known.items() if v not in ids})

    def marginal(self, variable: str) -> Table:
        """The posterior of one variable under the present evidence."""
        target = variable_id(self._network._ids, variable)
        with self._lock:
            values = self._answers.get(target)
            if values is None:
                values = self._answers[target] = self._compute(target)
        return view(self._network._marginal_axes[target], values)

    def _compute(self, target: int) -> bytes:
        findings = _findings(self._known)
        if self._session is not None:
            return self._session.marginal(target, findings)
        values = self._network._engine.model.joint([target], findings, False, self._budget)
        assert values is not None  # `observe` admits only possible evidence.
        return values

    def _is_possible(self, known: _Known) -> bool:
        if self._session is not None:
            return self._session.is_possible(_findings(known))
        return self._network._engine.model.joint([], _findings(known), True, self._budget) is not None

    def _adopt(self, known: _Known) -> None:
        changed = {variable for variable, _ in known.items() ^ self._known.items()}
        if changed and self._answers:
            for variable in self._touched(changed, known) if self._session is None else list(self._answers):
                self._answers.pop(variable, None)
        self._known = known

    def _touched(self, changed: set[int], known: _Known) -> Iterable[int]:
        """The variables whose posteriors the change may move."""
        dag, names = self._network.dag, self._network.variables
        steady = {variable: value for variable, value in known.items() if variable not in changed}
        if not all(isinstance(value, int) for value in steady.values()):
            return list(self._answers)  # A likelihood opens paths that the graph does not show.
        sources, given = [names[v] for v in changed], [names[v] for v in steady]
        return [
            variable
            for variable in self._answers
            if variable in changed
            or (variable not in steady and not dag.d_separated(sources, names[variable], given))
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        return Propagation, (self._network, *self._options), {"known": dict(self._known)}

    def __setstate__(self, state: Mapping[str, _Known]) -> None:
        self._known = state["known"]

    def __repr__(self) -> str:
        return f"<Propagation with evidence on {counted(len(self._known), 'variable')}>"


def _findings(known: _Known) -> Findings:
    return (
        [(variable, value) for variable, value in known.items() if isinstance(value, int)],
        [(variable, value) for variable, value in known.items() if not isinstance(value, int)],
    )
