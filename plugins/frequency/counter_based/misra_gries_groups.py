"""The many-groups form of misra_gries.py, for whole weights.

All groups' counters lie end to end. Rows wait until there are many, and are then counted group by group.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from sql_stream.plugin import (
    UNITS_PER_ONE,
    Batch,
    Booleans,
    GroupStates,
    Hashes,
    Integers,
    KeptItems,
    KeyIndex,
    Units,
    read_array,
    read_counts,
)
from sql_stream_plugins.frequency import _frequency
from sql_stream_plugins.shared import group_runs
from sql_stream_plugins.shared.group_runs import MOST_WEIGHT

_NO_ITEMS = KeptItems.of_values([])
# Waiting rows that are longer than this count as several, so that they are counted sooner.
_LONG_ROW_BYTES = 96


class CounterRows(NamedTuple):
    """Counters, or rows that wait to be counted. For rows, `taken` is None, and so is `counts` without weights."""

    keys: Hashes
    items: KeptItems
    counts: Any
    taken: Any

    def take(self, rows: Integers | slice) -> "CounterRows":
        return CounterRows(self.keys[rows], self.items.take(rows), self.counts[rows], self.taken[rows])

    def size(self) -> int:
        return self.items.size() + sum(each.nbytes for each in (self.keys, self.counts, self.taken) if each is not None)


class MisraGriesGroups(GroupStates):
    def __init__(self, capacity: int, k: int | None) -> None:
        self._capacity, self._k = capacity, k
        self._starts: Integers = np.zeros(1, np.int64)
        self._counters = CounterRows(np.zeros(0, np.uint64), _NO_ITEMS, *np.zeros((2, 0), np.int64))
        self.masses: Integers = np.zeros(0, np.int64)
        self.decrements: Integers = np.zeros(0, np.int64)
        self._waiting: group_runs.WaitingRows[CounterRows] = group_runs.WaitingRows()
        self._total = self._bytes = 0

    def accepts(self, rows: Batch) -> bool:
        return group_runs.has_countable_weights(rows, self._total)

    def can_absorb(self, other: Self) -> bool:
        return self._total + other._total < MOST_WEIGHT

    def grow(self, count: int) -> None:
        super().grow(count)
        if count > len(self.masses):
            more = np.zeros(count + count // 4 - len(self.masses), np.int64)
            self.masses, self.decrements = np.append(self.masses, more), np.append(self.decrements, more)

    def update(self, rows: Batch, groups: Integers) -> None:
        weights = None if rows.weights is None else rows.weights.astype(np.int64)
        self._total += int(rows.total())
        np.add.at(self.masses, groups, 1 if weights is None else weights)
        items = KeptItems.of(rows.item_input("x"))
        self._add(groups, CounterRows(rows.hashes.copy(), items, weights, None))

    def absorb(self, other: Self, targets: Integers) -> None:
        wanted = np.flatnonzero(targets >= 0)
        counters, starts = other.counters_of(wanted)
        self._total += int(other.masses[wanted].sum())
        np.add.at(self.masses, targets[wanted], other.masses[wanted])
        np.add.at(self.decrements, targets[wanted], other.decrements[wanted])
        self._add(np.repeat(targets[wanted], np.diff(starts)), counters)

    def size(self) -> int:
        return self._bytes + self._starts.nbytes + 2 * self.masses.nbytes

    def counters_of(self, groups: Integers) -> tuple[CounterRows, Integers]:
        """The counters of some groups, and where each group starts among them."""
        self._count_waiting()
        if len(groups) == self.count and (groups == np.arange(self.count)).all():
            return self._counters, self._starts
        entries, starts = group_runs.choose_runs(self._starts, groups)
        return self._counters.take(entries), starts

    def unfinished(self) -> Booleans:
        """The groups in which an item that may be heavy has no exact count."""
        self._count_waiting()
        groups, counters = np.repeat(np.arange(self.count), np.diff(self._starts)), self._counters
        decrements, thresholds = self.decrements[groups], self.masses[groups] // (self._k or 1)
        is_open = (counters.counts + decrements > thresholds) & (counters.taken != decrements)
        return np.bincount(groups[is_open], minlength=self.count) > 0

    def export(self, group: int) -> dict[str, Any]:
        counters, _ = self.counters_of(np.array([group]))
        return {
            "weights": {"mass": int(self.masses[group]) * UNITS_PER_ONE, "rounded": 0},
            "decrement": int(self.decrements[group]) * UNITS_PER_ONE,
            "keys": counters.keys,
            "items": counters.items.values(),
            "counts": _to_units(counters.counts),
            "taken": _to_units(counters.taken),
        }

    def save(self) -> dict[str, Any]:
        """An item that several groups count is saved once."""
        counters, starts = self.counters_of(np.arange(self.count))
        codes, firsts = KeyIndex().add(counters.keys)
        return {
            "masses": self.masses[: self.count],
            "decrements": self.decrements[: self.count],
            "sizes": np.diff(starts),
            "keys": counters.keys[firsts],
            "items": counters.items.take(firsts).values(),
            "codes": codes,
            "counts": counters.counts,
            "taken": counters.taken,
        }

    def load(self, saved: dict[str, Any]) -> None:
        self.masses, self.decrements = (
            read_counts(saved, name, 0, MOST_WEIGHT, self.count) for name in ("masses", "decrements")
        )
        self._starts = group_runs.starts_of(read_counts(saved, "sizes", 1, self._capacity, self.count))
        keys = read_array(saved, "keys", np.uint64, len(saved["items"]))
        codes = read_counts(saved, "codes", 0, len(keys) - 1, self._starts[-1])
        counts, taken = (read_counts(saved, name, 0, MOST_WEIGHT, len(codes)) for name in ("counts", "taken"))
        self._total = int(self.masses.sum())
        if not max(counts.sum(), self.decrements.sum()) <= self._total < MOST_WEIGHT:
            raise ValueError("the saved counts are out of range")
        if (taken > np.repeat(self.decrements, np.diff(self._starts))).any():
            raise ValueError("a saved counter has lost more than its group's decrement")
        self._counters = CounterRows(keys[codes], KeptItems.of_values(saved["items"]).take(codes), counts, taken)
        self._bytes = self._counters.size()

    def _add(self, groups: Integers, rows: CounterRows) -> None:
        size = rows.size()
        self._waiting.append(groups, rows, size // _LONG_ROW_BYTES)
        self._bytes += size + 4 * len(groups)
        if self._waiting.are_worth_adding(len(self._counters.keys)):
            self._count_waiting()

    def _count_waiting(self) -> None:
        self._starts = group_runs.extend_starts(self._starts, self.count)
        if not self._waiting:
            return
        chunks, order, starts = self._waiting.drain(self.count)
        old, lengths = self._counters, [len(rows.keys) for rows in chunks]
        self._starts, keys, counts, taken, origins = _frequency.count_in_groups(
            *(self._capacity, self._starts, old.keys, old.counts, old.taken, self.decrements, starts, order),
            np.concatenate([rows.keys for rows in chunks]),
            group_runs.join_optional([rows.counts for rows in chunks], lengths, 1),
            group_runs.join_optional([rows.taken for rows in chunks], lengths, 0),
        )
        self._counters = CounterRows(keys, _fetch_items([old, *chunks], origins), counts, taken)
        self._bytes = self._counters.size()


def _fetch_items(chunks: list[CounterRows], origins: Integers) -> KeptItems:
    """The items in some rows of the chunks, end to end. The other rows' items are never touched."""
    starts = group_runs.starts_of(np.array([len(rows.keys) for rows in chunks]))
    is_used = np.zeros(starts[-1], bool)
    is_used[origins] = True
    pieces = [
        rows.items.take(np.flatnonzero(is_used[start:end]))
        for rows, start, end in zip(chunks, starts, starts[1:], strict=False)
    ]
    return KeptItems.concat(pieces).take(np.cumsum(is_used, dtype=np.int32)[origins] - 1).compact()


def _to_units(whole: Integers) -> Units:
    """Each number times 10^9, as two words. Its 32-bit halves are multiplied separately, to keep the carry."""
    low, high = (half.astype(np.uint64) * np.uint64(UNITS_PER_ONE) for half in (whole & 0xFFFFFFFF, whole >> 32))
    return np.column_stack([low + (high << 32), (high + (low >> 32)) >> 32])
