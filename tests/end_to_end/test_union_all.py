import duckdb
import pytest

import sql_stream
from tests.running import row, tuples

LEFT, RIGHT = "(SELECT 1 AS x, 9 AS y UNION ALL SELECT 5, 2)", "(SELECT 3 AS p, 4 AS q)"


@pytest.mark.parametrize(
    "sql",
    [
        f"SELECT x FROM {LEFT} UNION ALL SELECT p AS b FROM {RIGHT} ORDER BY B DESC",
        f"SELECT x AS a FROM {LEFT} UNION ALL SELECT p FROM {RIGHT} ORDER BY x DESC LIMIT 2 OFFSET 1",
        f"SELECT x + 1 AS a FROM {LEFT} UNION ALL SELECT p FROM {RIGHT} ORDER BY X + 1 DESC",
        f"SELECT COUNT(*) AS n FROM {LEFT} UNION ALL SELECT p FROM {RIGHT} ORDER BY COUNT(*) DESC",
        f"SELECT x AS y, y AS x FROM {LEFT} UNION ALL SELECT p AS x, q AS y FROM {RIGHT} ORDER BY x",
        f"SELECT * FROM {LEFT} UNION ALL SELECT p AS y, q AS x FROM {RIGHT} ORDER BY y",
        f"(SELECT x FROM {LEFT} UNION ALL SELECT q FROM {RIGHT}) UNION ALL SELECT 2 ORDER BY q",
        f"(SELECT x FROM {LEFT} ORDER BY y LIMIT 1) UNION ALL SELECT NULL UNION ALL SELECT 2.5 ORDER BY 1 NULLS FIRST",
    ],
)
def test_names_and_order_are_duckdbs(sql):
    truth = duckdb.sql(sql)
    assert (sql_stream.query(sql).columns, tuples(sql)) == (truth.columns, truth.fetchall())


def test_the_words_of_set_operations_are_not_reserved():
    assert tuples("SELECT union, except, all FROM (SELECT 1 AS union, 2 AS except, 3 AS all)") == [(1, 2, 3)]


def test_a_second_pass_reads_every_side_again():
    sides = "SELECT item FROM RANGE(150000) UNION ALL SELECT COUNT(*) FROM RANGE(7)"
    sides += " UNION ALL SELECT -1 - item FROM RANGE(50000)"
    result = sql_stream.query(f"SELECT MEDIAN(item) AS m FROM ({sides})", memory="1MB", threads=1)
    assert (result.rows()[0]["m"].value, result.statistics.passes > 1) == (49_999, True)


def test_the_sides_stream():
    assert row("SELECT 7 AS x UNION ALL SELECT item FROM RANGE(1000000000000) LIMIT 1 OFFSET 3") == {"x": 2}


def test_explain_draws_the_sides():
    nested = "SELECT DISTINCT(x) FROM (SELECT 1 AS x UNION ALL SELECT 2)"
    sql = f"SELECT item FROM RANGE(9) UNION ALL {nested} UNION ALL SELECT 3"
    assert sql_stream.query(f"EXPLAIN {sql}").notes[-6:] == [
        "UNION ALL of 3 sides, read in turn",
        "├─ 1: RANGE",
        "├─ 2: DISTINCT(x) by hll over UNION ALL of 2 sides, read in turn",
        "│  ├─ 1: one row",
        "│  └─ 2: one row",
        "└─ 3: one row",
    ]
