"""The KLL sketch: Karnin, Lang and Liberty, "Optimal Quantile Approximation in Streams" (FOCS 2016).

Guarantee: with probability 1 - delta every rank is within eps·m, where m is the total weight, after any merges.

The sketch is a stack of compactors. A value at level h stands for 2^h rows. When a level is full it is sorted, and a
coin chooses whether the values at even or at odd positions move up a level. The others are discarded:

>>> def compact(values, coin):
...     return sorted(values)[coin::2]
>>> def kll(stream, capacity, flip):
...     levels = defaultdict(list)
...     for value in stream:
...         levels[0].append(value)
...         h = 0
...         while len(levels[h]) >= capacity(h):
...             levels[h + 1] += compact(levels.pop(h), flip())
...             h += 1
...     return {h: level for h, level in levels.items() if level}
>>> from collections import defaultdict
>>> kll([5, 2, 7, 0, 3, 6, 1, 4], capacity=lambda h: 4, flip=lambda: 1)
{2: [3, 7]}

The capacity is k at the level whose values weigh m/k, and shrinks by 2/3 for each level below. As in the paper, a
sampler replaces the lowest levels: it keeps one random row of each block, so most rows are never sorted.

A batch would fill several levels at once, so the compiled kernel makes those compactions in one step. Compacting three
times keeps every eighth value, from an offset whose binary digits are the three coins. It finds those values without
sorting the others (selection.pxi):

>>> compact(compact(compact(range(32), 1), 0), 1)
[5, 13, 21, 29]
>>> _order.compact(np.arange(32)[::-1].copy(), stride=8, offset=0b101 / 8, count=4).tolist()
[5, 13, 21, 29]

The state is `levels`, and `pending`: up to k rows with their own weights, which have not entered a level yet.

The bound: each random step moves a given rank by a variable of mean 0 within a range r. By Hoeffding's inequality the
steps together move it by more than t with probability at most 2·exp(-t²/2V), where V = Σ r²/4. The state keeps √V as
`spread`, so its bounds follow from the steps really taken. A level of weight w adds w²/(w·capacity) to V per unit of
weight that passes through, and these terms fall by 3/4 a level from m/k², so all levels add at most 4(m/k)². Blocks of
b rows add b/4 per row, and b ≤ 16m/k² makes that 4(m/k)² too. The coins of merged states must be independent,
which each batch's entropy sees to.
"""

import math
from typing import Any, ClassVar, Self

import numpy as np

from sql_stream.plugin import Batch, Floats, GroupStates, Numbers, Plan, require_saved
from sql_stream_plugins.order import _order
from sql_stream_plugins.order._order import Coins
from sql_stream_plugins.order.functions.distribution import Cdf, Histogram
from sql_stream_plugins.order.functions.quantile import RANK_EPS, Median, OrderStatistic, Q, Quantile
from sql_stream_plugins.order.pending_rows import PendingRows, read_values, sort_rows
from sql_stream_plugins.order.ranks import Ranks, running_weight
from sql_stream_plugins.order.summary import OVERHEAD_BYTES, RankSummary

# Values this many levels below the total weight are lost in its rounding, and are dropped.
_MOST_LEVELS = 64
# Beyond the exponent of any float.
_HEIGHT_LIMIT = 1100


def top_capacity(eps: float, delta: float) -> int:
    """The k at which V = 8(m/k)² keeps 10/eps evenly spaced ranks within 0.9·eps·m, and so all ranks within eps·m."""
    return max(64, math.ceil(math.sqrt(16 * math.log(20 / (eps * delta))) / (0.9 * eps)))


