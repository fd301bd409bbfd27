import math
import random
from decimal import Decimal

import polars as pl
import pytest

import sql_stream
from tests.running import command, json_lines, refusal, rows, tuples

ON_PEERS = ["rank()", "dense_rank()", "percent_rank()", "cume_dist()"]
ON_ROWS = ["row_number()", "ntile(7)", "ntile(900)", "lag(word)", "lead(n, 2, id)", "lag(x, -3, 0)", "lead(ts, 0)"]
ON_ROWS += ["lag(n IGNORE NULLS)", "lead(word, 2 IGNORE NULLS)"]
PICKS = ["first_value(word)", "last_value(x)", "nth_value(n, 3)", "last_value(n IGNORE NULLS)"]
AGGREGATES = ["count(*)", "count(word)", "sum(n)", "sum(x)", "avg(n)", "min(word)", "max(ts)", "min(x)", "max(n)"]
AGGREGATES += ["stddev(x)", "var_pop(n)", "sum(n) FILTER (WHERE x > 0)", "bool_or(n > 20)"]


def draw_frame(draw, unit, distance):
    ends = [f"{distance()} PRECEDING", "CURRENT ROW", f"{distance()} FOLLOWING"]
    first = draw.randrange(3)
    start = draw.choice([ends[first], ends[first], "UNBOUNDED PRECEDING"])
    later = [f"{distance()} PRECEDING", "CURRENT ROW", f"{distance()} FOLLOWING"][first:]
    return f"{unit} BETWEEN {start} AND {draw.choice([*later, 'UNBOUNDED FOLLOWING'])}"


def draw_window(draw):
    """A window, and the functions whose values it settles whichever way ties fall."""
    partition = draw.choice(["", "PARTITION BY k", "PARTITION BY word, n > 0"])
    key = draw.choice(["n", "x", "ts", "word"])
    order = f"ORDER BY {key} {draw.choice(['', 'DESC'])} {draw.choice(['NULLS FIRST', 'NULLS LAST'])}"
    match draw.choice(["none", "default", "rows", "rows", "groups", "range", "range"]):
        case "none":
            return partition, [*ON_PEERS, *AGGREGATES, "count(DISTINCT n)", "median(x)"]
        case "rows":
            frame = draw_frame(draw, "ROWS", lambda: draw.randrange(6))
            return f"{partition} {order}, id {frame}", ON_PEERS + ON_ROWS + PICKS + AGGREGATES
        case "groups":
            order += " " + draw_frame(draw, "GROUPS", lambda: draw.randrange(4))
        case "range" if key != "word":
            unit = {"n": "{}", "x": "0.{}005", "ts": "INTERVAL {} HOURS"}[key]
            order = f"ORDER BY {key} {draw.choice(['', 'DESC'])} "
            order += draw_frame(draw, "RANGE", lambda: unit.format(draw.randrange(9)))
    return f"{partition} {order}", ON_PEERS + AGGREGATES


