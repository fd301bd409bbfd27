"""Assign rows to windows of event time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from sql_stream.plan.aggregation import Window
from sql_stream.plugin import Booleans, Integers

_NEVER = np.iinfo(np.int64).min // 2


@dataclass
class Watermark:
    """How far a live stream's event time has come. A window closes when that is `lateness` past its end."""

    lateness: int
    newest: int = _NEVER
    late_rows: int = 0

    def closed(self, ends: Integers) -> Booleans:
        return ends + self.lateness <= self.newest

    def advance(self, times: Integers) -> Integers:
        """Take in the next rows' times. Returns, for each row, the time up to which windows had closed."""
        newest = np.maximum(np.maximum.accumulate(times), self.newest)
        self.newest = int(newest[-1])
        return newest - self.lateness


def assign(window: Window, times: pl.Series, watermark: Watermark | None) -> Iterator[tuple[pl.Series, Booleans]]:
    """For each of the windows that a row can lie in: every row's window start, and which rows belong to it.

    Rows with no time form one group, whose start is NULL.
    """
    timed = times.is_not_null().to_numpy()
    instants = microseconds(times)
    latest_starts = instants - instants % window.slide
    closed_until = watermark.advance(instants) if watermark else _NEVER
    late = np.zeros(len(times), bool)
    for offset in range(0, window.size, window.slide):
        starts = latest_starts - offset
        inside = timed & (instants < starts + window.size)
        missed = inside & (starts + window.size <= closed_until)
        late |= missed
        key = pl.Series(starts).cast(pl.Datetime("us"))
        if offset == 0 and not timed.all():
            key, inside = key.scatter(np.flatnonzero(~timed), None), inside | ~timed
        yield key, inside & ~missed
    if watermark:
        watermark.late_rows += int(late.sum())


def microseconds(times: pl.Series) -> Integers:
    """Times as numbers, with NULL long before any other."""
    return times.cast(pl.Datetime("us")).to_physical().fill_null(_NEVER).to_numpy()
