"""Sorted values with bounds on their ranks: what GK and Munro-Paterson keep, and what every answer is read from."""

from bisect import bisect_left, bisect_right
from typing import Self

import numpy as np

from sql_stream.plugin import Floats, Integers, Numbers
from sql_stream_plugins.order import _order
from sql_stream_plugins.order.positions import Bracket, Value

BYTES_PER_ENTRY = 24


def running_weight(weights: Floats) -> Floats:
    """The weight before each row, and then the total."""
    sums = np.empty(len(weights) + 1)
    _order.accumulate(weights, sums)
    return sums


class Ranks:
    """At most `before[i]` of the weight lies below `values[i]`, and at least `through[i]` lies at or below it.

    So the gap `before[i + 1] - through[i]` bounds the weight that was left out between two neighbours. A value may
    repeat. The arrays are never changed in place, so states can share them.
    """

    def __init__(self, values: Numbers, before: Floats, through: Floats, total: float) -> None:
        self.values, self.before, self.through, self.total = values, before, through, total

    @classmethod
    def of_sorted(cls, values: Numbers, weights: Floats | None = None) -> Self:
        """The exact ranks of some rows."""
        sums = np.arange(len(values) + 1.0) if weights is None else running_weight(weights)
        return cls(values, sums[:-1], sums[1:], float(sums[-1]))

    @classmethod
    def sample_of_sorted(cls, values: Numbers, weights: Floats | None, size: int) -> Self:
        """The ends of some rows and about `size` between them, with no gap above a `size`th of their weight."""
        if weights is not None or not len(values):
            return cls.of_sorted(values, weights).reduced(size)
        rows = np.append(np.arange(0, len(values) - 1, len(values) // size + 1), len(values) - 1)
        return cls(values[rows], rows + 0.0, rows + 1.0, float(len(values)))

    def __len__(self) -> int:
        return len(self.values)

    def as_type(self, dtype: str) -> Self:
        return type(self)(self.values.astype(dtype, copy=False), self.before, self.through, self.total)

    def without_repeats(self) -> Self:
        first = np.flatnonzero(np.append(True, self.values[1:] != self.values[:-1])[: len(self)])
        last = np.append(first[1:], len(self))[: len(first)] - 1
        return type(self)(self.values[first], self.before[first], self.through[last], self.total)

    def merged(self, other: "Ranks", dtype: str) -> Self:
        """The ranks among the rows of both. Its widest gap is at most the sum of theirs."""
        a, b, room = self.as_type(dtype), other.as_type(dtype), len(self) + len(other)
        values, before, through = np.empty(room, dtype), np.empty(room), np.empty(room)
        count = _order.merge_ranks(
            a.values, a.before, a.through, a.total, b.values, b.before, b.through, b.total, values, before, through
        )
        return type(self)(values[:count], before[:count], through[:count], a.total + b.total)

    def pruned(self, gap: float) -> Self:
        """Drop as many entries as possible without leaving a gap wider than this. The first and the last stay."""
        kept: Integers = np.empty(len(self), np.int64)
        kept = kept[: _order.prune_ranks(self.before, self.through, gap, kept)]
        return type(self)(self.values[kept], self.before[kept], self.through[kept], self.total)

    def reduced(self, size: int) -> Self:
        """Keep at most `size` + 2 entries, which widens the widest gap by up to total / `size`."""
        return self.pruned(self.widest_gap() + self.total / size)

    def widest_gap(self) -> float:
        return float((self.before[1:] - self.through[:-1]).max(initial=0))

    def bracket(self, rank: float, slack: float = 0) -> Bracket:
        """Bounds on the smallest value whose cumulative weight reaches `rank`. Ranks may be off by `slack`."""
        lower = int(self.before.searchsorted(rank - slack)) - 1
        upper = int(self.through.searchsorted(rank + slack))
        lower, upper = sorted(min(max(end, 0), len(self) - 1) for end in (lower, upper))
        between = slice(lower, upper + 1)
        best = lower + int(np.maximum(self.before[between] - rank, rank - self.through[between]).argmin())
        return Bracket(self.values[best].item(), self.values[lower].item(), self.values[upper].item())

    def weight_up_to(self, value: Value, *, inclusive: bool) -> tuple[float, float]:
        """The least and the most weight below a value, or if `inclusive` at or below it."""
        # Python compares an integer with a float exactly, and numpy does not.
        count = (bisect_right if inclusive else bisect_left)(self.values, value, key=lambda each: each.item())
        least = self.through[count - 1] if count else 0
        return float(least), float(self.before[count] if count < len(self) else self.total)
