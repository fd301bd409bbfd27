"""A signal is sent before each line that a live query's main thread runs, one line to a run."""

import signal
import sys
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from threading import Event

import pytest

import sql_stream
from sql_stream import stop_signals
from sql_stream.executor.live.live_query import Live
from sql_stream.executor.live.live_state import LiveState
from sql_stream.executor.scan import threads
from sql_stream.language import parse_script
from sql_stream.output.display import Display
from sql_stream.output.files.destination import open_destination
from sql_stream.session import Session
from tests.running import json_lines

WATCHED = {"live_query.py", "resumed_live.py", "threads.py", "display.py"}
COUNTS = "SELECT COUNT(*) AS n FROM stream EMIT EVERY 1 ROWS"
WINDOWS = "SELECT TUMBLE(ts, '1 minute') AS minute, COUNT(*) AS n FROM stream GROUP BY minute EMIT FINAL"


@pytest.fixture(autouse=True)
def as_the_command(logs, monkeypatch):
    (logs / "a.csv").write_text("ts\n" + "".join(f"2024-03-01 00:0{minute}:30\n" for minute in range(3)))
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    monkeypatch.setattr(stop_signals, "_ECHO_SECONDS", 0)
    monkeypatch.setattr(stop_signals, "_this_thread", stop_signals._ThisThread())
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    stop_signals.StopSignals()
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


@contextmanager
def signalling_at(place):
    """Gives the places that were passed while reading. A place is a line, and how often it had been run before."""
    passed = []

    def trace(frame, event, argument):
        line = Path(frame.f_code.co_filename).name, frame.f_lineno
        if line[0] not in WATCHED:
            return None
        if event == "line" and (passed or frame.f_code is Live._while_reading.__code__):
            passed.append((line, sum(earlier == line for earlier, _ in passed)))
            if passed[-1] == place:
                signal.raise_signal(signal.SIGTERM)
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        with suppress(KeyboardInterrupt):
            yield passed
    finally:
        sys.settrace(before)


@pytest.fixture
def show(logs, mark, capfd):
    def run(sql, place=None):
        """What the command prints, from a new checkpoint, if it is stopped at this place."""
        mark.unlink(missing_ok=True)
        with closing(open_destination(None)) as destination, Session(logs, checkpoint=mark) as session:
            result = session.execute(*parse_script(sql))
            with signalling_at(place) as run.passed:
                Display(destination, "jsonl").show(result)
        return json_lines(capfd.readouterr().out)

    return run


def list_places(show, sql):
    show(sql)
    places = [place for place in show.passed if place[1] < 2]
    assert len(places) > 100
    return places


def test_every_row_that_was_shown_is_saved(show, logs, mark):
    for place in list_places(show, COUNTS):
        shown = show(COUNTS, place)[-1]["n"]
        result = sql_stream.query(COUNTS, logs, checkpoint=mark)
        assert (shown + result.statistics.rows_read, result.rows()[-1]["n"]) == (3, 3), place


def test_every_window_is_printed_once(show, logs, mark):
    for place in list_places(show, WINDOWS):
        windows = show(WINDOWS, place) + sql_stream.query(WINDOWS, logs, checkpoint=mark).rows()
        assert [str(window["minute"])[14:16] for window in windows] == ["00", "01"], place


@pytest.mark.parametrize(("signals", "fails", "is_saved"), [(1, False, True), (2, False, False), (1, True, False)])
def test_a_slow_batch_is_saved_only_if_it_is_counted_whole(show, mark, monkeypatch, signals, fails, is_saved):
    has_begun, may_end, take, wait = Event(), Event(), LiveState.take, threads.Task.wait
    to_send = [signal.SIGTERM] * signals

    def take_slowly(state, rows):
        has_begun.set()
        may_end.wait()
        if fails:
            raise sql_stream.SqlStreamError("half counted")
        take(state, rows)

    def wait_and_signal(task, timeout):
        if to_send:
            has_begun.wait()
            signal.raise_signal(to_send.pop())
        elif timeout is None:
            may_end.set()
        return wait(task, timeout)

    monkeypatch.setattr(LiveState, "take", take_slowly)
    monkeypatch.setattr(threads.Task, "wait", wait_and_signal)
    show(COUNTS)
    may_end.set()
    assert mark.exists() == is_saved
