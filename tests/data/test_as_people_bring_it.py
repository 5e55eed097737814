"""Tables of data as people bring them."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import bnhull
from tests.messages import told

PAIR = bnhull.DAG([("x", "y")])
LINE = bnhull.GaussianNetwork({"x": 0, "y": 0}, {"y": {"x": 0.5}}, {"x": 1, "y": 1})
ASIA = bnhull.example("asia")
SIGNS = [f"x{i}" for i in range(6)]
CLASSES = bnhull.Network(
    {"h": ["a", "b"]} | {x: ["n", "y"] for x in SIGNS},
    {x: ["h"] for x in SIGNS},
    {"h": [0.5, 0.5]} | {x: [[0.1, 0.9], [0.9, 0.1]] for x in SIGNS},
)


def write(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def test_partition_columns_are_evidence(tmp_path):
    rows = pa.table({"smoke": ["no", "yes"], "xray": ["yes", "yes"]})
    pq.write_to_dataset(rows, tmp_path / "visits", partition_cols=["smoke"])
    (tmp_path / "visits" / "_SUCCESS").touch()
    for source in (f"{tmp_path}/visits/**/*.parquet", tmp_path / "visits"):
        assert ASIA.predict_proba(source, "lung")[:, 0] == pytest.approx([0.142, 0.646], abs=1e-3)


def test_a_frame_is_not_one_case_of_evidence():
    """Its columns would pass for lists of allowed states."""
    result, message = told(lambda: ASIA.log_evidence(pd.DataFrame({"smoke": ["yes", "no", "yes"]})))
    assert result is None and "log_likelihood" in message


def test_a_marker_for_blanks_holds_in_single_precision():
    frame = pd.DataFrame(LINE.sample(20_000, seed=1))
    frame.loc[::50, "y"] = -999.9
    assert bnhull.fit(LINE, frame.astype("float32"), missing=[-999.9]).variance("y") == pytest.approx(
        1, abs=0.05
    )


def test_one_spelling_of_a_number_has_one_value_in_a_file(tmp_path):
    path = write(tmp_path, "long.tsv", "x\tz\n2.345,5\t0\n" + "1.234\t0\n" * 300_000)
    assert set(LINE.predict(path, "y")[1:]) == {617.0}


def test_gaussian_em_does_not_inflate_a_variance():
    data = LINE.sample(400, seed=3)
    x, y = data["x"].copy(), data["y"].copy()
    x[200:], y[4:200] = np.nan, np.nan
    fitted, _ = told(lambda: bnhull.fit(LINE, {"x": x, "y": y}))
    assert fitted.query("y").covariance.item() == pytest.approx(np.nanvar(y), rel=0.1)


def test_a_categorical_column_is_not_regressed_as_a_number():
    frame = pd.DataFrame(
        {"x": pd.Categorical([1, 2, 3] * 4), "y": np.tile([10.0, 50, 10], 4) + np.arange(12) / 100}
    )
    assert "categor" in told(lambda: bnhull.fit(PAIR, frame, kind="gaussian"))[1]


@pytest.mark.parametrize("labelled", ["in one row", "never beside its children"])
def test_em_finds_the_classes_however_they_are_labelled(labelled):
    data = {v: cells.tolist() for v, cells in CLASSES.sample(5000, seed=1).items()}
    if labelled == "in one row":
        data["h"][1:] = [None] * 4999
    else:
        data = {
            v: cells[:200] + [None] * 4800 if v == "h" else [None] * 200 + cells[200:]
            for v, cells in data.items()
        }
    fitted, _ = told(lambda: bnhull.fit(CLASSES, data))
    assert sorted(fitted.cpt("x0").values[:, 1]) == pytest.approx([0.1, 0.9], abs=0.03)


def test_one_blank_does_not_hide_a_row_that_no_case_supports(tmp_path):
    """No row shows (right, high), yet EM makes its outcome certain."""
    rows = "a,b,y\nleft,low,no\nleft,high,no\nright,low,no\nright,low,yes\nleft,low,yes\nright,,yes\n"
    graph = bnhull.DAG([("a", "y"), ("b", "y")])
    assert "prior" in told(lambda: bnhull.fit(graph, write(tmp_path, "d.csv", rows)))[1]


def test_whole_numbers_with_many_values_are_noticed():
    data = {"x": [18 + i % 70 for i in range(7000)], "y": ["no", "yes", "no"] * 2333 + ["no"]}
    assert "bins" in told(lambda: bnhull.fit(PAIR, data, prior=1))[1]


def test_a_column_of_ids_is_noticed():
    data = {"x": [f"case-{i}" for i in range(300)], "y": ["no", "yes"] * 150}
    assert "'x'" in told(lambda: bnhull.fit(PAIR, data, prior=1))[1]


def test_a_total_row_is_noticed(tmp_path):
    rows = "site,x,y\nA,1,9.1\nB,2,7.9\nC,3,7.2\nD,4,5.8\nE,5,5.1\nTotal,15,35.1\n"
    assert (
        "total" in told(lambda: bnhull.fit(PAIR, write(tmp_path, "d.csv", rows), kind="gaussian"))[1].lower()
    )


def test_a_spreadsheet_error_in_a_csv_is_a_blank(tmp_path):
    path = write(tmp_path, "d.csv", "x,y\n1,yes\n2,no\n#DIV/0!,yes\n#VALUE!,no\n")
    fitted, message = told(lambda: bnhull.fit(PAIR, path, prior=1))
    assert fitted.states("x") == ("1", "2") and "#DIV/0!" in message


def test_one_stray_byte_does_not_garble_a_file(tmp_path):
    path = write(tmp_path, "d.csv", "x,y,note\nZürich,yes,\nGenève,no,".encode() + b"caf\xe9\n")
    assert told(lambda: bnhull.fit(PAIR, path, prior=1))[0].states("x") == ("Genève", "Zürich")


def test_another_code_page_is_noticed_and_can_be_named(tmp_path):
    path = write(tmp_path, "d.csv", "x,y\nсевер,yes\nюг,no\n".encode("cp1251"))
    assert "encoding" in told(lambda: bnhull.fit(PAIR, path, prior=1))[1]
    assert bnhull.fit(PAIR, path, prior=1, encoding="cp1251").states("x") == ("север", "юг")


def test_a_quote_in_a_tsv_swallows_no_rows_unannounced(tmp_path):
    path = write(tmp_path, "d.tsv", 'smoke\tnote\nyes\t"big\nno\tfine\nno\tabout 5"\nyes\tok\n')
    answers, message = told(lambda: ASIA.predict_proba(path, "lung"))
    assert "quot" in message or len(answers) == 4


def test_a_date_is_one_state_by_every_route(tmp_path):
    frame = pd.DataFrame(
        {"x": pd.to_datetime(["2024-01-08"] * 3 + ["2024-01-09"]), "y": ["a", "a", "b", "b"]}
    )
    frame.to_csv(tmp_path / "d.csv", index=False)
    frame.to_parquet(tmp_path / "d.parquet")
    fitted = bnhull.fit(PAIR, frame)
    assert fitted.query("y", {"x": frame["x"][0]})["a"] == pytest.approx(2 / 3)
    for source in (frame, tmp_path / "d.csv", tmp_path / "d.parquet"):
        assert fitted.predict_proba(source, "y")[0, 0] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("cells", "states"),
    [
        (pd.period_range("2024-01", periods=2, freq="M"), ("2024-01", "2024-02")),
        (pd.interval_range(0, 10, periods=2), ("(0, 5]", "(5, 10]")),
        ([-0.0, 0.0], ("0",)),
    ],
)
def test_cells_get_the_names_that_people_see(cells, states):
    fitted, _ = told(lambda: bnhull.fit(PAIR, pd.DataFrame({"x": cells, "y": ["a", "b"]}), prior=1))
    assert fitted.states("x") == states


def test_a_number_falls_in_its_interval():
    frame = pd.DataFrame({"x": pd.cut([1, 7, 8, 9, 20], [0, 5, 20]), "y": ["no", "yes", "yes", "yes", "no"]})
    fitted = bnhull.fit(PAIR, frame)
    assert fitted.query("y", {"x": frame["x"][1]})["yes"] == pytest.approx(0.75)
    assert fitted.predict_proba({"x": [5, 5.5]}, "y")[:, 1] == pytest.approx([0, 0.75])


def test_a_labelled_table_is_aligned_by_its_labels():
    table = pd.DataFrame({"wet": [0.1, 0.9], "dry": [0.9, 0.1]}, index=["no", "yes"])
    states = {"rain": ["yes", "no"], "grass": ["dry", "wet"]}
    net = bnhull.Network(states, {"grass": ["rain"]}, {"rain": [0.2, 0.8], "grass": table})
    again = bnhull.Network(states, {"grass": ["rain"]}, {v: net.cpt(v).to_pandas() for v in states})
    assert net.cpt("grass")["yes", "wet"] == 0.9 and again == net


def test_a_table_with_the_child_first_is_named_as_such():
    """To advise normalize=True would turn 0.9 into 0.75."""
    states, tables = dict.fromkeys("xy", ("a", "b")), {"x": [0.5, 0.5], "y": [[0.9, 0.3], [0.1, 0.7]]}
    assert "transpose" in told(lambda: bnhull.Network(states, {"y": ["x"]}, tables))[1].lower()


def test_numbered_columns_raise_no_false_alarm():
    frame = pd.DataFrame(np.array([[0, 1], [0, 0], [1, 1]]))
    assert told(lambda: bnhull.fit(bnhull.DAG([("0", "1")]), frame))[1] == ""


def test_arrow_dictionaries_in_chunks_with_a_null():
    chunks = [pa.array(cells).dictionary_encode(null_encoding="encode") for cells in (["yes", None], ["no"])]
    assert ASIA.predict_proba(pa.table({"smoke": pa.chunked_array(chunks)}), "lung")[:, 0] == pytest.approx(
        [0.1, 0.055, 0.01]
    )