class Kll(RankSummary):
    saved: ClassVar[tuple[str, ...]] = ("extent", "pending", "levels", "spread", "coins")
    saved_like_new = ("spread", "coins")

    def __init__(self, eps: float, delta: float) -> None:
        super().__init__()
        self.eps, self.delta, self.k = eps, delta, top_capacity(eps, delta)
        self.pending = PendingRows()
        self.levels: dict[int, Numbers] = {}
        self.spread = 0.0
        # Seeds the coins of the next merge, which has no batch to seed them from.
        self.coins = 0

    def update(self, batch: Batch) -> None:
        values, weights = self.extent.admit(batch)
        coins = Coins((*batch.entropy, len(values)), values.view(np.uint64))
        if len(values) <= self.k:
            self.pending.add(values, weights)
        elif weights is None:
            self._insert_run(*self._sample_blocks(values, coins), coins)
        else:
            self._insert_run(*sort_rows(values, weights), coins)
        self._compact_full_levels(coins)

    def merge(self, other: Self) -> None:
        self.extent.merge(other.extent)
        self.spread = math.hypot(self.spread, other.spread)
        self.pending.add(*other.pending.joined(self.extent.dtype))
        for height, values in other.levels.items():
            self._add_to_level(height, values)
        self._compact_full_levels(Coins((self.coins, other.coins)))

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        for height in self.levels:
            read_values(self.levels, height)
            require_saved(type(height) is int and abs(height) < _HEIGHT_LIMIT, "levels")
        require_saved(self.spread >= 0, "errors")

    def ranks(self) -> Ranks:
        values, weights = self.pending.joined(self.extent.dtype)
        parts = [(self.extent.ends(), np.zeros(2)), (values, np.ones(len(values)) if weights is None else weights)]
        parts += [(level, np.full(len(level), 2.0**height)) for height, level in sorted(self.levels.items())]
        values = np.concatenate([part for part, _ in parts], dtype=self.extent.dtype, casting="unsafe")
        return Ranks.of_sorted(*sort_rows(values, np.concatenate([part for _, part in parts])))

    def slack(self, questions: int) -> float:
        return min(self.spread * math.sqrt(2 * math.log(2 * questions / self.delta)), self.eps * self.extent.total)

    def size(self) -> int:
        return self.extent.size() + self.pending.size() + sum(level.nbytes for level in self.levels.values())

    def for_groups(self) -> GroupStates:
        from sql_stream_plugins.order.kll.kll_groups import KllGroups

        return KllGroups(self.eps, self.delta, self.k)

    def _capacity(self, height: int) -> float:
        return _order.level_capacity(height, self.k, self.extent.total)

    def _compact_full_levels(self, coins: Coins) -> None:
        if len(self.pending) > self.k:
            self._insert_run(*self.pending.drain(self.extent.dtype), coins)
        lowest = math.frexp(self.extent.total)[1] - _MOST_LEVELS
        self.levels = {height: level for height, level in self.levels.items() if height >= lowest}
        for height in sorted(self.levels):
            while height in self.levels and len(self.levels[height]) >= self._capacity(height):
                self._compact_level(height, coins)
                height += 1
        self.coins = coins.draw_seed()

    def _compact_level(self, height: int, coins: Coins) -> None:
        """Move every other value up a level. If their number is odd, the last stays behind."""
        values = self.levels.pop(height)
        pairs, odd = divmod(len(values), 2)
        if odd:
            self._add_to_level(height, values[-1:])
        self._add_to_level(height + 1, _order.compact(values[: 2 * pairs], 2, coins.draw_fraction(), pairs))
        self.spread = math.hypot(self.spread, 2.0**height)

    def _sample_blocks(self, values: Numbers, coins: Coins) -> tuple[Numbers, int]:
        """The sampler. Returns one random row from each block of rows, and the length of a block."""
        block = _order.longest_block(len(values), self.k, self.extent.total)
        if block < 2:
            return values, 1
        sample = _order.sample_blocks(values, block, coins)
        self.pending.add(values[len(sample) * block :], None)
        self.spread = math.hypot(self.spread, block * math.sqrt(len(sample)) / 2)
        return sample, block

    def _insert_run(self, values: Numbers, weights: Floats | int | None, coins: Coins) -> None:
        """Compact rows straight into the first level that they do not fill. With a weight each, they must be sorted."""
        if isinstance(weights, np.ndarray):
            sums = running_weight(weights)[1:]
            weight = float(sums[-1])
        else:
            weight = len(values) * (weights or 1)
        height = _order.first_unfilled_level(weight, self.k, self.extent.total)
        # Keep one value for each `step` of weight. One more value, chosen at random, carries the remainder.
        step = 2.0**height
        count, remainder = divmod(weight, step)
        offset, last = coins.draw_fraction(), count * step + coins.draw_fraction() * remainder
        if isinstance(weights, np.ndarray):
            marks = np.append((np.arange(count) + offset) * step, last)
            picked = values.take(sums.searchsorted(marks, "right"), mode="clip")
        else:
            picked = _order.compact(values, step / (weights or 1), offset, int(count), int(last / (weights or 1)))
        self._add_to_level(height, picked[:-1])
        if remainder:
            self.pending.add(picked[-1:], np.array([remainder]))
        self.spread = math.hypot(self.spread, step / 2)

    def _add_to_level(self, height: int, values: Numbers) -> None:
        parts = [self.levels[height], values] if height in self.levels else [values]
        self.levels[height] = np.concatenate(parts, dtype=self.extent.dtype, casting="unsafe")


