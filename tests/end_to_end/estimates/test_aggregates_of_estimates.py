import duckdb
import pytest

import sql_stream
from tests.end_to_end.estimates.guesses import RISK, World, encloses
from tests.running import row

# Ours, and DuckDB's.
CALLS = {
    "SUM(a - b)": "SUM(a - b)",
    "AVG(a)": "AVG(a)",
    "MIN(a * b)": "MIN(a * b)",
    "MAX(a) FILTER (WHERE id % 2 = 0)": "MAX(a) FILTER (WHERE id % 2 = 0)",
    "COUNT(NULLIF(a, 1))": "COUNT(NULLIF(a, 1))",
    "COUNT(*) FILTER (WHERE a > b)": "COUNT(*) FILTER (WHERE a > b)",
    "MEDIAN(a)": "MEDIAN(a)",
    "QUANTILE(b, 0.75)": "QUANTILE_DISC(b, 0.75)",
    "CDF(a, 1)": "AVG(CAST(a <= 1 AS INTEGER))",
}
ENDS = ", ".join(f"LOWER_BOUND({call}), UPPER_BOUND({call})" for call in CALLS)


def pair_up(rows):
    return [list(zip(values[::2], values[1::2], strict=True)) for values in (list(each.values()) for each in rows)]


@pytest.mark.parametrize("seed", range(8))
def test_the_truth_lies_within_the_bounds(seed):
    world, odd = World(seed, 40, odd=seed % 2), seed % 2
    table = duckdb.from_arrow(world.frame.to_arrow())
    truths = table.query("t", f"SELECT {', '.join(CALLS.values())} FROM t GROUP BY k ORDER BY k")
    found = pair_up(world.estimate(f"SELECT {ENDS} FROM {{}} GROUP BY k"))
    for ends, true_values in zip(found, truths.fetchall(), strict=True):
        for call, (lower, upper), truth in zip(CALLS, ends, true_values, strict=True):
            assert encloses(lower, truth, upper) and (odd or None not in (lower, upper)), call


@pytest.mark.parametrize("seed", range(3))
def test_weights_move_the_bounds_and_not_the_risk(seed):
    world, sql = World(seed, 40, odd=False), f"SELECT {ENDS} FROM {{}} WEIGHT BY w"
    (found,), (truths,) = pair_up(world.estimate(sql)), pair_up(world.truth(sql))
    assert all(lower <= truth <= upper for (lower, upper), (truth, _) in zip(found, truths, strict=True))
    cell = world.estimate("SELECT MEDIAN(a) AS m FROM {} WEIGHT BY w").rows()[0]["m"]
    assert cell.confidence == pytest.approx(1 - RISK * sum(not each.exact for each in world.answers[::2]))


def test_a_list_of_quantiles_is_widened_entry_by_entry():
    world, sql = World(0, 40, odd=False), "SELECT QUANTILE(a, [0.1, 0.9]) AS q FROM {}"
    cell, truth = world.estimate(sql).rows()[0]["q"], world.truth(sql)[0]["q"]
    assert not cell.exact
    for entry, true_entry in zip(cell.value, truth.value, strict=True):
        assert entry["lower"] <= true_entry["value"] <= entry["upper"] > entry["lower"]


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT DISTINCT(a) AS c FROM {}",
        "SELECT TOP(ROUND(a), 2) AS c FROM {}",
        "SELECT HISTOGRAM(a) AS c FROM {}",
        "SELECT DISTINCT() AS c FROM (SELECT a FROM {})",
        "SELECT MEDIAN(id) FILTER (WHERE a > 0) AS c FROM {}",
        "SELECT MEDIAN(id) AS c FROM {} WHERE a > 0",
        "SELECT MEDIAN(id) AS c FROM {} WEIGHT BY ABS(a)",
        "SELECT MEDIAN(id) AS c FROM {} GROUP BY SIGN(a)",
        "SELECT MEDIAN(id) AS c FROM (SELECT id FROM {} ORDER BY a LIMIT 20)",
        "SELECT MEDIAN(id) AS c FROM (SELECT id FROM stream GROUP BY id HAVING GUESS(id) > 0)",
        "SELECT MEDIAN(n) AS c FROM (SELECT k, STDDEV(a) AS n FROM {} GROUP BY k)",
        "SELECT MEDIAN(n) AS c FROM (SELECT k, SUM(a) AS n FROM {} WEIGHT BY w - 1 WITH DELETIONS GROUP BY k)",
    ],
)
def test_what_cannot_be_bounded_says_so(sql):
    result = World(0, 40, odd=False).estimate(sql)
    cell = result.rows()[0]["c"]
    entries = cell.value if isinstance(cell.value, list) else []
    assert (cell.exact, cell.lower, cell.upper, cell.confidence) == (False, None, None, 0)
    assert all(entry["lower"] is entry["upper"] is None for entry in entries)
    assert any("has no bounds" in note for note in result.notes) and "(unproved)" in repr(result)


def test_summarize_does_not_call_estimates_exact():
    result = World(0, 20, odd=False).estimate("SUMMARIZE {}")
    assert {each["column_name"] for each in result if not each["q50"].exact} == {"a", "b"} and len(result.notes) == 2


