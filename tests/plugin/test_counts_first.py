"""A default counts exactly while that is smaller than its sketch, and is that sketch from then on."""

import json
import math
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import sql_stream
from benchmarks.accuracy.profile import SIGNIFICANCE, chi_square
from sql_stream.plugin import ExactCounts
from sql_stream.plugin.trial import Trial
from sql_stream.saved.codec import encode
from sql_stream.sketch_registry import Registry
from sql_stream_plugins.moments.ams_moment import AmsSurvey
from tests.running import command, refusal, row, rows
from tests.saved.test_fixtures import FIXTURES, ITEMS

METHODS = {str(plugin): plugin.load() for plugin in Registry().plugins() if plugin.built_in}
SIGNED = "WEIGHT BY w WITH DELETIONS"
ALL_KEPT = "WEIGHT BY 1 WITH DELETIONS"
LINEAR = {
    "moment.tug_of_war": {"eps": 0.3},
    "norm.stable": {"p": 1, "eps": 0.5},
    "norm.l2_sample": {"p": 2.1, "eps": 0.9, "delta": 0.5, "universe": 2},
    "distinct.l0": {"eps": 0.5},
    "frequency.count_min": {"of": 1, "eps": 0.05},
    "frequency.count_sketch": {"of": 1, "eps": 0.2},
    "heavy.count_min": {"k": 5, "eps": 0.1},
    "sparse.count_sketch": {"k": 2, "eps": 0.5},
    "sample.l0": {"n": 2, "p": 0},
    "sample.lp": {"n": 1, "eps": 0.9, "delta": 0.5},
}
DEFAULTS = [
    "MOMENT(x, k=2)",
    "MOMENT(x, k=0.5)",
    "MOMENT(x, k=3)",
    "NORM(x, p=3, universe=1000000)",
    "DISTINCT(x)",
    "FREQUENCY(x, of=[1])",
    "HEAVY(x)",
    "TOP(x)",
    "SPARSE(x)",
    "SAMPLE(x, p=0)",
    "SAMPLE(x, p=2)",
]


def changes(rows, items, seed=0):
    rng = np.random.default_rng(seed)
    return pl.DataFrame({"x": rng.integers(0, items, rows), "w": rng.integers(-2, 5, rows)})


def net_weights(table):
    return {item: total for item, total in table.group_by("x").agg(pl.sum("w")).rows() if total}


def counts_of(answer):
    return {entry["item"]: entry["count"] for entry in answer.value}


