"""WITH, SELECT DISTINCT, set operations, VALUES, views and subqueries in expressions, against DuckDB."""

import itertools

import pytest

import sql_stream
from tests.running import refusal, tuples


@pytest.mark.parametrize(
    "sql",
    [
        "WITH a AS (FROM H WHERE ms > 500), b(c, n) AS (SELECT country, count(*) FROM a GROUP BY 1) SELECT b.* FROM b",
        "WITH c AS (SELECT day, count(*) AS n FROM H GROUP BY 1) SELECT c.n FROM c WHERE n > (SELECT avg(n) FROM c)",
        "WITH a AS (SELECT 1 AS x) SELECT * FROM a, (WITH a AS (SELECT x + 1 AS y FROM a) SELECT * FROM a)",
        "WITH a AS MATERIALIZED (FROM U) SELECT a.id, b.id FROM a JOIN a b USING (country)",
        "WITH RECURSIVE a(x) AS (VALUES (1), (2)) SELECT x FROM a UNION ALL SELECT x + 5 FROM a ORDER BY 1 DESC",
        "SELECT DISTINCT country, user_id % 3 AS r FROM H ORDER BY r DESC, country LIMIT 5 OFFSET 2",
        "SELECT DISTINCT * FROM (SELECT country, day FROM H)",
        "SELECT DISTINCT 1, NULL FROM H",
        "SELECT DISTINCT count(*) AS n FROM H GROUP BY day ORDER BY count(*) DESC",
        "SELECT DISTINCT country, count(*) FROM H GROUP BY country",
        "SELECT DISTINCT h.country FROM H h ORDER BY h.country",
        "SELECT count(*) FROM (SELECT DISTINCT country, user_id FROM H)",
        "SELECT hits.id FROM H WHERE hits.ms > 880 ORDER BY hits.ms, id",
        "SELECT t.* FROM N t",
        "SELECT a, label FROM N t(a)",
        "VALUES (1, 'a', NULL), (2.5, NULL, DATE '2024-01-01')",
        "SELECT col0 + 1 FROM (VALUES (1), (2)) UNION VALUES (3), (7)",
        "SELECT id FROM H WHERE ms > (SELECT avg(ms) FROM H) + (SELECT min(most) FROM U)",
        "SELECT id FROM H WHERE day = (SELECT max(day) FROM H) AND country = (SELECT min(country) FROM H)",
        "SELECT (SELECT label FROM N WHERE code = 'XX'), (SELECT code FROM N ORDER BY label LIMIT 1), ((SELECT 2)) + 1",
        "SELECT count(*), (SELECT count(*) FROM N) FROM H WHERE false",
        "SELECT country, count(*) / (SELECT count(*) FROM H) FROM H GROUP BY 1 HAVING count(*) > (SELECT 80)",
        "SELECT sum(ms - (SELECT min(ms) FROM H)), count(*) FILTER (WHERE country IN (SELECT code FROM N)) FROM H",
        "SELECT ms > (SELECT median(ms) FROM H) AS slow, count(*), median(ms) FROM H GROUP BY slow",
        "SELECT id FROM H ORDER BY abs(ms - (SELECT avg(ms) FROM H)), id LIMIT 3",
        "SELECT country FROM H GROUP BY 1 HAVING country IN (SELECT code FROM N)",
        "SELECT id FROM H WHERE EXISTS (FROM N WHERE code = 'BR') AND NOT EXISTS (SELECT 1, 2 FROM N WHERE false)",
        "SELECT id FROM H WHERE ms IN (SELECT user_id FROM U WHERE country IN (SELECT code FROM N WHERE label < 'C'))",
        "SELECT id FROM H WHERE user_id IN ((SELECT 1) UNION (SELECT 2)) OR user_id IN ((SELECT id + 4 FROM U))",
        "FROM H WHERE (day, ms) IN (SELECT day, max(ms) FROM H GROUP BY day) AND (id, 1) NOT IN (SELECT 2, 1)",
        "SELECT DISTINCT country, count(*) OVER (PARTITION BY country) FROM H h, N ORDER BY h.country",
        "SELECT id FROM H WHERE id < 40 AND (country, user_id % 2) IN (('DE', 1), ('US', 0))",
        "SELECT DISTINCT ON (h.country) country, id, -ms AS m FROM H h ORDER BY 1, m, id",
        "SELECT count(*) FROM (SELECT DISTINCT ON (n.code, day) id FROM H JOIN N n ON code = country)",
        "SELECT DISTINCT user_id % 2 AS user_id FROM H GROUP BY user_id",
        "SELECT upper((SELECT label FROM N WHERE false)), (SELECT 1 WHERE false) + 1",
        "SELECT 1 IN (SELECT id FROM U), 9 IN (SELECT id FROM U), NULL IN (SELECT id FROM U WHERE false)",
        "SELECT user_id FROM H UNION SELECT user_id FROM U EXCEPT SELECT 5 INTERSECT SELECT id FROM H ORDER BY user_id",
        "SELECT id FROM U UNION SELECT 1 UNION ALL SELECT id FROM U UNION DISTINCT (SELECT 7) UNION ALL SELECT 7",
        "SELECT country AS c FROM H EXCEPT SELECT code FROM N ORDER BY c DESC LIMIT 1",
        "SELECT count(*) FROM (SELECT user_id FROM H INTERSECT SELECT most / 100 FROM U)",
    ],
)
def test_query(assert_as_duckdb, sql):
    assert_as_duckdb(sql)


