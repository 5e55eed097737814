"""Data that could be read otherwise than it was meant."""

import dask.dataframe as dd
import numpy as np
import openpyxl
import pandas as pd
import pytest

import bnhull
from bnhull import BnhullWarning, DataError
from tests.messages import told
from tests.reference import networks

ASIA = bnhull.example("asia")
ALONE = bnhull.DAG([], variables="a")


@pytest.mark.parametrize("heading", ["x_ray", "X-Ray"])
def test_a_column_that_nearly_names_a_variable(heading):
    with pytest.warns(BnhullWarning, match=f"'{heading}' is not used as evidence. If it is 'xray'"):
        ASIA.predict_proba({heading: ["yes"], "smoke": ["yes"]}, "lung")


def test_a_named_index_is_evidence():
    frame = pd.DataFrame({"xray": ["yes"], "smoke": ["yes"], "id": [7]}).set_index("xray")
    for data in (frame, dd.from_pandas(frame, npartitions=1)):
        assert np.asarray(ASIA.predict_proba(data, "lung"))[0, 0] == pytest.approx(0.646, abs=1e-3)


@pytest.mark.parametrize(
    ("cell", "merged", "message"),
    [
        ('=IF(1,"yes","no")', None, "cell A2"),
        ("#REF!", None, "cell A2"),
        ("yes", "A2:A3", "row 2: cells are merged"),
    ],
)
def test_cells_of_a_workbook_that_have_no_value(cell, merged, message, tmp_path):
    book = openpyxl.Workbook()
    for row in (["smoke", "xray"], [cell, "yes"], [None, "no"]):
        book.active.append(row)
    if merged:
        book.active.merge_cells(merged)
    book.save(tmp_path / "rows.xlsx")
    with pytest.warns(BnhullWarning, match=message):
        ASIA.predict_proba(tmp_path / "rows.xlsx", "lung")


def test_a_point_between_semicolons_may_group_thousands(tmp_path):
    def share(weights):
        (tmp_path / "rows.csv").write_text("a;w\nx;{}\ny;{}\n".format(*weights))
        return bnhull.fit(ALONE, tmp_path / "rows.csv", weights="w").cpt("a")["x"]

    assert (share(["1.000", "0.25"]), share(["1.000", "250,0"]), share(["4", "1"])) == (0.8, 0.8, 0.8)
    with pytest.raises(DataError, match=r"'1\.000' could be 1 or 1000"):
        share(["1.000", "250"])


def test_two_spellings_of_one_number():
    with pytest.warns(BnhullWarning, match=r"'1\.5', '1\.50' to be different"):
        bnhull.fit(ALONE, {"a": ["1.5", "1.50"]})


@pytest.mark.parametrize("other", ["male.", "ｍａｌｅ", "male\0", "ma\N{ZERO WIDTH SPACE}le"], ids=ascii)
def test_two_spellings_of_one_word(other):
    with pytest.warns(BnhullWarning, match="to be different states"):
        bnhull.fit(ALONE, {"a": ["male", other]})
    assert len(bnhull.fit(ALONE, {"a": ["A", "A+", "A-", "A*"]}).states("a")) == 4


@pytest.mark.parametrize(
    ("variable", "heading", "is_near"),
    [
        ("flavanoids", "flavonoids", True),
        ("proline", "proline (mg/l)", True),
        ("malic acid [g/l]", "malic acid", True),
        ("bill_length", "bill length", True),
        ("x[1]", "x[2]", False),
        ("sensor_id_a", "sensor_id_e", False),
        ("mass", "moss", False),
    ],
)
def test_a_heading_that_nearly_names_a_variable_is_told_of(variable, heading, is_near):
    net = networks.with_random_tables({"y": [], "z": ["y"], variable: ["y"]})
    said = told(lambda: net.predict({"z": ["a"], heading: ["a"]}, "y"))[1]
    assert (
        said == f"The column {heading!r} is not used as evidence. If it is {variable!r}, rename it." * is_near
    )


def test_a_name_that_the_graph_took_for_two_is_pointed_out():
    with pytest.raises(
        bnhull.DataError, match="If the graph means 'wine class', put each name in double quotes"
    ):
        bnhull.fit(
            bnhull.DAG([("class", "hue")], variables=["wine", "class", "hue"]),
            {"wine class": ["a"], "hue": ["b"]},
        )
