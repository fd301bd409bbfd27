import itertools
import threading
import time

import pytest

import sql_stream

WINDOWS = "SELECT TUMBLE(item, '100 seconds') AS w, item % 2 AS odd, COUNT(*) AS n FROM RANGE(300) GROUP BY ALL"


@pytest.mark.parametrize("emit", ["EMIT EVERY 35 ROWS", "ORDER BY odd EMIT EVERY 35 ROWS", "EMIT FINAL"])
def test_a_result_has_each_window_once(emit):
    expected = sql_stream.query(WINDOWS).rows()
    assert sql_stream.query(f"{WINDOWS} {emit}").rows() == expected
    assert [row for each in sql_stream.watch(f"{WINDOWS} {emit}") if each.final for row in each] == expected


def test_open_windows_come_as_one_result_that_is_not_final():
    first = next(sql_stream.watch(f"{WINDOWS} ORDER BY odd LIMIT 1 EMIT EVERY 104 ROWS"))
    assert not first.final and [row["n"] for row in first] == [50, 2]


def test_earlier_statements_run_first_and_only_the_last_answer_is_final():
    sql = "CREATE STREAM s AS SELECT * FROM RANGE(25); SELECT COUNT(*) AS n FROM s EMIT EVERY $rows ROWS"
    answers = [(each.rows(), each.final) for each in sql_stream.watch(sql, params={"rows": 10})]
    assert answers == [([{"n": 10}], False), ([{"n": 20}], False), ([{"n": 25}], True)]


def test_closing_stops_an_endless_query_and_its_threads():
    before = set(threading.enumerate())
    answers = sql_stream.watch("SELECT COUNT(*) AS n FROM stream EMIT EVERY 50 ROWS", itertools.count())
    assert [each.rows() for each in itertools.islice(answers, 2)] == [[{"n": 50}], [{"n": 100}]]
    answers.close()
    deadline = time.monotonic() + 30
    while set(threading.enumerate()) - before:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_syntax_error_is_raised_by_the_call():
    with pytest.raises(sql_stream.QueryError):
        sql_stream.watch("SELEKT 1")
