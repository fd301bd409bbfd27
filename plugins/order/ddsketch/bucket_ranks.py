"""Read quantiles and ranks from the exact weights of ordered buckets. Every bound is certain."""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np

from sql_stream.plugin import Floats, Numbers
from sql_stream_plugins.order.extent import Extent
from sql_stream_plugins.order.positions import Bracket, Position, Value
from sql_stream_plugins.order.ranks import Ranks
from sql_stream_plugins.order.summary import Rankable


class BucketRanks(Rankable):
    def __init__(self, extent: Extent, ends: Numbers, through: Floats) -> None:
        """`ends` has each bucket's middle, least and greatest value, and `through` the weight up to its end."""
        self.extent, self.through = copy(extent), through
        self._limits = extent.least, extent.greatest
        if ends.dtype.kind == "f" and extent.long_integers:
            # Long integers were rounded to floats to find their bucket. As floats, their bounds are widened for that.
            self.extent.dtype = "float64"
        if len(through):
            ends = np.clip(ends, *np.array([extent.least, extent.greatest], ends.dtype))
        if ends.dtype.kind == "f" and self.extent.dtype != "float64":
            lower, upper = np.ceil(ends[1]), np.floor(ends[2])
            ends = np.array([np.clip(np.floor(ends[0]), lower, upper), lower, upper], np.int64)
        self.middles, self.lowers, self.uppers = ends

    def ranks(self) -> Ranks:
        start, is_point = np.append(0, self.through[:-1]), self.lowers == self.uppers
        before = np.column_stack([start, np.where(is_point, start, self.through)]).ravel()
        through = np.column_stack([np.where(is_point, self.through, start), self.through]).ravel()
        return Ranks(np.column_stack([self.lowers, self.uppers]).ravel(), before, through, float(self.through[-1]))

    def brackets(self, positions: Sequence[Position]) -> list[Bracket]:
        return [
            Bracket(self.middles[best].item(), self._find_edges(low)[0], self._find_edges(high)[1])
            for best, low, high in map(self.find_buckets, positions)
        ]

    def find_buckets(self, position: Position) -> list[int]:
        """The bucket that holds a position, and the first and last that may, given the rounding of the weights."""
        rank, doubt = self.extent.rank(position), self.extent.rank_doubt
        found = self.through.searchsorted([rank, rank - doubt, rank + doubt])
        return list(map(int, np.minimum(found, len(self.through) - 1)))

    def _find_edges(self, bucket: int) -> tuple[Value, Value]:
        """A bucket's ends as they are shown: an end such as 1727.9999999999998 is widened to 1728."""
        lower, upper = self.lowers[bucket].item(), self.uppers[bucket].item()
        if isinstance(lower, float) and 0 < lower < upper < self._limits[1]:
            return lower, math.nextafter(upper, math.inf)
        if isinstance(lower, float) and self._limits[0] < lower < upper < 0:
            return math.nextafter(lower, -math.inf), upper
        return lower, upper
