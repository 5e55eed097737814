"""`bnhull fit`, `bnhull predict` and `bnhull sample`."""

import argparse

from bnhull._base.errors import FormatError, counted, printable
from bnhull._cli import terminal
from bnhull._cli.arguments import (
    Subparsers,
    add_command,
    add_engine_options,
    add_format_option,
    add_hull_options,
    given,
)
from bnhull._cli.evidence import add_do_option, add_evidence_options, given_evidence, intervened
from bnhull._cli.model_files import open_model, open_network, save_model
from bnhull._cli.wording import field, names_field

_DATA = "a CSV, TSV, Parquet or xlsx file, or a quoted pattern such as 'visits/*.parquet'"
_ROWS_OUT = "a .csv, .tsv, .csv.gz or .parquet file to write (default: CSV on standard output)"


def add_commands(subparsers: Subparsers) -> None:
    _add_fit(subparsers)
    _add_predict(subparsers)
    sample = add_command(
        subparsers,
        "sample",
        _sample,
        "draw rows of data from a network",
        "asia -n 5 --seed 1",
        "asia -n 1000 -e dysp=yes",
        "alarm.bif.gz -n 1000000 -o visits.parquet",
    )
    sample.add_argument("-n", "--rows", type=int, required=True, metavar="ROWS", help="how many rows to draw")
    add_evidence_options(sample)
    add_do_option(sample)
    sample.add_argument("--seed", type=int, metavar="N", help="the same seed gives the same rows")
    sample.add_argument("-o", "--output", metavar="OUT", help=_ROWS_OUT)


def _add_fit(subparsers: Subparsers) -> None:
    fit = add_command(
        subparsers,
        "fit",
        _fit,
        "fit tables to data, reading only the columns that are needed",
        "structure.bif visits.csv --keep HYPOVOLEMIA --keep BP -o local.bif",
        "graph.dot 'visits/*.parquet' --prior 1 -o whole.bif",
        metavar="STRUCTURE",
    )
    fit.add_argument("data", metavar="DATA", help=_DATA)
    fit.add_argument("-o", "--output", required=True, metavar="OUT", help="the network file to write")
    fit.add_argument(
        "--keep", action="append", metavar="VARIABLE", help="a variable of interest; repeat it (default: all)"
    )
    add_hull_options(fit)
    priors = fit.add_mutually_exclusive_group()
    priors.add_argument("--prior", type=float, default=0.0, metavar="N", help="a pseudo-count for each cell")
    priors.add_argument(
        "--equivalent-sample-size", type=float, metavar="N", help="the BDeu prior of this size"
    )
    fit.add_argument("--weights", metavar="COLUMN", help="the column that holds each row's weight")
    fit.add_argument(
        "--kind",
        choices=("discrete", "gaussian"),
        default="discrete",
        help="what to fit (default: discrete, unless STRUCTURE is Gaussian)",
    )
    fit.add_argument(
        "--max-iterations", type=int, default=1000, metavar="N", help="the most steps of EM (default: 1000)"
    )
    add_format_option(fit)
    _add_reading_options(fit)


def _add_predict(subparsers: Subparsers) -> None:
    predict = add_command(
        subparsers,
        "predict",
        _predict,
        "add each row's posteriors to a table of data",
        "local.bif new-visits.csv HYPOVOLEMIA -o scored.csv",
        "asia patients.xlsx lung tub",
    )
    predict.add_argument("data", metavar="DATA", help=_DATA)
    predict.add_argument("targets", nargs="+", metavar="TARGET", help="the variables to predict")
    predict.add_argument("-o", "--output", metavar="OUT", help=_ROWS_OUT)
    predict.add_argument(
        "--on-impossible",
        choices=("raise", "nan"),
        default="raise",
        help="stop at a row of probability zero (the default), or leave its answers blank",
    )
    _add_reading_options(predict)


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--missing",
        action="append",
        metavar="TEXT",
        help="a cell that means a blank; repeat it, or give '' for only empty cells "
        "(default: NA, None and the like, unless they are states)",
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="work on the Dask cluster of this scheduler")
    add_engine_options(parser)


def _fit(args: argparse.Namespace) -> None:
    """Fit the network on the hull of the variables to keep. Only the hull's columns are read, and the others
    need not exist. STRUCTURE gives the graph, and the states if it declares any; its tables are ignored."""
    from bnhull._data.cluster import SharedFiles, connected
    from bnhull._formats.catalogue import FORMATS, for_writing
    from bnhull._learning import fit
    from bnhull._model.kinds import kind_of

    structure = open_model(args)
    gaussian = "gaussian" in (args.kind, kind_of(structure))
    # A name that cannot be written should be refused before the work, not after it.
    chosen = for_writing(args.output, args.format, "GaussianNetwork" if gaussian else "Network")
    if "DAG" in FORMATS[chosen].holds:
        raise FormatError(f"{printable(args.output)}: {chosen} holds no tables, so the fit would be lost.")
    options = (
        "keep",
        "strong",
        "causal",
        "only",
        "prior",
        "equivalent_sample_size",
        "weights",
        "missing",
        "kind",
    )
    limits = ("max_iterations", "max_memory", "threads")
    with connected(args.scheduler) as client:
        data = args.data if client is None else SharedFiles(args.data)
        fitted = fit(structure, data, **given(args, *options, *limits))
    written = save_model(fitted, args)
    lines = [
        field("Fitted", f"{len(fitted.variables):,} of {counted(len(structure.variables), 'variable')}"),
        names_field("Columns", [*fitted.variables, *filter(None, [args.weights])]),
    ]
    if args.keep:
        lines.append(names_field("Added", [name for name in fitted.variables if name not in args.keep]))
    terminal.report_on(args.output, "\n".join([*lines, field("Wrote", written)]))


def _predict(args: argparse.Namespace) -> None:
    """Copy the rows of DATA, and add for each target its most probable state and the probability of each
    state, or for a Gaussian network its posterior mean. Every column that names a variable is evidence,
    bar the target's own."""
    from bnhull._cli.row_streams import scored_rows
    from bnhull._data.cluster import connected
    from bnhull._data.output import Destination

    network, destination = open_network(args), Destination(args.output)
    with connected(args.scheduler) as client:
        _report_rows(args, destination.write(scored_rows(network, args, destination, client)))


def _sample(args: argparse.Namespace) -> None:
    """Draw independent rows from the network, given any evidence. They are written as they are drawn, so any
    number will do."""
    from bnhull._cli.row_streams import sampled_rows
    from bnhull._data.output import Destination

    network, destination = intervened(open_network(args), args), Destination(args.output)
    rows = sampled_rows(network, args.rows, given_evidence(network, args), args.seed, destination)
    _report_rows(args, destination.write(rows))


def _report_rows(args: argparse.Namespace, rows: int) -> None:
    if args.output not in (None, "-"):
        terminal.report_on(args.output, field("Wrote", f"{counted(rows, 'row')} to {printable(args.output)}"))
