import json

import pytest

import sql_stream
from tests.end_to_end.relations.random_queries import RandomQuery
from tests.running import refusal, tuples


@pytest.mark.parametrize("seed", range(30))
def test_a_random_query(assert_as_duckdb, seed):
    assert_as_duckdb(RandomQuery(seed).write(), ("csv", "parquet")[:: 1 if seed % 2 else -1])


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT length(code), count(*) FROM N WHERE label = '' GROUP BY ROLLUP(code)",
        "SELECT upper(arg_max(code, label)), min(code) || 'x' FROM N WHERE code IS NULL",
        "SELECT x || 'x' FROM H JOIN (SELECT label x FROM N WHERE false GROUP BY ROLLUP(x)) ON id < 2",
        "SELECT DISTINCT u.country, count(*) OVER () FROM H JOIN U u USING (user_id) ORDER BY u.country",
        "WITH country AS (SELECT country, count(*) n FROM H GROUP BY 1) SELECT country.country FROM country",
        "SELECT country = ANY (SELECT code FROM N), user_id <> ALL (SELECT most FROM U) FROM H",
        "SELECT country = SOME (['DE', 'US']), ms <> ALL (ARRAY[1, 2]) FROM H",
        "SELECT id FROM H ORDER BY id OFFSET 3 ROWS FETCH NEXT 2 ROWS ONLY",
        "SELECT id FROM H FETCH FIRST ROW ONLY",
        "SELECT code FROM N LIMIT ALL",
        "SELECT count(*), sum(ms) FROM read_csv(['hits.csv', 'hits.csv'], union_by_name=true)",
        "SELECT generate_series FROM generate_series(3)",
        "FROM generate_series(10, 2, -4), range(10, 2, -4) a, range(1, 8, 3) b",
        "FROM range(9, 2)",
        "SELECT d::DATE, count(id) FROM generate_series(DATE '2024-01-08', DATE '2024-01-11', INTERVAL 1 DAY) g(d)"
        " LEFT JOIN H ON day = d GROUP BY d",
    ],
)
def test_as_duckdb(assert_as_duckdb, sql):
    assert_as_duckdb(sql)


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("SELECT count(b.*) FROM RANGE(2) a LEFT JOIN RANGE(1) b USING (item)", "COUNT(b.key)"),
        ("FROM RANGE(3) LIMIT (SELECT 1)", "QUALIFY ROW_NUMBER()"),
        ("FROM RANGE(3) LIMIT 1 + 1", "write a number"),
        ("SELECT ALL item FROM RANGE(3)", "leave ALL out"),
        ("SELECT ALL * FROM RANGE(3)", "ALL is the default"),
        ("SELECT count(ALL item) FROM RANGE(3)", "ALL is the default"),
        ("SELECT count(DISTINCT (item) % 2) FROM RANGE(3)", "around the whole value"),
        ("FROM VALUES (1, 2), (3, 4)", "VALUES needs brackets"),
        ("SELECT 1 < ANY (SELECT 1)", "< (SELECT MAX"),
        ("SELECT 1 <= ALL (SELECT 1)", "<= (SELECT MIN"),
        ("SELECT 1 = ANY (tags)", "LIST_CONTAINS"),
        ("SELECT 1 IN tags", "LIST_CONTAINS"),
        ("PIVOT t ON k USING sum(x)", "FILTER"),
        ("FROM t USING SAMPLE 10", "SAMPLE(x"),
        ("SELECT * RENAME (a AS b) FROM t", "EXCLUDE"),
        ("FROM generate_series(1, 5, 0)", "cannot be zero"),
        ("FROM generate_series(DATE '2024-01-01', 5)", "a start, a stop and a step"),
    ],
)
def test_a_refusal_says_what_to_write(sql, message):
    assert message in refusal(sql)


def test_a_field_of_a_call_or_of_brackets():
    records = [{"items": [{"sku": "x", "size": {"cm": 3}}, {"sku": "y", "size": {"cm": 4}}]}]
    assert tuples("SELECT unnest(items).sku, (unnest(items)).size.cm FROM stream", records) == [("x", 3), ("y", 4)]


@pytest.mark.parametrize(
    "inner",
    [
        "SELECT o AS w FROM stream ORDER BY id LIMIT 1",
        "SELECT DISTINCT o AS w FROM stream",
        "SELECT arg_max(o, id) AS w FROM stream",
        "SELECT first_value(o) OVER () AS w FROM stream",
        "SELECT items[1] AS w FROM stream",
    ],
)
@pytest.mark.parametrize("joined", ["", ", RANGE(1)"])
def test_a_subquerys_record_keeps_its_fields(tmp_path, inner, joined):
    record = {"geo": {"c": "DE"}, "n": 4}
    (tmp_path / "e.jsonl").write_text(json.dumps({"id": 1, "o": record, "items": [record]}) + "\n")
    sql = f"WITH e AS ({inner}) SELECT w.geo.c, e.w.n + 1 FROM e{joined}"
    assert tuples(sql, tmp_path / "e.jsonl") == [("DE", 5)]


@pytest.mark.parametrize("word", ["union", "except", "intersect", "any", "all", "fetch"])
def test_a_keyword_is_still_a_column(word):
    sql = f"SELECT x, {word} FROM stream WHERE x < {word} ORDER BY {word} LIMIT 1"
    assert tuples(sql, [{"x": 1, word: 2}]) == [(1, 2)]


def test_joins_and_subqueries_share_the_memory_limit():
    def join(count):
        tables = (f"JOIN RANGE(20000) t{n} ON t{n}.item = a.item" for n in range(count))
        return f"SELECT count(*) FROM RANGE(100000) a {' '.join(tables)}"

    def fits(sql):
        try:
            return tuples(sql, memory="4MB") == [(20000,)]
        except sql_stream.LimitError as error:
            assert "other joins and subqueries hold" in str(error)
            return False

    most = next(count for count in range(1, 12) if not fits(join(count))) - 1
    subqueries = (f"a.item IN (FROM RANGE({20000 + n}))" for n in range(3))
    assert most and not fits(f"{join(most)} WHERE {' AND '.join(subqueries)}")


def test_explain_draws_qualify_on_rows():
    notes = sql_stream.query("EXPLAIN FROM RANGE(9) QUALIFY rank() OVER (ORDER BY item) < 3").notes
    assert any(note.startswith("QUALIFY rank() OVER (ORDER BY item) < 3 over ") for note in notes)
