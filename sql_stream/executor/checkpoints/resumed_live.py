"""A live query that starts from a checkpoint, and saves it every few seconds and when it ends."""

import time
from collections.abc import Iterator

import numpy as np

from sql_stream.executor.checkpoints.checkpoint import Checkpoint
from sql_stream.executor.live.live_query import Live
from sql_stream.executor.live.open_windows import OpenWindows
from sql_stream.executor.scan.reporting import Reporter
from sql_stream.executor.scan.threads import run_shielded
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.result import Block
from sql_stream.settings import Settings
from sql_stream.sources.source import Position, Rows, Source

_SECONDS_BETWEEN_SAVES = 2.0
# Large states are saved less often, so that saving takes at most this share of the time.
_SAVING_SHARE = 0.1


class ResumedLive(Live):
    # The last save must wait for the work in hand, however long that takes.
    _grace = None

    def __init__(
        self, plan: AggregatePlan, source: Source, settings: Settings, reporter: Reporter, checkpoint: Checkpoint
    ) -> None:
        super().__init__(plan, source, settings, reporter)
        self._checkpoint = checkpoint
        if counters := checkpoint.load(self.state.table):
            self.state.load_counters(counters)
        self._rows_loaded = self.state.rows_taken
        # Set only while the state holds just the rows before it.
        self._position: Position | None = None
        # Closed windows have left the state, so it may be saved only once they have all been written.
        self._windows_unwritten = 0
        self._due = self._allowed = 0.0

    def _count_pending(self, most_rows: int) -> Rows:
        rows = super()._count_pending(most_rows)
        self._position = rows.mark.position if rows.mark else None
        return rows

    def _give_closed(self) -> Iterator[Block]:
        self._windows_unwritten += len(self._closed)
        for block in super()._give_closed():
            self._due = 0.0
            yield block
            self._windows_unwritten -= 1

    def _tick(self) -> None:
        super()._tick()
        if self._position and (started := time.monotonic()) >= max(self._due, self._allowed):
            run_shielded(self._save, grace=self._grace)
            self._due = started + _SECONDS_BETWEEN_SAVES
            self._allowed = started + (time.monotonic() - started) / _SAVING_SHARE

    def _last_answer(self, has_ended: bool) -> list[Block]:
        """The end of the input closes no window, since the next run may bring it more rows."""
        if has_ended:
            assert self._checkpoint.source
            self._position = self._checkpoint.source.end_position()
        self._save()
        window = self._plan.aggregation.window
        if not window or self._plan.emit_rows or self._plan.emit_seconds:
            return super()._last_answer(has_ended)
        assert isinstance(self.state, OpenWindows)
        self.state.report_late_rows()
        if count := len(np.unique(self.state.table.groups.key_columns()[window.key].values)):
            self._reporter.notes.append(f"windows that are still open, and wait in the checkpoint: {count:,}")
        return []

    def _save(self) -> None:
        if self._position and not self._windows_unwritten:
            new_rows = self.state.rows_taken - self._rows_loaded
            self._checkpoint.save(self.state.table, new_rows, self._position, self.state.save_counters())