@pytest.mark.parametrize("seed", range(24))
def test_random_windows(agrees, seed):
    window, functions = draw_window(random.Random(seed))
    agrees(f"SELECT id, {', '.join(f'{each} OVER w' for each in functions)} FROM T WINDOW w AS ({window})")


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT k, count(*) * 100.0 / sum(count(*)) OVER () FROM T GROUP BY 1",
        "SELECT ts::DATE::TEXT AS d, sum(n) AS s, sum(s) OVER (ORDER BY d), lag(s) OVER (ORDER BY d) FROM T GROUP BY d",
        "SELECT k, word FROM T GROUP BY 1, 2 QUALIFY row_number() OVER (PARTITION BY k ORDER BY sum(x) DESC) = 1",
        "SELECT word, rank() OVER (ORDER BY count(*)) FROM T GROUP BY 1 HAVING count(*) > 48",
        "SELECT word, median(x), rank() OVER (ORDER BY median(x)), median(count(*)) OVER () FROM T GROUP BY 1",
        "SELECT k, word, rank() OVER (PARTITION BY grouping(k) ORDER BY count(*)) FROM T GROUP BY ROLLUP (k, word)",
        "SELECT sum(count(*)) OVER () FROM T",
        "SELECT * FROM T WHERE x > 0 QUALIFY row_number() OVER (PARTITION BY word ORDER BY id DESC) = 1",
        "SELECT id, rank() OVER (ORDER BY x DESC) AS r FROM T QUALIFY r <= 3",
        "SELECT id FROM T ORDER BY row_number() OVER (ORDER BY -id) LIMIT 3",
        "SELECT id, count(*) OVER () FROM T ORDER BY id LIMIT 2",
        "SELECT median(r), count(*) FROM (SELECT id, row_number() OVER (ORDER BY x, id) AS r FROM T) WHERE id > 99",
        "SELECT id, sum(n) OVER (b ROWS 2 PRECEDING) FROM T WINDOW a AS (PARTITION BY k), b AS (a ORDER BY id)",
        "SELECT id, sum(n) OVER () FROM T WHERE id < 0",
        "SELECT k, rank() OVER (ORDER BY count(*)) FROM T WHERE id < 0 GROUP BY k",
        "SELECT row_number() OVER (), sum(NULL) OVER ()",
    ],
)
def test_windows_among_the_other_clauses(agrees, sql):
    agrees(sql)


def test_rows_and_ties_keep_the_order_in_which_they_were_read():
    sql = "SELECT item, ROW_NUMBER() OVER (ORDER BY item % 2) FROM RANGE(5)"
    assert tuples(sql) == [(0, 1), (1, 4), (2, 2), (3, 5), (4, 3)]
    assert tuples("SELECT item, ROW_NUMBER() OVER () FROM stream GROUP BY item", [7, 3, 7, 5]) == [
        (3, 1),
        (5, 2),
        (7, 3),
    ]


def test_a_limit_does_not_cut_the_rows_that_a_window_sees():
    assert tuples("SELECT COUNT(*) OVER () FROM (SELECT item FROM RANGE(9) ORDER BY item) LIMIT 1") == [(9,)]


def test_one_wild_value_spoils_only_its_own_frames():
    sums = tuples("SELECT SUM(item) OVER (ROWS 1 PRECEDING) FROM stream", [1e30, 1.0, math.inf, 0.5, 0.25, 2.0])
    assert sums == [(1e30,), (1e30,), (math.inf,), (math.inf,), (0.75,), (2.25,)]


def test_sums_of_integers_and_decimals_are_exact():
    table = pl.DataFrame({"n": [2**63 - 1] * 3, "d": [Decimal("0.10"), Decimal("0.20"), None]})
    sql = "SELECT SUM(n) OVER w, SUM(d) OVER w FROM stream WINDOW w AS (ROWS UNBOUNDED PRECEDING)"
    assert tuples(sql, table)[-1] == (3 * (2**63 - 1), Decimal("0.30"))


def test_a_sketch_beside_a_window_keeps_its_cell():
    sql = "SELECT item % 2 AS g, TOP(item % 4), DISTINCT(item) AS d{} FROM RANGE(50000) GROUP BY g"
    with_window = rows(sql.format(", RANK() OVER (ORDER BY g) AS r"))
    assert [each.pop("r") for each in with_window] == [1, 2]
    assert with_window == rows(sql.format(""))


def test_a_bad_value_is_placed_or_skipped(tmp_path):
    path = tmp_path / "late.csv"
    path.write_text("n\n" + "1\n" * 3 + "x\n")
    assert "line 5" in refusal(f"SELECT SUM(n) OVER () FROM '{path}'")
    result = sql_stream.query(f"SELECT SUM(n) OVER () AS s FROM READ('{path}', on_error='skip')")
    assert result.rows() == [{"s": 3}] * 3
    assert any(note.startswith("skipped") for note in result.notes)


def test_rows_are_held_within_the_memory_limit():
    assert "window function on rows needs more" in refusal("SELECT LAG(item) OVER () FROM RANGE(900000)", memory="2MB")
    assert len(rows("SELECT LAG(COUNT(*)) OVER () FROM RANGE(900000) GROUP BY item % 3", memory="2MB")) == 3


