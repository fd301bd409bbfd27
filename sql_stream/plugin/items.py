"""A column of items: their hashes for the sketch, and the user's own values for the answer."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.column import take_rows
from sql_stream.columns.convert import to_printed_float, to_text
from sql_stream.columns.decimals import narrow_integers
from sql_stream.columns.polars_bridge import from_polars, pl, to_polars
from sql_stream.columns.python_values import to_python
from sql_stream.plugin import _keys
from sql_stream.plugin.arrays import Booleans, Hashes, Integers
from sql_stream.plugin.hashing import combine_hashes, hash_column
from sql_stream.schema import as_written

# A user's value: a number, text, a date and so on, or a tuple of them. Tell items apart by their hashes, not by ==.
Item = Any
RowChoice = Integers | Sequence[int] | slice

_INTEGER, _FLOAT, _TEXT = 1, 2, 3


class Probe(NamedTuple):
    """An item named in a query, with the hash that it has in the stream."""

    item: Item
    hash: int


class Items:
    """One item per row, from one column or (a composite item) several."""

    def __init__(
        self, columns: Sequence[Column | pl.Series], written: Sequence[bool], seed: int, hashes: Hashes | None = None
    ) -> None:
        # Empty if only the hashes were asked for.
        self.parts = [column if isinstance(column, Column) else from_polars(column) for column in columns]
        self.written = tuple(written)
        self.seed = seed
        self._hashes = hashes

    def __len__(self) -> int:
        return len(self.parts[0] if self._hashes is None else self._hashes)

    @property
    def columns(self) -> list[pl.Series]:
        """Each part of the items as a Polars series. Asking for them loads Polars."""
        return list(map(to_polars, self.parts))

    @property
    def hashes(self) -> Hashes:
        """Uniform 64-bit hashes, fixed by the seed. Other calls share the array: never write to it."""
        if self._hashes is None:
            self._hashes = reduce(combine_hashes, (hash_column(column, self.seed) for column in self.parts))
        return self._hashes

    def items(self, rows: RowChoice) -> list[Item]:
        """The user's values in the chosen rows. This makes Python objects, so choose few."""
        columns = [
            to_items(column.take(_row_numbers(rows, len(self))), written) for column, written in self._written_parts()
        ]
        return columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))

    def packed(self, words: int) -> Hashes:
        """Each item in a row of `words` words (2 to 32), which `unpack_item` undoes; all zero where it does not fit.

        64-bit numbers fit, and text of up to 8·words − 2 bytes. Equal items pack alike whatever their types, so 7.0 and
        '7' unpack as 7: `Context.as_item` gives back the input's own form.
        """
        packed = np.zeros((len(self), words), "<u8")
        (column, _), *others = self._written_parts()
        if others or not (column.dtype is dtypes.TEXT or column.dtype.is_float or column.dtype.is_integer):
            return packed
        column = to_printed_float(column.expand())
        integers, is_integer = _as_integers(column)
        if not is_integer.all():
            (_pack_floats if column.dtype.is_float else _pack_texts)(column, packed)
            packed[is_integer] = 0
        packed[is_integer, 0] = integers.view(np.uint64)[is_integer]
        packed.view(np.uint8)[is_integer, -1] = _INTEGER
        return packed

    def take(self, rows: RowChoice) -> Self:
        rows = _row_numbers(rows, len(self))
        hashes = None if self._hashes is None else take_rows(self._hashes, rows)
        return type(self)([column.take(rows) for column in self.parts], self.written, self.seed, hashes)

    def _written_parts(self) -> list[tuple[Column, bool]]:
        if not self.parts:
            raise TypeError("a method that reads items must take ITEM or VERTEX, not HASH")
        return list(zip(self.parts, self.written, strict=True))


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


def to_items(column: Column, written: bool) -> list[Item]:
    """A column's values as a sketch gives them back."""
    values = to_python(to_printed_float(column))
    if written:
        return [as_written(value) if isinstance(value, str) else value for value in values]
    if column.dtype.is_float:
        return [None if value is None else value + 0.0 for value in values]
    return values


def _as_integers(column: Column) -> tuple[Integers, Booleans]:
    """The values that are 64-bit integers or spell one, and which those are."""
    if column.dtype is dtypes.TEXT:
        integers, spelled = np.zeros(len(column), np.int64), np.zeros(len(column), np.uint8)
        _keys.read_spelled_integers(column, integers, spelled)
        return integers, spelled.view(bool)
    values = column.values if column.dtype.is_float else narrow_integers(column.values)
    fits = (values >= -(2**63)) & (values < 2**63)
    integers = np.where(fits, values, 0).astype(np.int64)
    return integers, fits & (integers == values)


def _pack_floats(column: Column, packed: Hashes) -> None:
    numbers = column.values
    packed[:, 0] = np.where(np.isnan(numbers), np.nan, numbers).view(np.uint64)
    packed.view(np.uint8)[:, -1] = _FLOAT


def _pack_texts(column: Column, packed: Hashes) -> None:
    raw = packed.view(np.uint8)
    text, lengths = np.zeros((len(raw), raw.shape[1] - 2), np.uint8), np.full(len(raw), -1)
    _keys.copy_short_texts(to_text(column), text, lengths)
    raw[:, :-2] = text
    raw[:, -2] = np.maximum(lengths, 0)
    raw[:, -1] = np.where(lengths < 0, 0, _TEXT)


def _row_numbers(rows: RowChoice, count: int) -> Integers | slice:
    """Rows may be chosen as numpy lets them be: from the end by negative numbers, or by a mask."""
    if isinstance(rows, slice):
        return rows if rows.step in (None, 1) else np.arange(count)[rows]
    chosen = np.asarray(rows)
    if chosen.dtype == bool:
        return np.flatnonzero(chosen)
    chosen = chosen.astype(np.int64, copy=False)
    return chosen if chosen.min(initial=0) >= 0 else np.where(chosen < 0, chosen + count, chosen)
