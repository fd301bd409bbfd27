"""The second pass, which counts a bounded number of candidates exactly."""

from dataclasses import replace
from typing import Self

import numpy as np

from sql_stream.plugin import (
    UNITS_PER_ONE,
    Answer,
    Batch,
    Counters,
    FixedPoint,
    Hashes,
    KeyIndex,
    State,
    Units,
    units_as_floats,
    units_as_integers,
)
from sql_stream_plugins.frequency import _frequency
from sql_stream_plugins.frequency.candidate_items import Candidates, Screen
from sql_stream_plugins.frequency.counter_table import CounterTable
from sql_stream_plugins.frequency.entries import (
    COLUMNS,
    ITEM_BYTES,
    OVERHEAD_BYTES,
    Entry,
    answer_with_entries,
    sort_largest_first,
)
from sql_stream_plugins.frequency.row_weights import Weights

# Most rows are not candidates. In a nearly empty hash table, looking one up ends at the first slot.
_INDEX_SPARSENESS = 4
CANDIDATE_BYTES = ITEM_BYTES + 144
# The answer of a query that was stopped before its second pass.
STOPPED_BEFORE_RECOUNT = Answer([], confidence=0.0, note="the items are named only in the second pass")


def screening_bytes(depth: int, width: int, k: int) -> int:
    """The size of a table, with the 2k candidates that it lets through."""
    return CounterTable.bytes_for(depth, width) + 2 * k * CANDIDATE_BYTES + OVERHEAD_BYTES


def rounding_margin(weights: FixedPoint) -> int:
    """The most, in units, that rounding can have moved an item's weight towards a share of the total."""
    return 2 * weights.slack_units


def allow_for_missed_items(answer: Answer, weights: FixedPoint, threshold: int, heaviest_left_out: int) -> Answer:
    """The answer, with no confidence if an item that it leaves out may be below the threshold only by rounding."""
    if not weights.rounded or heaviest_left_out + rounding_margin(weights) <= threshold:
        return answer
    note = f"{weights.note}, so an item that is left out may be above the threshold"
    return replace(answer, exact=False, confidence=0.0, note=note)


class Recount(State):
    """Counts the given candidates or, with a screen, those that it picks out as the rows go by.

    It looks for the items whose absolute weight is above `threshold` units. The first pass has shown that an item
    which is not a candidate weighs at most `others`.
    """

    def __init__(self, threshold: int, others: int, candidates: Candidates, screen: Screen | None = None) -> None:
        self.threshold, self.others = threshold, others
        self.candidates = candidates
        self.weights = Weights()
        self._screen = screen
        self._start_counters()

    @classmethod
    def through(cls, screen: Screen, margin: int = 0) -> Self:
        """Items that the screen would fail by no more than `margin` are counted too."""
        wider = screen.lowered(margin)
        return cls(screen.threshold, wider.threshold, Candidates(), wider)

    def update(self, batch: Batch) -> None:
        rounded = self.weights.rounded
        units = self.weights.units_or_none(batch)
        if self._screen:
            self.candidates.update(batch, self._screen)
            self._follow_candidates()
        if units is None:
            self._add_unweighted(batch.hashes)
        else:
            self._add(batch.hashes, units, _remainders(batch, units) if self.weights.rounded > rounded else None)

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        if self._screen:
            self.candidates.merge(other.candidates, self._screen)
            self._follow_candidates()
        self._add(other.candidates.keys, other._counts.units[1:], other._remainders.units[1:])

    def entries(self) -> list[Entry]:
        counted = zip(self.candidates.items, units_as_integers(self._counts.units[1:]), strict=True)
        return sort_largest_first(
            Entry(item, count, count, count) for item, count in counted if abs(count) > self.threshold
        )

    @property
    def proved(self) -> bool:
        """Whether `entries` has exactly the items above the threshold, however the weights were rounded."""
        margin = rounding_margin(self.weights)
        if not margin:
            return True
        counts = units_as_integers(self._counts.units[1:])
        clear = all(abs(count - self.threshold) > margin for count in counts)
        return clear and self.others + margin <= self.threshold and not self.weights.coarse

    def allow_for_missed_items(self, answer: Answer) -> Answer:
        """For an answer that has just the items of `entries`."""
        left_out = (count for count in units_as_integers(self._counts.units[1:]) if count <= self.threshold)
        return allow_for_missed_items(answer, self.weights, self.threshold, max([self.others, *left_out]))

    def heavy_answer(self) -> Answer:
        """The items above the threshold. A proved list has its counts as they were before rounding."""
        if not (self.weights.rounded and self.proved):
            heavy = (entry for entry in self.entries() if entry.weight > 0)
            return self.allow_for_missed_items(answer_with_entries(heavy, self.weights, exact=True))
        sums = (units_as_integers(counters.units[1:]) for counters in (self._counts, self._remainders))
        entries = sort_largest_first(
            Entry(item, *[count * UNITS_PER_ONE + remainder] * 3)
            for item, count, remainder in zip(self.candidates.items, *sums, strict=True)
            if count > self.threshold
        )
        rows = [(entry.item, *[entry.weight / UNITS_PER_ONE**2] * 3) for entry in entries]
        return Answer([dict(zip(COLUMNS, row, strict=True)) for row in rows], exact=True)

    def _start_counters(self) -> None:
        keys = self.candidates.keys
        self._index = KeyIndex(_INDEX_SPARSENESS * len(keys))
        self._index.add(keys)
        # The first counter takes the rows of all other items.
        self._counts = Counters(1 + len(keys))
        self._remainders = Counters(1 + len(keys))

    def _follow_candidates(self) -> None:
        keys, counts, remainders = self._index.keys(), self._counts.units[1:], self._remainders.units[1:]
        self._start_counters()
        self._add(keys, counts, remainders)

    def _add_unweighted(self, keys: Hashes) -> None:
        # The kernel indexes the candidates anew each time, which pays only if there are more rows than candidates.
        if len(keys) > len(self.candidates.keys):
            counts = _frequency.count_matches(self.candidates.keys, keys)
            places = np.arange(len(counts))
        else:
            places, counts = self._index.find(keys) + 1, np.ones(len(keys), np.int64)
        units = np.zeros((len(counts), 2), np.uint64)
        units[:, 0] = counts * UNITS_PER_ONE
        self._counts.add(places, units)

    def _add(self, keys: Hashes, units: Units, remainders: Units | None) -> None:
        places = self._index.find(keys) + 1
        self._counts.add(places, units)
        if remainders is not None:
            self._remainders.add(places, remainders)


def _remainders(batch: Batch, units: Units) -> Units:
    """What rounding took from each weight, in billionths of a unit. Its last bits are noise, and are left out."""
    weights = batch.weights_or_ones()
    lost = weights - units_as_floats(units)
    low = np.rint(np.where(np.abs(lost) > 2e-15 * np.abs(weights), lost, 0) * float(UNITS_PER_ONE**2)).astype(np.int64)
    return np.column_stack([low, low >> 63]).view(np.uint64)
