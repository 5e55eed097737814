"""`bnhull sql`: a query that predicts inside a database."""

import argparse
import sys

from bnhull._cli import terminal
from bnhull._cli.arguments import Subparsers, add_command
from bnhull._cli.model_files import open_network


def add_commands(subparsers: Subparsers) -> None:
    parser = add_command(
        subparsers,
        "sql",
        _sql,
        "asia lung smoke xray dysp",
        "local.bif HYPOVOLEMIA BP CVP --schema clinic --table visits --dialect postgres > score.sql",
    )
    parser.add_argument("target", metavar="TARGET", help="the variable to predict")
    parser.add_argument("observed", nargs="+", metavar="OBSERVED", help="the variables that have a column")
    parser.add_argument("--table", default="data", metavar="NAME", help="the table or view (default: data)")
    parser.add_argument(
        "--schema",
        action="append",
        metavar="NAME",
        help="the schema that holds the table; give it twice for a catalogue and a schema",
    )
    parser.add_argument(
        "--dialect", default="duckdb", metavar="NAME", help="duckdb (the default), sqlite, postgres or spark"
    )


def _sql(args: argparse.Namespace) -> None:
    """Print one SELECT that gives the table's rows with the columns that 'bnhull predict' adds. NULL is a
    blank. A row with an unknown value, or of probability zero, gets NULL."""
    from bnhull._export import to_sql

    table = [*(args.schema or ()), args.table]
    query = to_sql(open_network(args), args.target, args.observed, table=table, dialect=args.dialect)
    is_plain = query.isascii() and query.replace("\n", "").isprintable()
    if is_plain or (sys.stdout is not None and sys.stdout.isatty()):
        terminal.show(query)
    else:  # What makes a name safe to show would make it another name.
        terminal.show_bytes(f"{query}\n".encode())
