"""The KLL sketch: Karnin, Lang and Liberty, "Optimal Quantile Approximation in Streams" (FOCS 2016).

Guarantee: with probability 1 - delta every rank is within eps·m, where m is the total weight, after any merges.

Layout: `levels[h]` holds values that each stand for a weight of 2^h, and `pending` up to k rows as they came. A full
level is compacted: it is sorted, and a coin picks the odd or the even values to move up. Capacities fall by 2/3 a
level, from k at the weight m/k. A run of new rows skips the levels that it would fill at once, and in a long stream
a sampler first keeps one row of each block, so that most rows are never sorted.

The bound: each random step moves a given rank by a variable of mean 0 within a range r. By Hoeffding's inequality the
steps together move it by more than t with probability at most 2·exp(-t²/2V), where V = Σ r²/4. The state keeps √V as
`spread`, so its bounds follow from the steps really taken. A level of weight w adds w²/(w·capacity) to V per unit of
weight that passes through, and these terms fall by 3/4 a level from m/k², so all levels add at most 4(m/k)². Blocks of
b rows add b/4 per row, and b ≤ 16m/k² makes that 4(m/k)² too. The coins of merged states must be independent, as
they are unless the very same rows were sketched twice with one seed.
"""

import math
from typing import Self

import numpy as np

from sql_stream.plugin import Batch, Floats, Numbers, Plan
from sql_stream_plugins.order.distribution import Cdf, Histogram
from sql_stream_plugins.order.pending_rows import PendingRows, sort_rows
from sql_stream_plugins.order.quantile import RANK_EPS, Median, OrderStatistic, Q, Quantile
from sql_stream_plugins.order.ranks import Ranks, running_weight
from sql_stream_plugins.order.summary import OVERHEAD_BYTES, RankSummary

_DECAY = math.log2(3 / 2)
_LEAST_CAPACITY = 8
# Values this many levels below the total weight are lost in its rounding, and are dropped.
_MOST_LEVELS = 64


def top_capacity(eps: float, delta: float) -> int:
    """The k at which V = 8(m/k)² keeps 10/eps evenly spaced ranks within 0.9·eps·m, and so all ranks within eps·m."""
    return max(64, math.ceil(math.sqrt(16 * math.log(20 / (eps * delta))) / (0.9 * eps)))


class Kll(RankSummary):
    saved = ("extent", "pending", "levels", "spread", "coins")

    def __init__(self, eps: float, delta: float) -> None:
        super().__init__()
        self.eps, self.delta, self.k = eps, delta, top_capacity(eps, delta)
        self.pending = PendingRows()
        self.levels: dict[int, Numbers] = {}
        self.spread = 0.0
        # The seed for the next merge, which has no batch to draw from.
        self.coins = 0

    def update(self, batch: Batch) -> None:
        values, weights = self.extent.admit(batch)
        if len(values) <= self.k:
            self.pending.add(values, weights)
        elif weights is None:
            sample, block = self._sample(values, batch.rng)
            self._enter(np.sort(sample), block, batch.rng)
        else:
            self._enter(*sort_rows(values, weights), batch.rng)
        self._compress(batch.rng)

    def merge(self, other: Self) -> None:
        self.extent.merge(other.extent)
        self.spread = math.hypot(self.spread, other.spread)
        self.pending.add(*other.pending.joined(self.extent.dtype))
        for height, values in other.levels.items():
            self._add(height, values)
        self._compress(np.random.default_rng([self.coins, other.coins]))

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

    def _capacity(self, height: int) -> float:
        return max(_LEAST_CAPACITY, self.k * math.pow(2.0**height * self.k / self.extent.total, _DECAY))

    def _sample(self, values: Numbers, rng: np.random.Generator) -> tuple[Numbers, int]:
        """One row at random from each block of rows, and the length of a block."""
        block = min(int(16 * self.extent.total / self.k**2), math.isqrt(len(values)), self.k)
        if block < 2:
            return values, 1
        blocks = len(values) // block
        self.pending.add(values[blocks * block :], None)
        self.spread = math.hypot(self.spread, block * math.sqrt(blocks) / 2)
        return values[np.arange(0, blocks * block, block) + rng.integers(block, size=blocks, dtype=np.int32)], block

    def _enter(self, values: Numbers, weights: Floats | int | None, rng: np.random.Generator) -> None:
        """Compact sorted rows straight into the first level that they do not fill. One weight stands for all."""
        if isinstance(weights, np.ndarray):
            sums = running_weight(weights)[1:]
            weight = float(sums[-1])
        else:
            weight = len(values) * (weights or 1)
        height = math.frexp(weight / self.k)[1] - 1
        while weight >= 2.0**height * self._capacity(height):
            height += 1
        step = 2.0**height
        count, remainder = divmod(weight, step)
        # Evenly spaced picks from a random start, and one more for the weight that is left over.
        picks = (np.arange(count + 1) + rng.random()) * step
        picks[-1] = count * step + rng.random() * remainder
        rows = sums.searchsorted(picks, "right") if isinstance(weights, np.ndarray) else picks / (weights or 1)
        picked = values.take(rows.astype(np.int64), mode="clip")
        self._add(height, picked[:-1])
        if remainder:
            self.pending.add(picked[-1:], np.array([remainder]))
        self.spread = math.hypot(self.spread, step / 2)

    def _compress(self, rng: np.random.Generator) -> None:
        if len(self.pending) > self.k:
            self._enter(*self.pending.drain(self.extent.dtype), rng)
        lowest = math.frexp(self.extent.total)[1] - _MOST_LEVELS
        self.levels = {height: level for height, level in self.levels.items() if height >= lowest}
        while full := [height for height, level in self.levels.items() if len(level) >= self._capacity(height)]:
            self._compact(min(full), rng)
        self.coins = int(rng.integers(1 << 63))

    def _compact(self, height: int, rng: np.random.Generator) -> None:
        values = np.sort(self.levels.pop(height))
        odd = len(values) % 2
        if odd:
            self._add(height, values[:1])
        self._add(height + 1, values[odd + rng.integers(2) :: 2])
        self.spread = math.hypot(self.spread, 2.0**height)

    def _add(self, height: int, values: Numbers) -> None:
        parts = [self.levels[height], values] if height in self.levels else [values]
        self.levels[height] = np.concatenate(parts, dtype=self.extent.dtype, casting="unsafe")


