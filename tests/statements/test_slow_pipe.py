import os
import threading

import pytest

import sql_stream
from sql_stream.language import parse_script
from sql_stream.output.text.value_text import python_values
from sql_stream.sources.transport.pipe import Pipe


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """A busy machine must not run out the time that is allowed after Ctrl-C."""
    monkeypatch.setattr("sql_stream.executor.scan.threads.GRACE_SECONDS", 30)
    monkeypatch.setattr("sql_stream.executor.scan.threads._GRACE_SECONDS_UNDER_LOAD", 30)


def stop_after_writing(data, sql, is_cut_off=False):
    """The partial answer of a query that is interrupted while its pipe stays open."""
    reading, writing = os.pipe()
    pipe = Pipe(reading, "the pipe", 1 << 30)
    writer = threading.Thread(target=os.write, args=(writing, data))
    writer.start()

    def interrupt(progress):
        if progress.seconds > 0.3 and not writer.is_alive():
            raise KeyboardInterrupt

    try:
        with sql_stream.Session(pipe) as session:
            result = session.execute(*parse_script(sql))
            result.on_progress, blocks = interrupt, []
            with pytest.raises(KeyboardInterrupt):
                blocks.extend(result.blocks)
    finally:
        os.close(writing)
        os.close(reading)
    (block,) = blocks
    assert block.partial and result.hint_if_slow
    assert any("may not be counted" in note for note in result.notes) == is_cut_off
    return [values[0] for values in map(python_values, result.columns, block.columns)]


@pytest.mark.parametrize("count", [0, 50, 30_000], ids=["nothing", "less than a sample", "less than a piece"])
def test_a_stopped_query_counts_the_whole_lines_that_came(count):
    data = b"x,y\n" + b"".join(b"%d,a\n" % x for x in range(count)) + b"77"
    assert stop_after_writing(data, "SELECT COUNT(*), MAX(x) FROM stream") == [count, count - 1 if count else None]


def test_a_stopped_subquery_passes_on_its_answer_so_far():
    sql = "SELECT COUNT(*), SUM(n) FROM (SELECT y, COUNT(*) AS n FROM stream GROUP BY y)"
    assert stop_after_writing(b"x,y\n1,a\n2,b\n3,a\n", sql) == [2, 3]


def test_a_note_says_when_there_was_no_time_to_count_what_came(monkeypatch):
    monkeypatch.setattr("sql_stream.executor.scan.threaded_pass.start_grace", lambda: lambda: False)
    stop_after_writing(b"x,y\n1,a\n2,b\n", "SELECT COUNT(*) FROM stream", is_cut_off=True)