@pytest.mark.parametrize("operator", ["UNION", "EXCEPT", "INTERSECT", "EXCEPT ALL", "INTERSECT ALL"])
def test_set_operations_with_either_side_held(assert_as_duckdb, operator):
    for columns, tables in itertools.product(["country", "user_id, country"], ["HU", "UH"]):
        sides = f" {operator} ".join(f"SELECT {columns} FROM {table}" for table in tables)
        assert_as_duckdb(sides, piece_size="2KB", threads=3)


@pytest.mark.parametrize("tables", ["HU", "UH"])
@pytest.mark.parametrize("kept", ["true", "user_id IS NOT NULL", "user_id IS NULL", "false"])
def test_in_follows_the_rules_for_null(assert_as_duckdb, tables, kept):
    values = f"(SELECT user_id FROM {tables[1]} WHERE {kept})"
    assert_as_duckdb(f"SELECT user_id IN {values}, user_id + 1 NOT IN {values} FROM {tables[0]}")


def test_a_row_is_in_a_subquery_as_its_comparisons_say():
    rows = list(itertools.product(["1", "2", "NULL"], repeat=2))
    tested = f"(VALUES {', '.join(f'({a}, {b})' for a, b in rows)}) t(a, b)"
    for listed in itertools.combinations(rows, 2):
        values = ", ".join(f"({a}, {b})" for a, b in listed)
        spelled_out = " OR ".join(f"(a = {a} AND b = {b})" for a, b in listed)
        for got, truth in tuples(f"SELECT (a, b) IN (VALUES {values}), {spelled_out} FROM {tested}"):
            assert got == truth, values


@pytest.mark.usefixtures("in_folder")
@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("SELECT (SELECT code FROM 'names.csv')", "more than one row"),
        ("SELECT 1 IN (FROM 'names.csv')", "must give one column, and gives 2"),
        ("SELECT 1 WHERE 1 > ALL (SELECT 1)", "MAX"),
        ("SELECT TOP(ms, n=(SELECT 1)) FROM 'hits.csv'", "must be a constant"),
        ("WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t) FROM t", "no recursive WITH"),
        ("WITH a AS (SELECT 1), A AS (SELECT 2) FROM a", "defines A twice"),
        ("WITH a(x, y) AS (SELECT 1) FROM a", "2 names are given for 1 columns"),
        ("SELECT (1, 2) IN ((1, 2), (3))", "this row needs 2 values"),
        ("SELECT DISTINCT country FROM 'hits.csv' ORDER BY ms", "SELECT DISTINCT"),
        ("SELECT DISTINCT (country), ms FROM 'hits.csv'", "without brackets"),
        ("SELECT 1 EXCEPT SELECT 1, 2", "EXCEPT needs 1 columns"),
        ("VALUES (1), (2, 3)", "VALUES needs 1 values"),
        ("DROP VIEW nothing", "there is no view nothing"),
    ],
)
def test_mistakes(sql, message):
    assert message in refusal(sql)


def test_an_empty_file_has_the_column_that_its_subquery_names(tmp_path):
    (tmp_path / "none.csv").touch()
    assert tuples(f"FROM RANGE(1) WHERE item NOT IN (SELECT item FROM '{tmp_path}/none.csv')") == [(0,)]


def test_the_sketch_as_a_subquerys_only_item_gets_a_note():
    sql = "SELECT item FROM RANGE(9) WHERE item IN (SELECT {} FROM RANGE(4))"
    result = sql_stream.query(sql.format("DISTINCT(item)"))
    assert result.rows() == [{"item": 4}] and "SELECT DISTINCT item" in result.notes[0]
    for item in ("DISTINCT item", "DISTINCT(item) AS n", "DISTINCT(item, eps=0.1)"):
        assert not sql_stream.query(sql.format(item)).notes


def test_views_are_made_replaced_and_dropped():
    with sql_stream.Session() as session:
        session.query("CREATE VIEW v AS SELECT 1 AS x; CREATE OR REPLACE TEMP VIEW v(y) AS VALUES (2)")
        session.query("CREATE VIEW IF NOT EXISTS v AS SELECT 3")
        assert session.query("SELECT v.y FROM v").rows() == [{"y": 2}]
        session.query("DROP VIEW v; DROP VIEW IF EXISTS v")
        with pytest.raises(sql_stream.SqlStreamError, match="there is no"):
            session.query("FROM v")


def test_with_may_hide_the_input():
    assert tuples("WITH stream AS (SELECT item + 1 AS x FROM stream) FROM stream", [1, 2]) == [(2,), (3,)]
