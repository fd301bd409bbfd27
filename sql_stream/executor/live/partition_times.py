"""How far event time has come in each partition of a live query's input."""

import time

from sql_stream.executor.batches.windows import NEVER
from sql_stream.sources import activity


class PartitionTimes:
    def __init__(self) -> None:
        # In microseconds.
        self.newest: dict[str, int] = {}
        # Since when a partition has sent only rows that have no time, or that a subquery's WHERE has removed.
        self._timeless_since: dict[str, float] = {}

    @property
    def greatest(self) -> int:
        return max(self.newest.values(), default=NEVER)

    def advance(self, partition: str, newest: int) -> None:
        self.newest[partition] = newest
        self._timeless_since.pop(partition, None)

    def note_timeless(self, partition: str) -> None:
        """Note a batch that showed no time. A partition that sends only such would keep every window open."""
        self._timeless_since.setdefault(partition, time.monotonic())

    def find_least(self, awaited: frozenset[str], caught_up: frozenset[str]) -> int | None:
        """The time that all of these partitions have reached, or None if there is none to wait for."""
        now = time.monotonic()
        idle = {name for name in caught_up if now - self._timeless_since.get(name, now) >= activity.IDLE_SECONDS}
        return min((self.newest.get(name, NEVER) for name in awaited - idle), default=None)
