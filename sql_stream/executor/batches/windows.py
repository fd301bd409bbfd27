"""Assign rows to windows of event time."""

from collections.abc import Iterator

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.convert import to_microseconds
from sql_stream.plan.aggregation import Window
from sql_stream.plugin import Booleans, Integers
from sql_stream.value_class import mutable_class

NEVER = np.iinfo(np.int64).min // 2


@mutable_class
class Watermark:
    """How far a live stream's event time has come. A window closes when that is `lateness` past its end."""

    lateness: int
    time: int = NEVER
    late_rows: int = 0
    # The newest time of the partition that the next rows come from, and the least of the others that are awaited.
    newest: int = NEVER
    ceiling: int | None = None

    def closed(self, ends: Integers) -> Booleans:
        return ends + self.lateness <= self.time

    def advance(self, times: Integers) -> Integers:
        """Take in the next rows' times. Returns, for each row, the time up to which windows had closed."""
        newest = np.maximum(np.maximum.accumulate(times), self.newest)
        self.newest = int(newest[-1])
        reached = np.maximum(newest if self.ceiling is None else np.minimum(newest, self.ceiling), self.time)
        self.time = int(reached[-1])
        return reached - self.lateness


def assign_windows(window: Window, times: Column, watermark: Watermark | None) -> Iterator[tuple[Column, Booleans]]:
    """For each of the windows that a row can lie in: every row's window start, and which rows belong to it.

    Rows with no time form one group, whose start is NULL.
    """
    timed = times.is_valid()
    instants = microseconds(times)
    latest_starts = instants - (instants - window.origin) % window.slide
    closed_until = watermark.advance(instants) if watermark else NEVER
    late = np.zeros(len(times), bool)
    for offset in range(0, window.size, window.slide):
        starts = latest_starts - offset
        inside = timed & (instants < starts + window.size)
        missed = inside & (starts + window.size <= closed_until)
        late |= missed
        yield Column(dtypes.TIMESTAMP, starts, timed), (inside | ~timed if offset == 0 else inside) & ~missed
    if watermark:
        watermark.late_rows += int(late.sum())


def microseconds(times: Column) -> Integers:
    """Times as numbers, with NULL long before any other."""
    return to_microseconds(times).values_or(NEVER)
