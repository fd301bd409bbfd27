"""The less common exact aggregates, and other engines' names for sketches, against DuckDB."""

import statistics
from fractions import Fraction

import duckdb
import numpy as np
import polars as pl
import pytest

import sql_stream
from sql_stream.plugin import NUMBER, Answer, Method, Plan, State
from tests.running import refusal, row, rows, tuples, write_csv

ROWS = 6000
CALLS = """COUNT_IF(x > 0), MEAN(x), BOOL_AND(x > -2), BOOL_OR(x > 2), VARIANCE(x), VAR_POP(x), STDDEV_POP(x),
    STDDEV_SAMP(x), COVAR_SAMP(x, k), COVAR_POP(x, k), SUM(DISTINCT k % 13), AVG(DISTINCT k % 13),
    SUM(x) FILTER (WHERE id % 2 = 0), COVAR_POP(id, x) FILTER (WHERE id % 3 = 0)"""
CHOICES = "ARG_MAX(t, k), MIN_BY(x, k), MAX_BY(id, t), ANY_VALUE(g), ARG_MIN(id, k) FILTER (WHERE x > 0)"
QUANTILES = """QUANTILE_CONT(x, 0.9), QUANTILE_CONT(k, 0.37), QUANTILE_DISC(x, 0.1),
    PERCENTILE_CONT(0.2) WITHIN GROUP (ORDER BY k DESC), PERCENTILE_DISC(0.25) WITHIN GROUP (ORDER BY k DESC)"""


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    rng, path = np.random.default_rng(5), tmp_path_factory.mktemp("table") / "t.csv"
    frame = pl.DataFrame(
        {
            "id": np.arange(ROWS),
            "g": rng.zipf(1.3, ROWS) % 400,
            "k": rng.permutation(ROWS),
            "x": pl.Series(rng.normal(size=ROWS)).scatter(np.arange(0, ROWS, 7), None),
            "t": [f"a text that is too long to lie in its view {each}" for each in rng.permutation(ROWS)],
            "w": rng.integers(0, 4, ROWS),
        }
    )
    frame.write_csv(path)
    return path


def assert_alike(ours, sql):
    theirs = duckdb.sql(sql).fetchall()
    assert len(ours) == len(theirs) > 0
    for own, other in zip(ours, theirs, strict=True):
        near = (pytest.approx(each, rel=1e-9, abs=1e-9) if isinstance(each, float) else each for each in other)
        assert own == tuple(near)


def in_small_pieces(sql, threads=3):
    with sql_stream.Session(threads=threads) as session:
        session.query("SET piece_size = '20KB'")
        return [tuple(getattr(cell, "value", cell) for cell in each.values()) for each in session.query(sql).rows()]


@pytest.mark.parametrize("calls", [CALLS, CHOICES, QUANTILES])
@pytest.mark.parametrize("threads", [1, 3])
def test_groups(table, calls, threads):
    sql = f"SELECT g, {calls} FROM '{table}' GROUP BY g ORDER BY g"
    assert_alike(in_small_pieces(sql, threads), sql)


@pytest.mark.parametrize("where", ["TRUE", "id < 0"])
def test_without_groups(table, where):
    calls = f"{CALLS}, {QUANTILES}, ARG_MAX(t, k), CORR(x, id), REGR_SLOPE(x, k), REGR_INTERCEPT(x, k), MODE(g)"
    sql = f"SELECT {calls} FROM '{table}' WHERE {where}"
    assert_alike(in_small_pieces(sql), sql)


def test_a_weight_repeats_its_row(table):
    select = f"SELECT g % 50 AS h, {CALLS}, {QUANTILES}, ARG_MAX(t, k)"
    ours = in_small_pieces(f"{select} FROM '{table}' WEIGHT BY w GROUP BY h")
    assert_alike(ours, f"{select} FROM (SELECT *, UNNEST(RANGE(w)) FROM '{table}') GROUP BY h ORDER BY h")


def test_a_deletion_takes_its_row_back(table):
    select = f"SELECT g % 5 AS h, {CALLS}, {QUANTILES}, CORR(x, k), MODE(g)"
    both = f"SELECT *, 1 AS d FROM '{table}' UNION ALL SELECT *, -1 FROM '{table}' WHERE x > 1"
    ours = in_small_pieces(f"{select} FROM ({both}) WEIGHT BY d WITH DELETIONS GROUP BY h")
    assert_alike(ours, f"{select} FROM '{table}' WHERE x <= 1 OR x IS NULL GROUP BY h ORDER BY h")


