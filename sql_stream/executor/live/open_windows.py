"""The state of a live query that groups by a window. A window that has closed is answered once, and forgotten."""

from typing import Any

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.python_values import value_at
from sql_stream.executor.answers.finish import finish
from sql_stream.executor.batches.windows import NEVER, Watermark, microseconds
from sql_stream.executor.live.event_times import read_times
from sql_stream.executor.live.live_state import LiveState
from sql_stream.executor.live.partition_times import PartitionTimes
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.plugin import Integers
from sql_stream.result import Block
from sql_stream.settings import Settings
from sql_stream.sources.source import Mark, Rows

# A source without marks is one partition.
_WHOLE_INPUT = Mark()


class OpenWindows(LiveState):
    def __init__(self, plan: AggregatePlan, settings: Settings, notes: list[str]) -> None:
        super().__init__(plan, settings, notes)
        assert plan.aggregation.window
        self._window = plan.aggregation.window
        self._watermark = Watermark(round(settings.lateness * 1e6))
        self._partitions = PartitionTimes()
        self._late_rows_reported = 0

    def close_windows(self) -> list[Block]:
        starts = self._list_starts()
        closed = self._watermark.closed(microseconds(starts) + self._window.size) & starts.is_valid()
        if not closed.any():
            return []
        blocks = self._answer_groups(np.flatnonzero(closed))
        self._keep_groups(~closed)
        return blocks

    def answer(self) -> list[Block]:
        return self._answer_groups(np.arange(len(self.table.groups)))

    def save_counters(self) -> dict[str, Any]:
        return super().save_counters() | {
            "watermark": self._watermark.time,
            "late rows": self._watermark.late_rows,
            "partitions": dict(self._partitions.newest),
        }

    def load_counters(self, saved: dict[str, Any]) -> None:
        super().load_counters(saved)
        self._watermark.time, self._watermark.late_rows = int(saved["watermark"]), int(saved["late rows"])
        self._partitions.newest = {name: int(newest) for name, newest in dict(saved["partitions"]).items()}

    def _count(self, rows: Rows) -> None:
        mark, partitions, watermark = rows.mark or _WHOLE_INPUT, self._partitions, self._watermark
        prepared, others = self._prepare(rows), mark.awaited - {mark.partition}
        # Rows that WHERE leaves out still show how far their partition has come.
        was_filtered = others and prepared.count < rows.frame.height
        newest_read = int(read_times(self._window.time, rows.frame).max()) if was_filtered else NEVER
        watermark.ceiling = partitions.find_least(others, mark.caught_up)
        watermark.newest = partitions.newest.get(mark.partition, NEVER)
        self.table.update(prepared, watermark)
        has_times = newest_read > NEVER or (prepared.times is not None and prepared.times.is_valid().any())
        if has_times:
            # Such a row may be far in the future, so it counts only as far as the rows that were kept have come.
            partitions.advance(mark.partition, max(watermark.newest, min(newest_read, partitions.greatest)))
        elif rows.count or rows.size:
            partitions.note_timeless(mark.partition)
        least = partitions.find_least(mark.awaited, mark.caught_up)
        watermark.time = max(watermark.time, partitions.greatest if least is None else least)

    def _list_starts(self) -> Column:
        return self.table.groups.key_columns()[self._window.key]

    def _answer_groups(self, groups: Integers) -> list[Block]:
        self.report_late_rows()
        parts = [groups]
        if len(groups) and self._plan.finishing.by_window:
            starts = microseconds(self._list_starts())[groups]
            parts = [groups[starts == start] for start in np.unique(starts)]
        return [self._finish(part) for part in parts]

    def _finish(self, groups: Integers) -> Block:
        """A note on rows in doubt names its windows, or it would be dropped as a repeat of an earlier window's."""
        estimates, told = self._plan.finishing.estimates, self._notes
        if not (estimates and len(groups)):
            return finish(self.table, self._plan.finishing, told, groups)
        notes: list[str] = []
        block = finish(self.table, self._plan.finishing, notes, groups)
        starts = self._list_starts().take(groups)
        first, last = (value_at(starts, int(find(microseconds(starts)))) for find in (np.argmin, np.argmax))
        windows = f"the window of {first}" if first == last else f"the windows of {first} to {last}"
        on_doubt = {note for decision in estimates.on_groups for note in decision.notes()}
        notes = [f"in {windows}, {note}" if note in on_doubt else note for note in notes]
        told += [note for note in notes if note not in told]
        return block

    def report_late_rows(self) -> None:
        if self._watermark.late_rows > self._late_rows_reported:
            self._late_rows_reported = self._watermark.late_rows
            self._notes.append(
                f"late rows left out so far: {self._late_rows_reported:,} "
                f"(a window closes {self._settings.lateness:g} seconds after its end; --lateness changes that)"
            )
