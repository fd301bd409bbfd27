"""Queries whose sketches hold many groups in one object."""

from collections import Counter

import numpy as np
import polars as pl
import pytest

import sql_stream
from sql_stream.executor.answers import bulk_answers
from sql_stream.executor.groups import row_buffer, sketches
from sql_stream.saved.sketch_file import BLOCKS_VERSION, read_body, read_header, write_file
from tests.running import command, refusal, rows, tuples, write_csv

CALLS = """TOP(x, n=3, eps=0.05) AS top, DISTINCT(x, eps=0.2, delta=1e-9) AS items,
    QUANTILE(v, q=[0.25, 0.9], eps=0.2, delta=1e-9) AS ranked, QUANTILE(w * v, 0.5, method='ddsketch') AS relative"""


@pytest.fixture(scope="module")
def frame():
    rng, size = np.random.default_rng(3), 40_000
    items = pl.Series(rng.zipf(1.2, size) % 5000).cast(pl.String) + " is a rather long item"
    columns = {
        "g": rng.zipf(1.3, size) % 1300,
        "x": items,
        "v": rng.integers(0, 999, size),
        "w": 1 + np.arange(size) % 3,
    }
    return pl.DataFrame(columns).with_row_index("n")


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    monkeypatch.setattr(sketches, "_ROWS_BETWEEN_FLUSHES", 2000)
    monkeypatch.setattr(row_buffer, "_ROWS_AT_ONCE", 3000)
    monkeypatch.setattr(bulk_answers, "_STATE_BYTES_AT_ONCE", 5000)


def assert_true_bounds(got, frame, key="g", weight=None):
    truth = frame.group_by(key).agg("x", "v", "w", weight=pl.col("n") * 0 + (1 if weight is None else weight)).sort(key)
    assert len(got) == len(truth)
    for each, (_, items, values, factors, weights) in zip(got, truth.iter_rows(), strict=True):
        counts = Counter()
        for item, own in zip(items, weights, strict=True):
            counts[item] += own
        assert len(each["top"].value) == min(3, len(counts))
        assert all(entry["lower"] <= counts[entry["item"]] <= entry["upper"] for entry in each["top"].value)
        if each["top"].exact:
            assert [entry["item"] for entry in each["top"].value] == sorted(counts, key=lambda x: (-counts[x], x))[:3]
        assert each["items"].lower <= len(counts) <= each["items"].upper
        options = {"weights": weights, "method": "inverted_cdf"}
        for entry in each["ranked"].value:
            assert entry["lower"] <= np.quantile(values, entry["q"] - 1e-9, **options) <= entry["upper"]
        middle = np.quantile(np.multiply(values, factors), 0.5 - 1e-9, **options)
        assert each["relative"].lower <= middle <= each["relative"].upper


@pytest.mark.parametrize(
    ("clause", "weight"),
    [("", None), ("WEIGHT BY w", pl.col("w")), ("WEIGHT BY w / 2", pl.col("w") / 2)],
)
def test_bounds_hold_in_groups_of_every_size(frame, clause, weight):
    got = rows(f"SELECT g, {CALLS} FROM stream {clause} GROUP BY g", frame, threads=3, piece_size="64KB")
    assert_true_bounds(got, frame, weight=weight)


@pytest.mark.parametrize("threads", [1, 3])
def test_rows_that_the_many_groups_form_refuses_may_come_late(frame, threads):
    weight = pl.when(pl.col("n") == 30_000).then(0.5).otherwise(1)
    sql = f"SELECT g % 40, {CALLS} FROM stream WEIGHT BY CASE WHEN n = 30000 THEN 0.5 ELSE 1 END GROUP BY 1"
    got = rows(sql, frame, threads=threads, piece_size="64KB")
    assert_true_bounds(got, frame.with_columns(pl.col("g") % 40), weight=weight)


def test_a_late_long_integer_is_not_rounded():
    table = pl.DataFrame({"g": np.arange(9000) % 2, "v": [*range(8999), 2**62 + 1]})
    got = tuples("SELECT g, QUANTILE(v, 1, 0.1) FROM stream GROUP BY g", table, threads=1, piece_size="8KB")
    assert got == [(0, 8998), (1, 2**62 + 1)]


def test_heavy_makes_its_second_pass_in_groups_of_every_size(frame):
    frame = frame.with_columns(x=pl.when(pl.col("n") > 32_000).then(pl.lit("late")).otherwise("x"))
    result = sql_stream.query("SELECT g, HEAVY(x, k=6, eps=0.5) AS h FROM stream GROUP BY g", frame, piece_size="64KB")
    for each, (_, items) in zip(result.rows(), frame.group_by("g").agg("x").sort("g").iter_rows(), strict=True):
        heavy = {item: n for item, n in Counter(items).items() if 6 * n > len(items)}
        assert each["h"].exact and {entry["item"]: entry["count"] for entry in each["h"].value} == heavy
    assert result.statistics.passes == 2


