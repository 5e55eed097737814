"""Past the limits the refusal is clear, and below them the work is linear. All under a cap of 2 GB."""

import bz2
import gzip
import json
import lzma
import os
import re
import subprocess
import sys

import pytest

from bnhull._base.limits import MAX_FILE_BYTES
from tests.formats import r_data as r
from tests.formats.helpers import edited

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")

MILLION = 10**6
PARENTS = [f"p{index}" for index in range(60)]
STATES = '<state id="a"/><state id="b"/>'
# Sanitizers reserve terabytes of address space. The timeout only stops work that would take hours.
SCRIPT = """
import json, os, pathlib, resource, sys, warnings
import bnhull
if "san" not in os.environ.get("LD_PRELOAD", ""):
    resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
warnings.simplefilter("ignore")
outcomes = {}
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        outcomes[path.name] = f"{len(bnhull.load(path).variables)} variables"
    except bnhull.BnhullError as error:
        outcomes[path.name] = f"{type(error).__name__}: {error}"
print(json.dumps(outcomes))
"""


def bif(parents):
    """Binary variables, each with one default row."""
    return "".join(
        f"variable {child} {{ type discrete [2] {{a, b}}; }}\n"
        f"probability ({child} | {', '.join(given)}) {{ default 0.5 0.5; }}\n"
        for child, given in parents.items()
    )


def wide_bif(count):
    parents = [f"p{index}" for index in range(count)]
    return bif({**dict.fromkeys(parents, ()), "child": parents})


def xdsl(kind, definition):
    roots = "".join(f'<cpt id="{p}">{STATES}<probabilities>0 1</probabilities></cpt>' for p in PARENTS)
    child = f'<{kind} id="child">{STATES}<parents>{" ".join(PARENTS)}</parents>{definition}</{kind}>'
    return f"<smile><nodes>{roots}{child}</nodes></smile>"


def wide_pgmx():
    states = '<States><State name="a"/><State name="b"/></States>'
    declared = "".join(f'<Variable name="{p}">{states}</Variable>' for p in PARENTS)
    listed = "".join(f'<Variable name="{p}"/>' for p in PARENTS)
    potentials = (
        f'<Potentials><Potential type="Uniform"><Variables>{listed}</Variables></Potential></Potentials>'
    )
    return f"<ProbModelXML><ProbNet><Variables>{declared}</Variables>{potentials}</ProbNet></ProbModelXML>"


def r_sequence():
    """1:2e9, as R's compact form has it."""
    kind = r.ints(2, 1) + r.string("compact_intseq") + r.NIL
    return r.rds(r.ints(238) + kind + r.encode([2e9, 1.0, 1.0]) + r.NIL)


def entity_bomb():
    entities = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(9))
    return f'<!DOCTYPE BIF [<!ENTITY e0 "ha">{entities}]><BIF>&e9;</BIF>'


