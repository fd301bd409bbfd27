import pytest

import sql_stream
from tests.running import command, json_lines, refusal, tuples


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT id FROM H h WHERE EXISTS (SELECT 1 FROM U u WHERE u.user_id = h.user_id AND u.most > 600)",
        "SELECT id FROM H WHERE NOT EXISTS (FROM N WHERE country = code LIMIT 1)",
        "SELECT EXISTS (FROM U WHERE users.user_id = hits.user_id + 1 AND hits.country = country) FROM H",
        "SELECT -most AS user_id FROM U u WHERE EXISTS (FROM H h WHERE h.user_id = u.user_id)",
        "SELECT most FROM U u WHERE EXISTS (FROM H h JOIN N ON code = h.country WHERE h.user_id = u.user_id)",
        "FROM U u WHERE EXISTS (FROM H h WHERE h.ms = u.most AND EXISTS (FROM N WHERE code = h.country))",
        "SELECT h.id, most FROM H h LEFT JOIN U u ON h.ms = most AND EXISTS (FROM N WHERE code = u.country)",
        "SELECT id FROM H h WHERE ms > (SELECT avg(ms) FROM H WHERE country = h.country)",
        "SELECT id, upper((SELECT country FROM U u WHERE u.user_id = h.user_id)) FROM H h",
        "SELECT (SELECT label FROM N WHERE code = country) FROM H WHERE country <> 'US'",
        "SELECT most, (SELECT count(*) + 1 FROM H h WHERE h.user_id = u.user_id) FROM U u",
        "SELECT most, (SELECT coalesce(sum(ms), -1) FROM H h WHERE h.user_id = u.user_id) FROM U u",
        "SELECT most, (SELECT max(day) FROM H h WHERE h.user_id = u.user_id AND ms < 0) FROM U u",
        "SELECT most, (SELECT max(day) - min(day) FROM H h WHERE h.user_id = u.user_id) FROM U u",
        "SELECT most, (SELECT id FROM H h WHERE h.user_id = u.user_id ORDER BY day DESC, 1 LIMIT 1) FROM U u",
        "SELECT id, country IN (SELECT country FROM H WHERE user_id = h.user_id + 1 AND id < 30) FROM H h",
        "SELECT id FROM H h WHERE user_id NOT IN (SELECT id FROM U u WHERE u.country = h.country AND most > 1200)",
        "SELECT country, (SELECT count(*) FROM U u WHERE u.country = h.country) FROM H h GROUP BY ROLLUP(country)",
        "WITH a AS (SELECT DISTINCT ms FROM H) FROM a WHERE NOT EXISTS (FROM a b WHERE b.ms = a.ms + 1)",
    ],
)
def test_as_duckdb(assert_as_duckdb, sql):
    assert_as_duckdb(sql)


@pytest.mark.usefixtures("in_folder")
@pytest.mark.parametrize(
    ("subquery", "message"),
    [
        ("EXISTS (FROM 'users.csv' WHERE user_id = h.user_id AND most < h.ms)", "h.ms belongs to the outer query"),
        ("EXISTS (FROM 'users.csv' WHERE user_id = h.user_id OR most = 5)", "SEMI or ANTI JOIN"),
        ("EXISTS (FROM 'users.csv' WHERE most = h.ms + id)", "belongs to the outer query"),
        ("EXISTS (SELECT count(*) FROM 'users.csv' WHERE most = h.ms)", "belongs to the outer query"),
        ("EXISTS (SELECT most + 1 AS day FROM 'users.csv' WHERE most = h.ms AND day = 1)", "belongs to the outer"),
        ("(SELECT most FROM 'users.csv' WHERE country = h.country LIMIT 2)", "belongs to the outer query"),
        ("(SELECT ms)", "belongs to the outer query"),
        ("(SELECT label FROM 'names.csv' WHERE code = country)", "more than one row"),
        ("(SELECT MEDIAN(most) FROM 'users.csv' WHERE country = h.country)", "LEFT JOIN"),
    ],
)
def test_what_cannot_be_looked_up_is_refused(subquery, message):
    assert message in refusal(f"SELECT {subquery} FROM 'hits.csv' h")


def test_an_outer_name_is_not_read_as_a_missing_json_key(tmp_path):
    (tmp_path / "e.jsonl").write_text('{"k": 1}\n')
    for name in ("item", "r.item"):
        assert tuples(f"FROM RANGE(3) r WHERE EXISTS (FROM '{tmp_path}/e.jsonl' WHERE k = {name})") == [(1,)]


def test_a_pipe_can_be_on_both_sides():
    sql = "SELECT v FROM stream s WHERE v = (SELECT max(v) FROM stream WHERE k = s.k)"
    done = command("-c", sql, "--format", "jsonl", stdin="k,v\na,1\na,3\nb,2\n")
    assert json_lines(done.stdout) == [{"v": 3}, {"v": 2}]


def test_a_value_that_is_looked_up_by_an_estimate_is_not_exact():
    estimate = "SELECT DISTINCT(item, eps=0.2, method='hll') AS n FROM RANGE(5000)"
    sql = f"SELECT sum((SELECT count(*) FROM RANGE(9000) WHERE item = e.n)) AS s FROM ({estimate}) e"
    assert "made from estimates" in sql_stream.query(sql).notes[0]
