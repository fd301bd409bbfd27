"""examples/sources, found by its entry points as an installed package would be."""

import gzip
import os
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from tests.running import command, json_lines

EXAMPLE = Path(__file__).parents[2] / "examples" / "sources"
FASTA = "".join(f">gene{number}\nACGT\n{'A' * (number % 5)}\n" for number in range(25_000))
SPY = """
import pyarrow as pa

def read(address, request):
    asked = repr((request.options, request.columns, list(map(tuple, request.conditions))))
    return pa.table({"n": [1, 5, 9], "asked": [asked] * 3})

def fail(address, request):
    raise KeyError("oops")
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    points = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]["entry-points"]["sql_stream.sources"]
    points |= {"scheme.spy": "spy:read", "scheme.fail": "spy:fail", "scheme.gs": "spy:read", "format.csv": "spy:fail"}
    (folder / "spy.py").write_text(SPY)
    (info := folder / "acme-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme\n")
    (info / "entry_points.txt").write_text("\n".join(["[sql_stream.sources]", *map(" = ".join, points.items())]))
    (folder / "a.fasta").write_text(FASTA)
    (folder / "b.fasta.gz").write_bytes(gzip.compress(FASTA.encode()))
    (folder / "bad.fasta").write_text("ACGT\n")
    (folder / "t.csv").write_text("n\n1\n")
    with closing(sqlite3.connect(folder / "shop.db")) as database, database:
        database.execute("CREATE TABLE orders (id INTEGER, price REAL)")
        database.executemany("INSERT INTO orders VALUES (?, ?)", [(n, n / 2) for n in range(30_000)])
    environment = {**os.environ, "PYTHONPATH": f"{folder}{os.pathsep}{EXAMPLE}"}
    return lambda sql, *flags, **more: command(
        "--format", "jsonl", *flags, "-c", sql, cwd=folder, env=environment, **more
    )


def test_a_format_reads_globs_compressed_files_and_pipes(run):
    sql = "SELECT COUNT(*) AS n, SUM(LENGTH(sequence)) AS bases, MEDIAN(LENGTH(name)) + 0 AS m FROM {}"
    assert json_lines(run(sql.format("'?.fasta*'")).stdout) == [{"n": 50_000, "bases": 300_000, "m": 9}]
    piped = run(sql.format("stream"), "--input-format", "fasta", stdin=FASTA)
    assert json_lines(piped.stdout) == [{"n": 25_000, "bases": 150_000, "m": 9}]


def test_a_package_may_take_over_a_scheme_of_ours(run):
    assert json_lines(run("SELECT SUM(n) AS s FROM 'gs://bucket/t'").stdout) == [{"s": 15}]
    assert json_lines(run("SELECT SUM(n) AS s FROM stream", "gs://bucket/t").stdout) == [{"s": 15}]


def test_a_scheme_reads_a_database(run):
    done = run("SELECT COUNT(*) AS n, MAX(price) AS top FROM READ('sqlite://shop.db', table='orders') WHERE id < 20000")
    assert json_lines(done.stdout) == [{"n": 20_000, "top": 9999.5}]


def test_a_reader_is_told_the_columns_and_conditions_and_may_ignore_them(run):
    (only,) = json_lines(run("SELECT * FROM READ('spy://x', mode=2) WHERE 2 < n AND n BETWEEN 0 AND 7").stdout)
    conditions = [("n", ">", 2), ("n", ">=", 0), ("n", "<=", 7)]
    assert only == {"n": 5, "asked": repr(({"mode": 2}, ["asked", "n"], conditions))}


def test_errors_name_the_input_and_the_package_but_no_password(run):
    assert "bad.fasta: line 1 comes before" in run("SELECT * FROM 'bad.fasta'").stderr
    failed = run("SELECT * FROM 'fail://ann:secret@host/x'").stderr
    assert "scheme.fail of the package acme failed on fail://host/x: KeyError" in failed and "secret" not in failed


def test_a_package_cannot_replace_a_built_in_format(run):
    assert json_lines(run("SELECT n FROM 't.csv'").stdout) == [{"n": 1}]
