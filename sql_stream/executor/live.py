"""Run an aggregate query that answers while its input is still coming: EMIT, and --follow."""

import math
import time
from collections.abc import Iterator

import numpy as np

from sql_stream.columns.python_values import value_at
from sql_stream.executor.answers.finish import as_partial, finish
from sql_stream.executor.batches.prepare import prepare
from sql_stream.executor.batches.split_batches import work_in_parts
from sql_stream.executor.batches.windows import Watermark, microseconds
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.scan.lanes import decoding_lanes
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.executor.scan.threads import TICK_SECONDS, Busy, run_shielded
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.plugin import Integers
from sql_stream.result import Block
from sql_stream.settings import Settings
from sql_stream.sources.source import Rows, Source, join_batches, slice_batch

_BATCH_ROWS = 1 << 17


class Live:
    """One table takes the rows in order. Windows that have closed are answered once, and taken out of it."""

    def __init__(self, plan: AggregatePlan, source: Source, settings: Settings, reporter: Reporter) -> None:
        self._plan, self._source, self._settings, self._reporter = plan, source, settings, reporter
        self._table = GroupTable(plan.aggregation)
        self._window = plan.aggregation.window
        self._watermark = Watermark(round(settings.lateness * 1e6)) if self._window else None
        self._pending: list[Rows] = []
        self._rows_taken = self._batches_taken = self._late_rows_reported = 0

    def blocks(self) -> Iterator[Block]:
        self._reporter.begin_pass(1, self._source.size, self._estimates)
        try:
            yield from self._while_reading()
        except Busy:
            raise KeyboardInterrupt from None
        except KeyboardInterrupt:
            yield from (as_partial(block) for block in self._at_the_end())
            raise
        yield from self._at_the_end()

    def _while_reading(self) -> Iterator[Block]:
        period = self._plan.emit_seconds or math.inf
        due = time.monotonic() + period
        columns = self._plan.aggregation.columns(self._table.active)
        count = self._settings.count_lanes(self._source.measure_pieces(columns))
        with decoding_lanes(self._source, columns, count) as lanes:
            while not lanes.finished:
                if rows := lanes.poll(min(TICK_SECONDS, max(due - time.monotonic(), 0))):
                    self._pending.append(rows)
                    self._reporter.advance(rows.count, rows.size)
                    yield from self._take_pending()
                if time.monotonic() >= due and not lanes.finished:
                    yield from self._answer_so_far()
                    # An answer that took longer than the period must still leave time to read.
                    due = due + period if due + period > time.monotonic() else time.monotonic() + period
                self._reporter.tick()

    def _take_pending(self) -> Iterator[Block]:
        """Counted answers must repeat, so their batches are cut by row number and not by how the rows arrived."""
        every = self._plan.emit_rows
        while self._pending:
            held = sum(rows.frame.height for rows in self._pending)
            wanted = held if every is None else min(every - self._rows_taken % every, _BATCH_ROWS)
            if held < wanted:
                return
            joined = join_batches(self._pending)
            batch, rest = slice_batch(joined, 0, wanted), slice_batch(joined, wanted, held)
            self._pending = [rest] if rest.frame.height else []
            yield from self._take(batch)
            if every and self._rows_taken % every == 0:
                yield from self._answer_so_far()

    def _take(self, rows: Rows) -> Iterator[Block]:
        aggregation, table = self._plan.aggregation, self._table

        def count_rows(rows: Rows) -> None:
            entropy = (aggregation.seed, 1, self._batches_taken)
            table.update(prepare(aggregation, table.active, rows, entropy), self._watermark)
            self._batches_taken += 1

        self._rows_taken += rows.frame.height
        run_shielded(lambda: list(work_in_parts(rows, count_rows)))
        self._reporter.statistics.sketch_bytes = max(self._reporter.statistics.sketch_bytes, table.size())
        yield from run_shielded(self._close_windows)
        self._table.check_memory(self._table.size(), self._settings.memory)

    def _close_windows(self) -> list[Block]:
        if not (self._window and self._watermark):
            return []
        starts = self._table.groups.key_columns()[self._window.key]
        closed = self._watermark.closed(microseconds(starts) + self._window.size) & starts.is_valid()
        if not closed.any():
            return []
        blocks = self._answer(np.flatnonzero(closed))
        remaining = GroupTable(self._plan.aggregation)
        remaining.absorb(self._table, np.flatnonzero(~closed))
        remaining.skipped, self._table = self._table.skipped, remaining
        return blocks

    def _answer_so_far(self) -> list[Block]:
        return run_shielded(lambda: self._answer(np.arange(len(self._table.groups))))

    def _answer(self, groups: Integers) -> list[Block]:
        self._report_late_rows()
        finishing = self._plan.finishing
        parts = [groups]
        if self._window and len(groups) and finishing.by_window:
            starts = microseconds(self._table.groups.key_columns()[self._window.key])[groups]
            parts = [groups[starts == start] for start in np.unique(starts)]
        return [self._finish(part) for part in parts]

    def _finish(self, groups: Integers) -> Block:
        """A note on rows in doubt names its windows, or it would be dropped as a repeat of an earlier window's."""
        estimates, told = self._plan.finishing.estimates, self._reporter.notes
        if not (self._window and estimates and len(groups)):
            return finish(self._table, self._plan.finishing, told, groups)
        notes: list[str] = []
        block = finish(self._table, self._plan.finishing, notes, groups)
        starts = self._table.groups.key_columns()[self._window.key].take(groups)
        first, last = (value_at(starts, int(find(microseconds(starts)))) for find in (np.argmin, np.argmax))
        windows = f"the window of {first}" if first == last else f"the windows of {first} to {last}"
        on_doubt = {note for decision in estimates.on_groups for note in decision.notes()}
        notes = [f"in {windows}, {note}" if note in on_doubt else note for note in notes]
        told += [note for note in notes if note not in told]
        return block

    def _at_the_end(self) -> Iterator[Block]:
        if self._pending:
            yield from self._take(join_batches(self._pending))
        blocks = self._answer_so_far()
        self._reporter.conclude(self._source, self._table.skipped)
        yield from blocks

    def _report_late_rows(self) -> None:
        if self._watermark and self._watermark.late_rows > self._late_rows_reported:
            self._late_rows_reported = self._watermark.late_rows
            self._reporter.notes.append(
                f"late rows left out so far: {self._late_rows_reported:,} "
                f"(a window closes {self._settings.lateness:g} seconds after its end; --lateness changes that)"
            )

    def _estimates(self) -> Block | None:
        if self._plan.emit_rows or self._plan.emit_seconds or self._window:
            return None
        return as_partial(self._answer_so_far()[0])
