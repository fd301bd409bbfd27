"""Entries of many groups in one array, end to end: group i has those from starts[i] to starts[i + 1]."""

from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from sql_stream.plugin import Batch, Integers, Numbers
from sql_stream_plugins.shared import _shared

# Whole weights that add up to less than this are exact both as integers and as floats.
MOST_WEIGHT = 2**53
_LEAST_WAITING_ROWS = 1 << 18
# A slow stream brings a few rows at a time, and each chunk has a cost of its own.
_MOST_WAITING_CHUNKS = 1024


T = TypeVar("T")


class WaitingRows(Generic[T]):
    """Chunks of rows that are not in the runs yet. Adding rows rewrites every run, so many are added at once."""

    def __init__(self) -> None:
        self._groups: list[Numbers] = []
        self._chunks: list[T] = []
        self.rows = 0

    def __bool__(self) -> bool:
        return bool(self._chunks)

    def append(self, groups: Integers, chunk: T, counts_as_rows: int = 0) -> None:
        """`groups` has the group of each row. A chunk of long rows may count as more rows than it has."""
        self._groups.append(groups.astype(np.int32))
        self._chunks.append(chunk)
        self.rows += max(len(groups), counts_as_rows)

    def are_worth_adding(self, entries_held: int) -> bool:
        return self.rows >= max(_LEAST_WAITING_ROWS, entries_held) or len(self._chunks) >= _MOST_WAITING_CHUNKS

    def drain(self, group_count: int) -> tuple[list[T], Numbers, Integers]:
        """Give up the chunks, with their row numbers sorted by group, and where each group starts among those."""
        order, starts = _shared.sort_by_group(np.concatenate(self._groups), group_count)
        chunks, self._groups, self._chunks, self.rows = self._chunks, [], [], 0
        return chunks, order, starts


def join_optional(arrays: Sequence[Numbers | None], lengths: Sequence[int], default: float) -> Numbers | None:
    """One array from those of some chunks, with `default` for a chunk that has none. None if no chunk has one."""
    if all(array is None for array in arrays):
        return None
    pairs = zip(arrays, lengths, strict=True)
    return np.concatenate([np.full(length, default) if array is None else array for array, length in pairs])


def starts_of(lengths: Numbers) -> Integers:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def extend_starts(starts: Integers, count: int) -> Integers:
    """The starts, with empty runs added until there are `count` runs."""
    return starts if len(starts) > count else np.append(starts, np.full(count + 1 - len(starts), starts[-1]))


def choose_runs(starts: Integers, groups: Integers) -> tuple[Integers, Integers]:
    """The entries of some groups, and where each group starts among them."""
    lengths = starts[groups + 1] - starts[groups]
    own_starts = starts_of(lengths)
    return np.arange(own_starts[-1]) + np.repeat(starts[groups] - own_starts[:-1], lengths), own_starts


def has_countable_weights(rows: Batch, total: int) -> bool:
    """Whether the rows' weights are whole, and can be added to `total` exactly."""
    is_whole = rows.weights is None or rows.weights.dtype.kind != "f" or (rows.weights % 1 == 0).all()
    return bool(is_whole) and total + rows.total() < MOST_WEIGHT
