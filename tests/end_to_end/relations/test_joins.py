"""Joins, against DuckDB."""

import itertools
import random

import pytest

import sql_stream
from tests.running import refusal, rows, tuples, write_csv

KINDS = ["JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN", "SEMI JOIN", "ANTI JOIN"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("small_first", [False, True])
def test_each_kind_with_either_side_held(assert_as_duckdb, kind, small_first):
    tables = f"U u {kind} H h" if small_first else f"H h {kind} U u"
    conditions = [
        "USING (user_id)",
        "USING (user_id, country)",
        "ON h.country = u.country",
        "ON u.user_id = h.user_id AND ms < most",
        "ON h.user_id + 1 = u.user_id AND h.ms > 450 AND u.id = 1",
        "ON h.user_id IS NOT DISTINCT FROM u.user_id",
        "ON ms BETWEEN most AND most + 20",
        "ON h.user_id = u.user_id AND u.most < 0",
    ]
    endings = itertools.cycle(itertools.product(["csv", "parquet"], repeat=2))
    for condition, ending in zip(conditions, endings, strict=False):
        assert_as_duckdb(f"SELECT * FROM {tables} {condition}", ending, piece_size="2KB", threads=3)


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT label, count(*), median(ms) FROM H LEFT JOIN N ON country = code GROUP BY 1",
        "SELECT label, count(id), median(ms) FROM N LEFT JOIN H ON country = code GROUP BY ALL",
        "SELECT count(*) FROM H, N",
        "SELECT h.id, label FROM H h LEFT JOIN (U u JOIN N ON u.country = code) USING (user_id)",
        "SELECT count(*) FROM ((N a JOIN N b USING (code)) JOIN (SELECT 1) ON true)",
        "SELECT upper(label), most + 1, label < 'M' FROM H LEFT JOIN (N JOIN U ON false) USING (user_id)",
        "SELECT upper(h.country), year(day) FROM N LEFT JOIN (FROM H, U u SELECT u.country, day LIMIT 0) h ON false",
        "SELECT count(*) FROM N CROSS JOIN H WHERE code <> country",
        "SELECT h.id, label FROM H h, N n, U u WHERE h.country = n.code AND u.user_id = h.user_id AND most > 500",
        "SELECT * FROM H NATURAL JOIN U",
        "SELECT hits.id, users.* FROM H JOIN U ON hits.user_id = users.user_id",
        "SELECT h.* EXCLUDE (day), u.most FROM H h JOIN U u USING (user_id)",
        "SELECT * EXCLUDE (u.id, country) REPLACE (most + h.id AS most) FROM H h JOIN U u USING (user_id)",
        "SELECT user_id, h.user_id, u.user_id, count(*) FROM H h FULL JOIN U u USING (user_id) GROUP BY ALL",
        "SELECT user_id, count(*) FROM U a FULL JOIN H h USING (user_id) FULL JOIN U b USING (user_id) GROUP BY 1",
        "SELECT h.id, u.id FROM H h JOIN U u USING (user_id) ORDER BY h.id DESC LIMIT 7",
        "SELECT h.id FROM H h JOIN U u USING (user_id) ORDER BY id LIMIT 7",
        "SELECT -ms AS ms, h.id FROM H h JOIN N ON country = code ORDER BY h.ms, h.id LIMIT 7",
        "SELECT h.country, sum(h.ms) AS total FROM H h JOIN U u USING (user_id) GROUP BY h.country HAVING sum(ms) > 9",
        "SELECT a.id, b.id FROM H a JOIN H b ON a.ms = b.ms AND a.id < b.id",
        "SELECT id FROM H LEFT JOIN N ON country = code WHERE code IS NULL",
        "SELECT code FROM N LEFT JOIN H ON country = code WHERE id IS NULL",
        "SELECT * FROM (SELECT * FROM N LEFT JOIN H ON country = code) WHERE ms IS NULL OR ms > 880",
        "SELECT count(*) FROM (SELECT * FROM N LEFT JOIN H ON country = code) WHERE ms IS NULL",
        "SELECT count(*) FROM (SELECT * FROM H JOIN N ON country = code) WHERE ms > 500 AND label < 'I'",
        "SELECT ms * 2 AS twice FROM H JOIN N ON country = code WHERE twice > 1700",
        "SELECT id, n FROM H JOIN (SELECT day, count(*) AS n FROM H GROUP BY day) USING (day)",
        "SELECT id, v FROM H JOIN (VALUES (DATE '2024-01-02', 1.5), (NULL, 2)) t(d, v) ON d = day",
        "SELECT id FROM H JOIN (VALUES (3.0), (4.5)) t(x) ON x = user_id",
        "SELECT id, label FROM H LEFT JOIN N ON country = code AND label IN (SELECT max(label) FROM N)",
        "SELECT count(*) FROM H JOIN N ON true LEFT JOIN U ON false",
        "SELECT DISTINCT h.country, u.country FROM H h JOIN U u USING (user_id)",
        "FROM H h JOIN N n ON h.country = n.code SELECT DISTINCT n.*",
    ],
)
def test_query(assert_as_duckdb, sql):
    assert_as_duckdb(sql)