def test_a_live_query_computes_them_on_each_answer():
    sql = "SELECT item, COUNT(*) / SUM(COUNT(*)) OVER () AS share FROM stream GROUP BY item EMIT EVERY 2 ROWS"
    done = command("--format", "jsonl", "-c", sql, stdin="item\n1\n1\n2\n1\n")
    assert [each["share"] for each in json_lines(done.stdout)][:3] == [1, 0.75, 0.25]


def test_a_live_query_cannot_look_across_windows_of_time(folder):
    sql = "SELECT TUMBLE(ts, '5 days') AS t, k, SUM(COUNT(*)) OVER ({}) FROM (SELECT * FROM stream WHERE id >= 0 AND "
    sql += "ts IS NOT NULL ORDER BY ts) GROUP BY t, k"
    assert "across" in refusal(sql.format("ORDER BY t") + " EMIT FINAL", folder / "t.parquet")
    whole = sql.format("PARTITION BY t")
    assert tuples(whole + " EMIT FINAL", folder / "t.parquet") == tuples(whole, folder / "t.parquet")


def test_a_saved_query_keeps_its_windows(tmp_path):
    sql = "SELECT item % 3 AS g, SUM(SUM(item)) OVER w AS s FROM RANGE(9) GROUP BY g"
    sql += " WINDOW w AS (ORDER BY g) QUALIFY s > 9"
    sql_stream.query(f"SAVE SKETCH '{tmp_path}/w.sketch' AS {sql}")
    assert tuples(f"SELECT * FROM '{tmp_path}/w.sketch'") == [(1, 21), (2, 36)]


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("SELECT ROW_NUMBER() OVER () AS r FROM RANGE(3) WHERE r = 1", "QUALIFY filters"),
        ("SELECT RANK() OVER () AS r FROM RANGE(3) GROUP BY item HAVING r = 1", "QUALIFY filters"),
        ("SELECT SUM(RANK() OVER ()) FROM RANGE(3)", "outer query"),
        ("SELECT SUM(RANK() OVER ()) OVER () FROM RANGE(3)", "within another"),
        ("SELECT ROW_NUMBER() FROM RANGE(3)", "needs OVER"),
        ("SELECT ABS(item) OVER () FROM RANGE(3)", "takes no OVER"),
        ("SELECT TOP(item) OVER () FROM RANGE(3)", "gives a list"),
        ("SELECT MEDIAN(item) OVER (ORDER BY item) FROM RANGE(3)", "whole partitions"),
        ("SELECT item FROM RANGE(3) QUALIFY item = 1", "needs a window function"),
        ("SELECT RANK() OVER w FROM RANGE(3)", "no window w"),
        ("SELECT RANK() OVER (w ORDER BY 1) FROM RANGE(3) WINDOW w AS (ORDER BY item)", "cannot change"),
        ("SELECT NTILE(0) OVER () FROM RANGE(3)", "1 or more"),
        ("SELECT LAG(item, item) OVER () FROM RANGE(3)", "constant"),
        ("SELECT LAG() OVER () FROM RANGE(3)", "LAG(x, n, default)"),
        ("SELECT COUNT(*) OVER (ROWS 1 FOLLOWING) FROM RANGE(3)", "ends before it starts"),
        ("SELECT COUNT(*) OVER (ROWS -1 PRECEDING) FROM RANGE(3)", "0 or more"),
        ("SELECT COUNT(*) OVER (ORDER BY item RANGE -1 PRECEDING) FROM RANGE(3)", "0 or more"),
        ("SELECT COUNT(*) OVER (RANGE 1 PRECEDING) FROM RANGE(3)", "one key"),
        ("SELECT COUNT(*) OVER (ROWS 1 PRECEDING EXCLUDE TIES) FROM RANGE(3)", "frame takes none"),
    ],
)
def test_refusals(sql, words):
    assert words in refusal(sql)
