import json
import signal
import subprocess
from collections import Counter
from contextlib import contextmanager
from datetime import datetime, timedelta
from threading import Timer

import numpy as np
import polars as pl
import pytest

import sql_stream
from sql_stream.language import parse_script
from sql_stream.output.text.value_text import python_values
from tests.running import COMMAND, tuples

START = datetime(2024, 3, 1, 10)


def at(seconds):
    return START + timedelta(seconds=seconds)


def blocks(sql, stream, **settings):
    """Every answer of a live query, as lists of tuples, and its result."""
    with sql_stream.Session(stream, **settings) as session:
        result = session.execute(*parse_script(sql))
        return [
            list(zip(*map(python_values, result.columns, block.columns), strict=True)) for block in result.blocks
        ], result


@contextmanager
def live(*arguments):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "--format", "jsonl", *map(str, arguments)], bufsize=0, **pipes) as child:
        watchdog = Timer(60, child.kill)
        watchdog.start()
        try:
            yield child
        finally:
            watchdog.cancel()
            child.kill()


def await_row(child, wanted):
    assert any(json.loads(line) == wanted for line in iter(child.stdout.readline, b""))


@pytest.mark.parametrize("piece_size", ["100", "4MB"])
def test_emit_every_n_rows_is_cumulative_and_answers_once_more(piece_size):
    answers, _ = blocks("SELECT COUNT(*), MAX(item) FROM RANGE(250) EMIT EVERY 100 ROWS", None, piece_size=piece_size)
    assert answers == [[(100, 99)], [(200, 199)], [(250, 249)]]


def test_counted_answers_do_not_depend_on_how_rows_arrive():
    sql = "SELECT QUANTILE(item, 0.5, 0.1) FROM RANGE(50000) EMIT EVERY 20000 ROWS"
    assert blocks(sql, None, piece_size="1KB")[0] == blocks(sql, None, piece_size="1MB")[0]


@pytest.mark.parametrize("window", ["HOP(ts, '50 seconds', '20 seconds')", "HOP(ts, '20 seconds', '50 seconds')"])
def test_a_row_counts_in_every_hopping_window_that_holds_it(window):
    seconds = np.random.default_rng(0).integers(0, 600, 500).tolist()
    truth = Counter(at(start) for second in seconds for start in range(-60, 600, 20) if start <= second < start + 50)
    table = pl.DataFrame({"ts": [*map(at, seconds), None]})
    assert tuples(f"SELECT {window} AS w, COUNT(*) FROM stream GROUP BY w", table) == [
        *sorted(truth.items()),
        (None, 1),
    ]


@pytest.mark.parametrize("piece_size", ["16", "4MB"])
def test_a_window_closes_after_its_lateness_and_late_rows_are_counted(piece_size):
    table = pl.DataFrame({"ts": [at(second) for second in (5, 61, 30, 95, 40, 130, 50)]})
    sql = "SELECT TUMBLE(ts, '1 minute') AS w, COUNT(*) FROM stream GROUP BY w EMIT EVERY 1000 ROWS"
    answers, result = blocks(sql, table, lateness="30 seconds", piece_size=piece_size)
    assert [row for answer in answers for row in answer] == [(at(0), 2), (at(60), 2), (at(120), 1)]
    assert "late rows left out so far: 2" in result.notes[-1]


def test_closed_windows_are_freed():
    sql = """SELECT TUMBLE(item, '100 seconds') AS w, COUNT(DISTINCT item) FROM RANGE(200000)
        GROUP BY w EMIT EVERY 5000 ROWS"""
    answers, _ = blocks(sql, None, memory="1MB")
    assert set(dict(row for answer in answers for row in answer).values()) == {100}


def test_a_limit_applies_to_each_live_window():
    table = pl.DataFrame({"ts": [at(second) for second in (1, 2, 3, 61, 62, 63)], "page": list("aabcdd")})
    sql = """SELECT TUMBLE(ts, '1 minute') AS w, page FROM stream
        GROUP BY w, page ORDER BY COUNT(*) DESC LIMIT 1 EMIT EVERY 99 ROWS"""
    assert blocks(sql, table)[0] == [[(at(0), "a")], [(at(60), "d")]]


def test_timed_answers_come_with_no_rows_arriving():
    with live("-c", "SELECT COUNT(*) AS n, SUM(x) AS s FROM stream EMIT EVERY 0.1 SECONDS") as child:
        await_row(child, {"n": 0, "s": None})
        child.stdin.write(b"x,y\n1,a\n2,b\n")
        await_row(child, {"n": 2, "s": 3})
        await_row(child, {"n": 2, "s": 3})
        child.stdin.close()
        assert child.wait() == 0


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_prints_the_answer_so_far(tmp_path, stop):
    log = tmp_path / "log.txt"
    log.write_text("a\nb\nc\n")
    with live("--follow", "-c", "SELECT COUNT(*) AS n FROM stream EMIT EVERY 2 ROWS", log) as child:
        await_row(child, {"n": 2})
        child.send_signal(stop)
        assert json.loads(child.stdout.read()) == {"n": 3}
        assert b"partial" in child.stderr.read() and child.wait() != 0


def test_an_interrupt_between_closed_windows_loses_none():
    sql = "SELECT COUNT(*) FROM RANGE(500) GROUP BY TUMBLE(item, '100 seconds') LIMIT 1 EMIT FINAL"
    answers = sql_stream.Session().execute(*parse_script(sql)).blocks
    given = [next(answers), answers.throw(KeyboardInterrupt)]
    with pytest.raises(KeyboardInterrupt):
        given.extend(answers)
    assert [block.columns[0].values.tolist() for block in given] == [[100]] * 5
