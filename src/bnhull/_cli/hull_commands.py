"""`bnhull hull` and `bnhull collapse`."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bnhull._base.errors import counted
from bnhull._cli import terminal
from bnhull._cli.arguments import (
    Subparsers,
    add_command,
    add_engine_options,
    add_format_option,
    add_json_option,
    add_strong_option,
)
from bnhull._cli.model_files import open_model, save_model
from bnhull._cli.wording import field, names_field

if TYPE_CHECKING:
    from bnhull import DAG
    from bnhull._model.kinds import Model

_DROPPED_LISTED = 30


def add_commands(subparsers: Subparsers) -> None:
    hull = add_command(
        subparsers,
        "hull",
        _hull,
        "find the smallest exact sub-network that holds some variables",
        "asia xray dysp",
        "alarm.bif.gz HYPOVOLEMIA BP CVP --why",
    )
    collapse = add_command(
        subparsers,
        "collapse",
        _collapse,
        "save that sub-network with its tables",
        "asia xray dysp -o local.bif",
        "alarm.bif.gz HYPOVOLEMIA BP CVP -o local.xdsl",
    )
    collapse.add_argument("-o", "--output", required=True, metavar="OUT", help="the file to write")
    for parser in (hull, collapse):
        parser.add_argument("variables", nargs="+", metavar="VARIABLE", help="the variables of interest")
        add_strong_option(parser)
    hull.add_argument("--why", action="store_true", help="say why each added variable is needed")
    add_json_option(hull)
    add_format_option(collapse)
    add_engine_options(collapse)


def _hull(args: argparse.Namespace) -> None:
    """Find the d-convex hull: the variables of interest, and the fewest others with which they form a
    network that has exactly the same probabilities. Only the graph is needed."""
    from bnhull._model.kinds import graph_of

    dag = graph_of(open_model(args))
    if args.json:
        terminal.show_json(_hull_facts(dag, args))
    elif args.why:
        terminal.show(str(dag.explain(args.variables, strong=args.strong)))
    else:
        terminal.show(_account(dag, args.variables, dag.hull(args.variables, strong=args.strong)))


def _hull_facts(dag: "DAG", args: argparse.Namespace) -> dict[str, object]:
    hull = dag.hull(args.variables, strong=args.strong)
    kept, added, dropped = _split(dag, args.variables, hull)
    facts = {"hull": hull, "kept": kept, "added": added, "dropped": dropped, "strong": args.strong}
    if args.why:
        facts["reasons"] = dict(dag.explain(args.variables, strong=args.strong).reasons)
    return facts


def _collapse(args: argparse.Namespace) -> None:
    """Save the network on the d-convex hull of the variables of interest. It gives exactly the same
    probabilities for its variables as the whole network. A graph without tables gives its subgraph."""
    from bnhull._graph.dag import DAG
    from bnhull._model.kinds import graph_of

    model = open_model(args)
    local: Model
    if isinstance(model, DAG):
        local = model.subgraph(model.hull(args.variables, strong=args.strong))
    else:
        local = model.collapse(
            args.variables, strong=args.strong, max_memory=args.max_memory, threads=args.threads
        )
    written = save_model(local, args)
    lines = [_account(graph_of(model), args.variables, local.variables)]
    if not isinstance(local, DAG):
        lines.append(names_field("New tables", local.recomputed))
        if local.recomputed:
            lines.append(field("Note", "New tables are observational, not the effects of interventions."))
    lines.append(field("Wrote", written))
    terminal.report_on(args.output, "\n".join(lines))


def _split(dag: "DAG", keep: Sequence[str], hull: Sequence[str]) -> tuple[list[str], list[str], list[str]]:
    """The variables asked for, added and dropped, each in declared order."""
    asked, members = set(keep), set(hull)
    kept = [name for name in hull if name in asked]
    added = [name for name in hull if name not in asked]
    return kept, added, [name for name in dag.variables if name not in members]


def _account(dag: "DAG", keep: Sequence[str], hull: Sequence[str]) -> str:
    kept, added, dropped = _split(dag, keep, hull)
    whole = len(dag.variables)
    lines = [
        field("Hull", f"{len(hull):,} of {counted(whole, 'variable')} ({len(hull) / whole:.1%})"),
        names_field("Kept", kept),
        names_field("Added", added),
        names_field("Dropped", dropped, most=_DROPPED_LISTED),
    ]
    return "\n".join(lines)
