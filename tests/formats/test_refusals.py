"""What cannot be read is refused with its cause and its line."""

import gzip

import pytest

import bnhull
from bnhull import BnhullError, FormatError, ModelError
from tests.formats.helpers import SAMPLES, edited, read

# The sample, an edit to it, and the line and the words of the refusal.
EDITS = [
    ("rows.bif", "  (spring) 0.4, 0.6;\n", "", 15, "missing 1 of its 3 rows.*'season' = 'spring'"),
    ("rows.bif", "(spring) ", "(winter) ", 18, "'season' = 'winter' is repeated"),
    ("rows.bif", "(spring) ", "(sprng) ", 18, "Did you mean 'spring'"),
    ("rows.bif", "(spring, no)", "(spring)", 25, "names 1 state, but 'grass' has 2 parents"),
    ("rows.bif", "0.4, 0.6;", "0.4;", 18, "has 1 number, but needs 2"),
    ("rows.bif", "0.9;\n  (spring) 0.4,", "0.9, 0.4;\n  (spring)", 17, "has 3 numbers"),
    ("rows.bif", "0.4, 0.6;", "0,4 0,6;", 18, "with a point"),
    ("rows.bif", "0.4, 0.6;", "0.4, O.6;", 18, "'O.6' .* not a number"),
    ("rows.bif", "0.4, 0.6;", "0.4, 0.6_0;", 18, "not a number"),
    ("rows.bif", "0.4, 0.6;", "nan, 0.6;", 18, "nan"),
    ("rows.bif", "0.4, 0.6;", "-0.4, 1.4;", 18, "not a probability"),
    ("rows.bif", "0.15, 0.85", "0.15, 0.58", 25, "'spring'.*sums to 0.73"),
    ("rows.bif", "0.7, 0.3;", "0.7, 0.3", 16, "expected ';'"),
    ("rows.bif", "rain | season", "rain | Season", 15, "Did you mean 'season'"),
    ("rows.bif", "season, rain", "rain, rain", 20, "parent 'rain' twice"),
    ("rows.bif", "[ 3 ]", "[ 4 ]", 4, "declares 4 states, but lists 3"),
    ("rows.bif", "yes, no }", "yes, yes }", 7, "state 'yes' twice"),
    ("rows.bif", "variable grass", "variable rain", 9, "declared twice; the first is on line 6"),
    ("rows.bif", "( rain | season )", "( season )", 15, "defined twice"),
    ("rows.bif", "table 0.5, 0.3, 0.2;", "", 12, "table of 'season' is missing"),
    ("rows.bif", "table 0.5, 0.3, 0.2;", "table 0.5 0.3 0.2; table 1 0 0;", 13, "repeated"),
    ("rows.bif", "discrete [ 2 ] { yes, no }", "continuous", 6, "continuous node 'rain' is a parent"),
    ("rows.bif", "( season ) {\n  table", "( season | grass ) {\n default", 20, "cycle"),
    ("rows.bif", "variable rain", "/* variable rain", 6, "never closed"),
    ("javabayes.bif", "0.6 0.3 ;", "0.6 ;", 23, "has 5 numbers, but needs 6"),
    ("version-0.3.xml", 'TYPE="nature"', 'TYPE="utility"', 8, "utility"),
    ("version-0.3.xml", "0.7 0.3", "0.7", 21, "missing"),
    ("version-0.3.xml", "</NETWORK>", "</NETWORK><NETWORK/>", 30, "<network> is repeated"),
    ("version-0.3.xml", "</VARIABLE>", "</VARIABEL>", 12, "mismatched tag"),
    ("version-0.3.xml", "]>", '<!ENTITY e SYSTEM "absent.txt">]>', 5, "entity 'e'"),
    ("genie.xdsl", "</nodes>", '<noisyadder id="n" /></nodes>', 19, "noisy-adder"),
    ("genie.xdsl", "</nodes>", '</nodes><dynamic><cpt id="rain" /></dynamic>', 19, "dynamic"),
    ("compact.xdsl", "1 2 0 0 1", "1 1 0 0 1", 10, "each state of 'load' once"),
    ("compact.xdsl", "0.5 0.3 0.2  0.1", "0.5 0.3 0.4  0.1", 11, "row 1 .* sum to 1"),
    ("compact.xdsl", "now now now", "now now", 16, "missing"),
    ("compact.xdsl", "now now now", "now now know", 16, "Did you mean 'now'"),
    ("hugin.net", "discrete node", "continuous node", 13, "continuous"),
    ("hugin.net", "discrete node", "utility", 13, "utility"),
    ("hugin.net", "0.4 0.6 )", "0.4 0.6", 29, "parentheses"),
    ("class.oobn", "inputs = ();", "instance i : other ();", 3, "instance"),
    ("class.oobn", "data = (0.5 0.3 0.2)", "model_data = (Distribution (5, 3, 2))", 10, "model_data"),
    ("class.oobn", "% class garden", "class more {}", 11, "object-oriented"),
    ("class.oobn", "potential (season | ) { data = (0.5 0.3 0.2); }", "", 5, "missing"),
    ("netica.dne", "NATURE", "UTILITY", 10, "utility"),
    ("netica.dne", "0.4, 0.6", "@undef, @undef", 27, "missing entries"),
    ("netica.dne", "0.4, 0.6", "@imposs, 1", 27, "mixes"),
    ("netica.dne", "probs = (0.1, 0.9, 0.4, 0.6, 0.7, 0.3);", "", 26, "missing"),
    ("netica.dne", "0.4, 0.6", "#2", 27, "one of its states"),
    ("netica.dne", "0.4, 0.6", "#1, 0", 27, "7 entries, but needs 6"),
    ("functions.dne", "(0, 4.9, 5)", "(0, -1, 5)", 10, "no state '-1'"),
    ("bnlearn.dsc", "(1, 0)", "(0, 0)", 25, "repeated"),
    ("bnlearn.dsc", "(2, 0)", "(3, 0)", 26, "no state '3'"),
    ("bnlearn.dsc", "(0) :", "function : max; (0) :", 19, "'max'"),
    ("standard.uai", "BAYES", "MARKOV", 2, "MARKOV"),
    ("standard.uai", "0.1 0.9 0.4 0.6 0.7 0.3", "0.1 0.4 0.7 0.9 0.6 0.3", 17, "sum to 1.*pgmpy"),
    ("standard.uai", "2 0 1\n", "2 0 7\n", 8, "from 0 to 2"),
    ("standard.uai", "12\n", "11\n", 10, "size 11, but needs 12"),
    ("standard.uai", "0.7 0.3", "0.7 0.3 0.1", 17, "the end of the file"),
    ("graph.dagitty", "<-", "<->", 7, "'<->' is not an arc"),
    ("graph.dagitty", "dag", "pag", 1, "hidden causes"),
    ("graph.dagitty", "<- rain", "<- rain -> season", 7, "cycle"),
    ("graph.dot", "digraph", "graph", 2, "undirected"),
    ("graph.dot", "rain -> grass", "rain -> grass [dir=both]", 11, "direction"),
    ("graph.dot", "rain -> grass", "rain -> rain", 11, "cycle"),
    ("graph.dot", "-> grass", "-> X-ray", 11, "in quotes"),
    ("modelstring.txt", "[season]", "", 1, "'season' is not declared"),
    ("tetrad.txt", "season --> rain", "season o-o rain", 5, "'o-o' is not an arc"),
    ("tetrad.txt", "season --> grass", "season grass", 6, "expected an edge"),
    ("edges.csv", "rain,grass,1", "rain", 4, "a parent and a child"),
    ("edges.csv", "0.7", "<->", 3, "not an arc"),
    ("arrows.txt", "<-", "<->", 2, "not an arc"),
    ("gaussian.json", '"sun": [0.5], ', "", 7, "coefficients of 'growth'"),
    ("gaussian.json", "[0.25]", '["big"]', 6, "variance of 'water' must be a number"),
    ("gaussian.json", ', ["sun", "growth"]', "", 3, "disagree"),
    ("gaussian.json", "[4],", "[4]", 5, "malformed"),
]