def test_saved_sketches_merge_and_roll_up(table, tmp_path):
    calls = f"{CALLS}, ARG_MAX(t, k), MIN_BY(x, k), CORR(x, k), MODE(g)"
    for half in (0, 1):
        query = f"SELECT g % 6 AS h, {calls} FROM '{table}' WHERE k % 2 = {half} GROUP BY h"
        sql_stream.query(f"SAVE SKETCH '{tmp_path}/{half}.sketch' AS {query}")
    ours = tuples(f"SELECT h % 2 AS i, {calls} FROM '{tmp_path}/*.sketch' GROUP BY i")
    assert_alike(ours, f"SELECT g % 2 AS i, {calls} FROM '{table}' GROUP BY i ORDER BY i")


def test_a_saved_quantile_can_be_interpolated(tmp_path):
    sql_stream.query(f"SAVE SKETCH '{tmp_path}/q.sketch' AS SELECT APPROX_QUANTILE(item, 0.5) FROM RANGE(10)")
    assert tuples(f"SELECT QUANTILE_CONT(item, 0.25), QUANTILE(item, 0.25) FROM '{tmp_path}/q.sketch'") == [(2.25, 2)]


def test_values_saved_as_text_do_not_merge_with_numbers(tmp_path):
    written = write_csv(tmp_path / "t.csv", "item", [[1]])
    for name, source in (("a", "RANGE(3)"), ("b", f"'{written}'")):
        sql_stream.query(f"SAVE SKETCH '{tmp_path}/{name}.sketch' AS SELECT MODE(item) FROM {source}")
    assert "integer in one and text in the other" in refusal(f"SELECT * FROM '{tmp_path}/*.sketch'")


def test_a_live_query_ends_with_the_whole_answer(table):
    sql = f"SELECT g % 3 AS h, {CALLS}, ARG_MAX(t, k), MODE(g) FROM '{table}' GROUP BY h"
    assert_alike(tuples(f"{sql} EMIT EVERY 2500 ROWS")[-3:], f"{sql} ORDER BY h")


@pytest.mark.parametrize("first", [1e12, 0.0])
def test_variances_keep_their_digits_far_from_zero_and_after_an_outlier(first):
    values = [first, *(1e12 + np.random.default_rng(1).integers(0, 9, 20_000) / 8).tolist()]
    truth = float(statistics.pvariance(map(Fraction, values)))
    found = tuples("SELECT VAR_POP(item), COVAR_POP(item, item), -COVAR_POP(item, -item) FROM stream", values)
    assert found[0] == pytest.approx([truth] * 3, rel=1e-11)


def test_an_interpolated_quantile_is_exact_over_several_passes():
    cell = row("SELECT QUANTILE_CONT(item * 7919 % 1000003, 0.123) AS q FROM RANGE(600000)", memory="64MB")["q"]
    assert cell.exact and cell.value == pytest.approx(np.quantile(np.arange(600_000) * 7919 % 1_000_003, 0.123), 1e-14)


@pytest.mark.parametrize("method", ["kll", "gk", "ddsketch", "uddsketch", "kll_ddsketch", "guha_mcgregor"])
def test_the_bounds_of_an_interpolated_quantile_hold(method):
    values = np.random.default_rng(2).lognormal(size=20_000)
    cell = row(f"SELECT QUANTILE_CONT(item, 0.8, eps=0.05, method='{method}') AS q FROM stream", values)["q"]
    assert cell.lower <= np.quantile(values, 0.8) <= cell.upper


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("APPROX_QUANTILE(item, [0.5, 0.9])", "QUANTILE(item, [0.5, 0.9], eps=0.001)"),
        ("APPROX_PERCENTILE(item, 0.5, eps=0.1)", "QUANTILE(item, 0.5, eps=0.1)"),
        ("quantile(0.9)(item)", "QUANTILE(item, 0.9, pick='linear')"),
        ("quantilesExact(0.5, 1)(item)", "QUANTILE(item, [0.5, 1], pick='upper')"),
        ("APPROX_TOP_K(item, 3)", "TOP(item, n=3)"),
        ("topK(3)(item)", "TOP(item, n=3)"),
        ("uniq(item)", "DISTINCT(item)"),
        ("uniqExact(item)", "COUNT(DISTINCT item)"),
        ("argMax(item + 1, item)", "MAX(item) + 1"),
    ],
)
def test_another_name_gives_our_cell(theirs, ours):
    assert rows(f"SELECT {theirs} AS c FROM ZIPF(rows=3000)") == rows(f"SELECT {ours} AS c FROM ZIPF(rows=3000)")


