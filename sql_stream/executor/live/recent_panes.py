"""The state of a query with LAST: each group is kept apart for each short pane of time, and merged for an answer.

See Li, Maier, Tufte, Papadimos and Tucker, "No pane, no gain", SIGMOD Record 34(1), 2005.
"""

import time
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from sql_stream.columns import Column, Frame, dtypes
from sql_stream.executor.answers.finish import finish
from sql_stream.executor.batches.bad_rows import filter_rows, renumbering_bad_rows, retry_without_bad_rows
from sql_stream.executor.batches.where import apply_where
from sql_stream.executor.batches.windows import NEVER
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.executor.live.event_times import read_times
from sql_stream.executor.live.live_state import LiveState
from sql_stream.expressions import ColumnRef, Expr
from sql_stream.memory_guard import over_the_limit
from sql_stream.plan.query_plan import AggregatePlan
from sql_stream.plugin import Integers
from sql_stream.result import Block
from sql_stream.schema import Kind, Type
from sql_stream.settings import Settings
from sql_stream.sources.source import Rows

# No column of an input can have this name.
_PANE = "\0pane"


class RecentPanes(LiveState):
    """The table's last key is the number of the pane."""

    def __init__(self, plan: AggregatePlan, settings: Settings, notes: list[str]) -> None:
        super().__init__(plan, settings, notes)
        assert plan.last
        self._last, aggregation = plan.last, plan.aggregation
        self.table = GroupTable(replace(aggregation, keys=(*aggregation.keys, ColumnRef(_PANE, Type(Kind.INTEGER)))))
        self._newest = NEVER

    def list_columns(self) -> list[str]:
        return sorted({*super().list_columns(), *(self._last.time.columns() if self._last.time else ())})

    def take(self, rows: Rows) -> None:
        super().take(rows)
        self._drop_old_panes()

    def check_memory(self) -> None:
        """Merging uses groups up, so an answer is made from a copy, which must fit too."""
        if 2 * self.table.size() > self._settings.memory:
            holder = f"LAST, at {len(self.table.groups):,} groups in all its panes,"
            raise over_the_limit(holder, "group by less, or allow a larger eps", self._settings.memory)

    def answer(self) -> list[Block]:
        if not self._last.time:
            self._read_clock()
            self._drop_old_panes()
        merged = GroupTable(self._plan.aggregation, merges_groups=True)
        if count := len(self.table.groups):
            keys = self.table.groups.key_columns()[:-1]
            targets = merged.groups.add(keys) if keys else np.zeros(count, np.int64)
            for index, accumulator in self.table.clone().accumulators.items():
                merged.accumulators[index].absorb(accumulator, targets)
        return [finish(merged, self._plan.finishing, self._notes)]

    def save_counters(self) -> dict[str, Any]:
        return super().save_counters() | {"newest": self._newest}

    def load_counters(self, saved: dict[str, Any]) -> None:
        super().load_counters(saved)
        self._newest = int(saved["newest"])

    @property
    def _first_pane(self) -> int:
        return (self._newest - self._last.length) // self._last.pane

    def _count(self, rows: Rows) -> None:
        if not rows.frame.height:
            super()._count(rows)
            return
        if self._last.time:
            times = self._read_event_times(self._last.time, rows.frame)
            if (timeless := times == NEVER).any():
                rows = replace(rows, skipped=self._count_timeless(self._last.time, filter_rows(rows, timeless)))
        else:
            times = np.full(rows.frame.height, self._read_clock())
        panes = times // self._last.pane
        frame = Frame({**rows.frame.columns, _PANE: Column(dtypes.BY_KIND[Kind.INTEGER], panes)}, rows.frame.height)
        super()._count(filter_rows(replace(rows, frame=frame), (times > NEVER) & (panes >= self._first_pane)))

    def _read_clock(self) -> int:
        self._newest = max(self._newest, time.time_ns() // 1000)
        return self._newest

    def _read_event_times(self, moment: Expr, frame: Frame) -> Integers:
        """Time passes with the rows that WHERE leaves out too, or the last errors would stay recent for ever."""
        times = read_times(moment, frame)
        counted = read_times(self._last.clock, frame) if self._last.clock else times
        self._newest = max(self._newest, int(counted.max()))
        return times

    def _count_timeless(self, moment: Expr, rows: Rows) -> Counter[str]:
        """What the batch has skipped, with these rows. A time that cannot be read is an error, if WHERE keeps it."""

        def count(rows: Rows) -> Counter[str]:
            frame, mask = apply_where(self._plan.aggregation.where, rows.frame, moment.columns())
            with renumbering_bad_rows(mask):
                moment.evaluate(frame)
            return rows.skipped + Counter({"rows with no time for LAST": frame.height})

        return retry_without_bad_rows(rows, count, self._plan.aggregation.skips_errors)

    def _drop_old_panes(self) -> None:
        if len(self.table.groups):
            recent = self.table.groups.key_columns()[-1].values >= self._first_pane
            if not recent.all():
                self._keep_groups(recent)
