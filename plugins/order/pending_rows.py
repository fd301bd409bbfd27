"""Rows that a state holds as they came, until there are enough of them to be worth summarising."""

from typing import Any, ClassVar, Literal

import numpy as np

from sql_stream.plugin import Floats, Numbers, Saveable, read_array, read_floats

# Chunks are joined when there are many small ones, so that their headers stay a small part of the memory.
_MOST_CHUNKS = 32
_ROWS_PER_EXTRA_CHUNK = 1024
# Above the limit on a stream's total weight, with room for rounding.
_HEAVIEST_SAVED = 2e300


def sort_rows(values: Numbers, weights: Floats | None) -> tuple[Numbers, Floats | None]:
    if weights is None:
        return np.sort(values), None
    order = np.argsort(values)
    return values[order], weights[order]


def read_values(saved: dict[Any, Any], name: Any) -> Numbers:
    """Saved values, in any of the types that a stream may have. A NaN would lead a selection astray."""
    dtype = getattr(saved[name], "dtype", None)
    if dtype in (np.int64, np.uint64):
        return read_array(saved, name, dtype, None)
    return read_floats(saved, name, -np.inf, np.inf, None)


def read_weights(saved: dict[str, Any], name: str, count: int) -> Floats:
    return read_floats(saved, name, 0, _HEAVIEST_SAVED, count)


class PendingRows(Saveable):
    """Values and their weights, which are None while every row counts once."""

    _sort_kind: ClassVar[Literal["stable"] | None] = None

    def __init__(self) -> None:
        self._chunks: list[tuple[Numbers, Floats | None]] = []
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, values: Numbers, weights: Floats | None) -> None:
        """Copy in some rows. Their type must be able to hold the earlier values."""
        if len(values):
            self._chunks.append((values.copy(), None if weights is None else weights.copy()))
            self._count += len(values)
        if len(self._chunks) > _MOST_CHUNKS + self._count // _ROWS_PER_EXTRA_CHUNK:
            self._chunks = [self.joined(values.dtype.name)]

    def joined(self, dtype: str) -> tuple[Numbers, Floats | None]:
        parts = [values for values, _ in self._chunks] or [np.empty(0, dtype)]
        joined = np.concatenate(parts, dtype=dtype, casting="unsafe")
        if all(weights is None for _, weights in self._chunks):
            return joined, None
        return joined, np.concatenate([np.ones(len(v)) if weights is None else weights for v, weights in self._chunks])

    def sorted(self, dtype: str) -> tuple[Numbers, Floats | None]:
        values, weights = self.joined(dtype)
        if weights is not None:
            return sort_rows(values, weights)
        values.sort(kind=self._sort_kind)
        return values, None

    def drain(self, dtype: str) -> tuple[Numbers, Floats | None]:
        """Give up the rows, sorted."""
        rows = self.sorted(dtype)
        self._chunks, self._count = [], 0
        return rows

    def size(self) -> int:
        return sum(values.nbytes * (1 if weights is None else 2) for values, weights in self._chunks)

    def save(self) -> dict[str, Any]:
        values, weights = self.joined(self._chunks[-1][0].dtype.name if self._chunks else "int64")
        return {"values": values, "weights": weights}

    def load(self, saved: dict[str, Any]) -> None:
        values = read_values(saved, "values")
        self.add(values, None if saved["weights"] is None else read_weights(saved, "weights", len(values)))


class SortedRuns(PendingRows):
    """Rows that are added in sorted runs. numpy's stable sort finds the runs, and only has to merge them."""

    _sort_kind = "stable"
