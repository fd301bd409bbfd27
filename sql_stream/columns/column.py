"""A batch of one column's values, as numpy arrays."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import _columns, dtypes
from sql_stream.columns.dtypes import DType

T = TypeVar("T")
Mask = NDArray[np.bool_]
# int32 or int64.
RowNumbers = NDArray[Any]
Buffers = tuple[NDArray[np.uint8], ...]

# Text of up to this many bytes is stored in its 16-byte view, and not in a buffer.
INLINE_BYTES = 12


class Column:
    """Values with their validity, or else codes into a dictionary, which is a plain column itself.

    A column never changes. Its arrays are contiguous, and may be shared with other columns. A NULL row holds an
    arbitrary value of the right form. A coded column's NULLs are entries of its dictionary.
    """

    __slots__ = ("_memo", "_plain", "_valid", "_values", "buffers", "codes", "dictionary", "dtype")

    def __init__(self, dtype: DType, values: Any, valid: Mask | None = None, buffers: Buffers = ()) -> None:
        self.dtype = dtype
        self._values = values
        self._valid = None if valid is None or valid.all() else valid
        # The bytes that the views of long text point into.
        self.buffers = buffers
        self.codes: Any = None
        self.dictionary: Column | None = None
        self._plain: Column | None = None
        self._memo: dict[Hashable, Any] | None = None

    @classmethod
    def of(cls, values: NDArray[Any], valid: Mask | None = None) -> "Column":
        """Numbers or booleans, in the array's own type."""
        return cls(dtypes.BY_STORAGE[values.dtype.str[1:]], values, valid)

    @classmethod
    def coded(cls, codes: NDArray[np.int32], dictionary: "Column") -> "Column":
        """Row i is the dictionary's entry codes[i]."""
        dictionary = dictionary.expand()
        column = cls(dictionary.dtype, None, None, dictionary.buffers)
        column.codes, column.dictionary = codes, dictionary
        return column

    @classmethod
    def nulls(cls, count: int, dtype: DType = dtypes.NULL) -> "Column":
        dtype = dtypes.NULL if dtype is dtypes.NESTED else dtype
        return cls(dtype, np.zeros((count, 4) if dtype.has_views else count, dtype.storage), np.zeros(count, bool))

    def __len__(self) -> int:
        return len(self._values if self.dictionary is None else self.codes)

    @property
    def values(self) -> Any:
        """An entry for each row, as the dtype stores it."""
        return self.expand()._values

    @property
    def valid(self) -> Mask | None:
        """The rows that are not NULL, or None if that is all of them."""
        if self.dictionary is None or self.dictionary._valid is None:
            return self._valid
        return self.expand()._valid

    @property
    def null_count(self) -> int:
        valid = self.valid
        return 0 if valid is None else len(valid) - int(np.count_nonzero(valid))

    def is_valid(self) -> Mask:
        valid = self.valid
        return np.ones(len(self), bool) if valid is None else valid

    def values_or(self, fill: Any) -> NDArray[Any]:
        """Fixed-width values, with `fill` in the NULL rows."""
        values, valid = self.values, self.valid
        return values if valid is None else np.where(valid, values, np.array(fill, values.dtype))

    def expand(self) -> "Column":
        """The same rows without a dictionary."""
        if self.dictionary is None:
            return self
        if self._plain is None:
            self._plain = self.dictionary.take(self.codes)
        return self._plain

    def take(self, rows: RowNumbers | slice) -> "Column":
        if self.dictionary is not None:
            return Column.coded(take_rows(self.codes, rows), self.dictionary)
        valid = None if self._valid is None else take_rows(self._valid, rows)
        return Column(self.dtype, take_rows(self._values, rows), valid, self.buffers)

    def filter(self, mask: Mask) -> "Column":
        if mask.all():
            return self
        if self.dictionary is not None:
            return Column.coded(keep_rows(self.codes, mask), self.dictionary)
        valid = None if self._valid is None or self._valid is mask else keep_rows(self._valid, mask)
        return Column(self.dtype, keep_rows(self._values, mask), valid, self.buffers)

    def drop_nulls(self) -> "Column":
        valid = self.valid
        return self if valid is None else self.filter(valid)

    def broadcast(self, count: int) -> "Column":
        """Repeat a constant's one row `count` times. A column that already has that many rows is returned as it is."""
        return self if len(self) == count else self.take(np.zeros(count, np.int32))

    def null_unless(self, mask: Mask | None) -> "Column":
        if mask is None:
            return self
        valid = self.valid
        return Column(self.dtype, self.values, mask if valid is None else valid & mask, self.buffers)

    def with_values(self, dtype: DType, values: Any) -> "Column":
        """Other fixed-width values, with this column's NULLs."""
        return Column(dtype, values, self.valid)

    def remember(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Cache a result on this column, so that batches with the same dictionary compute it only once."""
        if self._memo is None:
            self._memo = {}
        if key not in self._memo:
            self._memo[key] = compute()
        result: T = self._memo[key]
        return result

    def compact(self) -> "Column":
        """A copy to keep. Text points into the whole block that it was read from, and would keep that alive."""
        plain = self.expand()
        if not plain.buffers:
            return plain
        views, buffers = _columns.compact(plain)
        return Column(self.dtype, views, plain._valid, buffers)

    @property
    def nbytes(self) -> int:
        """About how much a compact copy holds."""
        if self.dtype is dtypes.NESTED:
            return int(self.values.estimated_size())
        values = self.values
        size: int = values.nbytes * (6 if values.dtype == object else 1)
        return size + (_columns.long_text_bytes(values) if self.buffers else 0)

    def __reduce__(self) -> tuple[Any, ...]:
        plain = self.compact()
        return Column, (self.dtype, plain._values, plain._valid, plain.buffers)

    def __deepcopy__(self, memo: object) -> "Column":
        return self

    def __repr__(self) -> str:
        return f"Column({self.dtype}, {len(self)} rows)"


def take_rows(values: Any, rows: RowNumbers | slice) -> Any:
    """`values[rows]`, in compiled code for an array of numbers."""
    if isinstance(rows, slice) or not isinstance(values, np.ndarray) or values.dtype == object:
        return values[rows]
    taken = np.empty((len(rows), *values.shape[1:]), values.dtype)
    _columns.gather(np.ascontiguousarray(values), np.ascontiguousarray(rows), taken)
    return taken


def keep_rows(values: Any, mask: Mask) -> Any:
    """`values[mask]`. numpy's own takes several times as long if the mask has no pattern."""
    count = np.count_nonzero(mask)
    if 16 * count < len(mask) or not isinstance(values, np.ndarray) or values.dtype == object:
        return take_rows(values, np.flatnonzero(mask))
    kept = np.empty((count, *values.shape[1:]), values.dtype)
    _columns.compress(np.ascontiguousarray(values), np.ascontiguousarray(mask).view(np.uint8), kept)
    return kept


def valid_in_all(*columns: Column) -> Mask | None:
    """The rows in which no column is NULL. A column of one row stands for all rows."""
    result = None
    for column in columns:
        if (valid := column.valid) is not None:
            result = valid if result is None else result & valid
    count = broadcast_length(*columns)
    return result if result is None or len(result) == count else np.full(count, result[0])


def broadcast_length(*columns: Column) -> int:
    """The number of rows in an operation on these columns. A column of one row is a constant, and fits any number."""
    return next((len(column) for column in columns if len(column) != 1), 1)
