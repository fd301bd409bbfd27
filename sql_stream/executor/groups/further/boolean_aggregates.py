"""BOOL_AND and BOOL_OR. They weigh the false and the true rows, so that a deletion can take one back."""

from typing import Any, ClassVar, Self

import numpy as np

from sql_stream.columns import Column
from sql_stream.executor.batches.prepare import Values
from sql_stream.executor.groups.exact import Exact
from sql_stream.executor.groups.totals import NetWeights
from sql_stream.plugin import Integers
from sql_stream.schema import Kind, Type


class _Truths(Exact):
    """Group g has its false rows in entry 2g, and its true rows in entry 2g + 1."""

    takes = "condition"
    bytes_per_group = 16
    needs_all: ClassVar[bool]

    def __init__(self) -> None:
        self._weights = NetWeights()

    @staticmethod
    def type_for(argument: Type | None) -> Type:
        return Type(Kind.BOOLEAN)

    def update(self, rows: Values, groups: Integers | None) -> None:
        assert rows.column is not None
        truths = rows.column.values.astype(np.int64)
        self._weights.add(truths if groups is None else 2 * groups + truths, rows.weights)

    def absorb(self, other: Self, targets: Integers) -> None:
        self._weights.absorb(other._weights, np.column_stack([2 * targets, 2 * targets + 1]).ravel())

    def values(self, count: int) -> Column:
        has_false, has_true = self._weights.floats(2 * count).reshape(-1, 2).T != 0
        return Column.of(~has_false if self.needs_all else has_true.copy(), has_false | has_true)

    def size(self) -> int:
        return self._weights.size()

    def save(self) -> dict[str, Any]:
        return self._weights.save()

    def load(self, saved: dict[str, Any]) -> None:
        self._weights.load(saved)


class AllTrue(_Truths):
    help = "BOOL_AND(condition): whether it holds in every row where it is not NULL"
    needs_all = True


class AnyTrue(_Truths):
    help = "BOOL_OR(condition): whether it holds in some row"
    needs_all = False
