"""ANY_VALUE, ARG_MIN and ARG_MAX, which keep the value of one row for each group."""

from typing import Any, Self

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.combine import concat
from sql_stream.columns.compare import compare, is_true
from sql_stream.columns.python_values import from_python, to_python
from sql_stream.executor.batches.prepare import Values
from sql_stream.executor.groups.exact import Exact
from sql_stream.executor.groups.extremes import Extreme
from sql_stream.executor.groups.totals import padded
from sql_stream.plugin import Booleans, Integers, require_saved

_MOST_CHUNKS = 256


class _KeptValues:
    """A value of any type for each group. New values are appended, so a batch costs the same however many groups."""

    def __init__(self) -> None:
        # Place 0 holds the NULL of the groups that have no value.
        self._chunks = [Column.nulls(1)]
        self._places: Integers = np.zeros(0, np.int64)
        self._count, self._bytes = 1, 0

    def lacks(self, groups: Integers) -> Booleans:
        self._make_room(int(groups.max(initial=0)) + 1)
        return self._places[groups] == 0  # type: ignore[no-any-return]

    def put(self, groups: Integers, values: Column, rows: Integers) -> None:
        """Give each group of these rows the value of its first."""
        if not len(rows):
            return
        owners, firsts = np.unique(groups[rows], return_index=True)
        self._make_room(int(owners[-1]) + 1)
        self._append(owners, values.take(rows[firsts]))
        if self._count > 2 * len(self._places) or len(self._chunks) > _MOST_CHUNKS:
            owners, kept = self.contents()
            self._chunks, self._count, self._bytes = [Column.nulls(1)], 1, 0
            self._append(owners, kept)

    def contents(self) -> tuple[Integers, Column]:
        """The groups that have a value, and their values."""
        groups = np.flatnonzero(self._places)
        return groups, concat(self._chunks).take(self._places[groups])

    def column(self, count: int) -> Column:
        return concat(self._chunks).take(padded(self._places, count))

    def size(self) -> int:
        return self._places.nbytes + self._bytes

    def _append(self, groups: Integers, values: Column) -> None:
        self._places[groups] = self._count + np.arange(len(groups))
        self._chunks.append(values.compact())
        self._count += len(groups)
        self._bytes += self._chunks[-1].nbytes

    def _make_room(self, count: int) -> None:
        if count > len(self._places):
            self._places = padded(self._places, count + count // 4)


class AnyValue(Exact):
    help = "ANY_VALUE(x): one of the values that are not NULL"
    takes = "any"
    deletions = False
    keeps_values = True
    type_for = staticmethod(Extreme.type_for)

    def __init__(self) -> None:
        self._kept = _KeptValues()

    def update(self, rows: Values, groups: Integers | None) -> None:
        assert rows.column is not None
        self._add(rows.column, np.zeros(1, np.int64) if groups is None else groups)

    def absorb(self, other: Self, targets: Integers) -> None:
        groups, values = other._kept.contents()
        wanted = targets[groups] >= 0
        self._add(values.filter(wanted), targets[groups[wanted]])

    def values(self, count: int) -> Column:
        return self._kept.column(count)

    def size(self) -> int:
        return self._kept.size()

    def save(self) -> dict[str, Any]:
        groups, values = self._kept.contents()
        return {"group": groups, "value": to_python(values)}

    def load(self, saved: dict[str, Any]) -> None:
        require_saved(len(saved["group"]) == len(saved["value"]), "values")
        self._add(from_python(saved["value"]), np.array(saved["group"], np.int64))

    def _add(self, values: Column, groups: Integers) -> None:
        self._kept.put(groups, values, np.flatnonzero(self._kept.lacks(groups)))


class _ValueAtExtreme(Extreme):
    """Keeps each group's best key as MIN or MAX does, and the value of the first row that had it."""

    takes_first = "any"
    keeps_values = True
    bytes_per_group = 48

    def __init__(self) -> None:
        super().__init__()
        self._kept = _KeptValues()

    def update(self, rows: Values, groups: Integers | None) -> None:
        assert rows.first is not None and rows.column is not None
        self._add_rows(rows.first, rows.column, np.zeros(len(rows), np.int64) if groups is None else groups)

    def absorb(self, other: Self, targets: Integers) -> None:
        groups, values = other._kept.contents()
        wanted = targets[groups] >= 0
        self._add_rows(values.filter(wanted), other._best.take(groups[wanted]), targets[groups[wanted]])

    def values(self, count: int) -> Column:
        return self._kept.column(count)

    def size(self) -> int:
        return super().size() + self._kept.size()

    def save(self) -> dict[str, Any]:
        return super().save() | {"carried": to_python(self._kept.contents()[1])}

    def load(self, saved: dict[str, Any]) -> None:
        require_saved(len(saved["group"]) == len(saved["value"]) == len(saved["carried"]), "values")
        self._add_rows(from_python(saved["carried"]), from_python(saved["value"]), np.array(saved["group"], np.int64))

    def _add_rows(self, values: Column, keys: Column, groups: Integers) -> None:
        if keys.valid is not None:
            values, groups, keys = values.filter(keys.valid), groups[keys.valid], keys.drop_nulls()
        if not len(groups):
            return
        before = self._best
        self._add(keys, groups)
        rows = np.flatnonzero(is_true(compare(keys, "=", self._best.take(groups))))
        beats = self._kept.lacks(groups[rows])
        if len(known := rows[~beats]):
            beats[~beats] = is_true(compare(keys.take(known), "<>", before.take(groups[known])))
        self._kept.put(groups, values, rows[beats])


class ValueAtMinimum(_ValueAtExtreme):
    help = "ARG_MIN(x, key): the x of the row with the smallest key"
    largest = False


class ValueAtMaximum(_ValueAtExtreme):
    help = "ARG_MAX(x, key): the x of the row with the largest key"
    largest = True
