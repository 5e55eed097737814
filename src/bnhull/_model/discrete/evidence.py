"""Turning evidence by name into the integers and weights that the engine takes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bnhull._base.domains import States, refuse_rows, rows_as_evidence
from bnhull._base.errors import ImpossibleEvidenceError, ModelError, listing, quote
from bnhull._base.names import State, as_mapping, variable_id
from bnhull._inference.engine import NO_FINDINGS, Findings

Evidence: TypeAlias = Mapping[str, State | Iterable[State]]
"""For each observed variable its state, or a list of states for "one of these"."""

Likelihood: TypeAlias = Mapping[str, ArrayLike | Mapping[str, float]]
"""For each variable one weight per state: in order, or by the states' names."""

_MOST_SHOWN = 6


class Encoder:
    """Encodes evidence for one network."""

    def __init__(self, ids: Mapping[str, int], domains: Sequence[States]) -> None:
        self._ids, self._domains = ids, domains

    def encode(self, evidence: Evidence | None, likelihood: Likelihood | None) -> Findings:
        """The observed states and the weights. No variable is in both."""
        if likelihood is None:
            if evidence is None:
                return NO_FINDINGS
            # The usual case, states by their exact names, takes a microsecond; all else falls through.
            ids, domains = self._ids, self._domains
            exact: Mapping[str, Any] = evidence
            try:
                return [(v := ids[name], domains[v].positions[state]) for name, state in exact.items()], ()
            except (LookupError, TypeError, AttributeError):
                pass
        refuse_rows(evidence)
        return self._encode_any(
            {} if evidence is None else as_mapping(evidence, "The evidence"),
            {} if likelihood is None else as_mapping(likelihood, "The likelihood"),
        )

    def _encode_any(self, evidence: Mapping[str, object], likelihood: Mapping[str, object]) -> Findings:
        weights = {}
        for name, given in likelihood.items():
            variable = variable_id(self._ids, name, "the likelihood")
            weights[variable] = _checked_weights(name, self._domains[variable], given)
        observed = []
        for name, value in evidence.items():
            variable = variable_id(self._ids, name, "the evidence")
            domain = self._domains[variable]
            allowed = {domain.position(name, state) for state in _as_states(name, value, len(domain.names))}
            if len(allowed) == 1 and variable not in weights:
                observed.append((variable, allowed.pop()))
            else:
                mask = np.zeros(len(domain.names))
                mask[list(allowed)] = 1.0
                weights[variable] = mask * weights.get(variable, 1.0)
        return observed, [(variable, vector.tolist()) for variable, vector in weights.items()]


def impossible(
    evidence: Evidence | None, likelihood: Likelihood | None, context: str = ""
) -> ImpossibleEvidenceError:
    """The error for evidence of probability zero."""
    # A pandas Series has no truth value, and iterates over its values.
    observed, weighted = (() if given is None else given.items() for given in (evidence, likelihood))
    parts = [f"{quote(name)} = {quote(state)}" for name, state in observed]
    parts += [f"the likelihood of {quote(name)}" for name, _ in weighted]
    more = f" and {len(parts) - _MOST_SHOWN:,} more" if len(parts) > _MOST_SHOWN else ""
    findings = ", ".join(parts[:_MOST_SHOWN]) + more + context
    return ImpossibleEvidenceError(
        f"The evidence is impossible: the network gives probability 0 to {findings}."
    )


def _as_states(name: str, value: object, count: int) -> list[object]:
    if value is None:
        raise ModelError(
            f"The evidence for {quote(name)} is None. Leave out a variable that is not observed."
        )
    if isinstance(value, Mapping):
        raise ModelError(f"The evidence for {quote(name)} is a mapping. Give weights as likelihood= instead.")
    is_array = hasattr(value, "dtype")
    if isinstance(value, np.ndarray):
        value = value.tolist()
    states = list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]
    if not states:
        raise ModelError(f"The evidence for {quote(name)} is an empty list: it needs at least one state.")
    if len(states) > count and (len(states) > 2 * count or is_array):
        raise rows_as_evidence(
            f"{quote(name)} has a column of {len(states):,} values for its {count:,} states"
        )
    # pyAgrum takes such a list for weights. Read as the states named 0 and 1, it would be silently wrong.
    if len(states) == count > 1 and all(
        isinstance(x, int | float | np.number) and 0 <= x <= 1 for x in states
    ):
        raise ModelError(
            f"The evidence for {quote(name)}, {quote(states)}, looks like weights. Give weights as "
            "likelihood=, or the names of states as text."
        )
    return states


def _checked_weights(name: str, domain: States, given: object) -> NDArray[np.float64]:
    states = domain.names
    if hasattr(given, "items"):
        by_position = {domain.position(name, state): weight for state, weight in given.items()}
        given = [weight for _, weight in sorted(by_position.items())]
    try:
        weights = np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"The likelihood of {quote(name)} must be numbers, not {quote(given)}.") from None
    if weights.shape != (len(states),):
        raise ModelError(
            f"The likelihood of {quote(name)} needs one weight for each of its states {listing(states)}, "
            f"not {quote(given)}."
        )
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ModelError(
            f"The likelihood of {quote(name)} must be finite and not negative: {quote(weights.tolist())}."
        )
    return weights