class _ByKll(OrderStatistic):
    priority = 40
    order_dependent = True

    def plan(self) -> Plan:
        eps, delta = self.args["eps"], self.args["delta"]
        # k pending rows with their weights, 3k values in the levels below the weight m/k, and k above it.
        numbers = 6 * top_capacity(eps, delta) + _MOST_LEVELS * _LEAST_CAPACITY
        return Plan(
            Kll,
            {"eps": eps, "delta": delta},
            bytes=8 * numbers + OVERHEAD_BYTES,
            guarantee=f"every rank within {eps:g} of the total weight, with probability {1 - delta:.15g}",
            columns=self.columns,
        )


class QuantileKll(_ByKll, Quantile):
    """A quantile in one pass, from a KLL sketch (Karnin, Lang and Liberty, 2016).

    With probability 1 - delta the value's rank is within eps·m of q·m, where m is the total weight. `lower` and `upper`
    are values that enclose the true quantile. A list of q gives rows `q value lower upper`, whose bounds hold together.
    The minimum (q=0) and the maximum (q=1) are exact, and so is every answer up to k rows.

    The sketch takes at most 48k bytes for k = 4.5·√ln(20/(eps·delta)) / eps, however long the stream. QUANTILE, MEDIAN,
    CDF and HISTOGRAM share it, so a saved one answers them all. The error is in the rank, so for a far tail such as
    q=0.9999 take an eps well below 1 - q, or method='ddsketch'. Times are kept to the microsecond.

    Two sketches of the very same rows with the same seed make the same errors, so merging them falls short of the
    promise, which takes errors as independent. To count rows twice, sketch them once with a weight of 2.
    """

    example = "SELECT QUANTILE(item, q=[0.5, 0.9, 0.99], eps=0.001) FROM RANGE(1000000)"
    parameters = (Q, RANK_EPS)


class MedianKll(_ByKll, Median):
    """The median in one pass, from a KLL sketch (Karnin, Lang and Liberty, 2016).

    With probability 1 - delta the value's rank is within eps·m of the middle, where m is the total weight. `lower` and
    `upper` enclose the true median. The sketch is QUANTILE's: its size grows as 1/eps, and not with the stream.
    """

    example = "SELECT MEDIAN(item, eps=0.01) FROM RANGE(1000000)"
    parameters = (RANK_EPS,)


class CdfKll(_ByKll, Cdf):
    """The share of the weight at or below a value, from a KLL sketch (Karnin, Lang and Liberty, 2016).

    With probability 1 - delta it is within eps of the truth. A list gives rows `of value lower upper`, whose bounds
    hold together. The sketch is QUANTILE's: its size grows as 1/eps, and not with the stream.
    """

    example = "SELECT CDF(item, of=10) FROM ZIPF(rows=100000, universe=1000, s=1.1)"


class HistogramKll(_ByKll, Histogram):
    """Rows `low high count lower upper`, from a KLL sketch (Karnin, Lang and Liberty, 2016).

    The bins divide the range from the minimum to the maximum evenly. Each holds its `low`, and only the last its
    `high`. Infinities join the outer bins, and a range too narrow to divide gives fewer bins. With probability
    1 - delta all counts lie within their bounds, and within 2·eps·m of the truth, where m is the total weight. The
    sketch is QUANTILE's: its size grows as 1/eps, and not with the stream or the number of bins.
    """

    example = "SELECT HISTOGRAM(item, bins=5) FROM ZIPF(rows=100000, universe=100, s=0.8)"
