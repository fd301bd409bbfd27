"""Munro and Paterson's sample of a run of rows, taken without sorting most of them.

The sample needs only values whose ranks are known to within a gap. So the rows are counted into ordered buckets, and
one value from each bucket stands for it. A bucket takes at most half a gap's weight. Once it is full it still counts
the repeats of one value, and refuses other rows, which the caller must sort.

The buckets are narrow near the median and widen with the distance from it, so with most data few ever fill up. With
other data more rows are refused: that costs time, but the gap is still guaranteed.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from sql_stream.plugin import Floats, Numbers
from sql_stream_plugins.order import _order
from sql_stream_plugins.order.ranks import Ranks, running_weight

# About how many evenly spaced rows are used to estimate a batch's quartiles.
_PROBES = 128
# Reading out the buckets takes time, so they are not replaced until they have seen this many rows each.
_LEAST_ROWS_PER_BUCKET = 4


class Grid(NamedTuple):
    """There are 2^bits buckets within `scale` on each side of the centre, and as many for each doubling beyond."""

    centre: float
    scale: float
    bits: int

    @classmethod
    def fit(cls, values: Numbers, resolution: int) -> Self:
        probes = np.sort(values[:: len(values) // _PROBES | 1])
        low, centre, high = (float(probes[len(probes) * quarter // 4]) for quarter in (1, 2, 3))
        # Any finite centre and positive scale give correct ranks, so degenerate quartiles need only a stand-in.
        scale = (high - low) / 4 if 1e-300 < high - low < math.inf else 1.0
        return cls(centre if math.isfinite(centre) else 0.0, scale, (resolution - 1).bit_length())

    def resembles(self, other: Self) -> bool:
        return abs(self.centre - other.centre) <= 3 * self.scale and 1 / 3 <= self.scale / other.scale <= 3


class Buckets:
    """Counts rows so that their ranks have no gap above 1/`resolution` of the weight that it was offered.

    It refuses every row in the `reserved` ranges. Each is the first and last value of the shortlist for some q.
    """

    def __init__(self, grid: Grid, resolution: int, dtype: str, reserved: Mapping[Fraction, Numbers]) -> None:
        self._grid, self._resolution = grid, resolution
        self._offered_rows, self._offered_weight = 0, 0.0
        # For each bucket: its weight, the rounding error of that sum, and the number of repeats counted once full.
        self._sums = np.zeros((3, self._count_buckets(resolution)))
        # For each bucket: one of its values, and the value whose repeats it counts.
        self._members = np.zeros((2, self._count_buckets(resolution)), dtype)
        self._first_reserved: dict[Fraction, int] = {}
        for share, ends in reserved.items():
            first, last = (_order.find_bucket(float(end), *grid) for end in ends)
            # An infinite weight marks a bucket that takes no rows.
            self._sums[0, first : last + 1] = math.inf
            self._first_reserved[share] = first

    @classmethod
    def bytes_for(cls, resolution: int) -> int:
        return 40 * cls._count_buckets(resolution)

    def size(self) -> int:
        return self.bytes_for(self._resolution)

    def suits(self, values: Numbers) -> bool:
        """False if the values have another type, or have moved so far that new buckets would be faster."""
        if values.dtype != self._members.dtype:
            return False
        is_new = self._offered_rows < _LEAST_ROWS_PER_BUCKET * self._members.shape[1]
        return is_new or self._grid.resembles(Grid.fit(values, self._resolution))

    def count_rows(self, values: Numbers, weights: Floats | None) -> tuple[Numbers, Floats | None]:
        """Returns the rows that were refused."""
        self._offered_rows += len(values)
        self._offered_weight += len(values) if weights is None else float(weights.sum())
        limit, rows = self._offered_weight / (2 * self._resolution), np.empty(len(values), np.int64)
        rows = rows[: _order.fill_buckets(values, weights, *self._grid, limit, self._sums, self._members, rows)]
        return values[rows], None if weights is None else weights[rows]

    def ranks(self) -> Ranks:
        """Bounds on the ranks of the counted rows. The least and the greatest value may be missing from them."""
        totals, repeats = self._counted_weights()
        used, tied = np.flatnonzero(totals > 0), np.flatnonzero(repeats > 0)
        sums = running_weight(totals[used])
        # A member may be the last of its bucket or the first, so all of the bucket may lie below it, or none.
        members = Ranks(self._members[0, used], sums[1:], sums[:-1], float(sums[-1]))
        ranks = members.merged(Ranks.of_sorted(self._members[1, tied], repeats[tied]), self._members.dtype.name)
        return ranks.pruned(self._offered_weight / self._resolution)

    def weights_below_reserved(self) -> dict[Fraction, float]:
        """For each reserved range, the counted weight below it. The rest of the counted weight is above it."""
        totals, repeats = self._counted_weights()
        return {share: float((totals + repeats)[:first].sum()) for share, first in self._first_reserved.items()}

    def _counted_weights(self) -> tuple[Floats, Floats]:
        totals, _, repeats = self._sums
        return np.where(np.isinf(totals), 0, totals), repeats

    @staticmethod
    def _count_buckets(resolution: int) -> int:
        return 2 * _order.OCTAVES << (resolution - 1).bit_length()
