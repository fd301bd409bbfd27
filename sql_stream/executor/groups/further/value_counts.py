"""MODE, SUM(DISTINCT x) and AVG(DISTINCT x), which keep every different value of each group."""

from typing import Any, ClassVar, Self

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.combine import replace_rows
from sql_stream.columns.python_values import from_python, to_python
from sql_stream.columns.sort import SortColumn, sort_rows
from sql_stream.executor.batches.prepare import Values
from sql_stream.executor.groups.exact import Exact
from sql_stream.executor.groups.extremes import Extreme
from sql_stream.executor.groups.group_keys import Groups
from sql_stream.executor.groups.sums import Average, Sum
from sql_stream.executor.groups.totals import NetWeights
from sql_stream.plugin import Integers, require_saved


class _ValueCounts(Exact):
    """An entry is a group and one of its values. Entries are numbered as the groups of a query with two keys are."""

    bytes_per_group = 0

    def __init__(self) -> None:
        self._entries = Groups(2)
        self._weights = NetWeights()

    def update(self, rows: Values, groups: Integers | None) -> None:
        assert rows.column is not None
        entries = self._add(np.zeros(len(rows), np.int64) if groups is None else groups, rows.column)
        self._weights.add(entries, rows.weights)

    def absorb(self, other: Self, targets: Integers) -> None:
        groups, values = other._contents()
        wanted = np.flatnonzero(targets[groups] >= 0)
        entries = np.full(len(groups), -1)
        entries[wanted] = self._add(targets[groups[wanted]], values.take(wanted))
        self._weights.absorb(other._weights, entries)

    def size(self) -> int:
        return self._entries.size() + self._weights.size()

    def save(self) -> dict[str, Any]:
        groups, values = self._contents()
        return {"groups": groups, "values": to_python(values, as_printed=False)} | self._weights.save()

    def load(self, saved: dict[str, Any]) -> None:
        require_saved(len(saved["groups"]) == len(saved["values"]), "values")
        self._add(np.asarray(saved["groups"]), from_python(saved["values"]))
        self._weights.load(saved)

    def _add(self, groups: Integers, values: Column) -> Integers:
        return self._entries.add([Column.of(groups.astype(np.int64, copy=False)), values]) if len(groups) else groups

    def _contents(self) -> tuple[Integers, Column]:
        groups, values = self._entries.key_columns()
        return groups.values.astype(np.int64, copy=False), values


class Mode(_ValueCounts):
    help = "MODE(x): the most frequent value, in memory that grows with the different values"
    takes = "any"
    keeps_values = True
    memory_advice = ("MODE", "TOP(x, n=1) estimates the same in fixed memory")
    # Whether a tie goes to the greatest value, to the least, or with None to the one that was met first.
    prefers_greatest: ClassVar[bool | None] = None
    type_for = staticmethod(Extreme.type_for)

    def values(self, count: int) -> Column:
        groups, values = self._contents()
        weights, heaviest = self._weights.floats(len(groups)), np.zeros(count)
        np.maximum.at(heaviest, groups, weights)
        tied = np.flatnonzero((weights == heaviest[groups]) & (weights > 0))
        if self.prefers_greatest is not None and len(tied):
            tied = tied[sort_rows([SortColumn(values.take(tied), self.prefers_greatest)])]
        owners, firsts = np.unique(groups[tied], return_index=True)
        return replace_rows(Column.nulls(count), owners, values.take(tied[firsts]))


class LeastMode(Mode):
    takes = "ordered"
    prefers_greatest = False


class GreatestMode(LeastMode):
    prefers_greatest = True


class _OverDistinct(_ValueCounts):
    plain: ClassVar[type[Exact]]
    memory_advice = ("SUM or AVG of DISTINCT values", "round the values, or filter with WHERE")

    def values(self, count: int) -> Column:
        groups, values = self._contents()
        present, aggregate = np.flatnonzero(self._weights.floats(len(groups))), self.plain()
        if len(present):
            aggregate.update(Values(len(present), values.take(present), None), groups[present])
        return aggregate.values(count)


class SumDistinct(_OverDistinct):
    plain = Sum
    type_for = staticmethod(Sum.type_for)


class AverageDistinct(_OverDistinct):
    plain = Average
