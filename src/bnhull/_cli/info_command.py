"""`bnhull info` and `bnhull show`: what a network holds."""

import argparse
from typing import TYPE_CHECKING

from bnhull._cli import terminal
from bnhull._cli.arguments import Subparsers, add_command, add_json_option
from bnhull._cli.model_files import open_model, open_network
from bnhull._cli.wording import aligned

if TYPE_CHECKING:
    from bnhull._model.kinds import Model


def add_commands(subparsers: Subparsers) -> None:
    parser = add_command(subparsers, "info", _info, "asia", "alarm.bif.gz --json")
    add_json_option(parser)
    show = add_command(subparsers, "show", _show, "asia", "alarm.bif.gz BP CO")
    show.add_argument("variables", nargs="*", metavar="VARIABLE", help="whose to print (default: all)")


def _show(args: argparse.Namespace) -> None:
    """Print the table or the equation of each variable given its parents."""
    from bnhull._base.names import variable_ids
    from bnhull._model.network import parts_of

    network = open_network(args)
    parts = parts_of(network)
    texts = map(parts.described, variable_ids(parts.structure.ids, args.variables or network.variables))
    for at, text in enumerate(texts):
        terminal.show(f"\n{text}" if at and "\n" in text else text)


def _info(args: argparse.Namespace) -> None:
    """Print the size of a network, and each variable with its states and parents."""
    from bnhull._display.summary import summarise, variable_rows

    model = open_model(args)
    if args.json:
        terminal.show_json(_facts(model))
    else:
        terminal.show(f"{summarise(model)}\n\n{aligned(variable_rows(model))}")


def _facts(model: "Model") -> dict[str, object]:
    from bnhull._display.summary import summarise
    from bnhull._model.kinds import graph_of, states_of

    dag, summary = graph_of(model), summarise(model)
    facts = {"kind": summary.kind, "variables": dag.variables, "edges": dag.edges}
    states = {name: own for name, own in zip(dag.variables, states_of(model), strict=True) if own} or None
    return {**facts, "states": states, "parameters": summary.parameters}
