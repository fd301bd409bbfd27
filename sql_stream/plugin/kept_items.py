"""Items that are kept beyond their batch, as columns and with no Python object for each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.combine import concat
from sql_stream.columns.convert import to_microseconds, to_printed_float
from sql_stream.columns.python_values import from_python, to_python
from sql_stream.columns.sort import order_keys
from sql_stream.columns.text_ops import has_characters
from sql_stream.plugin import _keys
from sql_stream.plugin.arrays import Integers, Numbers
from sql_stream.plugin.items import Item, Items, item_order, to_items
from sql_stream.schema import Kind, as_written

_PLAIN_TYPES = ({int}, {float}, {str}, {bool})


class KeptItems:
    """A sequence of items that never changes. Items of differing types are held as Python values."""

    def __init__(self, parts: Sequence[Column], written: Sequence[bool]) -> None:
        self._parts, self._written = list(parts), tuple(written)

    @classmethod
    def of(cls, items: Items) -> "KeptItems":
        """A batch's items. They go on sharing its dictionary, unless that is far larger than they are."""
        if any(part.dtype is dtypes.NESTED for part in items.parts):
            return cls.of_values(items.items(slice(None)))
        parts = [
            part if part.dictionary is not None and len(part.dictionary) <= 8 * len(part) else part.compact()
            for part in items.parts
        ]
        return cls(parts, items.written)

    @classmethod
    def of_values(cls, values: Sequence[Item]) -> "KeptItems":
        return cls([lossless_column(values)], [False])

    @classmethod
    def concat(cls, pieces: Sequence["KeptItems"]) -> "KeptItems":
        pieces = [piece for piece in pieces if len(piece)]
        if len({(piece._written, *(part.dtype for part in piece._parts)) for piece in pieces}) != 1:
            return cls.of_values([value for piece in pieces for value in piece.values()])
        parts = zip(*(piece._parts for piece in pieces), strict=True)
        return cls(list(map(concat, parts)), pieces[0]._written)

    def __len__(self) -> int:
        return len(self._parts[0])

    def take(self, rows: Numbers | slice) -> "KeptItems":
        return KeptItems([part.take(rows) for part in self._parts], self._written)

    def compact(self) -> "KeptItems":
        """A copy that keeps nothing else alive."""
        return KeptItems([part.compact() for part in self._parts], self._written)

    def size(self) -> int:
        return sum(part.nbytes if part.dictionary is None else part.codes.nbytes for part in self._parts)

    def values(self) -> list[Item]:
        """The user's values, as `Batch.items` gives them."""
        columns = list(map(to_items, self._parts, self._written))
        return columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))

    def ranks(self) -> Integers:
        """Each item's place if they were sorted by `item_order`."""
        if any(part.dtype.kind == Kind.OTHER for part in self._parts):
            keys = list(map(item_order, self.values()))
            order = np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)
        else:
            arrays = [key for pair in zip(self._parts, self._written, strict=True) for key in _sort_keys(*pair)]
            order = np.argsort(arrays[0]) if len(arrays) == 1 else np.lexsort(arrays[::-1])
        ranks = np.empty(len(order), np.int64)
        ranks[order] = np.arange(len(order))
        return ranks

    def to_column(self) -> tuple[Column, bool]:
        """The items as a column of an answer, and whether that is text as it was written in a file."""
        column = self._parts[0].compact()
        if len(self._parts) > 1 or column.dtype.kind == Kind.OTHER:
            return from_python(self.values(), dtypes.MIXED), False
        if column.dtype.is_float:
            column = column.with_values(dtypes.FLOAT64, to_printed_float(column).values + 0.0)
        return to_microseconds(column) if column.dtype.is_timestamp else column, self._written[0]


def lossless_column(values: Sequence[Any]) -> Column:
    """A column from which the same values come back, with the same types."""
    is_plain = set(map(type, values)) - {type(None)} in _PLAIN_TYPES
    return from_python(values, None if is_plain else dtypes.MIXED)


def _sort_keys(column: Column, written: bool) -> list[Numbers]:
    """The most significant comes first. NULL is last, and written text that spells a number sorts as that number."""
    column = column.expand()
    keys: list[Numbers] = [order_keys(column)]
    if written and column.dtype is dtypes.TEXT:
        integers, is_integer = np.zeros(len(column), np.int64), np.zeros(len(column), np.uint8)
        _keys.read_spelled_integers(column, integers, is_integer)
        integers *= is_integer
        numbers = np.where(is_integer, integers, np.inf)
        rows = np.flatnonzero((is_integer == 0) & ~has_characters(column, "^0-9.e+-"))
        values = map(as_written, to_python(column.take(rows)))
        numbers[rows] = [np.inf if isinstance(value, str) else float(value) for value in values]
        if (numbers < np.inf).any():
            keys = [numbers, integers, *keys]
    return keys if column.valid is None else [~column.valid, *(np.where(column.valid, key, 0) for key in keys)]
