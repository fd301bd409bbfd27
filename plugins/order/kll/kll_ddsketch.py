"""A KLL sketch (kll.py) beside a DDSketch (ddsketch.py) of the same rows. Each answer is where their bounds overlap.

Guarantee: that of KLL for ranks; and with certainty, a quantile's interval is at most 1/128 of its value wide.

KLL's error is a share of all the rows, which is more than a far tail holds. The DDSketch has the exact weight of 128
buckets for each power of two (bit_buckets.py), so it knows the bucket of every quantile, but says little where the
values are close together. Its bounds are certain, so they overlap KLL's whenever those hold, and moving KLL's estimate
into them only brings it nearer to the truth. So the two together fail no more often than KLL alone.

The buckets are empty for as long as KLL holds every row, which is up to k rows.
"""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from sql_stream.plugin import Batch, Floats, GroupStates, Integers, Numbers, read_array, require_saved
from sql_stream_plugins.order.ddsketch.bit_buckets import FRACTION_BITS, FloatBuckets
from sql_stream_plugins.order.ddsketch.bucket_ranks import BucketRanks
from sql_stream_plugins.order.ddsketch.ddsketch import weigh_keys
from sql_stream_plugins.order.kll.kll import Kll
from sql_stream_plugins.order.positions import Bracket, Position
from sql_stream_plugins.order.ranks import running_weight

_BITS = 7
BUCKETS = FloatBuckets(FRACTION_BITS - _BITS)
BYTES_PER_DECADE = 16 * math.ceil(2**_BITS * math.log2(10))


class KllDdSketch(Kll):
    saved = (*Kll.saved, "keys", "weights")

    def __init__(self, eps: float, delta: float) -> None:
        super().__init__(eps, delta)
        self.keys: Integers = np.empty(0, np.int64)
        self.weights: Floats = np.empty(0)

    def update(self, batch: Batch) -> None:
        if len(self.keys) or len(self.pending) + len(batch) > self.k:
            weights = None if batch.weights is None else batch.weights.astype(np.float64, copy=False)
            self._count_with(*_weigh_buckets(batch.values, weights))
        super().update(batch)

    def merge(self, other: Self) -> None:
        if len(self.keys) or len(other.keys) or len(self.pending) + len(other.pending) > self.k:
            self._count_with(*other._list_buckets())
        super().merge(other)

    def brackets(self, positions: Sequence[Position]) -> list[Bracket]:
        found, buckets = super().brackets(positions), self.certain_ranks()
        if buckets is None:
            return found
        for place, bracket in enumerate(buckets.brackets(positions)):
            _, lower, upper, _ = buckets.extent.widen_for_rounding(bracket)
            if self.extent.dtype != "float64":
                lower, upper = math.ceil(lower), math.floor(upper)
            lower, upper = max(lower, self.extent.least), min(upper, self.extent.greatest)
            overlap = found[place].within(lower, upper)
            found[place] = overlap._replace(certain=(overlap.lower, overlap.upper) == (lower, upper))
        return found

    def certain_ranks(self) -> BucketRanks | None:
        if not len(self.keys):
            return None
        return BucketRanks(self.extent, BUCKETS.values_of(self.keys), running_weight(self.weights)[1:])

    def size(self) -> int:
        return super().size() + self.keys.nbytes + self.weights.nbytes

    def for_groups(self) -> GroupStates:
        from sql_stream_plugins.order.kll.kll_ddsketch_groups import KllDdSketchGroups

        return KllDdSketchGroups(self.eps, self.delta, self.k, BUCKETS)

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        keys = read_array(saved, "keys", np.int64, None)
        weights = read_array(saved, "weights", np.float64, len(keys))
        is_in_range = (keys >= -BUCKETS.largest_key) & (keys <= BUCKETS.largest_key) & (weights > 0)
        require_saved(is_in_range.all() and (keys[1:] > keys[:-1]).all(), "buckets")
        if len(keys) or self.spread:
            require_saved(math.isclose(weights.sum(), self.extent.total, rel_tol=1e-6), "weights of the buckets")

    def _list_buckets(self) -> tuple[Integers, Floats]:
        """The buckets of all the rows so far, whether they are being counted yet or not."""
        return (self.keys, self.weights) if len(self.keys) else _weigh_buckets(*self.pending.joined("float64"))

    def _count_with(self, keys: Integers, weights: Floats) -> None:
        own_keys, own_weights = self._list_buckets()
        self.keys, self.weights = weigh_keys(np.append(own_keys, keys), np.append(own_weights, weights))


def _weigh_buckets(values: Numbers, weights: Floats | None) -> tuple[Integers, Floats]:
    return weigh_keys(BUCKETS.keys_of(values), weights)