def test_having_order_and_limit_choose_among_the_groups(frame):
    sql = "SELECT g, DISTINCT(v) AS d FROM stream GROUP BY g HAVING d > 3 ORDER BY d DESC, g LIMIT 1100 OFFSET 2"
    truth = frame.group_by("g").agg(d=pl.col("v").n_unique()).filter(pl.col("d") > 3).sort(-pl.col("d").cast(int), "g")
    assert tuples(sql, frame) == truth.slice(2, 1100).rows()


def test_the_table_goes_on_after_each_live_answer(frame):
    got = rows(f"SELECT g % 70, {CALLS} FROM stream GROUP BY 1 EMIT EVERY 9000 ROWS", frame)
    assert_true_bounds(got, frame.with_columns(pl.col("g") % 70))


def test_windows_close_while_others_stay_open(frame):
    timed = frame.with_columns(t=pl.from_epoch("n"), g=pl.col("n") // 3600)
    got = rows(f"SELECT TUMBLE(t, '1 hour') AS hour, {CALLS} FROM stream GROUP BY 1 EMIT EVERY 5000 ROWS", timed)
    assert_true_bounds(list({each["hour"]: each for each in got}.values()), timed)


@pytest.mark.parametrize("method", ["TOP(item)", "DISTINCT(item)", "MEDIAN(item, eps=0.0001)"])
def test_the_memory_limit_counts_the_groups_held_together(method):
    assert "GROUP BY" in refusal(f"SELECT {method} FROM RANGE(3000000) GROUP BY item // 1000", memory="8MB", threads=1)


def test_files_of_both_versions_merge_and_roll_up(frame, tmp_path):
    few, many = pl.col("g") < 50, pl.col("n") % 2 == 0
    for name, wanted, version in (("few", few & ~many, 1), ("even", many, 2), ("odd", ~few & ~many, None)):
        path = tmp_path / f"{name}.sketch"
        sql_stream.query(f"SAVE SKETCH '{path}' AS SELECT g, {CALLS} FROM stream GROUP BY g", frame.filter(wanted))
        assert version in (None, path.read_bytes()[12])
    assert_true_bounds(rows(f"SELECT * FROM '{tmp_path}/*.sketch'"), frame)
    assert_true_bounds(rows(f"SELECT {CALLS} FROM '{tmp_path}/*.sketch'"), frame.with_columns(g=0))
    got = rows(f"SELECT g % 3, {CALLS} FROM '{tmp_path}/*.sketch' WHERE g > 1 GROUP BY 1")
    assert_true_bounds(got, frame.filter(pl.col("g") > 1).with_columns(pl.col("g") % 3))


@pytest.mark.parametrize("slot", range(4))
@pytest.mark.parametrize("damage", ["negative group", "unknown group", "wrong size"])
def test_a_malformed_block_is_refused_by_the_files_name(frame, tmp_path, slot, damage):
    path = str(tmp_path / "x.sketch")
    sql_stream.query(f"SAVE SKETCH '{path}' AS SELECT v + w * 1000, {CALLS} FROM stream GROUP BY 1", frame.head(3000))
    header = read_header(path)
    body = read_body(path, header, 1 << 30)
    block = body["slots"][slot]["blocks"][0]
    array = block["states"]["sizes"] if damage == "wrong size" else block["groups"]
    array[0] += {"negative group": -(10**6), "unknown group": 10**12, "wrong size": 1}[damage]
    write_file(path, header, body, BLOCKS_VERSION)
    assert path in refusal(f"SELECT * FROM '{path}'")


def test_written_numbers_tie_as_numbers(tmp_path):
    items = ["b", "10", "9", "-1.5", "007", "1e3", "9.5"]
    path = write_csv(tmp_path / "t.csv", "g,x", [(1, item) for item in items])
    ((_, top),) = tuples("SELECT g, TOP(x) FROM stream GROUP BY g", path)
    assert [entry["item"] for entry in top] == [-1.5, 9, 9.5, 10, "007", "1e3", "b"]


def test_a_query_without_groups_loads_none_of_this():
    sql = "SELECT TOP(item), DISTINCT(item), MEDIAN(item, eps=0.1) FROM RANGE(1000)"
    loaded = command("-c", sql, env={"PYTHONVERBOSE": "1"}).stderr
    assert "plugins.order.kll.kll'" in loaded
    for name in ("kll_groups", "hll_groups", "gries_groups", "_together", "bulk_answers", "group_runs"):
        assert f"{name}'" not in loaded
