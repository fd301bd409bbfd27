"""Keep a result's progress, statistics and notes up to date."""

import time
from collections import Counter
from collections.abc import Callable

from sql_stream.result import Block, Progress, Result
from sql_stream.sources.source import Source

_SECONDS_BETWEEN_REPORTS = 0.08
_SECONDS_BETWEEN_NOTES = 0.5


class Reporter:
    def __init__(self, result: Result) -> None:
        self.notes = result.notes
        self.statistics = result.statistics
        self._result = result
        self._started = self._pass_started = self._reported = time.monotonic()
        self._passes = self._rows = self._done = 0
        self._size: int | None = None
        self._estimates: Callable[[], Block | None] = lambda: None
        # An input that never ends. Its notes are passed on as they come, and not at the end of the query.
        self.followed: Source | None = None
        self._relayed = self._started

    @property
    def redrawn(self) -> bool:
        return self._result.redrawn

    def begin_pass(self, expected: int, size: int | None, estimates: Callable[[], Block | None] = lambda: None) -> None:
        self.statistics.passes += 1
        self._passes = max(expected, self.statistics.passes)
        self._size, self._estimates = size, estimates
        self._rows = self._done = 0
        self._pass_started = time.monotonic()

    def advance(self, rows: int, size: int) -> None:
        self._rows += rows
        self._done += size
        if self.statistics.passes == 1:
            self.statistics.rows_read = self._rows

    def tick(self) -> None:
        now = time.monotonic()
        self.statistics.seconds = now - self._started
        if self.followed and now - self._relayed >= _SECONDS_BETWEEN_NOTES:
            self._relayed = now
            self._take_notes(self.followed)
        if self._result.on_progress and now - self._reported >= _SECONDS_BETWEEN_REPORTS:
            self._reported = now
            fraction = min(self._done / self._size, 1) if self._size else None
            seconds = now - self._pass_started
            self._result.on_progress(
                Progress(self.statistics.passes, self._passes, self._rows, seconds, fraction, self._estimates)
            )

    def conclude(self, source: Source | None = None, skipped: Counter[str] | None = None) -> None:
        self.statistics.seconds = time.monotonic() - self._started
        self.notes += describe_skipped(skipped or Counter())
        if source:
            self._take_notes(source)

    def _take_notes(self, source: Source) -> None:
        told = set(self.notes)
        self.notes += [note for note in dict.fromkeys(source.notes()) if note not in told]


def describe_skipped(skipped: Counter[str]) -> list[str]:
    return [f"skipped {what}: {count:,}" for what, count in skipped.items() if count]
