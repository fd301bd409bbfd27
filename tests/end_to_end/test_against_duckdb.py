"""Whole queries with exact answers, on typed and on text input, against DuckDB."""

from datetime import date, timedelta
from decimal import Decimal

import duckdb
import numpy as np
import polars as pl
import pytest

from tests.running import refusal, row, tuples

QUERIES = [
    "SELECT COUNT(*), COUNT(n), SUM(n), AVG(n), MIN(n), MAX(n), STDDEV(n), COUNT(DISTINCT n) FROM stream",
    "SELECT SUM(x), AVG(x), MIN(x), MAX(x), STDDEV(x), MIN(word), MAX(word), MIN(day), MAX(day) FROM stream",
    "SELECT word, COUNT(*), SUM(n), MIN(x), MAX(day), STDDEV(x), COUNT(DISTINCT k) FROM stream GROUP BY 1 ORDER BY 1",
    "SELECT k, word, AVG(x) FROM stream WHERE n > 0 GROUP BY 1, 2 ORDER BY 1 DESC, 2 NULLS FIRST",
    "SELECT n % 5 AS r, SUM(x) / COUNT(*) AS m FROM stream GROUP BY r HAVING COUNT(*) > 100 ORDER BY m DESC LIMIT 4",
    "SELECT k, SUM(n) FILTER (WHERE x > 0), COUNT(*) FILTER (WHERE word = 'w1') FROM stream GROUP BY k ORDER BY k",
    "SELECT upper(word) AS w, MAX(x) - MIN(x) FROM stream GROUP BY ALL ORDER BY w LIMIT 3 OFFSET 2",
    "SELECT COUNT(*), SUM(n), MIN(word), STDDEV(x), COUNT(DISTINCT k) FROM stream WHERE id < 0",
    "SELECT k, COUNT(*) FROM stream WHERE id < 0 GROUP BY k",
    "SELECT word FROM stream GROUP BY word ORDER BY SUM(id)",
    "SELECT k, MEDIAN(x), MEDIAN(n) FROM stream GROUP BY k ORDER BY k",
    "SELECT id % 700 AS g, MEDIAN(x) FROM stream GROUP BY g ORDER BY g",
    "SELECT id, n FROM stream WHERE x > 1 ORDER BY n DESC, id LIMIT 7 OFFSET 3",
    "SELECT id, word FROM stream WHERE k = 2 ORDER BY x, id",
    "SELECT id FROM stream WHERE word IS NULL LIMIT 5 OFFSET 100",
    "SELECT SUM(v), COUNT(*) FROM (SELECT n AS v FROM stream WHERE k = 1 UNION ALL SELECT -id FROM stream)",
    "SELECT MAX(c), COUNT(*) FROM (SELECT n, COUNT(*) AS c FROM stream GROUP BY n)",
    "SELECT SUM(id) FROM (SELECT * FROM (SELECT id, x FROM stream ORDER BY id DESC LIMIT 50) WHERE x > 0)",
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    rng, rows = np.random.default_rng(5), 3000

    def holed(values):
        return pl.Series(values).scatter(np.flatnonzero(rng.random(rows) < 0.1), None)

    table = pl.DataFrame(
        {
            "id": np.arange(rows),
            "k": holed(rng.choice([1, 2, 9, 10], rows)),
            "n": holed(rng.integers(-1000, 1000, rows)),
            "x": holed(rng.normal(0, 1, rows).round(4)),
            "word": holed([f"w{each}" for each in rng.integers(0, 12, rows)]),
            "day": holed([date(2024, 1, 1) + timedelta(int(days)) for days in rng.integers(0, 400, rows)]),
        }
    )
    folder = tmp_path_factory.mktemp("tables")
    table.write_csv(folder / "t.csv")
    table.write_parquet(folder / "t.parquet", row_group_size=500)
    return folder


@pytest.mark.parametrize("sql", QUERIES)
@pytest.mark.parametrize(
    ("name", "threads", "piece_size"), [("t.csv", 1, "4MB"), ("t.csv", 3, "9KB"), ("t.parquet", 2, "9KB")]
)
def test_the_same_rows(files, sql, name, threads, piece_size):
    truth = duckdb.sql(sql.replace("FROM stream", f"FROM '{files / 't.parquet'}'")).fetchall()
    ours = tuples(sql, files / name, threads=threads, piece_size=piece_size)
    assert len(ours) == len(truth)
    for got, wanted in zip(ours, truth, strict=True):
        assert got == tuple(pytest.approx(value) if isinstance(value, float) else value for value in wanted)


def test_integer_sums_never_wrap():
    big = pl.DataFrame(
        {"g": [0, 1] * 3, "n": [2**63 - 1, -(2**63)] * 3, "u": pl.Series([2**64 - 1] * 6, dtype=pl.UInt64)}
    )
    assert tuples("SELECT g, SUM(n), SUM(u) FROM stream GROUP BY g", big) == [
        (0, 3 * (2**63 - 1), 3 * (2**64 - 1)),
        (1, -3 * 2**63, 3 * (2**64 - 1)),
    ]
    assert row("SELECT SUM(n) AS s, COUNT(*) AS m FROM stream WEIGHT BY n WHERE g = 0", big[:4]) == {
        "s": 2 * (2**63 - 1) ** 2,
        "m": 2 * (2**63 - 1),
    }


def test_a_sum_past_38_digits_is_refused():
    assert "38 digits" in refusal("SELECT SUM(item) FROM stream WEIGHT BY item", [2**63 - 1] * 3)


def test_decimal_sums_are_exact():
    assert row("SELECT SUM(item) AS s FROM stream", [Decimal("0.10")] * 3)["s"] == Decimal("0.30")


def test_a_deviation_far_from_zero_keeps_its_precision():
    assert row("SELECT STDDEV(item) AS s FROM stream", 1e12 + np.array([1.0, 2.0, 3.0]))["s"] == 1


def test_a_weight_is_that_many_rows():
    rng = np.random.default_rng(1)
    table = pl.DataFrame({"g": rng.integers(0, 3, 200), "x": rng.integers(0, 30, 200), "w": rng.integers(0, 4, 200)})
    repeated = table[np.repeat(np.arange(200), table["w"])]
    calls = (
        "SELECT g, COUNT(*), SUM(x), AVG(x), MIN(x), STDDEV(x), COUNT(DISTINCT x), MEDIAN(x) FROM stream {} GROUP BY g"
    )
    assert np.array(tuples(calls.format("WEIGHT BY w"), table)) == pytest.approx(
        np.array(tuples(calls.format(""), repeated))
    )


def test_deleted_rows_leave_no_trace():
    updates = pl.DataFrame({"x": [1, 2, 9, 9, 9, 4], "d": [1.0, 1, 0.1, 0.2, -0.3, 1]})
    got = tuples(
        "SELECT COUNT(*), SUM(x), STDDEV(x), COUNT(DISTINCT x) FROM stream WEIGHT BY d WITH DELETIONS", updates
    )
    assert got == [pytest.approx((3, 7, np.std([1, 2, 4], ddof=1), 3))]
