"""The table of exact aggregates, and COUNT(DISTINCT x)."""

from typing import Any, Self

import numpy as np

from sql_stream.columns import Column
from sql_stream.executor.groups.exact import Exact
from sql_stream.executor.groups.extremes import Maximum, Minimum
from sql_stream.executor.groups.sums import Average, Count, StandardDeviation, Sum
from sql_stream.executor.groups.totals import NetWeights
from sql_stream.plugin import Batch, Hashes, Integers, KeyIndex, Numbers, read_array


class CountDistinct(Exact):
    """Keeps the hash of every distinct item in each group and, under WEIGHT BY, its net weight."""

    help = "COUNT(DISTINCT x): the exact number of different values, in memory that grows with it"
    takes = "any"
    bytes_per_group = 0
    memory_advice = ("COUNT(DISTINCT …)", "DISTINCT(x) estimates the same in fixed memory")
    # An entry's key is its hash plus this times its group, so either can be had back from the other.
    _STRIDE = np.uint64(0x9E3779B97F4A7C15)

    def __init__(self) -> None:
        self._entries = KeyIndex()
        self._groups = [np.zeros(0, np.int32)]
        self._weights = NetWeights()

    type_for = staticmethod(Count.type_for)

    def update(self, rows: Batch, groups: Integers | None) -> None:
        entries = self._add(rows.hashes, np.zeros(len(rows), np.int64) if groups is None else groups)
        if rows.weights is not None:
            self._weights.add(entries, rows.weights)

    def absorb(self, other: Self, targets: Integers) -> None:
        hashes, groups = other._contents()
        wanted = np.flatnonzero(targets[groups] >= 0)
        entries = np.full(len(groups), -1)
        entries[wanted] = self._add(hashes[wanted], targets[groups[wanted]])
        self._weights.absorb(other._weights, entries)

    def values(self, count: int) -> Column:
        groups = np.concatenate(self._groups)
        if self._weights.size():
            groups = groups[self._weights.floats(len(groups)) != 0]
        return Column.of(np.bincount(groups, minlength=count))

    def size(self) -> int:
        return self._entries.size() + 4 * len(self._entries) + self._weights.size()

    def save(self) -> dict[str, Any]:
        hashes, groups = self._contents()
        return {"hashes": hashes, "groups": groups} | self._weights.save()

    def load(self, saved: dict[str, Any]) -> None:
        self._add(read_array(saved, "hashes", np.uint64, len(saved["groups"])), saved["groups"])
        self._weights.load(saved)

    def _add(self, hashes: Hashes, groups: Numbers) -> Integers:
        entries, new_rows = self._entries.add(hashes + groups.astype(np.uint64) * self._STRIDE)
        if len(new_rows):
            self._groups.append(groups[new_rows].astype(np.int32))
        return entries

    def _contents(self) -> tuple[Hashes, Numbers]:
        groups = np.concatenate(self._groups)
        return self._entries.keys() - groups.astype(np.uint64) * self._STRIDE, groups


class _Aggregates(dict[str, type[Exact]]):
    """It lists the common aggregates, whose names no plugin can take. The others are loaded when one is looked up."""

    def __missing__(self, key: str) -> type[Exact]:
        from sql_stream.executor.groups.further.further_aggregates import FURTHER_AGGREGATES

        return FURTHER_AGGREGATES[key]


AGGREGATES = _Aggregates(
    {
        "count": Count,
        "count distinct": CountDistinct,
        "sum": Sum,
        "avg": Average,
        "min": Minimum,
        "max": Maximum,
        "stddev": StandardDeviation,
    }
)
