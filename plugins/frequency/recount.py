"""The second pass, which counts a bounded number of candidates exactly."""

from typing import Self

from sql_stream.plugin import Answer, Batch, Counters, FixedPoint, Hashes, KeyIndex, State, Units, units_as_integers
from sql_stream_plugins.frequency.candidates import Candidates, Screen
from sql_stream_plugins.frequency.counter_table import CounterTable
from sql_stream_plugins.frequency.entries import ITEM_BYTES, OVERHEAD_BYTES, Entry, largest_first

# Most rows are not candidates, and a sparse index says so at the first probe.
_INDEX_SPARSENESS = 4
CANDIDATE_BYTES = ITEM_BYTES + 128
# The answer of a query that was stopped before its second pass.
UNNAMED = Answer([], confidence=0.0, note="the items are named only in the second pass")


def screening_bytes(depth: int, width: int, k: int) -> int:
    """The size of a table, with the 2k candidates that it lets through."""
    return CounterTable.bytes_for(depth, width) + 2 * k * CANDIDATE_BYTES + OVERHEAD_BYTES


class Recount(State):
    """Counts the given candidates or, with a screen, those that it picks out as the rows go by.

    The items sought are those whose weight is, in size, above `threshold` units.
    """

    def __init__(self, threshold: int, candidates: Candidates, screen: Screen | None = None) -> None:
        self.threshold = threshold
        self.candidates = candidates
        self.weights = FixedPoint()
        self._screen = screen
        self._start_counters()

    @classmethod
    def through(cls, screen: Screen) -> Self:
        return cls(screen.threshold, Candidates(), screen)

    def update(self, batch: Batch) -> None:
        units = self.weights.units(batch)
        if self._screen:
            self.candidates.update(batch, self._screen)
            self._follow_candidates()
        self._add(batch.hashes, units)

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        if self._screen:
            self.candidates.merge(other.candidates, self._screen)
            self._follow_candidates()
        self._add(other.candidates.keys, other._counts.units[1:])

    def entries(self) -> list[Entry]:
        counted = zip(self.candidates.items, units_as_integers(self._counts.units[1:]), strict=True)
        return largest_first(Entry(item, count, count, count) for item, count in counted if abs(count) > self.threshold)

    def _start_counters(self) -> None:
        keys = self.candidates.keys
        self._index = KeyIndex(_INDEX_SPARSENESS * len(keys))
        self._index.add(keys)
        # The first counter takes the rows of all other items.
        self._counts = Counters(1 + len(keys))

    def _follow_candidates(self) -> None:
        keys, counts = self._index.keys(), self._counts.units[1:]
        self._start_counters()
        self._add(keys, counts)

    def _add(self, keys: Hashes, units: Units) -> None:
        self._counts.add(self._index.find(keys) + 1, units)