@pytest.mark.parametrize("name", LINEAR)
@pytest.mark.parametrize("items, splits", [(40, 1), (9000, 1), (9000, 3)])
def test_counts_leave_a_linear_sketch_just_as_their_rows_would(name, items, splits):
    rng = np.random.default_rng(0)
    text, weights = [f"item {each}" for each in rng.integers(0, items, 12_000)], rng.integers(-9, 30, 12_000) / 7
    text, weights = [*text, *text[:11_000]], np.r_[weights[weights != 0], np.ones((weights == 0).sum())]
    weights = np.r_[weights, -weights[:11_000]]
    states = []
    for by_name in (True, False):
        trial = Trial(METHODS[name], [text], LINEAR[name], weights=weights, deletions=True, by_name=by_name)
        first, *others = parts = [trial.new_state() for _ in range(splits)]
        for number, batch in enumerate(trial.batches(1000)):
            parts[min(number // 2, splits - 1)].update(batch)
            assert max(part.size() for part in parts) <= trial.plan.bytes
        for other in others:
            first.merge(other)
        states.append(first if by_name else first.as_sketch())
    assert encode(states[0].save()) == encode(states[1].save())


@pytest.mark.parametrize("seed", range(3))
def test_answers_from_counts_are_the_truth(seed):
    table = changes(3000, 400, seed)
    truth = net_weights(table)
    sizes = [abs(count) for count in truth.values()]
    sql = f"""SELECT MOMENT(x, k=3) AS cubes, NORM(x, p=1) AS l1, NORM(x, p=2.5) AS root, DISTINCT(x) AS n,
        FREQUENCY(x, of=[1, 2, -1]) AS f, SPARSE(x, k=7) AS largest, SAMPLE(x, n=9, p=2) AS drawn
        FROM stream {SIGNED}"""
    got = row(sql, table)
    assert {cell.method for cell in got.values()} == {"exact"} and got["largest"].exact and not got["drawn"].exact
    assert [got[name].value for name in ("cubes", "l1", "n")] == [sum(s**3 for s in sizes), sum(sizes), len(sizes)]
    root = got["root"]
    assert root.lower <= math.fsum(size**2.5 for size in sizes) ** 0.4 <= root.upper < root.lower * (1 + 1e-10)
    assert counts_of(got["f"]) == {item: truth.get(item, 0) for item in (1, 2, -1)}
    assert list(counts_of(got["largest"]).items()) == sorted(truth.items(), key=lambda e: (-abs(e[1]), e[0]))[:7]
    assert counts_of(got["drawn"]).items() <= truth.items()
    assert row(sql, table.reverse(), threads=1) == got


def test_heavy_top_and_member_from_counts():
    table = pl.DataFrame({"x": list("aabcda"), "w": [5, 4, 4, 3, 2, -2]})
    heavy = row(f"SELECT HEAVY(x, k=4) AS h FROM stream {SIGNED}", table)["h"]
    assert (counts_of(heavy), heavy.exact, heavy.method) == ({"a": 7}, True, "exact")
    assert counts_of(row(f"SELECT TOP(x, n=2) AS t FROM stream {SIGNED}", table)["t"]) == {"a": 7, "b": 4}
    assert "negative" in refusal("SELECT HEAVY(x, k=4) FROM stream WEIGHT BY w - 3 WITH DELETIONS", table)
    member = row("SELECT MEMBER(x, of=['a', 'z']) AS m FROM stream WEIGHT BY 1e-30", table)["m"]
    assert [entry["present"] for entry in member.value] == [True, False] and member.exact


@pytest.mark.parametrize("weight, cube", [("2e18", 2 * 8e54), ("0.5", 0.25), ("-3", 54)])
def test_weights_of_any_size(weight, cube):
    got = row(f"SELECT MOMENT(item, k=3) AS m FROM RANGE(2) WEIGHT BY {weight} WITH DELETIONS")["m"]
    assert got.lower <= cube <= got.upper and got.value == pytest.approx(cube)


def test_rounded_weights_widen_an_answer_from_counts():
    got = row("SELECT NORM(item, p=2) AS n FROM RANGE(100) WEIGHT BY 1.4e-9 WITH DELETIONS")["n"]
    assert got.method == "exact" and not got.exact and got.lower <= 1.4e-8 <= got.upper


@pytest.mark.parametrize("p", [0, 1, 2])
def test_draws_from_counts_fit_their_chances(p):
    table = changes(400, 60)
    trials = (
        Trial(METHODS["sample.lp" if p else "sample.l0"], [table["x"].to_numpy()], {"n": 40, "p": p}, seed=seed, **more)
        for more in [{"weights": table["w"].to_numpy(), "deletions": True, "by_name": False}]
        for seed in range(60)
    )
    draws = Counter(entry["item"] for trial in trials for entry in trial.run().value)
    chances = {item: abs(count) ** p for item, count in net_weights(table).items()}
    assert draws.keys() <= chances.keys() and chi_square(draws, chances) > SIGNIFICANCE


@pytest.mark.parametrize("call", DEFAULTS)
def test_a_default_holds_no_more_than_exact_counts(call):
    table = changes(3000, 1000).with_columns(w=pl.col("w").abs())
    assert row(f"EXPLAIN ANALYZE SELECT {call} FROM stream {SIGNED}", table, threads=1)["bytes_used"] < 80_000


def test_the_sketch_takes_over_and_a_named_one_never_waits():
    sql = "SELECT MOMENT(item, k=2) AS default, MOMENT(item, k=2, method='tug_of_war') AS named FROM RANGE({})"
    few, many = row(sql.format(100)), row(sql.format(5000))
    assert (few["default"].method, few["named"].method, few["named"].exact) == ("exact", "tug_of_war", False)
    assert many["default"] == many["named"]


def test_deleted_items_give_their_room_back():
    sql = "SELECT MOMENT(item // 2) AS m FROM RANGE(400001) WEIGHT BY 1 - 2 * (item % 2) WITH DELETIONS"
    assert (row(sql)["m"].value, row(sql)["m"].method) == (1, "exact")


def test_a_high_moment_is_sampled_only_where_that_is_smaller():
    def run(items):
        sql = "SELECT MOMENT(x, k=3, eps=0.3) AS m FROM stream"
        table = pl.DataFrame({"x": items})
        return row(sql, table, threads=1)["m"], row(f"EXPLAIN ANALYZE {sql}", table, threads=1)["passes_made"]

    distinct = np.arange(200_000)
    flat, passes = run(distinct)
    assert (flat.value, flat.method, passes) == (200_000, "exact", 1)
    skewed, passes = run(np.where(distinct % 2, distinct, 0))
    assert skewed.lower <= 10**15 + 10**5 <= skewed.upper and (skewed.method, passes) == ("ams", 2)


def test_the_second_pass_counts_if_the_skew_did_not_last():
    items, weights = np.arange(120_000), np.repeat([10**6, 1, 1000], [1, 29_999, 90_000])
    trial = Trial(METHODS["moment.ams"], [items], {"k": 3, "eps": 0.3}, weights=weights, by_name=False)
    survey = trial.new_state()
    for batch in trial.batches(1000):
        survey.update(batch)
    assert isinstance(survey.held, AmsSurvey) and isinstance(survey.next_pass(), ExactCounts)
    assert trial.run(1000).value == 10**18 + 29_999 + 90_000 * 1000**3


def test_counts_alone_serve_where_the_sketch_cannot_fit(tmp_path):
    sql = "SELECT MOMENT(item, k=3, eps=0.0001) AS m FROM RANGE({})"
    assert row(sql.format(1000), memory="2MB")["m"].value == 1000
    assert "only exact counts" in row(f"EXPLAIN {sql.format(1000)}", memory="2MB")["why"]
    assert "exact counts need" in refusal(f"SELECT NORM(item, p=3) FROM RANGE(99999) {ALL_KEPT}", memory="4MB")
    assert "memory limit" in refusal(sql.format(300_000), memory="2MB")
    assert "memory" in refusal(f"SAVE SKETCH '{tmp_path}/a.sketch' AS SELECT MOMENT(item, eps=0.0001) FROM RANGE(9)")


@pytest.mark.parametrize("groups", [3, 1500])
def test_each_group_says_what_answered_it(groups):
    key = f"CASE WHEN item < 9000 THEN 0 ELSE 1 + item % {groups} END"
    sql = f"SELECT {key} AS g, MOMENT(item, eps=0.3) AS m FROM RANGE({9000 + 2 * groups}) GROUP BY g ORDER BY g"
    expected = ["tug_of_war", *["exact"] * groups]
    result = sql_stream.query(sql)
    assert [each["m"].method for each in result.rows()] == expected
    assert result.to_polars()["m"].struct.field("method").to_list() == expected
    assert [each["m"]["method"] for each in json.loads(command("--format", "json", "-c", sql).stdout)] == expected


def test_small_groups_of_a_named_method_are_sketched():
    found = rows("SELECT item % 3 AS g, MOMENT(item, method='stable') AS m FROM RANGE(30) GROUP BY g")
    assert {(each["m"].method, each["m"].exact) for each in found} == {("stable", False)}


@pytest.mark.parametrize("sizes, method", [((20, 30), "exact"), ((20, 900), "tug_of_war"), ((900, 20), "tug_of_war")])
def test_saved_counts_and_sketches_merge(sizes, method, tmp_path):
    call = "MOMENT(item, eps=0.3) AS m"
    for size in sizes:
        sql_stream.query(f"SAVE SKETCH '{tmp_path}/{sizes.index(size)}.sketch' AS SELECT {call} FROM RANGE({size})")
    both = " UNION ALL ".join(f"SELECT item FROM RANGE({size})" for size in sizes)
    merged = row(f"SELECT * FROM '{tmp_path}/*.sketch'")["m"]
    assert merged == row(f"SELECT {call} FROM ({both})")["m"] and merged.method == method
    named = "MOMENT(item, eps=0.3, method='tug_of_war') AS m"
    assert row(f"SELECT {named} FROM '{tmp_path}/*.sketch'") == row(f"SELECT {named} FROM ({both})")


@pytest.mark.parametrize(
    "fixture, call",
    [
        ("moment.tug_of_war", "MOMENT(x, k=2, eps=0.5, delta=0.2{})"),
        ("frequency.count_min", "FREQUENCY(x, of=['page 1'], eps=0.2{})"),
        ("member.bloom", "MEMBER(x, of=['page 1', 'none'], capacity=2000{})"),
        ("sample.l0", "SAMPLE(x, n=2, p=0{})"),
    ],
)
def test_a_file_of_the_release_merges_with_what_a_default_saves_today(fixture, call, tmp_path):
    few = "(SELECT 'page ' || item AS x FROM RANGE(9))"
    (tmp_path / "old.sketch").write_bytes(Path(FIXTURES, f"{fixture}.sketch").read_bytes())
    sql_stream.query(f"SAVE SKETCH '{tmp_path}/new.sketch' AS SELECT {call.format('')} AS a FROM {few}")
    named = call.format(f", method='{fixture.split('.')[1]}'")
    whole = row(f"SELECT {named} AS a FROM (SELECT x FROM {ITEMS} UNION ALL SELECT x FROM {few})", passes=1)
    assert row(f"SELECT * FROM '{tmp_path}/*.sketch'") == whole


@pytest.mark.parametrize("tail", ["", ALL_KEPT])
@pytest.mark.parametrize("n, passes", [(40, 1), (640, 2)])
def test_triangles_are_counted_where_the_edges_are_smaller_than_the_estimator(n, passes, tail):
    clique = f"(SELECT item // {n} AS u, item % {n} AS v FROM RANGE({n * n}) WHERE item // {n} < item % {n})"
    result = sql_stream.query(f"SELECT TRIANGLES(u, v, eps=0.1, at_least=100) AS t FROM {clique} {tail}")
    answer = result.rows()[0]["t"]
    assert (answer.value, answer.exact, answer.method) == (math.comb(n, 3), True, "exact")
    assert result.statistics.passes == passes