def test_ties():
    sql = """SELECT MODE(item), MODE() WITHIN GROUP (ORDER BY item), MODE() WITHIN GROUP (ORDER BY item DESC),
        ARG_MAX(item, 1), ANY_VALUE(item) FROM stream"""
    assert tuples(sql, [None, 5, 9, 1, 1, 9, 5, 7]) == [(5, 1, 9, 5, 5)]


def test_a_key_that_the_sample_did_not_show_is_ordered_by_its_values(tmp_path):
    records = [*(["early", None] for _ in range(300_000)), ["nine", 9], ["ten", 10]]
    assert tuples("SELECT ARG_MAX(name, k) FROM stream", write_csv(tmp_path / "t.csv", "name,k", records)) == [("ten",)]


def test_over_estimates_nothing_passes_for_exact():
    inner = "(SELECT item % 4 AS g, DISTINCT(item, eps=0.1) AS u FROM RANGE(40000) GROUP BY g)"
    unbounded = [
        "ARG_MAX(g, u)",
        "MODE(u)",
        "VAR_POP(u)",
        "CORR(u, g)",
        "SUM(DISTINCT u)",
        "ANY_VALUE(u)",
        "BOOL_OR(u)",
    ]
    assert set(tuples(f"SELECT {', '.join(f'LOWER_BOUND({each})' for each in unbounded)} FROM {inner}")[0]) == {None}
    ends = "SELECT LOWER_BOUND({0}), UPPER_BOUND({0}) FROM " + inner
    assert tuples(ends.format("COUNT_IF(u > 9900)")) == [(0, 4)]
    assert tuples(ends.format("BOOL_AND(u > 9900)")) == [(False, True)]
    assert tuples(ends.format("BOOL_AND(u > 5000)")) == [(True, True)]
    cell = row(f"SELECT PERCENTILE_CONT(0.5) WITHIN GROUP (ORDER BY u) AS p FROM {inner}")["p"]
    assert not cell.exact and cell.lower < 10_000 <= cell.upper


@pytest.mark.parametrize(
    ("sql", "cause"),
    [
        ("ARG_MAX(item, item) FROM RANGE(3) WEIGHT BY 1 WITH DELETIONS", "ARG_MAX has no method that survives"),
        ("ANY_VALUE(item) FROM RANGE(3) WEIGHT BY 1 WITH DELETIONS", "ANY_VALUE has no method that survives"),
        ("QUANTILE_CONT(item, 0.5) FROM RANGE(3) WEIGHT BY 0.5", "weights are fractions"),
        ("QUANTILE_CONT(item, 0.5) FROM RANGE(9) WEIGHT BY 0.5 GROUP BY item % 2", "weights are fractions"),
        ("CORR(item) FROM RANGE(3)", "two inputs, as in CORR(y, x)"),
        ("MODE(DISTINCT item) FROM RANGE(3)", "does not take DISTINCT"),
        ("SUM(item ORDER BY item) FROM RANGE(3)", "does not take ORDER BY"),
        ("MEDIAN(item ORDER BY item) FROM RANGE(3)", "does not take ORDER BY"),
        ("PERCENTILE_CONT(0.5) FROM RANGE(3)", "WITHIN GROUP"),
        ("APPROX_PERCENTILE(item, 2, 0.5) FROM RANGE(3)", "cannot take these arguments"),
        ("item FROM RANGE(3) WHERE MEAN(item) > 1", "MEAN is an aggregate"),
    ],
)
def test_refusals(sql, cause):
    assert cause in refusal(f"SELECT {sql}")


def test_the_memory_limit_names_mode():
    assert "TOP(x, n=1)" in refusal("SELECT MODE(item) FROM RANGE(5000000)", memory="16MB")


class Nothing(State):
    def update(self, batch):
        pass


class Seven(Method):
    inputs = NUMBER

    def plan(self):
        return Plan(Nothing, {}, bytes=8, guarantee="exact")

    def answer(self, state):
        return Answer.exactly(7)


@pytest.mark.parametrize("name", ["mode", "var_samp", "uniq", "quantile_cont", "md5", "string_agg"])
def test_a_plugin_keeps_its_name(name):
    with sql_stream.Session() as session:
        session.register(f"{name}.own", Seven)
        (got,) = session.query(f"SELECT {name}(item) AS own, VARIANCE(item) AS v FROM RANGE(3)").rows()
    assert (got["own"].value, got["v"]) == (7, 1)
