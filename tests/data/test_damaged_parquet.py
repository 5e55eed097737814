"""Damage that PyArrow answers by ending the process, if it is asked in the wrong way."""

import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

READ = """
import sys, bnhull
try:
    bnhull.fit(bnhull.DAG([], variables=["x"]), sys.argv[1])
except bnhull.DataError as error:
    print(error)
"""
# In the footer's schema: a field's repetition, and then its name.
OPTIONAL, REQUIRED = b"\x25\x02\x18\x01", b"\x25\x00\x18\x01"


@pytest.mark.parametrize("column", [b"x", b"y"])
def test_a_schema_at_odds_with_a_columns_statistics_is_no_crash(column, tmp_path):
    path = tmp_path / "rows.parquet"
    pq.write_table(pa.table({"x": ["a", "b"], "y": ["c", "d"]}), path, store_schema=False)
    sound = path.read_bytes()
    assert sound.count(OPTIONAL + column) == 1
    path.write_bytes(sound.replace(OPTIONAL + column, REQUIRED + column))
    done = subprocess.run([sys.executable, "-c", READ, path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not done.stdout or "not a readable Parquet file" in done.stdout
