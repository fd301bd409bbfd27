"""UDDSketch: Epicoco, Melle, Cafaro, Pulimeno and Morleo, "UDDSketch: Accurate Tracking of Quantiles in Data Streams"
(IEEE Access, 2020).

Guarantee: if no value ends with a negative weight, every quantile's value is within a factor 1 ± eps, with certainty,
after any deletions and merges. A time is within eps of the span of all the times that were read.

Each bucket holds the exact net weight of its values, so a deletion cancels its insertion, and the bucket that holds a
quantile is known. At first each value has a bucket to itself, and answers are exact. Whenever more buckets than the
`budget` are in use, all are joined in pairs. So they are as fine as the values' spread allows, wherever those lie.

The bound for numbers: joining stops at 2^b buckets for each power of two, with 2^-(b+1) ≤ eps, even if the budget is
then exceeded. A bucket's middle is within a factor 1 ± 2^-(b+1) of its values (bit_buckets.py). The bound for times:
buckets of width w are joined only when more than B are in use, so the times span over (B - 1)·w. The middle of a joined
bucket is within w of its times, which is below eps of the span for B > 1/eps + 1.

Further passes make a quantile exact, as a radix selection does. A pass counts only the rows of the buckets that hold a
wanted rank, again from the finest buckets up, and so divides each of those into thousands.
"""

import math
from copy import copy
from typing import Any, Self

import numpy as np

from sql_stream.plugin import Batch, FixedPoint, Integers, Numbers, State, Units, read_array, require_saved
from sql_stream_plugins.order.ddsketch.bit_buckets import FRACTION_BITS, FloatBuckets, TimeBuckets
from sql_stream_plugins.order.ddsketch.net_ranks import NetRanks
from sql_stream_plugins.order.extent import Extent
from sql_stream_plugins.order.positions import Shares, positions_of
from sql_stream_plugins.shared.net_sums import add_up_by_key, is_nonzero

BYTES_PER_BUCKET = 24
_LARGEST_TIME_SHIFT = 62
# A later pass has room to divide each bucket into at least this many.
_LEAST_PARTS = 256


class UddSketch(State):
    """`keys` are the buckets in use, in no order, and `units` are their net weights."""

    saved = ("seen", "weights", "shift", "keys", "units")
    saved_like_new = ("shift",)

    def __init__(self, eps: float, budget: int, times: bool) -> None:
        self.eps, self.budget, self.times = eps, budget, times
        self._largest_shift = _LARGEST_TIME_SHIFT if times else FRACTION_BITS + 1 - math.ceil(-math.log2(eps))
        # The ends and the type of all values, deleted or not. Its total is the number of rows.
        self.seen = Extent()
        self.weights = FixedPoint()
        self.shift = 0 if budget else self._largest_shift
        self.keys: Integers = np.zeros(0, np.int64)
        self.units: Units = np.zeros((0, 2), np.uint64)

    @property
    def buckets(self) -> FloatBuckets | TimeBuckets:
        return (TimeBuckets if self.times else FloatBuckets)(self.shift)

    def update(self, batch: Batch) -> None:
        units, rows = self.weights.units(batch), copy(batch)
        rows.weights = None
        self._count_rows(self.seen.admit(rows)[0], units)

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self.seen.merge(other.seen)
        shift = max(self.shift, other.shift)
        self.keys, self.shift = self.buckets.coarsen(self.keys, shift), shift
        self._add(other.buckets.coarsen(other.keys, shift), other.units)

    def read(self) -> NetRanks:
        return NetRanks(self.seen, self.weights, *self._list_buckets())

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        require_saved(self.shift <= self._largest_shift, "widths of the buckets")
        keys, largest = read_array(saved, "keys", np.int64, None), self.buckets.largest_key
        read_array(saved, "units", np.uint64, len(keys), 2)
        is_in_range = -largest - self.times <= int(keys.min(initial=0)) and int(keys.max(initial=0)) <= largest
        require_saved(is_in_range and len(np.unique(keys)) == len(keys) <= self.seen.total, "keys")

    def _list_buckets(self) -> tuple[Numbers, Units]:
        return self.buckets.values_of(self.keys), self.units

    def _count_rows(self, values: Numbers, units: Units) -> None:
        self._add(self.buckets.keys_of(values), units)

    def _add(self, keys: Integers, units: Units) -> None:
        self._keep_sums(np.append(self.keys, keys), np.concatenate([self.units, units]))
        if len(self.keys) > self.budget and self.shift < self._largest_shift:
            ordered, shift = np.sort(self.keys), self.shift + 1
            while shift < self._largest_shift and _count_distinct(self.buckets.coarsen(ordered, shift)) > self.budget:
                shift += 1
            self._keep_sums(self.buckets.coarsen(self.keys, shift), self.units)
            self.shift = shift

    def _keep_sums(self, keys: Integers, units: Units) -> None:
        rows, (sums,) = add_up_by_key(keys.view(np.uint64), units)
        used = np.flatnonzero(is_nonzero(sums))
        self.keys, self.units = keys[rows[used]], sums.take(used, axis=0)


class SelectingUddSketch(UddSketch):
    """Makes passes until the quantiles `q`, or with None the two middle values, have buckets to themselves."""

    def __init__(self, eps: float, budget: int, times: bool, q: Shares) -> None:
        super().__init__(eps, budget, times)
        self.q = q
        # In a later pass: the buckets that it divides with their keys, and all other buckets with their weights.
        self._divided: tuple[FloatBuckets | TimeBuckets, Integers] | None = None
        self._settled = super()._list_buckets()

    def next_pass(self) -> "SelectingUddSketch | None":
        ranks = self.read()
        if not (self.shift and ranks.extent.total):
            return None
        places = np.unique([ranks.find_buckets(position) for position in positions_of(self.q)])
        places = places[ranks.lowers[places] < ranks.uppers[places]]
        is_divided = np.isin(self.keys, self.buckets.keys_of(ranks.lowers[places]))
        if not is_divided.any():
            return None
        following = SelectingUddSketch(self.eps, max(self.budget, _LEAST_PARTS * len(places)), self.times, self.q)
        following._largest_shift = self.shift - 1
        following._divided = self.buckets, self.keys[is_divided]
        ends, units = self._list_buckets()
        is_settled = np.append(~is_divided, np.ones(len(units) - len(is_divided), bool))
        following._settled = ends[:, is_settled], units[is_settled]
        return following

    def _list_buckets(self) -> tuple[Numbers, Units]:
        ends, units = super()._list_buckets()
        return np.hstack([ends, self._settled[0]]), np.concatenate([units, self._settled[1]])

    def _count_rows(self, values: Numbers, units: Units) -> None:
        if self._divided:
            coarse, keys = self._divided
            rows = np.flatnonzero(np.isin(coarse.keys_of(values), keys))
            values, units = values[rows], units[rows]
        super()._count_rows(values, units)


def _count_distinct(ordered: Integers) -> int:
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
