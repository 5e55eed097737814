"""Reading evidence as people type it. Names may hold '=' and commas, so the network decides how to split."""

import argparse
from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from bnhull._base.errors import (
    ModelError,
    UnknownNameError,
    printable,
    quote,
    unknown_state,
    unknown_variable,
)
from bnhull._cli.model_files import no_tables

if TYPE_CHECKING:
    from bnhull._model.kinds import Model


def add_evidence_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-e",
        "--evidence",
        action="append",
        default=[],
        metavar="VARIABLE=STATE",
        help="observe a state, one of several (STATE,STATE) or, in a Gaussian network, a number; repeatable",
    )
    parser.add_argument("--evidence-file", metavar="FILE", help="read observations from a UAI evidence file")


def given_evidence(model: "Model", args: argparse.Namespace) -> dict[str, Any]:
    """The observations of -e and --evidence-file, as the library takes them."""
    from bnhull._graph.dag import DAG
    from bnhull._model.discrete.network import Network

    if args.evidence_file is None and not args.evidence:
        return {}
    if isinstance(model, DAG):
        raise no_tables(args.network)
    pairs: list[tuple[str, Any]] = []
    if args.evidence_file is not None:
        from bnhull._formats import read_evidence

        if not isinstance(model, Network):
            raise ModelError("An evidence file holds states, and a Gaussian network has none. Use -e.")
        pairs += read_evidence(args.evidence_file, model).items()
    for text in args.evidence:
        if isinstance(model, Network):
            cuts = _cuts(text, model.dag._ids, "VARIABLE=STATE")
            pairs.append(_observation(text, [(name, rest, model.states(name)) for name, rest in cuts]))
        else:
            name, number = _cuts(text, model.dag._ids, "VARIABLE=NUMBER")[-1]
            pairs.append((name, _number(number, name)))
    return _without_conflict(pairs)


def given_likelihood(variables: Collection[str], texts: Sequence[str]) -> dict[str, list[float]]:
    """The weights of each VARIABLE=WEIGHT,WEIGHT."""
    cuts = [_cuts(text, variables, "VARIABLE=WEIGHT,WEIGHT")[-1] for text in texts]
    likelihood = {name: [_number(word, name) for word in rest.split(",")] for name, rest in cuts}
    if len(likelihood) < len(cuts):
        names = [name for name, _ in cuts]
        raise ModelError(f"{quote(max(names, key=names.count))} has two likelihoods. Give their product.")
    return likelihood


def refuse_evidence_among(targets: Sequence[str], variables: Collection[str]) -> None:
    """Catch an observation that lacks its -e."""
    for word in targets:
        if word not in variables and word.partition("=")[0] in variables:
            raise UnknownNameError(
                f"Unknown variable {quote(word)}. To observe it, write -e {printable(word)}."
            )


def _cuts(text: str, variables: Collection[str], form: str) -> list[tuple[str, str]]:
    """Every way to read the text as a variable, '=' and the rest."""
    cuts = [(text[:at], text[at + 1 :]) for at, char in enumerate(text) if char == "="]
    if not cuts:
        raise ModelError(f"Expected {form}, not {quote(text)}.")
    known = [(name, rest) for name, rest in cuts if name in variables]
    known = known or [(name.strip(), rest) for name, rest in cuts if name.strip() in variables]
    if not known:
        raise unknown_variable(cuts[0][0], variables, "the evidence")
    return known


def _observation(text: str, cuts: list[tuple[str, str, Sequence[str]]]) -> tuple[str, str | list[str]]:
    """The one valid reading. A whole state's name comes before a list of states."""
    readings: list[tuple[str, str | list[str]]] = [
        (name, rest) for name, rest, states in cuts if rest in states
    ]
    if not readings:
        for name, rest, states in cuts:
            readings += [(name, found if len(found) > 1 else found[0]) for found in _lists(rest, set(states))]
    if len(readings) > 1:
        first, second = (f"{quote(name)} = {quote(value)}" for name, value in readings[:2])
        raise ModelError(
            f"{quote(text)} could mean {first} or {second}. Use --likelihood with weights 0 and 1."
        )
    if not readings:
        name, rest, states = cuts[-1]
        words = (
            [rest] if any("," in state for state in states) else [word.strip() for word in rest.split(",")]
        )
        raise unknown_state(next(word for word in words if word not in states), name, states)
    return readings[0]


def _lists(text: str, states: Collection[str]) -> list[list[str]]:
    """Up to two ways to read the text as states between commas, which is enough to notice an ambiguity."""
    words = text.split(",")
    span = 1 + max(state.count(",") for state in states)
    ways: list[list[list[str]]] = [[[]]]  # ways[n]: the readings of the first n words

    def endings(end: int) -> Iterator[list[str]]:
        for start in range(max(0, end - span), end):
            typed = ",".join(words[start:end])
            state = typed if typed in states else typed.strip()
            if state in states:
                yield from ([*way, state] for way in ways[start])

    for end in range(1, len(words) + 1):
        ways.append(list(endings(end))[:2])
    return ways[-1]


def _number(text: str, variable: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ModelError(f"Expected a number such as 0.5 for {quote(variable)}, not {quote(text)}.") from None


def _without_conflict(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    evidence: dict[str, Any] = {}
    for name, value in pairs:
        if name in evidence and evidence[name] != value:
            hint = (
                "" if isinstance(value, float) else " For one of several states, write VARIABLE=STATE,STATE."
            )
            raise ModelError(
                f"{quote(name)} is observed twice, as {quote(evidence[name])} and as {quote(value)}.{hint}"
            )
        evidence[name] = value
    return evidence
