import json
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

import sql_stream
from sql_stream.columns import Column, Frame, dtypes
from sql_stream.executor.live.live_query import new_state
from sql_stream.executor.run import result_of
from sql_stream.language import parse_script
from sql_stream.output.text.value_text import python_values
from sql_stream.planner import plan_query
from sql_stream.schema import Field, Kind, Type
from sql_stream.sources import activity
from sql_stream.sources.request import Request
from sql_stream.sources.source import Mark, Rows, Source, join_small_batches, split_batch

MINUTES = "SELECT TUMBLE(ts, '1 minute') AS w, COUNT(*) FROM {} GROUP BY w EMIT EVERY {} ROWS"


def batch(partition, awaited, *seconds, position=None):
    times = Column(dtypes.BY_KIND[Kind.INTEGER], np.array(seconds, np.int64))
    return Rows(
        Frame({"ts": times}, len(times)), str, size=len(times), mark=Mark(partition, frozenset(awaited), position)
    )


class Marked(Source):
    name = "the topic"

    def __init__(self, batches):
        self.columns, self._batches = [Field("ts", Type(Kind.INTEGER))], batches

    def pieces(self, scan):
        return (lambda rows=rows: iter([rows]) for rows in self._batches)


def plan_on(batches, sql):
    session, (query,) = sql_stream.Session(lateness=0), parse_script(sql)
    return plan_query(query, replace(session.environment(query), open=lambda *_: Marked(batches))), session.settings


def run(batches, source="stream", every=10**6):
    """Each answer as counts by minute, and the notes."""
    result = result_of(*plan_on(batches, MINUTES.format(source, every)), [])
    answers = [zip(*map(python_values, result.columns, block.columns), strict=True) for block in result.blocks]
    return [{(w - datetime(1970, 1, 1)) // timedelta(minutes=1): n for w, n in each} for each in answers], result.notes


@pytest.mark.parametrize("source", ["stream", "(SELECT ts + 0 AS ts FROM stream WHERE ts >= 0)"])
@pytest.mark.parametrize("seed", range(8))
def test_ordered_partitions_lose_no_row_however_they_are_interleaved(seed, source):
    random = np.random.default_rng(seed)
    unread = {name: sorted(random.integers(0, 900, 80).tolist()) for name in "abc"}
    truth, batches = Counter(second // 60 for times in unread.values() for second in times), []
    while waiting := [name for name in unread if unread[name]]:
        name, count = str(random.choice(waiting)), random.integers(0, 40)
        taken, unread[name] = unread[name][:count], unread[name][count:]
        batches.append(batch(name, [each for each in unread if unread[each]], *taken))
    answers, notes = run(batches, source, every=[7, 10**6][seed % 2])
    assert {minute: n for answer in answers for minute, n in answer.items()} == truth
    assert len(answers) > 1 and not notes


def test_windows_close_by_the_slowest_partition_and_by_the_fastest_once_all_are_idle():
    answers, notes = run([batch("a", "ab", 5, 65, 185), batch("b", "ab", 6, 70), batch("", ""), batch("b", "b", 71)])
    assert answers == [{0: 2}, {1: 2}, {3: 1}]
    assert "late rows left out so far: 1" in notes[0]


def test_a_partition_whose_rows_are_filtered_out_holds_no_window_open():
    answers, _ = run([batch("a", "ab", 0, 60, 120), batch("b", "ab", 1, 61)], "stream WHERE ts % 2 = 0")
    assert answers == [{0: 1}, {1: 1, 2: 1}]


def test_a_filtered_row_far_in_the_future_does_not_make_its_partition_late():
    batches = [batch("a", "ab", 0), batch("b", "ab", 1, 10**9), batch("a", "ab", 200), batch("b", "ab", 2)]
    assert run(batches, "stream WHERE ts < 1000") == ([{0: 3, 3: 1}], [])


def test_a_partition_that_shows_no_time_becomes_idle(monkeypatch):
    monkeypatch.setattr(activity, "IDLE_SECONDS", 1e-9)
    last = batch("b", "ab", 1)
    last = replace(last, mark=replace(last.mark, caught_up=frozenset("b")))
    answers, _ = run([batch("a", "ab", 0, 60), last], "(SELECT ts FROM stream WHERE ts % 2 = 0)")
    assert answers == [{0: 1}, {1: 1}]


def test_a_partition_with_unread_rows_is_never_idle(monkeypatch):
    monkeypatch.setattr(activity, "IDLE_SECONDS", 1e-9)
    batches = [batch("a", "b", 0, 60), batch("b", "b", 1), batch("b", "b", 3), batch("b", "", 4)]
    assert run(batches, "(SELECT ts FROM stream WHERE ts % 2 = 0)") == ([{0: 2}, {1: 1}], [])


def test_a_restored_state_knows_each_partitions_time():
    first, second = (new_state(*plan_on([], MINUTES.format("stream", 9)), []) for _ in range(2))
    first.take(batch("a", "ab", 5, 130))
    second.table.absorb(first.table)
    second.load_counters(json.loads(json.dumps(first.save_counters())))
    second.take(batch("b", "ab", 6, 61))
    assert [len(block) for block in second.close_windows()] == [1] and second.rows_taken == 4


def test_only_the_last_slice_has_the_position_and_lets_its_partition_go():
    marks = [part.mark for part in split_batch(batch("a", "b", 1, 2, 3, position={"at": 3}), 2)]
    assert marks == [Mark("a", frozenset("ab")), Mark("a", frozenset("b"), {"at": 3})]


def test_batches_of_different_partitions_are_not_joined():
    batches = [batch("a", "ab", 1), batch("a", "b", 2, position={"at": 2}), batch("b", "", 3)]
    joined = [(rows.frame.height, rows.mark) for rows in join_small_batches(batches, Request())]
    assert joined == [(2, batches[1].mark), (1, batches[2].mark)]
