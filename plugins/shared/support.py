"""Count the items that survive deletions.

After Kane, Nelson and Woodruff, "An optimal algorithm for the distinct elements problem" (2010). Each item falls in one
of `width` buckets of level j with probability 2^−(j+1). A bucket sums weight · fingerprint modulo 2^61 − 1, so it is
zero just when nothing in it survives. The number of occupied buckets rises with the count, and is inverted to estimate
it, with a relative standard error of ln 2 / √width at most. The interval holds every count at which that number is
plausible, by a normal approximation with a correction for skew.

Beside the levels stands an invertible Bloom table (Goodrich and Mitzenmacher, 2011): each item is in four one-survivor
cells. While few items survive they can all be peeled off it, and the count is exact.
"""

import math
from copy import deepcopy
from typing import Self

import numpy as np

from sql_stream.plugin import (
    PRIME,
    Batch,
    Cells,
    FixedPoint,
    Hashes,
    HashFamily,
    Integers,
    State,
    largest_where,
    random_words,
)
from sql_stream_plugins.shared import _shared
from sql_stream_plugins.shared.normal import normal_deviations

_CELLS_PER_ITEM = 4
# The levels together have room for about 2^44 items.
_RANGE_BITS = 44


class Support(State):
    saved = ("weights", "rows", "buckets", "cells")
    saved_like_new = ("rows", "buckets")

    def __init__(self, width: int, seed: int) -> None:
        self.weights = FixedPoint()
        self.rows = 0
        self.buckets: Hashes = np.zeros((_count_levels(width), width), np.uint64)
        self.cells = Cells(_cell_count(width), seed)
        self._salt = int(random_words(seed, "support levels", 1)[0])
        self._cell_hashes = HashFamily(seed, "support cells", _CELLS_PER_ITEM)

    @staticmethod
    def width_for(eps: float, delta: float) -> int:
        """The standard error is taken as 0.75 / √width, which leaves room for the skew."""
        return max(64, math.ceil((0.75 * normal_deviations(delta) / math.log1p(eps)) ** 2))

    @staticmethod
    def bytes_for(width: int) -> int:
        return 8 * _count_levels(width) * width + _cell_count(width) * Cells.bytes_each() + 1024

    def update(self, batch: Batch) -> None:
        net = self.weights.net(batch)
        self.rows += batch.rows_read
        _shared.add_fingerprints(self.buckets, self._salt, net.hashes, net.units)
        for piece in net.pieces(1 << 14):
            updates = self.cells.updates(batch, piece)
            for places in self._find_cells(piece.hashes):
                self.cells.add(places, updates)

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self.rows += other.rows
        self.buckets += other.buckets
        self.buckets %= np.uint64(PRIME)
        self.cells.merge(other.cells)

    def exact_count(self) -> int | None:
        """Peel off the items that are alone in a cell, which leaves others alone. None if some never are."""
        cells, count = deepcopy(self.cells), 0
        # An item in fewer cells than its four, as only a damaged state could hold, would be peeled for ever.
        while count <= len(cells.sums):
            alone, keys = cells.alone()
            keys, firsts = np.unique(keys[alone], return_index=True)
            if not len(keys):
                break
            count += len(keys)
            peeled = cells.sums[alone][firsts]
            for places in self._find_cells(keys):
                cells.subtract(places, peeled)
        return None if cells.occupied().any() else count

    def estimate(self, delta: float) -> tuple[float, float, float]:
        """The count, and its lower and upper bounds."""
        if (count := self.exact_count()) is not None:
            return count, count, count
        seen, z = np.count_nonzero(self.buckets), normal_deviations(delta)

        def count_at(side: int) -> float:
            def too_few(count: float) -> bool:
                mean, deviation = self._occupancy(count)
                return bool(mean + side * (z * deviation + (z * z + 2) / 6) <= seen)

            return largest_where(too_few, 0, self.rows * 2.0)

        return count_at(0), count_at(1), count_at(-1)

    def _occupancy(self, count: float) -> tuple[float, float]:
        """The mean and standard deviation of the number of buckets that so many items occupy."""
        levels, width = self.buckets.shape
        chances = 0.5 ** np.minimum(np.arange(1, levels + 1), levels - 1) / width
        full = -np.expm1(count * np.log1p(-chances))
        # Buckets compete for a fixed number of items, which takes the second term off independent buckets' variance.
        variance = width * (full @ (1 - full)) - count * (width * chances @ (1 - full)) ** 2
        return width * full.sum(), math.sqrt(max(variance, 0))

    def _find_cells(self, hashes: Hashes) -> Integers:
        share = len(self.cells.sums) // _CELLS_PER_ITEM
        return self._cell_hashes.buckets(hashes, share) + share * np.arange(_CELLS_PER_ITEM)[:, None]


def _count_levels(width: int) -> int:
    return max(8, _RANGE_BITS - width.bit_length())


def _cell_count(width: int) -> int:
    """Enough to peel until one item more or less is well within eps."""
    return _CELLS_PER_ITEM * max(128, 3 * math.isqrt(width))
