"""The many-groups form of ddsketch.py, for whole weights. Each group has the buckets that it would have by itself.

All groups' buckets lie end to end, in no order within a group. Rows wait, and are added to them many at a time.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from sql_stream.plugin import Batch, Floats, Integers, Numbers, read_array, read_counts
from sql_stream_plugins.order import _order
from sql_stream_plugins.order.ddsketch.bit_buckets import FloatBuckets
from sql_stream_plugins.order.ddsketch.log_buckets import LogBuckets
from sql_stream_plugins.order.positions import Position
from sql_stream_plugins.order.rank_tables import Brackets, GroupSelectors, RankTables
from sql_stream_plugins.shared import group_runs
from sql_stream_plugins.shared.group_runs import MOST_WEIGHT


class DdSketchGroups(GroupSelectors):
    def __init__(self, buckets: LogBuckets | FloatBuckets) -> None:
        self._buckets = buckets
        self._starts: Integers = np.zeros(1, np.int64)
        self._keys: Numbers = np.zeros(0, np.int32)
        self._weights: Floats = np.zeros(0)
        # Each group's least value, and minus its greatest.
        self._ends: Floats = np.zeros((2, 0))
        # Each chunk has its rows' keys and weights.
        self._waiting: group_runs.WaitingRows[tuple[Numbers, Floats | None]] = group_runs.WaitingRows()
        self._total = 0

    def grow(self, count: int) -> None:
        super().grow(count)
        if count > self._ends.shape[1]:
            self._ends = np.hstack([self._ends, np.full((2, count + count // 4 - self._ends.shape[1]), np.inf)])

    def accepts(self, rows: Batch) -> bool:
        return group_runs.has_countable_weights(rows, self._total) and super().accepts(rows)

    def can_absorb(self, other: Self) -> bool:
        return self._total + other._total < MOST_WEIGHT

    def update(self, rows: Batch, groups: Integers) -> None:
        values = self._admit(rows)
        self._total += int(rows.total())
        self._widen_ends(groups, values, -values)
        self._add(groups, self._buckets.keys_of(values), None if rows.weights is None else rows.weights.astype(float))

    def absorb(self, other: Self, targets: Integers) -> None:
        other._add_waiting()
        wanted = np.flatnonzero(targets >= 0)
        entries, starts = group_runs.choose_runs(other._starts, wanted)
        self.integers &= other.integers
        self._total += int(other._weights[entries].sum())
        self._widen_ends(targets[wanted], *other._ends[:, wanted])
        self._add(np.repeat(targets[wanted], np.diff(starts)), other._keys[entries], other._weights[entries])

    def size(self) -> int:
        return self._starts.nbytes + self._ends.nbytes + 12 * len(self._keys) + 16 * self._waiting.rows

    def brackets(self, groups: Integers, positions: Sequence[Position]) -> Brackets:
        starts, keys, weights = self._sort_buckets(groups)
        through = np.cumsum(weights)
        through -= np.repeat((through - weights)[starts[:-1]], np.diff(starts))
        tables = RankTables(starts, keys.astype(np.float64), through)
        value, lower, upper = self._buckets.values_of(tables.values_reaching(tables.ranks_of(positions)))
        if self.integers:
            lower, upper = np.ceil(lower), np.floor(upper)
        least, greatest = self._ends[0, groups], -self._ends[1, groups]
        ends = np.clip([np.clip(value, lower, upper), lower, upper], least[:, None], greatest[:, None])
        return Brackets(ends, np.ones(len(groups), bool), least, greatest)

    def export(self, group: int) -> dict[str, Any]:
        _, keys, weights = self._sort_buckets(np.array([group]))
        extent = self._export_extent(weights.sum(), self._ends[0, group], -self._ends[1, group])
        return {"extent": extent, "keys": keys.astype(np.int64), "weights": weights}

    def save(self) -> dict[str, Any]:
        self._add_waiting()
        ends = {"least": self._ends[0, : self.count], "greatest": -self._ends[1, : self.count]}
        buckets = {"sizes": np.diff(self._starts), "keys": self._keys, "weights": self._weights.astype(np.int64)}
        return ends | buckets | {"integers": self.integers}

    def load(self, saved: dict[str, Any]) -> None:
        largest = self._buckets.largest_key
        self._starts = group_runs.starts_of(read_counts(saved, "sizes", 1, 2 * largest + 1, self.count))
        self._keys = read_array(saved, "keys", np.int32, self._starts[-1])
        weights = read_counts(saved, "weights", 1, MOST_WEIGHT, self._starts[-1])
        self._weights, self._total = weights.astype(np.float64), int(weights.sum())
        if np.abs(self._keys, dtype=np.int64).max(initial=0) > largest or self._total >= MOST_WEIGHT:
            raise ValueError("the saved keys or weights are out of range")
        least, greatest = (read_array(saved, name, np.float64, self.count) for name in ("least", "greatest"))
        self._load_type(saved, least, greatest)
        self._ends = np.array([least, -greatest])

    def _widen_ends(self, groups: Integers, least: Floats, negated_greatest: Floats) -> None:
        np.minimum.at(self._ends[0], groups, least)
        np.minimum.at(self._ends[1], groups, negated_greatest)

    def _add(self, groups: Integers, keys: Numbers, weights: Floats | None) -> None:
        self._waiting.append(groups, (keys.astype(np.int32), weights))
        if self._waiting.are_worth_adding(len(self._keys)):
            self._add_waiting()

    def _add_waiting(self) -> None:
        self._starts = group_runs.extend_starts(self._starts, self.count)
        if not self._waiting:
            return
        chunks, order, starts = self._waiting.drain(self.count)
        keys = np.concatenate([own for own, _ in chunks])
        weights = group_runs.join_optional([own for _, own in chunks], [len(own) for own, _ in chunks], 1.0)
        del chunks
        self._starts, self._keys, self._weights = _order.add_to_buckets(
            self._starts, self._keys, self._weights, starts, order, keys, weights, self._buckets.largest_key
        )

    def _sort_buckets(self, groups: Integers) -> tuple[Integers, Numbers, Floats]:
        """Where each group starts, and its keys in ascending order with their weights."""
        self._add_waiting()
        entries, starts = group_runs.choose_runs(self._starts, groups)
        runs = np.repeat(np.arange(len(groups)), np.diff(starts))
        entries = entries[np.argsort((runs << 32) + self._keys[entries])]
        return starts, self._keys[entries], self._weights[entries]
