"""The many-groups form of kll_ddsketch.py. Only the groups with more than k rows have buckets."""

from typing import Any, Self

import numpy as np

from sql_stream.plugin import Batch, Integers, read_array, require_saved
from sql_stream_plugins.order.ddsketch.bit_buckets import FloatBuckets
from sql_stream_plugins.order.ddsketch.ddsketch_groups import DdSketchGroups
from sql_stream_plugins.order.kll.kll_groups import KllGroups, weigh_levels


class KllDdSketchGroups(KllGroups):
    def __init__(self, eps: float, delta: float, k: int, buckets: FloatBuckets) -> None:
        super().__init__(eps, delta, k)
        self._buckets = DdSketchGroups(buckets)
        self._rows: Integers = np.zeros(0, np.int64)
        # Each group's place among the groups of `_buckets`, or -1.
        self._places: Integers = np.zeros(0, np.int64)

    def grow(self, count: int) -> None:
        super().grow(count)
        if count > len(self._rows):
            more = count + count // 4 - len(self._rows)
            self._rows = np.append(self._rows, np.zeros(more, np.int64))
            self._places = np.append(self._places, np.full(more, -1))

    def have_buckets(self, groups: Integers) -> bool:
        return bool((self._places[groups] >= 0).any())

    def update(self, rows: Batch, groups: Integers) -> None:
        np.add.at(self._rows, groups, 1)
        large = np.flatnonzero(self._rows[groups] > self.k)
        if len(large):
            places = self._give_buckets(groups[large])
            self._buckets.update(rows if len(large) == len(rows) else rows.take(large), places)
        super().update(rows, groups)

    def absorb(self, other: Self, targets: Integers) -> None:
        wanted = np.flatnonzero(targets >= 0)
        np.add.at(self._rows, targets[wanted], other._rows[wanted])
        large = wanted[self._rows[targets[wanted]] > self.k]
        if len(large):
            own_places, other_places = self._give_buckets(targets[large]), other._give_buckets(large)
            bucket_targets = np.full(other._buckets.count, -1)
            bucket_targets[other_places] = own_places
            self._buckets.absorb(other._buckets, bucket_targets)
        super().absorb(other, targets)

    def size(self) -> int:
        return super().size() + self._buckets.size() + self._rows.nbytes + self._places.nbytes

    def export(self, group: int) -> dict[str, Any]:
        place = int(self._places[group])
        buckets = self._buckets.export(place) if place >= 0 else {"keys": np.empty(0, np.int64), "weights": np.empty(0)}
        return super().export(group) | {"keys": buckets["keys"], "weights": buckets["weights"]}

    def save(self) -> dict[str, Any]:
        return super().save() | {"places": self._places[: self.count], "buckets": self._buckets.save()}

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        rows, places = weigh_levels(saved["sizes"]).astype(np.int64), read_array(saved, "places", np.int64, self.count)
        is_large = rows > self.k
        is_dense = (np.sort(places[is_large]) == np.arange(is_large.sum())).all()
        require_saved(is_dense and (places[~is_large] == -1).all(), "places of the buckets")
        self._rows, self._places = rows, places.copy()
        self._buckets.grow(int(is_large.sum()))
        self._buckets.load(saved["buckets"])

    def _give_buckets(self, groups: Integers) -> Integers:
        """Each group's place in `_buckets`. A group that gets one now still holds all its rows, which are added."""
        new = np.unique(groups[self._places[groups] < 0])
        if len(new):
            self._places[new] = self._buckets.count + np.arange(len(new))
            self._buckets.grow(self._buckets.count + len(new))
            held = self._table.export(new)
            if len(held["values"]):
                places = np.repeat(self._places[new], held["sizes"].sum(axis=1))
                self._buckets.update(Batch({"x": held["values"]}), places)
        return self._places[groups]
