import polars as pl
import pytest

import sql_stream
from tests.running import refusal, row, rows, tuples, write_csv

TABLE = pl.DataFrame({"x": ["a", "b", "a"], "n": [1, 2, 3], "d": [1, -1, 1]})


def explained(sql, **settings):
    return [(step["method"], step["passes"]) for step in rows("EXPLAIN " + sql, TABLE, **settings)]


@pytest.mark.parametrize(
    ("sql", "settings", "plan"),
    [
        ("SELECT HEAVY(x), DISTINCT(x), COUNT(*) FROM stream", {}, [("misra_gries", 2), ("hll", 1), ("exact", 1)]),
        ("SELECT HEAVY(x), MEDIAN(n) FROM stream", {"passes": 1}, [("misra_gries", 1), ("kll", 1)]),
        ("SELECT HEAVY(x), MEDIAN(n) FROM stream EMIT EVERY 5 ROWS", {}, [("misra_gries", 1), ("kll", 1)]),
        ("SELECT QUANTILE(n, 0.5, 0.01), QUANTILE(n, 0.5, eps=0) FROM stream", {}, [("kll", 1), ("munro_paterson", 2)]),
        ("SELECT MEDIAN(n, eps=0.01, delta=0) FROM stream", {}, [("gk", 1)]),
        ("SELECT MOMENT(x, 1, eps=0) FROM stream", {}, [("stable", 1)]),
        (
            "SELECT DISTINCT(x), FREQUENCY(x, ['a']) FROM stream WEIGHT BY d WITH DELETIONS",
            {},
            [("l0", 1), ("count_sketch", 1)],
        ),
        (
            "SELECT APPROX_COUNT_DISTINCT(x), MOMENT(x, k=0), DISTINCT(x, method='theta') FROM stream",
            {},
            [("hll", 1), ("hll", 1), ("theta", 1)],
        ),
    ],
)
def test_the_method_follows_from_what_is_asked(sql, settings, plan):
    assert explained(sql, **settings) == plan


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("SELECT HEVY(x) FROM stream", "did you mean HEAVY"),
        ("SELECT DISTINCT(x, epz=0.1) FROM stream", "did you mean eps"),
        ("SELECT DISTINCT(x, eps=2) FROM stream", "eps must be a number"),
        ("SELECT DISTINCT(x, eps=n) FROM stream", "eps must be a constant"),
        ("SELECT DISTINCT(x, 0.1, eps=0.1) FROM stream", "eps is given twice"),
        ("SELECT DISTINCT(x, eps=0) FROM stream", "COUNT(DISTINCT"),
        ("SELECT DISTINCT(x, method='hl') FROM stream", "did you mean hll"),
        ("SELECT DISTINCT(x, method='hll') FROM stream WEIGHT BY d WITH DELETIONS", "does not survive deletions"),
        ("SELECT KCENTER(n, k=2) FROM stream WEIGHT BY d WITH DELETIONS", "no method that survives deletions"),
        ("SELECT MIN(n) FROM stream WEIGHT BY d WITH DELETIONS", "no method that survives deletions"),
        ("SELECT COUNT(*) FROM stream WEIGHT BY d", "WITH DELETIONS"),
        ("SELECT MEDIAN() FROM stream", "its columns are x, n, d"),
        ("SELECT MOMENT(x, 0, method='stable') FROM stream", "DISTINCT has no method 'stable'"),
        ("SELECT SUM() FROM stream", "its columns are x, n, d"),
        ("SELECT MOMENT(x, 2, eps=0) FROM stream", "memory in proportion"),
        ("SELECT MEDIAN(n, d) FROM stream", "2 are given"),
        ("SELECT nn FROM stream", "did you mean n"),
        ("SELECT x, COUNT(*) FROM stream", "must be in GROUP BY"),
        ("SELECT SUM(COUNT(*)) FROM stream", "is an aggregate"),
        ("SELECT x FROM stream WHERE DISTINCT(x) > 1", "is an aggregate"),
        ("SELECT TOP(x) + 1 FROM stream", "can only be selected"),
        ("SELECT x FROM stream GROUP BY 2", "there is no column 2"),
        ("SELECT x FROM stream WEIGHT BY n", "needs a query with aggregates"),
        ("SELECT * FROM (SELECT x FROM stream UNION ALL SELECT x, n FROM stream)", "needs 1 columns"),
        ("SELECT * FROM straem", "did you mean stream"),
        ("SET sead = 1", "did you mean seed"),
        (
            "CREATE STREAM s AS SELECT x FROM stream; CREATE OR REPLACE STREAM s AS SELECT x FROM s",
            "in terms of itself",
        ),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(sql, words):
    assert words in refusal(sql, TABLE)


def test_too_little_memory_is_refused_before_reading_and_never_met_by_a_weaker_promise():
    message = refusal("EXPLAIN SELECT DISTINCT(x, eps=0.001) FROM stream", TABLE, memory="100KB")
    assert "memory" in message and "would fit" in message
    each = row("EXPLAIN SELECT DISTINCT(x) FROM stream", TABLE)["bytes"]
    assert "together" in refusal("SELECT DISTINCT(x), DISTINCT(n), DISTINCT(d) FROM stream", TABLE, memory=2 * each)