def test_summarize_bounds_the_quartiles_of_estimates():
    summarize = "SUMMARIZE (SELECT item % 5 AS g, DISTINCT(item % {0}) AS u FROM RANGE(2 * {0}) GROUP BY g)"
    result = sql_stream.query(summarize.format(100000))
    key, estimated = result.rows()
    for cell in (estimated[name] for name in ("q25", "q50", "q75")):
        assert 19000 < cell.lower < 20000 < cell.upper < 21000 and not cell.exact
    assert key["q50"].exact and estimated["distinct"].lower is None
    assert "only its quartiles have bounds" in result.notes[0]
    small = sql_stream.query(summarize.format(20))
    assert small.rows()[1]["q50"].exact and small.rows()[1]["top"].exact and not small.notes


def test_exact_answers_stay_exact():
    inner = "SELECT item % 5 AS g, MEDIAN(item) AS m FROM RANGE(1000) GROUP BY g HAVING m > 498"
    result = sql_stream.query(f"SELECT DISTINCT(m) AS d, MEDIAN(m + 1) AS m FROM ({inner}) WHERE m < 501")
    assert [(cell.value, cell.exact) for cell in result.rows()[0].values()] == [(3, True), (500.5, True)]
    assert not result.notes


def test_a_note_tells_when_many_estimates_cost_much_confidence():
    inner = "SELECT item % 20 AS g, DISTINCT(item // 40, eps=0.1{}) AS u FROM RANGE(200000) GROUP BY g"
    assert "add up to 0.2" in sql_stream.query(f"SELECT SUM(u) FROM ({inner.format('')})").notes[0]
    assert not sql_stream.query(f"SELECT SUM(u) FROM ({inner.format(', delta=0.001')})").notes


def test_real_sketches_keep_their_promise():
    inner = "SELECT item % 3 AS g, DISTINCT(item // 9, eps=0.2, delta=0.02) AS u FROM RANGE(27000) GROUP BY g"
    cells = [row(f"SELECT MEDIAN(9000 - u) AS m FROM ({inner})", seed=seed, threads=1)["m"] for seed in range(40)]
    assert all(cell.confidence == pytest.approx(0.94) and not cell.exact for cell in cells)
    assert sum(cell.lower <= 6000 <= cell.upper for cell in cells) >= 36


def test_many_groups_are_bounded_as_few_are():
    world = World(0, 1100, odd=False)
    cells = [each["m"] for each in world.estimate("SELECT MEDIAN(a) AS m FROM {} GROUP BY id")]
    assert [(cell.lower, cell.upper, cell.exact) for cell in cells] == [
        (each.lower, each.upper, each.exact) for each in world.answers[::2]
    ]


def test_a_live_query_ends_with_the_same_bounds():
    world, sql = World(0, 40, odd=False), f"SELECT {ENDS} FROM {{}} GROUP BY k"
    assert world.estimate(sql + " EMIT EVERY 7 ROWS").rows() == world.estimate(sql).rows()


def test_bounds_survive_saving_merging_and_rolling_up(tmp_path):
    world = World(0, 40, odd=False)
    for day in range(2):
        query = f"SELECT k, {', '.join(CALLS)} FROM {{}} WHERE id // 20 = {day} GROUP BY k"
        world.estimate(f"SAVE SKETCH '{tmp_path}/day{day}.sketch' AS {query}")
    world.estimate(f"SAVE SKETCH '{tmp_path}/all.sketch' AS SELECT {', '.join(CALLS)} FROM '{tmp_path}/day*.sketch'")
    direct = pair_up(world.estimate(f"SELECT {ENDS} FROM {{}}"))
    for name in ("day*", "all"):
        assert pair_up(world.estimate(f"SELECT {ENDS} FROM '{tmp_path}/{name}.sketch'")) == direct


def test_rows_in_doubt_survive_saving(tmp_path):
    world, sql = World(0, 40, odd=False), "SELECT COUNT(*) AS n, MEDIAN(id) AS m FROM {} WHERE a > 0"
    world.estimate(f"SAVE SKETCH '{tmp_path}/a.sketch' AS {sql}")
    world.estimate(f"SAVE SKETCH '{tmp_path}/b.sketch' AS SELECT * FROM '{tmp_path}/a.sketch'")
    (found,) = world.estimate(f"SELECT m, LOWER_BOUND(n) AS low, UPPER_BOUND(n) AS high FROM '{tmp_path}/b.sketch'")
    assert not found["m"].exact and found["low"] <= world.truth(sql)[0]["n"] <= found["high"] > found["low"]


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_estimates_merged_with_plain_rows_are_not_exact(names, tmp_path):
    world, sql = World(0, 40, odd=False), "SELECT MEDIAN(a) AS m FROM {}"
    world.estimate(f"SAVE SKETCH '{tmp_path}/{names[0]}.sketch' AS {sql}")
    world.truth(f"SAVE SKETCH '{tmp_path}/{names[1]}.sketch' AS {sql}")
    cell = row(f"SELECT * FROM '{tmp_path}/*.sketch'")["m"]
    assert (cell.exact, cell.lower, cell.upper) == (False, None, None)
