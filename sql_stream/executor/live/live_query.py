"""Read a live query's input in order, and answer when an answer is due."""

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from sql_stream.executor.answers.finish import as_partial
from sql_stream.executor.live.live_state import LiveState
from sql_stream.executor.live.open_windows import OpenWindows
from sql_stream.executor.live.recent_panes import RecentPanes
from sql_stream.executor.scan.lanes import decoding_lanes
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.executor.scan.threads import GRACE_SECONDS, TICK_SECONDS, Busy, run_shielded
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.result import Block
from sql_stream.settings import Settings
from sql_stream.sources.source import Rows, Source, join_batches, slice_batch
from sql_stream.stop_signals import holding_signals, raise_held_signal

_BATCH_ROWS = 1 << 17


def new_state(plan: AggregatePlan, settings: Settings, notes: list[str]) -> LiveState:
    kind = RecentPanes if plan.last else OpenWindows if plan.aggregation.window else LiveState
    return kind(plan, settings, notes)


def _as_one_answer(blocks: list[Block], provisional: bool = False) -> list[Block]:
    return [replace(block, provisional=provisional, continued=block is not blocks[-1]) for block in blocks]


class Live:
    """Signals are held, so that they stop it between two batches, and never while an answer is being written."""

    # How long the work in hand may go on after a signal, in seconds.
    _grace: float | None = GRACE_SECONDS

    def __init__(self, plan: AggregatePlan, source: Source, settings: Settings, reporter: Reporter) -> None:
        self._plan, self._source, self._settings, self._reporter = plan, source, settings, reporter
        self.state = new_state(plan, settings, reporter.notes)
        # Rows that have been read and not yet counted.
        self._pending: list[Rows] = []
        # Closed windows have left the state, so their answers wait here, where Ctrl-C cannot lose them.
        self._closed: deque[Block] = deque()

    def blocks(self) -> Iterator[Block]:
        self._reporter.followed = self._source if self._settings.follow else None
        self._reporter.begin_pass(1, self._source.size, self._estimates)
        with holding_signals():
            try:
                yield from self._while_reading()
            except Busy:
                raise KeyboardInterrupt from None
            except KeyboardInterrupt:
                yield from (as_partial(block) for block in self._at_the_end(has_ended=False))
                raise
            yield from self._at_the_end(has_ended=True)

    def _while_reading(self) -> Iterator[Block]:
        period = self._plan.emit_seconds or math.inf
        due = time.monotonic() + period
        columns = self.state.list_columns()
        count = self._settings.count_lanes(self._source.measure_pieces(columns))
        with decoding_lanes(self._source, columns, count) as lanes:
            while not lanes.finished:
                try:
                    if rows := lanes.poll(min(TICK_SECONDS, max(due - time.monotonic(), 0))):
                        self._pending.append(rows)
                        self._reporter.advance(rows.count, rows.size)
                finally:
                    # Ctrl-C may have cut a pipe's writer off in mid-record, and then it replaces the error.
                    raise_held_signal()
                if rows:
                    yield from self._take_pending()
                if time.monotonic() >= due and not lanes.finished:
                    yield from self._answer_so_far()
                    # An answer that took longer than the period must still leave time to read.
                    due = due + period if due + period > time.monotonic() else time.monotonic() + period
                self._tick()

    def _take_pending(self) -> Iterator[Block]:
        """Counted answers must repeat, so their batches are cut by row number and not by how the rows arrived.

        A batch with a mark waits for no other, since the next may be from another partition. Nor does one
        whose time of arrival matters.
        """
        every, by_arrival = self._plan.emit_rows, self._plan.last and not self._plan.last.time
        while self._pending:
            held = sum(rows.frame.height for rows in self._pending)
            wanted = held if every is None else min(every - self.state.rows_taken % every, _BATCH_ROWS)
            if held < wanted and not (self._pending[-1].mark or by_arrival):
                return
            taken_before = self.state.rows_taken
            yield from self._take(wanted)
            if every and self.state.rows_taken > taken_before and self.state.rows_taken % every == 0:
                yield from self._answer_so_far()

    def _cut_pending(self, most_rows: int) -> Rows:
        first, last = self._pending[0], self._pending[-1]
        # In a UNION ALL, batches with marks may follow some without.
        joinable = len(self._pending) - bool(last.mark and not first.mark)
        joined, self._pending = join_batches(self._pending[:joinable]), self._pending[joinable:]
        if joined.frame.height <= most_rows:
            return joined
        self._pending.insert(0, slice_batch(joined, most_rows, joined.frame.height))
        return slice_batch(joined, 0, most_rows)

    def _take(self, most_rows: int) -> Iterator[Block]:
        run_shielded(partial(self._count_pending, most_rows), grace=self._grace)
        has_closed = bool(self._closed)
        yield from self._give_closed()
        if has_closed and self._reporter.redrawn and (self._plan.emit_rows or self._plan.emit_seconds):
            yield from self._answer_so_far()
        self.state.check_memory()

    def _count_pending(self, most_rows: int) -> Rows:
        """One step, so that Ctrl-C finds every row pending or counted, and every window open or answered."""
        rows, statistics = self._cut_pending(most_rows), self._reporter.statistics
        self.state.take(rows)
        statistics.sketch_bytes = max(statistics.sketch_bytes, self.state.table.size())
        self._closed.extend(_as_one_answer(self.state.close_windows()))
        return rows

    def _give_closed(self) -> Iterator[Block]:
        while self._closed:
            yield self._closed.popleft()

    def _tick(self) -> None:
        self._reporter.tick()

    def _last_answer(self, has_ended: bool) -> list[Block]:
        """`has_ended` is false if a signal stopped the query."""
        return _as_one_answer(run_shielded(self.state.answer))

    def _answer_so_far(self) -> list[Block]:
        return _as_one_answer(run_shielded(self.state.answer, grace=self._grace), provisional=True)

    def _at_the_end(self, has_ended: bool) -> Iterator[Block]:
        yield from self._give_closed()
        while self._pending:
            yield from self._take(_BATCH_ROWS)
        blocks = self._last_answer(has_ended)
        self._reporter.conclude(self._source, self.state.table.skipped)
        yield from blocks

    def _estimates(self) -> Block | None:
        if self._plan.emit_rows or self._plan.emit_seconds or self._plan.aggregation.window:
            return None
        return as_partial(self._answer_so_far()[0])
