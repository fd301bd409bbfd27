"""A column of items: their hashes for the sketch, and the user's own values for the answer."""

from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl

from sql_stream.plugin import _keys
from sql_stream.plugin.arrays import Hashes, Integers
from sql_stream.plugin.hashing import as_doubles, combine_hashes, hash_column
from sql_stream.schema import as_written

# A user's value: a number, text, a date and so on, or a tuple of them. Tell items apart by their hashes, not by ==.
Item = Any
RowChoice = Integers | Sequence[int] | slice

# Up to this many, making every row's value costs less than asking Polars to pick some.
_FEW_ROWS = 64
_INTEGER, _FLOAT, _TEXT = 1, 2, 3


class Probe(NamedTuple):
    """An item named in a query, with the hash that it has in the stream."""

    item: Item
    hash: int


class Items:
    """One item per row, from one column or (a composite item) several."""

    def __init__(
        self, columns: Sequence[pl.Series], written: Sequence[bool], seed: int, hashes: Hashes | None = None
    ) -> None:
        self.columns = list(columns)
        self.written = tuple(written)
        self.seed = seed
        self._hashes = hashes

    def __len__(self) -> int:
        return len(self.columns[0] if self._hashes is None else self._hashes)

    @property
    def hashes(self) -> Hashes:
        """Uniform 64-bit hashes, fixed by the seed. Other calls share the array: never write to it."""
        if self._hashes is None:
            self._hashes = reduce(combine_hashes, (hash_column(column, self.seed) for column in self.columns))
        return self._hashes

    def items(self, rows: RowChoice) -> list[Item]:
        """The user's values in the chosen rows. This makes Python objects, so choose few."""
        columns = [_chosen_values(column, rows, written) for column, written in self._parts()]
        return columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))

    def packed(self, words: int) -> Hashes:
        """Each item in a row of `words` words (2 to 32), which `unpack_item` undoes; all zero where it does not fit.

        64-bit numbers fit, and text of up to 8·words − 2 bytes. Equal items pack alike whatever their types, so 7.0 and
        '7' unpack as 7: `Context.as_item` gives back the input's own form.
        """
        packed = np.zeros((len(self), words), "<u8")
        (column, _), *others = self._parts()
        if others or not (column.dtype == pl.String or column.dtype.is_float() or column.dtype.is_integer()):
            return packed
        column = as_doubles(column) if column.dtype.is_float() else column
        integers = column.cast(pl.Int64, strict=False)
        is_integer = (integers.cast(column.dtype, strict=False) == column).fill_null(False).to_numpy()
        if not is_integer.all():
            (_pack_floats if column.dtype.is_float() else _pack_texts)(column, packed)
            packed[is_integer] = 0
        packed[is_integer, 0] = integers.fill_null(0).to_numpy().view(np.uint64)[is_integer]
        packed.view(np.uint8)[is_integer, -1] = _INTEGER
        return packed

    def take(self, rows: RowChoice) -> Self:
        hashes = None if self._hashes is None else self._hashes[rows]
        return type(self)([_take(column, rows) for column in self.columns], self.written, self.seed, hashes)

    def _parts(self) -> list[tuple[pl.Series, bool]]:
        if not self.columns:
            raise TypeError("a method that reads items must take ITEM or VERTEX, not HASH")
        return list(zip(self.columns, self.written, strict=True))


def unpack_item(packed: Hashes) -> Item:
    """The item in one row of `Items.packed`, or None if it did not fit."""
    raw = np.asarray(packed, "<u8").tobytes()
    length, tag = raw[-2:]
    if tag in (_INTEGER, _FLOAT):
        return np.frombuffer(raw, "<i8" if tag == _INTEGER else "<f8", 1).item()
    return raw[:length].decode() if tag == _TEXT else None


def item_order(item: Item) -> tuple[Any, ...]:
    """A sort key for items of any type: numbers, then times, then text, with NULL last."""
    if isinstance(item, int | float | Decimal):
        return (0, item) if item == item else (1,)
    if isinstance(item, date):
        moment = item if isinstance(item, datetime) else datetime.combine(item, time())
        return (2, moment.replace(tzinfo=None))
    if isinstance(item, tuple | list):
        return (4, [item_order(part) for part in item])
    return (5,) if item is None else (3, str(item))


def _pack_floats(column: pl.Series, packed: Hashes) -> None:
    numbers = column.to_numpy()
    packed[:, 0] = np.where(np.isnan(numbers), np.nan, numbers).view(np.uint64)
    packed.view(np.uint8)[:, -1] = _FLOAT


def _pack_texts(column: pl.Series, packed: Hashes) -> None:
    raw = packed.view(np.uint8)
    text, lengths = np.zeros((len(raw), raw.shape[1] - 2), np.uint8), np.full(len(raw), -1)
    _keys.copy_short_texts(column.cast(pl.String).__arrow_c_stream__(), text, lengths)
    raw[:, :-2] = text
    raw[:, -2] = np.maximum(lengths, 0)
    raw[:, -1] = np.where(lengths < 0, 0, _TEXT)


def _take(column: pl.Series, rows: RowChoice) -> pl.Series:
    return column[rows] if isinstance(rows, slice) else column[np.asarray(rows, np.uint32)]


def _chosen_values(column: pl.Series, rows: RowChoice, written: bool) -> list[Item]:
    if len(column) > _FEW_ROWS or isinstance(rows, slice):
        return _values(_take(column, rows), written)
    values = _values(column, written)
    return [values[row] for row in rows]


def _values(column: pl.Series, written: bool) -> list[Item]:
    values = (as_doubles(column) if column.dtype.is_float() else column).to_list()
    if written:
        return [as_written(value) if isinstance(value, str) else value for value in values]
    if column.dtype.is_float():
        return [None if value is None else value + 0.0 for value in values]
    return values
