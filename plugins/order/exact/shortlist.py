"""Munro and Paterson's one-pass selection for rows in random order, run beside the first pass in case it is enough.

It keeps every row of one stretch of the sorted order, around where the quantile is so far, and weighs the rows below.
If the quantile ends up in that stretch it is known exactly. In random order it wanders by only about √m ranks, so a
short list nearly always holds it. In other orders the list misses, which is noticed, and costs only the second pass.
"""

import math
from typing import Self

import numpy as np

from sql_stream.plugin import Floats, Numbers
from sql_stream_plugins.order.pending_rows import SortedRuns
from sql_stream_plugins.order.positions import Bracket
from sql_stream_plugins.order.ranks import Ranks


class Shortlist:
    def __init__(self, share: float, capacity: int) -> None:
        self._share, self._capacity = share, capacity
        self._rows = SortedRuns()
        # The first and the last value of the stretch, or None while it is the whole line.
        self.ends: Numbers | None = None
        self._below = self._total = 0.0
        self.missed = False
        # The stretch is narrowed when it holds more rows than this.
        self._next_narrowing = capacity

    def add(self, values: Numbers, weights: Floats | None) -> None:
        """Take in sorted rows."""
        self._total += _sum_weights(weights, len(values))
        if self.ends is None and not self.missed and not len(self._rows) and len(values) > self._capacity:
            self._centre_on_quantile(values, weights)
        else:
            self._admit(values, weights)
        self._keep_to_capacity(values.dtype.name)

    def add_outside(self, weight: float, below: float) -> None:
        """Take in the weight of rows that lie outside the stretch, and the part of it that is below."""
        self._total += weight
        self._below += below

    def merge(self, other: Self, dtype: str) -> None:
        """Keep the stretch that both have kept."""
        self.missed |= other.missed
        self._total += other._total
        self._below += other._below
        if other.ends is not None:
            self._narrow(other.ends.astype(dtype), *self._rows.drain(dtype))
        self._admit(*other._rows.sorted(dtype))
        self._keep_to_capacity(dtype)

    def find(self, rank: float, slack: float, dtype: str) -> Bracket | None:
        """The value at a rank, if it is on the list."""
        ranks, rank = Ranks.of_sorted(*self._rows.sorted(dtype)), rank - self._below
        return ranks.bracket(rank, slack) if not self.missed and slack < rank <= ranks.total - slack else None

    def size(self) -> int:
        return self._rows.size()

    def _admit(self, values: Numbers, weights: Floats | None) -> None:
        if self.missed:
            return
        start, stop = 0, len(values)
        if self.ends is not None:
            first, last = self.ends.astype(values.dtype)
            start, stop = int(values.searchsorted(first)), int(values.searchsorted(last, "right"))
        self._below += _sum_weights(weights, start)
        self._rows.add(values[start:stop], None if weights is None else weights[start:stop])

    def _narrow(self, ends: Numbers, values: Numbers, weights: Floats | None) -> None:
        """Shrink the stretch to lie within `ends`, and put back those of its drained rows that are still inside."""
        if self.ends is not None:
            first, last = self.ends.astype(ends.dtype)
            ends = np.array([max(first, ends[0]), min(last, ends[1])])
        self.ends = ends
        self.missed |= bool(ends[0] > ends[1])
        self._admit(values, weights)

    def _centre_on_quantile(self, values: Numbers, weights: Floats | None) -> None:
        """Shrink the stretch around the quantile of the rows so far. `values` are its rows, drained and sorted."""
        rank = self._share * self._total - self._below
        middle = int(rank if weights is None else weights.cumsum().searchsorted(rank))
        reach = self._capacity // 4
        if weights is None:
            # In m rows of random order a quantile's rank has a standard deviation of at most √m / 2. Allow 16.
            reach = min(reach, int(8 * math.sqrt(self._total)))
        self.missed |= not -reach < middle < len(values) + reach
        self._narrow(values.take([middle - reach, middle + reach], mode="clip"), values, weights)
        self._next_narrowing = min(self._capacity, 2 * len(self._rows))

    def _keep_to_capacity(self, dtype: str) -> None:
        if len(self._rows) > self._next_narrowing:
            self._centre_on_quantile(*self._rows.drain(dtype))
        # Ties can keep the list from shrinking.
        if self.missed or len(self._rows) > self._capacity:
            self.missed, self._rows = True, SortedRuns()


def _sum_weights(weights: Floats | None, rows: int) -> float:
    """The weight of the first rows."""
    return float(rows if weights is None else weights[:rows].sum())