@pytest.mark.parametrize("seed", range(40))
def test_random_chains_of_joins_and_conditions(assert_as_duckdb, seed):
    """Conditions move towards the tables, and must not pass an outer join on the way."""
    draw = random.Random(seed)

    def test_on(aliases):
        a, b = draw.choice(aliases), draw.choice(aliases)
        tests = [f"{a}.id > 1", f"{a}.user_id IS NULL", f"{a}.country <> 'DE'", f"{a}.user_id <= {b}.id + 6"]
        return draw.choice([*tests, f"({a}.id IS NULL OR {b}.user_id > 6)", f"{a}.country = {b}.country"])

    tables = draw.sample(["(FROM H WHERE id < 60)", "U", "(FROM U WHERE most > 700)"], 3)
    aliases, sql = ["a"], f"{tables[0]} a"
    for table, alias in zip(tables[1:], "bc", strict=True):
        key, kind = draw.choice(["user_id", "country", "id"]), draw.choice(KINDS)
        extra = [test_on([*aliases, alias]) for _ in range(draw.randrange(3))]
        sql += f" {kind} {table} {alias} ON " + " AND ".join([f"{draw.choice(aliases)}.{key} = {alias}.{key}", *extra])
        aliases += [] if kind in KINDS[4:] else [alias]
    where = " AND ".join(["true", *(test_on(aliases) for _ in range(draw.randrange(3)))])
    assert_as_duckdb(f"SELECT * FROM {sql} WHERE {where}", draw.choices(["csv", "parquet"], k=2), piece_size="2KB")


@pytest.mark.usefixtures("in_folder")
def test_columns_are_named_without_their_tables():
    sql = "SELECT * FROM 'hits.csv' h JOIN 'users.csv' u USING (user_id)"
    assert sql_stream.query(sql).columns == ["id", "country", "user_id", "ms", "day", "id_1", "country_1", "most"]
    assert sql_stream.query(sql.replace("*", "u.id, h.ms, most")).columns == ["id", "ms", "most"]


