"""Munro and Paterson's one-pass selection for rows in random order, run beside the first pass in case it is enough.

It keeps every row of one stretch of the sorted order, around where the quantile is so far, and weighs the rows below.
If the quantile ends up in that stretch it is known exactly. In random order it wanders by only about √m ranks, so a
short list nearly always holds it. In other orders the list misses, which is noticed, and costs only the second pass.
"""

from typing import Self

import numpy as np

from sql_stream.plugin import Floats, Numbers
from sql_stream_plugins.order.pending_rows import PendingRows
from sql_stream_plugins.order.positions import Bracket
from sql_stream_plugins.order.ranks import Ranks


class Shortlist:
    def __init__(self, share: float, capacity: int) -> None:
        self._share, self._capacity = share, capacity
        self._rows = PendingRows()
        # The first and the last value of the stretch, or None while it is the whole line.
        self._ends: Numbers | None = None
        self._below = self._total = 0.0
        self._missed = False

    def add(self, values: Numbers, weights: Floats | None) -> None:
        """Take in sorted rows."""
        self._total += _weight(weights, len(values))
        self._admit(values, weights)
        self._keep_to_capacity(values.dtype.name)

    def merge(self, other: Self, dtype: str) -> None:
        """Keep the stretch that both have kept."""
        self._missed |= other._missed
        self._total += other._total
        self._below += other._below
        if other._ends is not None:
            self._narrow(other._ends.astype(dtype), *self._rows.drain(dtype))
        self._admit(*other._rows.sorted(dtype))
        self._keep_to_capacity(dtype)

    def find(self, rank: float, slack: float, dtype: str) -> Bracket | None:
        """The value at a rank, if it is on the list."""
        ranks, rank = Ranks.of_sorted(*self._rows.sorted(dtype)), rank - self._below
        return ranks.bracket(rank, slack) if not self._missed and slack < rank <= ranks.total - slack else None

    def size(self) -> int:
        return self._rows.size()

    def _admit(self, values: Numbers, weights: Floats | None) -> None:
        if self._missed:
            return
        start, stop = 0, len(values)
        if self._ends is not None:
            first, last = self._ends.astype(values.dtype)
            start, stop = int(values.searchsorted(first)), int(values.searchsorted(last, "right"))
        self._below += _weight(weights, start)
        self._rows.add(values[start:stop], None if weights is None else weights[start:stop])

    def _narrow(self, ends: Numbers, values: Numbers, weights: Floats | None) -> None:
        """Shrink the stretch to lie within some ends, given its rows, which have been taken out."""
        if self._ends is not None:
            first, last = self._ends.astype(ends.dtype)
            ends = np.array([max(first, ends[0]), min(last, ends[1])])
        self._ends = ends
        self._missed |= bool(ends[0] > ends[1])
        self._admit(values, weights)

    def _keep_to_capacity(self, dtype: str) -> None:
        if len(self._rows) > self._capacity:
            values, weights = self._rows.drain(dtype)
            rank = self._share * self._total - self._below
            middle = int(rank if weights is None else weights.cumsum().searchsorted(rank))
            reach = self._capacity // 4
            self._missed |= not -reach < middle < len(values) + reach
            self._narrow(values.take([middle - reach, middle + reach], mode="clip"), values, weights)
        # Ties can keep the list from shrinking.
        if self._missed or len(self._rows) > self._capacity:
            self._missed, self._rows = True, PendingRows()


def _weight(weights: Floats | None, rows: int) -> float:
    """The weight of the first rows."""
    return float(rows if weights is None else weights[:rows].sum())
