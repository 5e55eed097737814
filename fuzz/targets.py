"""The harnesses. Each takes any bytes, and may fail only with a `BnhullError`."""

import functools
import io
import math
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import bnhull
from bnhull._formats.api import parse
from bnhull._formats.catalogue import FORMATS, detect, module_of
from bnhull._formats.networks import uai
from bnhull._formats.syntax.source import decode_source
from tests.formats import r_data

FILES = Path(__file__).parent.parent / "tests" / "formats"
MOST_REWRITTEN = 10_000


class Target(NamedTuple):
    harness: Callable[[bytes], None]
    seeds: Callable[[], list[bytes]]


def run(name: str, data: bytes) -> None:
    """Give one input to a target. Any warning but bnhull's own is a fault too."""
    with warnings.catch_warnings(), suppress(bnhull.BnhullError):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", bnhull.BnhullWarning)
        TARGETS[name].harness(data)


def network_file(format: str | None, data: bytes) -> None:
    """Whatever can be read must also survive being written."""
    source = decode_source(data, "input")
    slices = 3 if b"numslices" in data else None  # Counts within the limit may still take many seconds.
    model = parse(source, format, normalize=len(data) % 2 == 1, slices=slices, graph_only=len(data) % 5 == 0)
    if isinstance(model, bnhull.Network) and entries(model) > MOST_REWRITTEN:
        return
    writers = [name for name, entry in FORMATS.items() if entry.holds == (type(model).__name__,)]
    text = "".join(module_of(writers[len(data) % len(writers)]).write(model))
    try:
        again = parse(decode_source(text.encode(), "output"))
    except bnhull.BnhullError as error:
        raise AssertionError(f"What was written cannot be read:\n{text}") from error
    assert again == model, text


def entries(network: bnhull.Network) -> int:
    """Of its tables, once any noisy-MAX is expanded."""
    families = ((*network.parents(name), name) for name in network.variables)
    return sum(math.prod(len(network.states(member)) for member in family) for family in families)


def network_seeds(format: str | None) -> list[bytes]:
    paths = sorted([*FILES.glob("samples/*"), *FILES.glob("saved/*"), *FILES.glob("slips/*")])
    contents = [path.read_bytes() for path in paths if path.suffix != ".evid"] + r_seeds()
    return [data for data in contents if format in (None, detect(decode_source(data, "seed")))]


def r_seeds() -> list[bytes]:
    nodes = {"x": r_data.regression(2.0, 2.0), "y": r_data.regression(1.0, 3.0, x=0.5)}
    return [
        r_data.rda(fit=r_data.fitted(r_data.discrete_nodes(garden()))),
        r_data.rds(r_data.fitted(nodes), version=2),
        r_data.rds(r_data.graph("abc", ["ab", "bc", "cb"])),
    ]


@functools.cache
def garden() -> bnhull.Network:
    return bnhull.load(FILES / "samples" / "rows.bif")


def evidence_file(data: bytes) -> None:
    evidence = uai.read_evidence(decode_source(data, "input"), garden())
    assert all(state in garden().states(variable) for variable, state in evidence.items())


def data_file(data: bytes) -> None:
    """The search for a table's encoding, separator and header, and the reading that follows it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        path.write_bytes(data)
        bnhull.fit(garden() if len(data) % 2 else garden().dag, path)


def data_seeds() -> list[bytes]:
    table = 'season,rain,grass\nsummer,no,dry\n"winter",yes,wet\nspring,,wet\nspring,no,NA\n'
    titled = "sep=;\nGarden diary;;\n;;\n" + table.replace(",", ";")
    return [table.encode(), titled.encode("utf-8-sig"), table.replace(",", "\t").encode("utf-16")]


def workbook_file(data: bytes) -> None:
    """The input is an archive's names and contents between NULs, as a changed archive fails its checksums."""
    pieces, stream = data.split(b"\0"), io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        names = [name[:200].decode("latin-1") or "unnamed" for name in pieces[::2]]
        for name, content in dict(zip(names, pieces[1::2], strict=False)).items():
            archive.writestr(name, content)
    model = parse(decode_source(stream.getvalue(), "input"), "xlsx", normalize=len(data) % 2 == 1)
    assert parse(decode_source(b"".join(module_of("xlsx").write(model)), "output")) == model


def workbook_seeds() -> list[bytes]:
    gate = bnhull.NoisyMax({"a": [[1, 0], [0.2, 0.8]]}, [0.9, 0.1])
    seeds = []
    for model in (
        garden(),
        bnhull.Network({"a": ["0", "1"], "b": ["0", "1"]}, {"b": "a"}, {"a": [0.5, 0.5], "b": gate}),
        bnhull.GaussianNetwork({"a": 1, "b": 0}, {"b": {"a": 2}}, {"a": 4, "b": 9}),
    ):
        with zipfile.ZipFile(io.BytesIO(b"".join(module_of("xlsx").write(model)))) as archive:
            names = [name for name in archive.namelist() if not name.startswith(("docProps", "xl/theme"))]
            seeds.append(b"\0".join(name.encode() + b"\0" + archive.read(name) for name in names))
    return seeds


def _network_target(format: str | None) -> Target:
    return Target(functools.partial(network_file, format), functools.partial(network_seeds, format))


TARGETS = {
    **{format: _network_target(format) for format in FORMATS if network_seeds(format)},
    "detection": _network_target(None),
    "evidence": Target(evidence_file, lambda: [path.read_bytes() for path in FILES.glob("samples/*.evid")]),
    "xlsx": Target(workbook_file, workbook_seeds),
    "csv": Target(data_file, data_seeds),
}