class ByKll(OrderStatistic):
    priority = 40
    order_dependent = True

    def plan(self) -> Plan:
        eps, delta = self.args["eps"], self.args["delta"]
        # k pending rows with their weights, 3k values in the levels below the weight m/k, and k above it.
        numbers = 6 * top_capacity(eps, delta) + _MOST_LEVELS * _order.LEAST_CAPACITY
        return Plan(
            Kll,
            {"eps": eps, "delta": delta},
            bytes=8 * numbers + OVERHEAD_BYTES,
            guarantee=f"every rank within {eps:g} of the total weight, with probability {1 - delta:.15g}",
            columns=self.columns,
        )


class QuantileKll(ByKll, Quantile):
    """A quantile in one pass, from a KLL sketch (Karnin, Lang and Liberty, 2016).

    With probability 1 - delta the value's rank is within eps·m of q·m, where m is the total weight. `lower` and `upper`
    are values that enclose the true quantile. A list of q gives rows `q value lower upper`, whose bounds hold together.
    The minimum (q=0) and the maximum (q=1) are exact, and so is every answer up to k rows.

    The sketch takes at most 48k bytes for k = 4.5·√ln(20/(eps·delta)) / eps, however long the stream. QUANTILE, MEDIAN,
    CDF and HISTOGRAM share it, so a saved one answers them all. The error is in the rank, so for a far tail such as
    q=0.9999 leave eps out, which chooses kll_ddsketch. Times are kept to the microsecond.
    """

    example = "SELECT QUANTILE(item, q=[0.5, 0.9, 0.99], eps=0.001) FROM RANGE(1000000)"
    parameters = (Q, RANK_EPS)


class MedianKll(ByKll, Median):
    """The median in one pass, from a KLL sketch (Karnin, Lang and Liberty, 2016).

    With probability 1 - delta the value's rank is within eps·m of the middle, where m is the total weight. `lower` and
    `upper` enclose the true median. It uses the same sketch as QUANTILE, whose size grows as 1/eps, and not with the
    stream.
    """

    example = "SELECT MEDIAN(item, eps=0.01) FROM RANGE(1000000)"
    parameters = (RANK_EPS,)


class CdfKll(ByKll, Cdf):
    """The share of the weight at or below a value, from a KLL sketch (Karnin, Lang and Liberty, 2016).

    With probability 1 - delta it is within eps of the truth. A list gives rows `of value lower upper`, whose bounds
    hold together. It uses the same sketch as QUANTILE, whose size grows as 1/eps, and not with the stream.
    """

    example = "SELECT CDF(item, of=10, eps=0.01) FROM ZIPF(rows=100000, universe=1000, s=1.1)"


class HistogramKll(ByKll, Histogram):
    """Rows `low high count lower upper`, from a KLL sketch (Karnin, Lang and Liberty, 2016).

    The bins are those of kll_ddsketch. With probability 1 - delta all counts lie within their bounds, and within
    2·eps·m of the truth, where m is the total weight. This is the default when eps is given, and for times. It uses the
    same sketch as QUANTILE, whose size grows as 1/eps, and not with the stream or the number of bins.
    """

    example = "SELECT HISTOGRAM(item, bins=5, eps=0.01) FROM ZIPF(rows=100000, universe=100, s=0.8)"
