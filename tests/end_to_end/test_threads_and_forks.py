"""A session that threads share, and queries in a forked child."""

import io
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import sql_stream

ROWS = 150_000
FORKING = """
import io, multiprocessing, sys, sql_stream
session = sql_stream.Session(io.StringIO("x\\\\n1\\\\n"))
def ask():
    try:
        print(len(session.query(sys.argv[2])))
    except sql_stream.SqlStreamError as error:
        print(error)
    session.close()
session.query(sys.argv[1])
child = multiprocessing.get_context("fork").Process(target=ask)
child.start()
child.join(60)
child.kill()
"""
PLAIN = "SELECT item % 3 AS g, MEDIAN(item), TOP(item) FROM RANGE(1000) GROUP BY g"
WITH_POLARS = "SELECT regexp_extract('a' || item % 3, 'a(.)', 1) AS g, COUNT(*) FROM RANGE(100000) GROUP BY g"


@pytest.mark.parametrize(
    "make_stream",
    [lambda: iter(range(ROWS)), lambda: io.StringIO("\n".join(map(str, range(ROWS))))],
    ids=["iterator", "open file"],
)
def test_threads_share_an_input_that_is_read_once(make_stream):
    with sql_stream.Session(make_stream()) as session, ThreadPoolExecutor(4) as threads:
        results = threads.map(session.query, ["SELECT COUNT(*) AS n FROM stream"] * 4)
        assert [result.rows() for result in results] == [[{"n": ROWS}]] * 4


def test_each_thread_reads_the_stream_that_it_gave():
    sql = "SELECT COUNT(*) FROM RANGE(100000); SELECT COUNT(*) AS n FROM stream"
    with sql_stream.Session() as session, ThreadPoolExecutor(4) as threads:
        results = threads.map(lambda size: session.query(sql, list(range(size))), range(1, 13))
        assert [result.rows()[0]["n"] for result in results] == list(range(1, 13))


def test_an_iterator_may_itself_query_the_session():
    def numbers():
        yield from range(ROWS)
        yield session.query("SELECT COUNT(*) AS n FROM RANGE(5)").rows()[0]["n"]

    with sql_stream.Session() as session:
        assert session.query("SELECT COUNT(*) AS n FROM stream", numbers()).rows() == [{"n": ROWS + 1}]


@pytest.mark.parametrize(
    ("parent", "child", "printed"),
    [
        (PLAIN, WITH_POLARS, "3\n"),
        (WITH_POLARS, PLAIN, "3\n"),
        (WITH_POLARS, WITH_POLARS, "get_context('spawn')"),
        ("SELECT * FROM stream", "SELECT * FROM stream", "get_context('spawn')"),
    ],
)
def test_a_forked_child_answers_or_says_what_to_do(parent, child, printed):
    done = subprocess.run([sys.executable, "-c", FORKING, parent, child], capture_output=True, text=True, timeout=120)
    assert printed in done.stdout and not done.stderr