@pytest.mark.usefixtures("in_folder")
@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("SELECT id FROM 'hits.csv' h JOIN 'users.csv' u USING (user_id)", "write h.id or u.id"),
        ("SELECT h.most FROM 'hits.csv' h JOIN 'users.csv' u USING (user_id)", "hits.csv has no column most"),
        ("SELECT x.id FROM 'hits.csv' h JOIN 'users.csv' u USING (user_id)", "there is no table x"),
        ("SELECT mots FROM 'hits.csv' h JOIN 'users.csv' u USING (user_id)", "did you mean most"),
        ("SELECT 1 FROM 'hits.csv' JOIN 'users.csv' USING (ms)", "users.csv has no such column"),
        ("SELECT hits.id FROM 'hits.csv' JOIN 'hits.csv' USING (ms)", "two tables are called hits"),
        ("SELECT label FROM 'hits.csv' SEMI JOIN 'names.csv' ON country = code", "no column label"),
        ("SELECT 1 FROM 'hits.csv' NATURAL JOIN 'names.csv'", "no column that both sides have"),
        ("SELECT 1 FROM 'hits.csv' JOIN 'names.csv' ON count(*) = 1", "is an aggregate"),
        ("SELECT 1 FROM 'hits.csv' JOIN 'names.csv'", "ON"),
        ("SELECT 1 FROM 'hits.csv' ASOF JOIN 'users.csv' ON ms >= most", "there is no ASOF JOIN"),
        ("SELECT 1 FROM 'hits.csv' OUTER JOIN 'users.csv' ON ms = most", "write LEFT JOIN"),
        ("SELECT 1 FROM 'hits.csv' h, LATERAL (SELECT h.ms)", "there is no LATERAL"),
        ("SELECT 1 FROM 'hits.csv' h, (SELECT h.ms)", "belongs to the outer query"),
        ("SELECT 1 FROM 'hits.csv' JOIN 'names.csv' ON code = ms + 1", "names.csv, line 2"),
        ("SELECT x.* FROM 'hits.csv'", "there is no table x"),
    ],
)
def test_mistakes(sql, message):
    assert message in refusal(sql)


def test_keys_from_text_files_compare_as_equals_does(tmp_path):
    padded = write_csv(tmp_path / "padded.csv", "k", [["007"], ["8.0"], ["9"]])
    assert tuples(f"SELECT item FROM RANGE(20) JOIN '{padded}' ON k = item") == [(7,), (8,), (9,)]
    assert tuples(f"SELECT t FROM (VALUES ('7'), ('007')) v(t) JOIN '{padded}' ON k = t") == [("007",)]


def test_nested_and_unlisted_columns(tmp_path):
    (tmp_path / "e.jsonl").write_text('{"who": {"id": 1}, "tags": [1]}\n{"who": {"id": 2}, "tags": [2, 3]}\n')
    tables = f"'{tmp_path}/e.jsonl' e RIGHT JOIN RANGE(2) r ON e.who.id = item"
    assert tuples(f"SELECT who.id, tags, e.filename FROM {tables}") == [(1, "[1]", f"{tmp_path}/e.jsonl"), (None,) * 3]
    assert tuples(f"SELECT who.id FROM (SELECT * FROM {tables})") == [(1,), (None,)]


def test_tables_and_columns_whose_names_would_collide_are_kept_apart(tmp_path):
    paths = [write_csv(tmp_path / f"data.{day}.csv", "k,x", [[1, day]]) for day in (5, 6)]
    assert tuples("FROM '{}' JOIN '{}' USING (k)".format(*paths)) == [(1, 5, 6)]
    assert tuples('FROM (SELECT 1 AS x) a, (SELECT 2 AS x, 3 AS "a.x") b') == [(1, 2, 3)]


def test_a_parameter_is_not_taken_for_a_column():
    table = "(SELECT item AS n FROM RANGE(3))"
    (top,) = rows(f"SELECT TOP(a.n, n=1) AS t FROM {table} a JOIN {table} b ON a.n >= b.n")
    assert top["t"].value[0]["item"] == 2


def test_the_words_of_joins_are_not_reserved():
    names = ["left", "join", "on", "using", "with", "values", "exists", "semi", "natural", "view", "recursive", "drop"]
    for name in names:
        sql = f"SELECT {name}, ({name} IN (1)) FROM (SELECT 1 AS {name}) a JOIN RANGE(3) ON {name} = item"
        assert tuples(sql) == [(1, True)]
    assert tuples("SELECT on.item FROM RANGE(1) on") == tuples("SELECT semi.item FROM RANGE(1) semi") == [(0,)]