@pytest.mark.parametrize(("sample", "old", "new", "line", "words"), EDITS)
def test_edit(sample, old, new, line, words):
    with pytest.raises((FormatError, ModelError), match=f"^file, line {line}: .*{words}"):
        read(edited(sample, old, new))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"// nothing\n", "but for comments"),
        (b"Dear reader, hello.", "not a network file"),
        (b"age,sex,smoker\nold,f,yes\nyoung,m,no\n", "not a network file"),
        (b"<svg><g/></svg>", "root is 'svg'"),
        (b'{"a": 1}', "lacks 'nodes', 'cpds'"),
        (b"network n { }", "no variables"),
        (b"variable a { type discrete [ 1 ] { x }; }", "missing"),
        (b"net Kettle\n{\n HEADER =\n {\n ID = Kettle;\n };\n};", "GeNIe's old DSL"),
        (b'<xbifns:XMLBIF version="0.5" xmlns:xbifns="x"><header/></xbifns:XMLBIF>', "UnBBayes"),
        (b'{"model": {"settings": {}, "networks": []}}', "AgenaRisk"),
        (b"type heat (low, high);\nclass kettle { heat h { [0.5, 0.5] }; }", "O3PRM"),
        (b"class kettle {\n boolean hot {[0.5, 0.5]};\n}", "O3PRM"),
        (b'// Influence Diagram\nidiagram "k" {\nnode a(finite-states) { }\n}', "Elvira"),
        (b"BZh91AY&SY123", "bzip2 data is damaged"),
        (b"\xfd7zXZ\0" + bytes(40), "xz data is damaged"),
        (b"PK\x03\x04", "zip"),
        (bytes(range(256)), "binary"),
        (gzip.compress(b"network n { }")[:-9], "cut short"),
        ("network".encode("utf-16")[:-1], "damaged"),
    ],
)
def test_content(content, words):
    with pytest.raises(FormatError, match=words):
        read(content)


@pytest.mark.parametrize(
    "sample", ["rows.bif", "genie.xdsl", "hugin.net", "netica.dne", "bnlearn.dsc", "graph.dot"]
)
def test_a_file_cut_short_is_never_taken_for_whole(sample):
    text = (SAMPLES / sample).read_text()
    whole = read(text)
    for end in range(0, len(text) - 2, 3):
        try:
            model = read(text[:end])
        except BnhullError:
            continue
        assert model == whole, end


def test_format_argument():
    with pytest.raises(FormatError, match="Unknown format 'biff'"):
        bnhull.load(SAMPLES / "rows.bif", format="biff")
    with pytest.raises(FormatError, match="line 1: expected 'BAYES'"):
        bnhull.load(SAMPLES / "rows.bif", format="UAI")
    with pytest.raises(FormatError, match="the path of a file"):
        bnhull.load(3)
