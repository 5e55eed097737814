"""`bnhull query`: posteriors and most probable states."""

import argparse
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bnhull._base.errors import ModelError
from bnhull._cli import terminal
from bnhull._cli.arguments import Subparsers, add_command, add_engine_options, add_json_option
from bnhull._cli.evidence import (
    add_evidence_options,
    given_evidence,
    given_likelihood,
    refuse_evidence_among,
)
from bnhull._cli.model_files import open_network
from bnhull._cli.wording import aligned

if TYPE_CHECKING:
    from bnhull import GaussianNetwork, Network, Table


def add_commands(subparsers: Subparsers) -> None:
    parser = add_command(
        subparsers,
        "query",
        _query,
        "compute exact probabilities",
        "asia lung -e xray=yes -e dysp=yes",
        "asia -e smoke=yes",
        "asia tub lung bronc -e dysp=yes --most-probable",
        "alarm.bif.gz HYPOVOLEMIA -e BP=LOW,NORMAL -l CVP=0.1,0.2,0.7",
    )
    parser.add_argument("targets", nargs="*", default=[], metavar="TARGET", help="the variables to ask about")
    add_evidence_options(parser)
    parser.add_argument(
        "-l",
        "--likelihood",
        action="append",
        default=[],
        metavar="VARIABLE=WEIGHT,...",
        help="uncertain evidence: one weight for each state, in the order of 'bnhull info'; repeatable",
    )
    question = parser.add_mutually_exclusive_group()
    question.add_argument(
        "--marginals", action="store_true", help="a posterior for each target, not their joint"
    )
    question.add_argument("--most-probable", action="store_true", help="the jointly most probable states")
    add_json_option(parser)
    add_engine_options(parser)
    parser.add_argument(
        "--no-check-evidence",
        dest="check_evidence",
        action="store_false",
        help="do not look for impossible evidence in parts that cannot affect the targets",
    )


def _query(args: argparse.Namespace) -> None:
    """Print the joint posterior of the targets given the evidence or, with no target, the posterior of every
    variable. The answers are exact."""
    from bnhull._model.discrete.network import Network

    model = open_network(args)
    refuse_evidence_among(args.targets, model.dag._ids)
    evidence = given_evidence(model, args)
    options = {"check_evidence": args.check_evidence, "max_memory": args.max_memory, "threads": args.threads}
    if isinstance(model, Network):
        likelihood = given_likelihood(model.dag._ids, args.likelihood) or None
        _query_discrete(model, args, evidence=evidence, likelihood=likelihood, **options)
    elif args.likelihood:
        raise ModelError("--likelihood weighs states, and a Gaussian network has none. Use -e.")
    else:
        _query_gaussian(model, args, evidence=evidence, **options)


def _query_discrete(network: "Network", args: argparse.Namespace, **given: Any) -> None:
    from bnhull._model.discrete.table_text import as_text

    targets = args.targets or None
    if args.most_probable:
        _show_most_probable(network.most_probable(targets, **given), "state", args)
    elif args.marginals or targets is None:
        marginals = network.marginals(targets=targets, **given)
        if args.json:
            terminal.show_json({"marginals": {name: table.to_dict() for name, table in marginals.items()}})
        else:
            terminal.show(_marginals_text(marginals, given["evidence"]))
    else:
        table = network.query(targets, **given)
        if args.json:
            values = table.values.tolist()
            terminal.show_json({"variables": table.variables, "states": table.states, "values": values})
        else:
            terminal.show(
                as_text(table.variables, table.states, table.values, conditional=False, most_rows=None)
            )


def _marginals_text(marginals: Mapping[str, "Table"], evidence: Mapping[str, Any]) -> str:
    from bnhull._model.discrete.table_text import bar, probability_text

    rows = [("variable", "state", "probability", "")]
    for name, table in marginals.items():
        for index, (state, share) in enumerate(table.to_dict().items()):
            note = "  observed" if evidence.get(name) == state else ""
            rows.append(("" if index else name, state, f"{probability_text(share):>11}", bar(share) + note))
    return aligned(rows)


def _query_gaussian(network: "GaussianNetwork", args: argparse.Namespace, **given: Any) -> None:
    if args.targets and not (args.marginals or args.most_probable):
        normal = network.query(args.targets, **given)
        if args.json:
            joint = {"mean": normal.mean.tolist(), "covariance": normal.covariance.tolist()}
            terminal.show_json({"variables": normal.variables, **joint})
        else:
            terminal.show(str(normal))
        return
    marginals = network.marginals(targets=args.targets or None, **given)
    moments = {name: (normal.mean.item(), normal.covariance.item()) for name, normal in marginals.items()}
    if args.most_probable:  # A normal density peaks at its mean.
        names = args.targets or [name for name in moments if name not in given["evidence"]]
        _show_most_probable({name: moments[name][0] for name in names}, "value", args)
    elif args.json:
        facts = {name: {"mean": mean, "variance": variance} for name, (mean, variance) in moments.items()}
        terminal.show_json({"marginals": facts})
    else:
        terminal.show(_moments_text(moments))


def _moments_text(moments: Mapping[str, tuple[float, float]]) -> str:
    from bnhull._model.gaussian.normal import mean_text

    rows = [("variable", f"{'mean':>12}", f"{'sd':>12}")]
    for name, (mean, variance) in moments.items():
        rows.append((name, f"{mean_text(mean, variance**0.5):>12}", f"{variance**0.5:12.6g}"))
    return aligned(rows)


def _show_most_probable(answer: Mapping[str, str | float], heading: str, args: argparse.Namespace) -> None:
    if args.json:
        terminal.show_json({"most_probable": dict(answer)})
    else:
        rows = [
            (name, value if isinstance(value, str) else f"{value:.12g}") for name, value in answer.items()
        ]
        terminal.show(aligned([("variable", heading), *rows]))
