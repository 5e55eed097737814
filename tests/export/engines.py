"""The four databases behind one interface, for tests and benchmarks. Tables go in and out as Arrow."""

import contextlib
import os
import shutil
import sqlite3
import subprocess
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq


def quoted(name, mark='"'):
    return mark + name.replace(mark, mark * 2) + mark


class Engine:
    """A connection that follows Python's database interface."""

    def __init__(self, dialect, connection):
        self.dialect, self.connection = dialect, connection

    def run(self, statement):
        return self.connection.execute(statement)

    def select(self, query):
        """The headings and the rows."""
        cursor = self.run(query)
        return [column[0] for column in cursor.description], cursor.fetchall()

    def _create(self, table, name, types):
        columns = ", ".join(f"{quoted(field.name)} {types[str(field.type)]}" for field in table.schema)
        self.run(f"DROP TABLE IF EXISTS {quoted(name)}")
        self.run(f"CREATE TABLE {quoted(name)} ({columns})")
        return zip(*(column.to_pylist() for column in table.columns), strict=True)


class SQLite(Engine):
    def put(self, table, name="data"):
        types = {"string": "TEXT", "int64": "INTEGER", "double": "REAL", "bool": "BOOLEAN"}
        rows = self._create(table, name, types)
        marks = ", ".join("?" * table.num_columns)
        self.connection.executemany(f"INSERT INTO {quoted(name)} VALUES ({marks})", rows)


class DuckDB(Engine):
    def put(self, table, name="data"):
        self.connection.register("incoming", table)
        self.run(f"CREATE OR REPLACE TABLE {quoted(name)} AS FROM incoming")


class Postgres(Engine):
    def put(self, table, name="data"):
        types = {"string": "text", "int64": "bigint", "double": "float8", "float": "real", "bool": "boolean"}
        rows = self._create(table, name, types | {"date32[day]": "date"})
        with self.connection.cursor().copy(f"COPY {quoted(name)} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
        self.run(f"ANALYZE {quoted(name)}")


class Spark(Engine):
    def __init__(self, session, folder):
        super().__init__("spark", session)
        self._folder = folder

    def run(self, statement):
        return self.connection.sql(statement)

    def select(self, query):
        frame = self.run(query)
        return frame.columns, [tuple(row) for row in frame.collect()]

    def put(self, table, name="data"):
        # From a file, since Spark would interpret a query on local rows and never generate its code.
        path = Path(tempfile.mkdtemp(dir=self._folder), "rows.parquet")
        pq.write_table(table, path, row_group_size=125_000)
        self.connection.read.parquet(str(path)).createOrReplaceTempView(quoted(name, "`"))


@contextlib.contextmanager
def _sqlite():
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        yield SQLite("sqlite", connection)


@contextlib.contextmanager
def _duckdb():
    # A query whose plan grows with the square of its columns then fails, and spares the machine.
    with duckdb.connect(config={"memory_limit": "1GB"}) as connection:
        yield DuckDB("duckdb", connection)


@contextlib.contextmanager
def _postgres():
    """A private server with default settings, which listens only on a socket in its own folder."""
    import psycopg

    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), *filter(None, [shutil.which("initdb")])]
    assert found, "PostgreSQL's server is not installed"
    programs, user = Path(found[0]).parent, "nobody" if os.geteuid() == 0 else None  # It refuses root.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def call(program, *words):
            command = [programs / program, "-D", f"{folder}/data", *words]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        call("initdb", "-U", "bnhull", "-A", "trust", "-E", "UTF8", "--locale=C.UTF-8", "--no-sync")
        call("pg_ctl", "-l", "log", "-o", f"-k {folder} -c listen_addresses= -c fsync=off", "start")
        try:
            with psycopg.connect(host=folder, user="bnhull", dbname="postgres", autocommit=True) as link:
                link.prepare_threshold = None  # Tables change under the same statements.
                yield Postgres("postgres", link)
        finally:
            call("pg_ctl", "-m", "immediate", "stop")


@contextlib.contextmanager
def _spark():
    from pyspark.sql import SparkSession

    with tempfile.TemporaryDirectory() as folder:
        settings = {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.sql.warehouse.dir": folder,
        }
        session = SparkSession.builder.master("local[*]").config(map=settings).getOrCreate()
        try:
            yield Spark(session, folder)
        finally:
            session.stop()


OPENERS = {"sqlite": _sqlite, "duckdb": _duckdb, "postgres": _postgres, "spark": _spark}


def sampled(net, columns, rows, *, seed=0, blanks=0.3):
    """Rows of the network, with about this share of their cells NULL."""
    drawn, rng = net.sample(rows, seed=seed), np.random.default_rng(seed)
    return pa.table({name: pa.array(drawn[name], mask=rng.random(rows) < blanks) for name in columns})
