"""Every parser has a fuzz target, which starts from inputs that it accepts."""

import warnings

import pytest

import bnhull
from bnhull._formats.catalogue import FORMATS
from fuzz import data_files
from fuzz.targets import TARGETS


def accepts(harness, data):
    try:
        with warnings.catch_warnings(action="ignore", category=bnhull.BnhullWarning):
            harness(data)
    except bnhull.BnhullError:
        return False
    return True


@pytest.mark.parametrize("name", sorted({*FORMATS, *TARGETS}))
def test_a_target_accepts_some_seed(name):
    assert [seed for seed in TARGETS[name].seeds() if accepts(TARGETS[name].harness, seed)]


def test_every_use_of_data_accepts_the_seeds(tmp_path):
    for seed in (*data_files.text_seeds(), *data_files.parquet_seeds(), *data_files.xls_seeds()):
        (tmp_path / "data").write_bytes(seed)
        assert all(accepts(use, tmp_path / "data") for use in data_files.USES)
