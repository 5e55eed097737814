"""`load`, `save` and `read_evidence`: choosing the format, and handing the work to its module."""

from __future__ import annotations

import gzip
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path

from bnhull._base.errors import FormatError, TooLargeError, printable, quote, warn
from bnhull._base.files import PathLike, atomic_output
from bnhull._base.limits import MAX_FILE_BYTES
from bnhull._formats.catalogue import FORMATS, detect, for_writing, module_of, named
from bnhull._formats.syntax.source import Source, read_source
from bnhull._model.kinds import CLASS_NAMES, Model, graph_of, kind_of


def load(path: PathLike, *, format: str | None = None, normalize: bool = False) -> Model:
    """Read a file as a `Network`, a `GaussianNetwork` or, if it holds only a graph, a `DAG`.

    The content decides the format, the encoding and whether the file is gzipped. `format` overrides
    the first: "bif", "xmlbif", "xdsl", "net", "dne", "dsc", "uai", "json", "dot", "dagitty",
    "modelstring", "tetrad" or "edges". `normalize` rescales rows however far their sums are from 1.

    >>> import bnhull, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "graph.txt")
    ...     _ = path.write_text("[rain][wet|rain]")
    ...     bnhull.load(path).edges
    (('rain', 'wet'),)

    Raises `FormatError` for a file that is malformed or is no plain Bayesian network, `ModelError` for a
    cycle or a row that is no distribution, `TooLargeError` past a limit, and `OSError` when the file
    cannot be opened. A `BnhullWarning` tells of anything assumed. Time and memory are linear in the
    size of the file and of its tables.
    """
    chosen = None if format is None else named(format)
    try:
        return parse(read_source(path), chosen, normalize=normalize)
    except MemoryError:
        pass  # Raising outside the handler lets go of what was read.
    raise TooLargeError(f"{printable(str(path))}: there is not enough memory to read this file.")


def parse(source: Source, format: str | None = None, *, normalize: bool = False) -> Model:
    """The model in a file's text."""
    format = format or detect(source)
    if source.binary_format not in ("", format):
        raise FormatError(f"{source.name}: this is a binary {source.binary_format} file, not {format}.")
    reader = module_of(format)
    model: Model = reader.read(source).build(normalize=normalize)
    return model


def save(model: Model, path: PathLike, *, format: str | None = None) -> None:
    """Write a model so that `load` gives back the same names, order and bits.

    The extension decides the format, and a further ".gz" compresses it. `format` overrides the
    extension: "bif", "xmlbif", "xdsl", "net" or "uai" for a `Network`, "json" for a `GaussianNetwork`,
    and "dot" or "dagitty" for a `DAG` or for the graph of a network. The file is replaced only once
    it is complete.

    >>> import bnhull, tempfile
    >>> net = bnhull.Network({"age": ["<5", "5+"]}, {"age": []}, {"age": [0.1, 0.9]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bnhull.save(net, f"{folder}/age.bif.gz")
    ...     bnhull.load(f"{folder}/age.bif.gz") == net
    True

    Raises `FormatError` when the format is unknown or cannot hold this kind of model, and `OSError` when
    the file cannot be written. Time is linear in the size of the tables.
    """
    if (kind := kind_of(model)) is None:
        raise FormatError(
            f"save takes a Network, a GaussianNetwork or a DAG first and the path second, not {quote(model)}."
        )
    name = for_writing(path, format, CLASS_NAMES[kind])
    content = graph_of(model) if "DAG" in FORMATS[name].holds else model
    if not model.variables:
        raise FormatError(f"{printable(str(path))}: a model with no variables cannot be saved.")
    pieces: Iterable[str | bytes] = module_of(name).write(content)
    compress = Path(path).suffix.lower() == ".gz"
    with (
        atomic_output(path) as file,
        # With no name and no time in the header, the same model always gives the same bytes.
        gzip.GzipFile("", "wb", 6, file, mtime=0) if compress else nullcontext(file) as stream,
    ):
        size = sum(stream.write(piece.encode() if isinstance(piece, str) else piece) for piece in pieces)
    if size > MAX_FILE_BYTES:
        warn(f"{printable(str(path))} was written, but load reads only {MAX_FILE_BYTES // 2**20} MB.")


def read_evidence(path: PathLike, network: Model) -> dict[str, str]:
    """The observations in a UAI evidence file, which counts the network's variables and states from 0."""
    from bnhull._formats.networks import uai

    if kind_of(network) != "discrete":
        raise FormatError("An evidence file gives states by position, so it needs a discrete network.")
    return uai.read_evidence(read_source(path), network)