@pytest.mark.parametrize(
    ("sql", "grows"),
    [
        ("SELECT DISTINCT(x), COUNT(*) FROM stream", False),
        ("SELECT x FROM stream ORDER BY x LIMIT 3", False),
        ("SELECT x FROM stream ORDER BY x", True),
        ("SELECT x FROM stream GROUP BY x", True),
        ("SELECT x, COUNT(*) FROM stream GROUP BY x", True),
        ("SELECT x, DISTINCT(n) FROM stream GROUP BY x", True),
        ("SELECT COUNT(DISTINCT x) FROM stream", True),
        ("SELECT COMPONENTS(x, n) FROM stream", True),
        ("SELECT MAX(c) FROM (SELECT c + 1 AS c FROM (SELECT x, COUNT(*) AS c FROM stream GROUP BY x))", True),
    ],
)
def test_explain_says_when_memory_grows(sql, grows):
    result = sql_stream.query("EXPLAIN " + sql, TABLE)
    assert any("memory grows" in text for text in [*(step["why"] for step in result), *result.notes]) == grows


def test_calls_that_differ_only_in_how_they_read_share_a_state():
    first, second, third = rows(
        "EXPLAIN SELECT QUANTILE(n, 0.1, 0.01), MEDIAN(n, 0.01), MEDIAN(n, 0.1) FROM stream", TABLE
    )
    assert "shares" in second["why"] and "shares" not in first["why"] + third["why"]


def test_columns_are_named_by_function_and_inputs():
    sql = """SELECT HEAVY(k=4), Distinct(X, eps=0.1), COUNT(*), COUNT(DISTINCT x),
        QUANTILE(n, 0.5), QUANTILE(n, q=0.9) FROM stream"""
    assert list(row(sql, TABLE)) == [
        "heavy",
        "distinct(x)",
        "count",
        "count(distinct x)",
        "quantile(n, 0.5)",
        "quantile(n, q=0.9)",
    ]
    assert list(rows("SELECT x, X, n AS x_1 FROM stream", TABLE)[0]) == ["x", "x_2", "x_1"]


def test_a_sketch_stands_for_its_value_in_an_expression():
    sql = "SELECT x, DISTINCT(n) * 10 AS t FROM stream GROUP BY x HAVING DISTINCT(n) > 1 OR MAJORITY(n) = 2 ORDER BY t"
    assert tuples(sql, TABLE) == [("b", 10), ("a", 20)]


def test_the_whole_record_is_one_composite_item_with_its_nulls():
    table = pl.DataFrame({"a": [1, 1, None], "b": [None, None, "x"]})
    assert [(entry["item"], entry["count"]) for entry in row("SELECT TOP() AS t FROM stream", table)["t"].value] == [
        ((1, None), 2),
        ((None, "x"), 1),
    ]


def test_an_item_in_a_parameter_is_matched_as_written(tmp_path):
    path = write_csv(tmp_path / "t.csv", "x,y", [("007", 0), (7, 0), (7, 0), ("1.10", 0)])
    found = row("SELECT FREQUENCY(x, of=[007, 7, 1.10, 1.1]) AS f FROM stream", path)["f"].value
    assert [(entry["item"], entry["count"]) for entry in found] == [("007", 1), (7, 2), ("1.10", 1), (1.1, 0)]


def test_an_exact_aggregate_takes_the_one_column():
    assert tuples("SELECT SUM(), MAX(), COUNT() FROM stream", [1, 2, None]) == [(3, 2, 3)]


def test_an_alias_does_not_hide_the_late_column_that_it_is_made_of(tmp_path):
    (tmp_path / "t.jsonl").write_text('{"a": 1}\n' * 200_000 + '{"n": 5}\n')
    assert rows("SELECT n + 1 AS n FROM stream WHERE a IS NULL", tmp_path / "t.jsonl") == [{"n": 6}]


def test_a_parameter_is_not_taken_for_a_column_of_the_file():
    assert row("SELECT COUNT(*) AS n, HEAVY(k=2) FROM stream", iter(["k", "k", "j"]))["n"] == 3


def test_streams_nest_only_so_deep():
    chain = "CREATE STREAM s0 AS SELECT * FROM RANGE(3);"
    chain += "".join(f"CREATE STREAM s{level + 1} AS SELECT * FROM s{level};" for level in range(48))
    assert tuples(chain + "SELECT COUNT(*) FROM s48") == [(3,)]
    assert "limit of 50" in refusal(chain + "SELECT COUNT(*) FROM (SELECT * FROM s48)")


def test_settings_and_streams_last_for_the_session():
    with sql_stream.Session(TABLE) as session:
        session.query("CREATE STREAM later AS SELECT x, n * 2 AS twice FROM stream WHERE n > 1; SET passes = 1")
        (got,) = session.query("SELECT SUM(twice) AS s, MEDIAN(twice) AS m FROM later").rows()
    assert (got["s"], got["m"].method) == (10, "kll")


def test_the_sides_of_a_two_sided_graph_are_kept_apart(tmp_path):
    (tmp_path / "out.graph").write_text("% bip unweighted\n1 1\n1 2\n2 1\n3 3\n")
    result = sql_stream.query("SELECT COMPONENTS(), BIPARTITE() FROM stream", tmp_path / "out.graph")
    assert [cell.value for cell in result.rows()[0].values()] == [2, True]
    assert any("two-sided" in note for note in result.notes)


def test_summarize_describes_untidy_columns_in_one_pass(tmp_path):
    records = [(number % 100, "ab"[number % 3 == 0], None) for number in range(40_000)]
    path = write_csv(tmp_path / "t.csv", "n,word,note", [*records, ("oops", None, "x")])
    result = sql_stream.query("SUMMARIZE stream", path, piece_size="64KB")
    numbers, words, notes = result.rows()
    assert (numbers["column_type"], numbers["min"], numbers["max"], numbers["distinct"].value) == (
        "integer",
        0,
        99,
        101,
    )
    assert numbers["q50"].lower <= 49 <= numbers["q50"].upper
    assert (words["nulls"], words["top"].value[0]["item"], words["q50"].value, notes["nulls"]) == (1, "a", None, 40_000)
    assert result.statistics.passes == 1 and any("leave out 1 " in note for note in result.notes)
