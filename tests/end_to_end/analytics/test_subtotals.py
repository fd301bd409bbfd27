from collections import Counter

import numpy as np
import polars as pl
import pytest

import sql_stream
from tests.running import refusal, rows, tuples

CALLS = "count(*), sum(n), avg(x), min(word), max(ts), stddev(x), count(DISTINCT n), median(x)"


@pytest.mark.parametrize(
    "sql",
    [
        f"SELECT k, word, grouping(k, word), {CALLS} FROM T GROUP BY ROLLUP (k, word)",
        f"SELECT k, word, grouping(word), {CALLS} FROM T GROUP BY CUBE (1, 2)",
        "SELECT k, word, n > 0, count(*) FROM T GROUP BY GROUPING SETS ((k, word), n > 0, (), ())",
        "SELECT k, word, n % 2 AS odd, count(*) FROM T GROUP BY odd, ROLLUP ((k, word)) HAVING count(*) > 5",
        "SELECT k, word, count(*) FROM T GROUP BY GROUPING SETS (ROLLUP (k), word), ROLLUP (k)",
        "SELECT k, word, grouping(k) FROM T GROUP BY (k, word)",
        f"SELECT k, {CALLS} FROM T WHERE id < 0 GROUP BY ROLLUP (k)",
        "SELECT count(*), median(x) FROM T GROUP BY GROUPING SETS ((), ())",
        "SELECT count(*) FROM T GROUP BY ()",
    ],
)
def test_the_same_rows_as_duckdb(agrees, sql):
    agrees(sql)


def test_a_subtotal_follows_its_rows_and_a_null_in_the_data():
    sql = "SELECT item, COUNT(*), GROUPING(item) FROM stream GROUP BY item WITH ROLLUP"
    assert tuples(sql, [2, None, 1, 2]) == [(1, 1, 0), (2, 2, 0), (None, 1, 0), (None, 4, 1)]


@pytest.mark.parametrize("threads", [1, 3])
def test_methods_of_several_passes_stay_exact(threads):
    rng, count = np.random.default_rng(2), 90_000
    groups = np.where(rng.random(count) < 0.01, rng.integers(2, 60, count), rng.integers(0, 2, count))
    table = pl.DataFrame({"g": groups, "x": rng.normal(groups, 1), "item": rng.zipf(1.1, count) + groups})
    sql = "SELECT g, MEDIAN(x) AS m, HEAVY(item, k=40) AS h FROM stream GROUP BY ROLLUP (g)"
    result = sql_stream.query(sql, stream=table, threads=threads, piece_size="300KB")
    assert result.statistics.passes > 1
    for each in result.rows():
        own = table if each["g"] is None else table.filter(g=each["g"])
        heavy = {item: n for item, n in Counter(own["item"]).items() if n > len(own) / 40}
        assert each["m"].exact and each["m"].value == pytest.approx(own["x"].median())
        assert each["h"].exact and {entry["item"]: entry["count"] for entry in each["h"].value} == heavy


def test_a_merged_sketch_counts_an_item_once():
    *groups, total = rows("SELECT DISTINCT(item % 30011) AS d FROM RANGE(200000) GROUP BY ROLLUP (item % 5)")
    assert len(groups) == 5 and total["d"].lower <= 30011 <= total["d"].upper


def test_saved_sketches_roll_up(tmp_path):
    sql = "SELECT item % 2 AS g, SUM(item) AS s FROM RANGE(4) GROUP BY "
    sql_stream.query(
        f"SAVE SKETCH '{tmp_path}/a.sketch' AS {sql} g; SAVE SKETCH '{tmp_path}/b.sketch' AS {sql} CUBE (g)"
    )
    totals = [(0, 2), (1, 4), (None, 6)]
    assert tuples(f"SELECT g, s FROM '{tmp_path}/a.sketch' GROUP BY ROLLUP (g)") == totals
    assert tuples(f"SELECT * FROM '{tmp_path}/b.sketch'") == totals


def test_each_live_answer_has_its_own_subtotals():
    sql = "SELECT COUNT(*), DISTINCT(item) FROM RANGE(4) GROUP BY ROLLUP (item % 2) EMIT EVERY 2 ROWS"
    totals = [result.rows()[-1]["count"] for result in sql_stream.watch(sql)]
    assert totals[:2] == [2, 4]


def test_windows_of_time_are_rolled_up_one_by_one(folder):
    sql = "SELECT HOP(ts, '4 days', '2 days') AS t, k, MEDIAN(n) FROM stream GROUP BY t, {}"
    rolled = tuples(sql.format("ROLLUP (k)"), folder / "t.parquet")
    totals = tuples(sql.replace(" k,", " NULL,").format("()"), folder / "t.parquet")
    assert Counter(rolled) == Counter(tuples(sql.format("k"), folder / "t.parquet") + totals)


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("SELECT MEDIAN(item, method='guha_mcgregor') FROM RANGE(9) GROUP BY ROLLUP (item % 2)", "guha_mcgregor"),
        ("SELECT GROUPING(item) FROM RANGE(9) GROUP BY ROLLUP (item % 2)", "takes keys"),
        ("SELECT GROUPING(item) FROM RANGE(9)", "needs GROUP BY"),
        (f"SELECT 1 FROM RANGE(9) GROUP BY CUBE ({', '.join(['item'] * 60)})", "4,096 grouping sets"),
        ("SELECT 1 FROM RANGE(9) GROUP BY ROLLUP (HOP(TO_TIMESTAMP(item), '2 days', '1 day'))", "every grouping set"),
    ],
)
def test_refusals(sql, words):
    assert words in refusal(sql)


def test_explain_draws_the_steps_after_group_by():
    sql = "EXPLAIN SELECT UNNEST(TOP(item)) FROM RANGE(9) GROUP BY CUBE (item % 2) QUALIFY RANK() OVER () = 1"
    steps = "UNNEST(TOP(item))", "QUALIFY", "RANK() OVER ()", "a merge into 2 grouping sets", "TOP(item) by misra_gries"
    assert " over ".join([*steps, "RANGE"]) in sql_stream.query(sql).notes
