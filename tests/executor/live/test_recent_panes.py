import json
import time
from collections import defaultdict

import numpy as np
import polars as pl
import pytest

import sql_stream
from sql_stream import DataError, LimitError, QueryError
from tests.executor.live.test_live_query import blocks
from tests.running import tuples


def shuffled_stream(seed, count=1500, span=900):
    """Times in whole seconds, some of them far out of order."""
    random = np.random.default_rng(seed)
    ts = np.sort(random.integers(0, span, count)) - random.integers(0, 400, count) * (random.random(count) < 0.2)
    return pl.DataFrame({"ts": ts, "k": random.integers(0, 4, count), "x": random.integers(0, 5000, count)})


def recent(table, seconds):
    pane = seconds // 60
    return table.filter(pl.col("ts") >= (table["ts"].max() - seconds) // pane * pane)


@pytest.mark.parametrize("seed", range(6))
def test_every_answer_is_that_of_the_recent_rows(seed):
    table, seconds, every = shuffled_stream(seed), [60, 120, 300][seed % 3], 170
    sql = f"""SELECT k, COUNT(*), SUM(x), MIN(x), COUNT(DISTINCT x) FROM stream WHERE x % 3 > 0 GROUP BY k
        LAST {seconds} SECONDS BY ts EMIT EVERY {every} ROWS"""
    answers, _ = blocks(sql, table, piece_size=["1KB", "4MB"][seed % 2])
    assert len(answers) == len(table) // every + 1
    for number, answer in enumerate(answers, 1):
        groups = defaultdict(list)
        for _, k, x in recent(table.head(number * every), seconds).filter(pl.col("x") % 3 > 0).rows():
            groups[k].append(x)
        assert answer == [(k, len(xs), sum(xs), min(xs), len(set(xs))) for k, xs in sorted(groups.items())]


@pytest.mark.parametrize("length", [0.001, 0.07, 1, 7.3])
def test_it_covers_its_length_and_at_most_a_sixtieth_more(length):
    sql = f"SELECT MAX(item) - MIN(item) FROM RANGE(100000) LAST {length} SECONDS BY item / 10000 EMIT EVERY 80021 ROWS"
    assert all(round(length * 10000) <= covered <= length * 10000 * 61 / 60 for [(covered,)] in blocks(sql, None)[0])


def test_bounds_hold_over_merged_panes():
    sql = """SELECT DISTINCT(x, method='hll', eps=0.1) AS d, QUANTILE(x, 0.9, eps=0.05) AS q
        FROM stream LAST 5 MINUTES BY ts"""
    misses = 0
    for seed in range(12):
        table = shuffled_stream(seed, 40_000)
        (row,), rows = sql_stream.query(sql, table, seed=seed, piece_size="100KB"), recent(table, 300)
        truth = {"d": rows["x"].n_unique(), "q": rows["x"].quantile(0.9, "lower")}
        misses += sum(not row[name].lower <= value <= row[name].upper for name, value in truth.items())
    assert misses <= 2


def test_a_sample_is_even_over_the_panes():
    sql = "SELECT SAMPLE(item, n=200) AS s FROM RANGE(120000) LAST 1 MINUTE BY item // 1000"
    answers = (sql_stream.query(sql, seed=seed, piece_size="50KB").rows()[0]["s"].value for seed in range(5))
    items = np.array([entry["item"] for answer in answers for entry in answer])
    counts = np.bincount(items // 1000 - 59, minlength=61)
    # A chi-squared of 60 degrees exceeds 100 about once in a thousand.
    assert len(counts) == 61 and ((counts - counts.mean()) ** 2 / counts.mean()).sum() < 100
    assert len(set(items % 1000)) > 550


def test_time_passes_with_rows_that_where_leaves_out():
    table = pl.DataFrame({"ts": [0, 1, 500], "status": [500, 500, 200]})
    assert tuples("SELECT COUNT(*) FROM stream WHERE status = 500 LAST 1 MINUTE BY ts", table) == [(0,)]


def test_a_condition_on_the_time_keeps_a_future_row_from_moving_it():
    table = pl.DataFrame({"ts": [0, 10**9, 100, 130], "x": [1, 2, 4, 8]})
    assert tuples("SELECT SUM(x) FROM stream WHERE ts < 1000 AND x < 8 LAST 1 MINUTE BY ts", table) == [(4,)]


def test_without_by_rows_grow_old_as_the_clock_runs(monkeypatch):
    now = [0]
    monkeypatch.setattr(time, "time_ns", lambda: now[0] * 10**9)
    with sql_stream.Session() as session:
        sql = "SELECT COUNT(*) FROM RANGE(45) LAST 1 MINUTE EMIT EVERY 10 ROWS"
        result, counts = session.execute(*sql_stream.language.parse_script(sql)), []
        for block, step in zip(result.blocks, [25, 25, 25, 1000, 0], strict=True):
            counts.append(int(block.columns[0].values[0]))
            now[0] += step
    assert counts == [10, 20, 30, 30, 5]


def test_rows_without_a_time_are_counted_and_bad_times_named(tmp_path):
    path = tmp_path / "t.jsonl"
    times = ["2024-03-01 10:00:00"] * 3000 + [None, "soon"]
    path.write_text("".join(json.dumps({"ts": ts, "x": x}) + "\n" for x, ts in enumerate(times)))
    result = sql_stream.query("SELECT COUNT(*) AS n FROM stream WHERE x <= 3000 LAST 1 HOUR BY ts", path)
    assert result.rows() == [{"n": 3000}] and result.notes == ["skipped rows with no time for LAST: 1"]
    with pytest.raises(DataError, match=r"line 3002.*soon"):
        sql_stream.query("SELECT COUNT(*) FROM stream LAST 1 HOUR BY ts", path)


def test_old_panes_are_freed_and_recent_ones_count_against_memory():
    sql = "SELECT COUNT(DISTINCT item) FROM RANGE(200000) LAST {} SECONDS BY item"
    assert tuples(sql.format(60), memory="1MB") == [(61,)]
    with pytest.raises(LimitError, match="LAST"):
        tuples(sql.format(200000), memory="1MB")


@pytest.mark.parametrize(
    "clauses",
    [
        "LAST 1 MINUTE BY item WHERE item > 5 GROUP BY 1 ORDER BY 2 LIMIT 1",
        "WHERE item > 5 LAST 1 MINUTE BY item GROUP BY 1 ORDER BY 2 LIMIT 1",
        "WHERE item > 5 GROUP BY 1 LAST 1 MINUTE BY item ORDER BY 2 LIMIT 1",
        "last WHERE last.item > 5 GROUP BY 1 ORDER BY 2 NULLS LAST LIMIT 1 LAST 1 MINUTE BY item EMIT FINAL",
    ],
)
def test_the_clause_may_stand_in_several_places(clauses):
    assert tuples(f"SELECT item % 2, COUNT(*) FROM RANGE(200) {clauses}") == [(0, 30)]


def test_last_and_final_are_still_names():
    table = pl.DataFrame({"last": [1, 200], "final": [3, 4]})
    assert tuples("SELECT last final, final last FROM stream last ORDER BY last", table) == [(1, 3), (200, 4)]
    assert tuples("SELECT SUM(final) last FROM stream final LAST 1 MINUTE BY last EMIT FINAL", table) == [(4,)]


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("SELECT item FROM RANGE(9) LAST 1 MINUTE", "needs a query with aggregates"),
        ("SELECT COUNT(*) FROM RANGE(9) LAST 0 MINUTES", "above zero"),
        ("SELECT COUNT(*) FROM RANGE(9) LAST 1 HOUR BY 5", "a column of times"),
        ("SELECT COUNT(*) FROM RANGE(9) LAST 1 HOUR WHERE item > 1 LAST 2 HOURS", "only one LAST"),
        ("SELECT COUNT(*) FROM RANGE(9) GROUP BY HOP(item, '2 hours', '1 hour') LAST 1 DAY", "HOP"),
        ("SELECT MATCHING(item, item + 1) FROM RANGE(9) LAST 1 HOUR", "cannot merge"),
        ("SAVE SKETCH 'x.sketch' AS SELECT COUNT(*) FROM RANGE(9) LAST 1 HOUR", "cannot have LAST"),
    ],
)
def test_refusals(sql, message):
    with pytest.raises(QueryError, match=message):
        sql_stream.query(sql)


def test_subtotals_and_tumbling_keys_cover_only_the_recent_rows():
    sql = "SELECT TUMBLE(item, '1 minute') AS w, COUNT(*) FROM RANGE(200) GROUP BY ROLLUP(w) LAST 1 MINUTE BY item"
    assert [count for _, count in tuples(sql)] == [41, 20, 61]
