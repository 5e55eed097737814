"""Pictures as files, and in a notebook."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from importlib.util import find_spec
from xml.etree import ElementTree

import pytest

import bnhull
from bnhull._display.pictures import graphviz
from bnhull._display.pictures.text import lines

needs_graphviz = pytest.mark.skipif(not find_spec("pygraphviz"), reason="needs the extra 'draw'")
SVG = "{http://www.w3.org/2000/svg}"
AWKWARD = [
    "<script>alert(1)</script>", 'a" -> "b', "&amp; &#65; &", "\\N \\G \\n \\", "]]> --> {|}", "it's", "node",
    "吸烟", "Ωμέγα", '<img src="x.png"/>',
]  # fmt: skip


@pytest.fixture
def hull():
    return bnhull.draw(bnhull.example("asia"), keep=["xray", "dysp"])


def texts(element):
    return [text.text for text in element.iter(f"{SVG}text")]


def boxes(picture):
    """The SVG group of each variable, by the first text in it."""
    groups = ElementTree.fromstring(picture._repr_svg_()).iter(f"{SVG}g")
    return {texts(group)[0]: group for group in groups if group.get("class", "").startswith("node")}


@needs_graphviz
def test_roles_differ_without_their_colours(hull):
    def look(group):
        outlines = list(group.iter(f"{SVG}path"))
        bold = next(group.iter(f"{SVG}text")).get("font-weight") == "bold"
        return bold, "stroke-dasharray" in outlines[0].attrib, len(outlines)

    looks = {name: look(group) for name, group in boxes(hull).items()}
    assert looks["xray"] == (True, False, 1)
    assert looks["dysp"] == (True, False, 2)
    assert looks["either"] == (False, False, 2)
    assert looks["smoke"] == (False, True, 1)


@needs_graphviz
def test_observed_variables_differ_from_those_asked_for_in_colour_shape_and_words():
    drawn = boxes(bnhull.draw(bnhull.example("asia"), keep="dysp", evidence={"xray": "yes"}))
    observed, asked = (drawn[name][1] for name in ("xray", "dysp"))
    assert (observed.tag, asked.tag) == (f"{SVG}polygon", f"{SVG}path")
    assert observed.get("fill") != asked.get("fill")
    assert ["observed" in texts(drawn[name]) for name in ("xray", "dysp")] == [True, False]


@needs_graphviz
def test_the_legend_lists_what_is_in_the_picture(hull):
    keys = {"asked for", "added", "dropped", "new table"}
    local = bnhull.draw(bnhull.example("asia").collapse("dysp"))
    assert keys <= set(texts(ElementTree.fromstring(hull._repr_svg_())))
    assert texts(ElementTree.fromstring(local._repr_svg_())) == ["new table", "dysp"]


@needs_graphviz
def test_bars_are_as_long_as_their_probabilities():
    bronc = boxes(bnhull.draw(bnhull.example("asia"), evidence={"smoke": "yes"}))["bronc"]
    bars = [bar.get("points").split() for bar in bronc.iter(f"{SVG}polygon") if bar.get("fill") == "#0072b2"]
    lengths = [float(points[2].split(",")[0]) - float(points[0].split(",")[0]) for points in bars]
    assert lengths == pytest.approx([0.6 * 50, 0.4 * 50])
    assert texts(bronc) == ["bronc", "yes", "60.0%", "no", "40.0%"]


@needs_graphviz
def test_names_states_and_labels_stay_text():
    states = {name: [f"={name}", " "] for name in [*AWKWARD, "\x1b\x00\ufffe"]}
    labels = {name: f"({name})" for name in AWKWARD}
    network = bnhull.Network(states, {}, dict.fromkeys(states, (0.5, 0.5)), labels=labels)
    drawn = boxes(bnhull.draw(network, keep=list(states), evidence={}))
    assert list(drawn) == [*AWKWARD, r"\x1b\x00\ufffe"]
    for name in AWKWARD:
        assert texts(drawn[name])[:3] == [name, f"({name})", f"={name}"]
        assert {part.tag.removeprefix(SVG) for part in drawn[name].iter()} <= {
            "g", "title", "path", "polygon", "text",
        }  # fmt: skip


def test_long_names_keep_both_ends():
    assert lines("L_MEDD2_AMPR_EW", folded=True) == ["L_MEDD2_", "AMPR_EW"]
    shown = "".join(lines(f"start{'x' * 10_000}end"))
    assert (shown[:5], shown[-3:], len(shown)) == ("start", "end", 120)


@needs_graphviz
def test_the_dot_file_holds_the_graph(tmp_path):
    import pygraphviz

    bnhull.draw(bnhull.DAG([("a", name) for name in AWKWARD])).save(tmp_path / "a.GV")
    graph = pygraphviz.AGraph(str(tmp_path / "a.GV"))
    assert (graph.number_of_nodes(), graph.out_degree("a")) == (len(AWKWARD) + 1, len(AWKWARD))


@needs_graphviz
def test_png_and_pdf_need_no_program_on_the_path(hull, tmp_path, monkeypatch, capfd):
    from PIL import Image

    monkeypatch.setenv("PATH", "")
    hull.save(tmp_path / "a.png")
    hull.save(tmp_path / "a.pdf")
    with Image.open(tmp_path / "a.png") as image:
        colours = {colour for _, colour in image.convert("RGB").getcolors(2**24)}
    assert {(0x00, 0x72, 0xB2), (0xFB, 0xDF, 0xA3)} <= colours
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert pdf.rstrip().endswith(b"%%EOF")
    assert capfd.readouterr() == ("", "")


@needs_graphviz
def test_a_very_long_picture_is_scaled_to_a_png_that_can_be_opened(tmp_path):
    from PIL import Image

    bnhull.draw(bnhull.DAG((f"v{i}", f"v{i + 1}") for i in range(119))).save(tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        assert 9_000 < image.height <= 10_001


@needs_graphviz
@pytest.mark.skipif(sys.platform != "linux", reason="fonts are hidden through fontconfig")
def test_without_fonts_png_is_refused_and_svg_works(hull, tmp_path, monkeypatch):
    (tmp_path / "fonts.conf").write_text("<fontconfig></fontconfig>")
    monkeypatch.setenv("FONTCONFIG_FILE", str(tmp_path / "fonts.conf"))
    with pytest.raises(bnhull.BnhullError, match="No font is installed"):
        hull.save(tmp_path / "a.png")
    assert len(boxes(hull)) == 8


@needs_graphviz
def test_a_layout_past_the_time_limit_is_stopped_and_the_old_file_kept(hull, tmp_path, monkeypatch):
    monkeypatch.setattr(graphviz, "MAX_LAYOUT_SECONDS", 0)
    (tmp_path / "a.svg").write_text("old")
    with pytest.raises(bnhull.TooLargeError, match="save it as DOT"):
        hull.save(tmp_path / "a.svg")
    assert (tmp_path / "a.svg").read_text() == "old"


@needs_graphviz
def test_pictures_can_be_pickled_and_shared_between_threads(hull):
    with ThreadPoolExecutor() as pool:
        results = set(pool.map(bnhull.Picture._repr_svg_, [hull, hull, pickle.loads(pickle.dumps(hull))]))
    assert len(results) == 1


@pytest.mark.parametrize(("name", "words"), [("a.jpg", "'svg', 'png', 'pdf', 'dot'"), ("a", "no extension")])
def test_unknown_formats(hull, tmp_path, name, words):
    with pytest.raises(bnhull.FormatError, match=words):
        hull.save(tmp_path / name)


def test_without_the_extra_only_dot_is_written(hull, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    with pytest.raises(bnhull.BnhullError, match=r"^Drawing needs pygraphviz: .*\[draw\].*$"):
        hull.save(tmp_path / "a.svg")
    hull.save(tmp_path / "a.dot")
    assert [path.name for path in tmp_path.iterdir()] == ["a.dot"]


def test_a_missing_system_library_is_named(hull, tmp_path, monkeypatch):
    (tmp_path / "pygraphviz.py").write_text(
        "raise ImportError('libX11.so.6: cannot open shared object file')"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "pygraphviz", raising=False)
    with pytest.raises(bnhull.BnhullError, match=r"system library .* libX11\.so\.6"):
        hull.save(tmp_path / "a.svg")


@needs_graphviz
@pytest.mark.parametrize(
    "model",
    [
        bnhull.DAG([], variables=["rain"]),
        bnhull.Network({"rain": ["y", "n"]}, {}, {"rain": [0.5, 0.5]}),
        bnhull.GaussianNetwork({"rain": 0}, {}, {"rain": 1}),
    ],
)
def test_models_draw_themselves_in_a_notebook(model):
    bundle = model._repr_mimebundle_()
    assert texts(ElementTree.fromstring(bundle["image/svg+xml"])) == ["rain"]
    assert bundle["text/plain"] == repr(model)


def test_without_the_extra_a_notebook_shows_a_table(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    dag = bnhull.DAG([], variables=[*AWKWARD, *map(str, range(90))])
    cells, parser = [], HTMLParser()
    parser.handle_data = cells.append
    parser.feed(dag._repr_mimebundle_()["text/html"])
    assert cells[: 3 + len(AWKWARD)] == [
        "Graph without tables: 100 variables, 0 arcs",
        "variable",
        "parents",
        *AWKWARD,
    ]
    assert cells[-1] == "and 70 more"
