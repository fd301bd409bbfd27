"""MIN and MAX."""

from typing import Any, ClassVar, Self

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.combine import concat, replace_rows
from sql_stream.columns.compare import compare
from sql_stream.columns.python_values import from_python, to_python
from sql_stream.columns.sort import SortColumn, sort_rows
from sql_stream.executor.batches.prepare import Values
from sql_stream.executor.groups import _groups
from sql_stream.executor.groups.exact import Exact
from sql_stream.plugin import Integers
from sql_stream.schema import Kind, Type

# The array type in which the compiled loop compares each kind of array.
_COMPARED_AS = {"b": np.int64, "i": np.int64, "u": np.uint64, "f": np.float64}


class Extreme(Exact):
    """Keeps a column with each group's best value, which is NULL until the group has one."""

    takes = "ordered"
    deletions = False
    largest: ClassVar[bool]

    def __init__(self) -> None:
        self._best = Column.nulls(0)
        self._bytes = 0

    @staticmethod
    def type_for(argument: Type | None) -> Type:
        return argument or Type(Kind.NULL)

    def update(self, rows: Values, groups: Integers | None) -> None:
        assert rows.column is not None
        self._add(rows.column, groups)

    def absorb(self, other: Self, targets: Integers) -> None:
        groups = np.flatnonzero(targets[: len(other._best)] >= 0)
        self._add(other._best.take(groups), targets[groups])

    def values(self, count: int) -> Column:
        return self._take_best(count)

    def size(self) -> int:
        return self._bytes

    def save(self) -> dict[str, Any]:
        return {"group": np.flatnonzero(self._best.is_valid()).tolist(), "value": to_python(self._best.drop_nulls())}

    def load(self, saved: dict[str, Any]) -> None:
        groups = np.array(saved["group"], np.int64)
        if len(groups) != len(saved["value"]):
            raise ValueError("the groups of a MIN or MAX do not fit its values")
        self._add(from_python(saved["value"]), groups)

    def _take_best(self, count: int) -> Column:
        return concat([self._best, Column.nulls(max(count - len(self._best), 0))]).take(slice(count))

    def _add(self, values: Column, groups: Integers | None) -> None:
        if values.valid is not None:
            values, groups = values.drop_nulls(), None if groups is None else groups[values.valid]
        if not len(values):
            return
        if values.dtype is self._best.dtype and _fits_one_loop(values) and _fits_one_loop(self._best):
            self._best, done = self._improve_in_one_loop(self._best, values, groups)
            if done == len(values):
                return
        best = self._take_best(max(1 if groups is None else int(groups.max()) + 1, len(self._best)))
        if best.dtype is not values.dtype:
            both = concat([best, values])
            best, values = both.take(slice(len(best))), both.take(slice(len(best), None))
        if _fits_one_loop(values) and _fits_one_loop(best):
            self._best, _ = self._improve_in_one_loop(best, values, groups)
        else:
            self._best = self._improve_by_sorting(
                best, values, np.zeros(len(values), np.int64) if groups is None else groups
            )
        self._bytes = self._best.nbytes

    def _improve_in_one_loop(self, best: Column, values: Column, groups: Integers | None) -> tuple[Column, int]:
        """Also gives the number of rows before the first whose group lies beyond `best`."""
        stored = best.values.dtype
        extremes, seen = best.values.astype(_COMPARED_AS[stored.kind]), best.is_valid().copy()
        compared = values.values.astype(extremes.dtype, copy=False)
        done = _groups.keep_extremes(groups, compared, self.largest, extremes, seen.view(np.uint8))
        return Column(best.dtype, extremes.astype(stored, copy=False), seen), done

    def _improve_by_sorting(self, best: Column, values: Column, groups: Integers) -> Column:
        """For text and long integers. Only the rows that beat their group's best so far are sorted."""
        rows = np.flatnonzero(compare(values, ">" if self.largest else "<", best.take(groups)).values_or(True))
        if not len(rows):
            return best
        rows = rows[sort_rows([SortColumn(values.take(rows), descending=self.largest)])]
        improved, firsts = np.unique(groups[rows], return_index=True)
        return replace_rows(best, improved, values.take(rows[firsts])).compact()


def _fits_one_loop(column: Column) -> bool:
    return not column.dtype.has_views and column.values.dtype != object


class Minimum(Extreme):
    help = "MIN(x): the smallest value"
    largest = False


class Maximum(Extreme):
    help = "MAX(x): the largest value"
    largest = True