ENTRIES, NESTING, STATE_COUNT = (
    "TooLargeError.*entries",
    "TooLargeError.*nesting",
    "TooLargeError.*4,000,000,000",
)
GROUP = " ".join(f"n{index}" for index in range(5000))
REFUSED = {
    "default row": (lambda: wide_bif(60), ENTRIES),
    "parents": (lambda: wide_bif(5000), "TooLargeError.*5,000 parents"),
    "deterministic": (lambda: xdsl("deterministic", "<resultingstates>a</resultingstates>"), ENTRIES),
    "net without data": (
        lambda: (
            "".join(f'node {p} {{ states = ("a" "b"); }}' for p in PARENTS)
            + f"potential (p0) {{ data = (0 1); }} potential (p1 | {' '.join(PARENTS[2:])}) {{ }}"
        ),
        ENTRIES,
    ),
    "bif states": (lambda: "variable a { type discrete [4000000000] {x}; }", STATE_COUNT),
    "dsc states": (
        lambda: 'belief network "n" node a { type : discrete [4000000000] = {"x"}; }',
        STATE_COUNT,
    ),
    "dne states": (lambda: "bnet n { node a { numstates = 4000000000; }; };", STATE_COUNT),
    "dne many states": (
        lambda: "bnet n {" + "".join(f"node n{i} {{ numstates = 999999; }};" for i in range(999)) + "};",
        ENTRIES,
    ),
    "uai states": (lambda: "BAYES 1 4000000000 1 1 0", STATE_COUNT),
    "uai many states": (lambda: "BAYES 9999 " + "999999 " * 9999, "too short"),
    "uai variables": (lambda: "BAYES 4000000000 2 2", "the file ends"),
    "net brackets": (lambda: f"net {{ a = {'(' * MILLION}{')' * MILLION}; }}", NESTING),
    "dne brackets": (lambda: f"bnet n {{ node a {{ probs = {'(' * MILLION}; }}; }};", NESTING),
    "dne blocks": (lambda: "bnet n { node a {" + "visual v {" * MILLION, NESTING),
    "dot braces": (lambda: "digraph " + "{" * MILLION, NESTING),
    "dagitty braces": (lambda: "dag " + "{" * MILLION, NESTING),
    "json brackets": (lambda: '{"nodes":' + "[" * MILLION, NESTING),
    "xml elements": (lambda: "<BIF>" + "<a>" * MILLION, NESTING),
    "bif braces": (lambda: "network n " + "{" * MILLION, "never closed"),
    "bif brackets": (lambda: wide_bif(1).replace("default", "(" * MILLION), "expected a row"),
    "dot groups": (lambda: f"digraph {{ {{{GROUP}}} -> {{{GROUP}}} }}", "TooLargeError.*arcs"),
    "dagitty group": (lambda: f'dag {{ {{{GROUP}}} [label="{"a" * MILLION}"] }}', "TooLargeError.*groups"),
    "entities": (entity_bomb, "entity 'e0' is refused"),
    "bzip2": (lambda: bz2.compress(bytes(2**22)) * 2500, "TooLargeError.*unpacked"),
    "xz": (lambda: lzma.compress(bytes(2**22), preset=0) * 2500, "TooLargeError.*unpacked"),
    "slices": (
        lambda: edited("slices.xdsl", 'numslices="5"', 'numslices="4000000000"'),
        "TooLargeError.*slices",
    ),
    "delay": (lambda: edited("slices.dne", "((1))", "((4000000000))"), "TooLargeError.*slices"),
    "gml brackets": (lambda: "graph [" + "a [" * MILLION, NESTING),
    "graphml elements": (lambda: "<graphml>" + "<graph>" * MILLION, NESTING),
    "pgmx elements": (lambda: "<ProbModelXML>" + "<a>" * MILLION, NESTING),
    "pgmx uniform": (wide_pgmx, ENTRIES),
    "jgum brackets": (lambda: '{"GumJsonVersion":' + "[" * MILLION, NESTING),
    "jgum states": (lambda: '{"GumJsonVersion": 1, "type": "BN", "nodes": ["a[4000000000]"]}', STATE_COUNT),
    "r lists": (lambda: r.rds(r.ints(19, 1) * MILLION), NESTING),
    "r pairs": (lambda: r.rds(r.ints(2) * MILLION), NESTING),
    "r vector": (lambda: r.rds(r.ints(14, 2**31 - 1)), "longer than the file"),
    "r sequence": (r_sequence, "TooLargeError.*objects"),
    "r bytecode": (lambda: r.rds(r.ints(21, 2**31 - 1)), "TooLargeError.*objects"),
    "gzip": (lambda: gzip.compress(b" " * 2**22) * (40 * MAX_FILE_BYTES // 2**22), "TooLargeError.*unpacked"),
}
OPENINGS = (
    "", "network n { property ", "variable a { type discrete [1] {", 'belief network "n" node a { ',
    "variable a { type discrete [1] {x}; } probability (a) {", "net { a = ", "bnet n { node a { states = (",
    "BAYES 1 ", "digraph { ", "dag { ", "[a][", "Graph Nodes:\na\nGraph Edges:\n", "from,to\n", "a -> ",
    "<BIF", '{"a": ', "graph [ a ", "net { } node ", "net { } potential (",
)  # fmt: skip
REPEATED = (" ", '"\\', "/* ", "(", "-", "1")


def outcomes_of(files, folder):
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", SCRIPT, folder]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, env=environment)
    assert done.returncode == 0, done.stderr[-2000:]
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    return outcomes_of(
        {name: make() for name, (make, _) in REFUSED.items()}, tmp_path_factory.mktemp("large")
    )


@pytest.mark.parametrize("name", REFUSED)
def test_refused(name, refusals):
    assert re.search(REFUSED[name][1], refusals[name]), refusals[name]


def test_long_runs_of_one_symbol_do_not_make_matching_quadratic(tmp_path):
    files = {
        f"{i}-{j}": opening + run * (MILLION // len(run)) + "}"
        for i, opening in enumerate(OPENINGS)
        for j, run in enumerate(REPEATED)
    }
    outcomes = outcomes_of(files, tmp_path)
    assert outcomes.keys() == files.keys()
    assert max(map(len, outcomes.values())) < 2000


def test_large_networks_load(tmp_path):
    files = {
        "chain": bif({f"v{index}": [f"v{index - 1}"][:index] for index in range(10_000)}),
        "children": bif({"root": (), **{f"v{index}": ["root"] for index in range(10_000)}}),
        "parents": "".join(f"v{index} -> child\n" for index in range(10_000)),
    }
    expected = {"chain": "10000 variables", "children": "10001 variables", "parents": "10001 variables"}
    assert outcomes_of(files, tmp_path) == expected
