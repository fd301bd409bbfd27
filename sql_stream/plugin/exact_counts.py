"""The net weight of every item, which is smaller than a sketch while the items are few."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from sql_stream.columns import dtypes
from sql_stream.columns.combine import concat
from sql_stream.plugin.arrays import Hashes, Integers
from sql_stream.plugin.batch import Batch
from sql_stream.plugin.items import Item, Items
from sql_stream.plugin.key_index import KeyIndex
from sql_stream.plugin.saved_values import read_array, require_saved
from sql_stream.plugin.state import State
from sql_stream.plugin.toolkit import _kernels
from sql_stream.plugin.toolkit.fixed_point import CountedRows, FixedPoint, Units

_ROWS_AT_ONCE = 1 << 16


class ExactCounts(State):
    """Items are numbered in order of arrival. That order varies with the threads, so no answer may depend on it."""

    # The most that an item takes: its slots in an index that has just doubled, and its counter with room to grow.
    ITEM_BYTES = 64

    def __init__(self, keeps_items: bool = False) -> None:
        self.keeps_items = keeps_items
        self.weights = FixedPoint()
        self.rows = 0
        self._index = KeyIndex()
        self._units: Units = np.zeros((0, 2), np.uint64)
        # The user's values in order of number. Batches may differ in type, so each run of one type is a piece.
        self._pieces: list[Items] = []
        self._value_bytes = 0

    def __len__(self) -> int:
        """The items held, some of which may have cancelled."""
        return len(self._index)

    @property
    def units(self) -> Units:
        """Each item's net weight."""
        return self._units[: len(self)]

    def hashes(self) -> Hashes:
        return self._index.keys()

    def survivors(self) -> Integers:
        """The items whose net weight is not zero."""
        return np.flatnonzero(self.units[:, 0] | self.units[:, 1])

    def look_up(self, hashes: Hashes) -> Units:
        """The net weights of any items."""
        places, units = self._index.find(hashes), np.zeros((len(hashes), 2), np.uint64)
        units[places >= 0] = self._units[places[places >= 0]]
        return units

    def items(self, places: Integers) -> list[Item]:
        """The user's values of some items, if they are kept."""
        found: dict[int, Item] = {}
        for start, piece in self._numbered_pieces():
            inside = np.unique(places[(start <= places) & (places < start + len(piece))])
            found.update(zip(inside.tolist(), piece.items(inside - start), strict=True))
        return [found[place] for place in places.tolist()]

    def update(self, batch: Batch) -> None:
        self._add(batch.item_input("x"), self.weights.units(batch))
        self.rows += len(batch)

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self.rows += other.rows
        for items, units in other._runs():
            self._add(items, units)

    def as_batches(self) -> Iterator[Batch]:
        """One weighted row for each item. A linear sketch ends up the same from these as from the original rows."""
        weights, rows = self.weights, self.rows
        for number, (items, units) in enumerate(self._runs()):
            yield CountedRows(items, units, weights, rows, number)
            weights, rows = FixedPoint(), 0

    def forget_cancelled(self) -> None:
        """Drop the items whose net weight is zero. This rebuilds the index, so it waits until they are a quarter."""
        is_kept = (self.units[:, 0] | self.units[:, 1]) != 0
        # One item always stays, so that there is a batch to carry the totals.
        is_kept[:1] = True
        if 4 * np.count_nonzero(is_kept) > 3 * len(self):
            return
        runs, start = list(self._runs()), 0
        self._index, self._units, self._pieces, self._value_bytes = KeyIndex(), self._units[:0], [], 0
        for items, units in runs:
            kept = np.flatnonzero(is_kept[start : start + len(items)])
            self._add(items.take(kept), units[kept])
            start += len(items)

    def most_bytes(self) -> int:
        """The most that so many items can take. Unlike `size`, it does not depend on how they arrived."""
        return self.ITEM_BYTES * len(self) + self._value_bytes

    def size(self) -> int:
        return self._index.size() + self._units.nbytes + self._value_bytes

    def save(self) -> dict[str, Any]:
        hashes = self.hashes()
        order = np.argsort(hashes)
        return {"weights": self.weights.save(), "rows": self.rows, "keys": hashes[order], "units": self.units[order]}

    def load(self, saved: dict[str, Any]) -> None:
        self.weights.load(saved["weights"])
        self._index.load(saved)
        self._units, self.rows = np.array(read_array(saved, "units", np.uint64, len(self), 2)), saved["rows"]
        require_saved(type(self.rows) is int and len(self) <= self.rows and not self.keeps_items, "rows")
        # The floats show that the exact sum has not wrapped. No sum of counters can then overflow.
        is_small = np.abs(self._units[:, 1].view(np.int64).astype(np.float64)).sum() < 2.0**62
        require_saved(is_small and _kernels.sum_sizes(self._units) <= self.weights.mass, "counts")

    def _add(self, items: Items, units: Units) -> None:
        places, new_rows = self._index.add(items.hashes)
        if len(self) > len(self._units):
            grown = np.zeros((len(self) * 9 // 8, 2), np.uint64)
            grown[: len(self._units)] = self._units
            self._units = grown
        _kernels.add_units_at(self._units, places, units, None)
        if self.keeps_items and len(new_rows):
            self._keep_values(items.take(new_rows))

    def _keep_values(self, items: Items) -> None:
        parts = [part.compact() for part in items.parts]
        self._value_bytes += sum(part.nbytes for part in parts)
        # Pieces of like length are joined, so that a slow stream leaves few of them.
        while self._pieces and len(self._pieces[-1]) <= 2 * len(parts[0]) and _can_join(self._pieces[-1], items):
            parts = [concat(pair).compact() for pair in zip(self._pieces.pop().parts, parts, strict=True)]
        self._pieces.append(Items(parts, items.written, items.seed))

    def _numbered_pieces(self) -> Iterator[tuple[int, Items]]:
        start = 0
        for piece in self._pieces:
            yield start, piece
            start += len(piece)

    def _runs(self) -> Iterator[tuple[Items, Units]]:
        """All the items with their weights, a batch at a time."""
        hashes = self.hashes()
        for start, piece in self._numbered_pieces() if self.keeps_items else [(0, Items([], [], 0, hashes))]:
            numbered = slice(start, start + len(piece))
            items, units = Items(piece.parts, piece.written, piece.seed, hashes[numbered]), self._units[numbered]
            for first in range(0, len(items), _ROWS_AT_ONCE):
                run = slice(first, first + _ROWS_AT_ONCE)
                yield items.take(run), units[run]


def _can_join(first: Items, second: Items) -> bool:
    pairs = zip(first.parts, second.parts, strict=True)
    return first.written == second.written and all(a.dtype is b.dtype is not dtypes.NESTED for a, b in pairs)
