"""DDSketch: Masson, Rim and Lee, "DDSketch: A Fast and Fully-Mergeable Quantile Sketch with Relative-Error Guarantees"
(VLDB 2019).

Guarantee: every quantile's value is within a factor 1 ± eps, with certainty. Merging loses nothing.

Bucket i counts the magnitudes in (γ^(i-1), γ^i] for γ = (1 + eps)/(1 - eps), and 2γ^i/(γ + 1) is within 1 ± eps of
them all. Counts are exact, so the bucket that holds a quantile is known. No buckets are ever collapsed.

Layout: `keys` are the buckets in use, ascending, with their `weights`. A key is 0 for zero, and otherwise has the sign
of its values and a magnitude of i plus an offset that makes it positive. Infinities have a bucket past all others.

Under deletions the buckets are those of uddsketch.py.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from sql_stream.plugin import Answer, Batch, Floats, GroupStates, Integers, Plan, Refusal, read_array, require_saved
from sql_stream_plugins.order.ddsketch.uddsketch_methods import VALUE_EPS, ByNetBuckets
from sql_stream_plugins.order.functions.quantile import Median, Q, Quantile, Selection
from sql_stream_plugins.order.pending_rows import read_weights
from sql_stream_plugins.order.positions import Bracket, Position
from sql_stream_plugins.order.ranks import Ranks
from sql_stream_plugins.order.summary import OVERHEAD_BYTES, Selector

if TYPE_CHECKING:
    from sql_stream_plugins.order.ddsketch.net_ranks import NetRanks

# The many-groups form needs a table of all keys, so it serves only an eps above about 0.0001.
_LARGEST_KEY_IN_GROUPS = 8_000_000


class DdSketch(Selector):
    saved = ("extent", "keys", "weights")

    def __init__(self, eps: float) -> None:
        # Every QUANTILE imports this module, and few of them need the buckets.
        from sql_stream_plugins.order.ddsketch.log_buckets import LogBuckets

        super().__init__()
        self._buckets = LogBuckets(eps)
        self.keys: Integers = np.empty(0, np.int64)
        self.weights: Floats = np.empty(0)

    def update(self, batch: Batch) -> None:
        values, weights = self.extent.admit(batch)
        self._add(*weigh_keys(self._buckets.keys_of(values).astype(np.int64), weights))

    def merge(self, other: Self) -> None:
        self.extent.merge(other.extent)
        self._add(other.keys, other.weights)

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        keys = read_array(saved, "keys", np.int64, None)
        largest = self._buckets.largest_key
        require_saved(-largest <= keys.min(initial=0) and keys.max(initial=0) <= largest, "keys")
        read_weights(saved, "weights", len(keys))

    def brackets(self, positions: Sequence[Position]) -> list[Bracket]:
        buckets = Ranks.of_sorted(self.keys, self.weights)
        found = (buckets.bracket(self.extent.rank(position), self.extent.rank_doubt) for position in positions)
        return [self._values_of(keys) for keys in found]

    def size(self) -> int:
        return self.extent.size() + self.keys.nbytes + self.weights.nbytes

    def for_groups(self) -> GroupStates | None:
        from sql_stream_plugins.order.ddsketch.ddsketch_groups import DdSketchGroups

        return DdSketchGroups(self._buckets) if self._buckets.largest_key <= _LARGEST_KEY_IN_GROUPS else None

    def _add(self, keys: Integers, weights: Floats) -> None:
        self.keys, self.weights = weigh_keys(np.append(self.keys, keys), np.append(self.weights, weights))

    def _values_of(self, keys: Bracket) -> Bracket:
        """A bracket of buckets as one of values, narrowed to the stream's ends and, if it has no others, integers."""
        value, lower, upper = self._buckets.values_of(np.array(keys[:3])).diagonal().tolist()
        if self.extent.dtype != "float64":
            lower, upper = math.ceil(lower), math.floor(upper)
        value = lower if lower == upper else min(max(value, lower), upper)
        return Bracket(value, lower, upper).within(*self.extent.ends().tolist())


def weigh_keys(keys: Integers, weights: Floats | None) -> tuple[Integers, Floats]:
    """The distinct keys, ascending, and the weight of each."""
    if len(keys) and np.ptp(keys) < 8 * len(keys):
        least = keys.min()
        sums = np.bincount(keys - least, weights)
        used = np.flatnonzero(sums)
        return used + least, sums[used].astype(np.float64)
    if weights is None:
        distinct, counts = np.unique(keys, return_counts=True)
        return distinct, counts.astype(np.float64)
    distinct, places = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(places, weights).astype(np.float64)


class _ByDdSketch(ByNetBuckets, Selection):
    priority = 10
    only_by_name = True

    def plan(self) -> Plan:
        if self.context.types[0].temporal:
            raise Refusal("a relative error has no meaning for times")
        if self.context.deletions:
            return self.plan_net_buckets(budget=0)
        eps = self.args["eps"]
        buckets_per_decade = math.ceil(math.log(10) / (2 * math.atanh(eps)))
        return Plan(
            DdSketch,
            {"eps": eps},
            bytes=16 * buckets_per_decade + OVERHEAD_BYTES,
            grows=True,
            guarantee=f"the value within a factor 1 ± {eps:g}, with certainty",
            columns=self.columns,
        )

    def answer(self, state: Any) -> Answer:
        if not self.context.deletions:
            return super().answer(state)
        ranks: NetRanks = state.read()
        return ranks.allow_for_cancelling(super().answer(ranks))


class QuantileDdSketch(_ByDdSketch, Quantile):
    """A quantile whose value, not its rank, has a small relative error (Masson, Rim and Lee, 2019).

    The value is always within a factor 1 ± eps of the true quantile, which `lower` and `upper` always enclose. That
    holds as well at q=0.9999 as at the median, so it suits the long tails of latencies. Negative numbers, zero and
    infinities are values, and times are refused.

    The sketch takes up to 18.5/eps bytes for each power of ten that the values span, however many there are.
    Under deletions it takes up to 80/eps, and no value may end with a negative weight.
    """

    example = (
        "SELECT QUANTILE(item, q=0.999, eps=0.01, method='ddsketch') FROM ZIPF(rows=100000, universe=100000, s=1.2)"
    )
    parameters = (Q, VALUE_EPS)


class MedianDdSketch(_ByDdSketch, Median):
    """The median, with a small relative error in its value (Masson, Rim and Lee, 2019).

    The value is always within a factor 1 ± eps of the true median, unless the two middle values differ in sign, and
    `lower` and `upper` always enclose it. It uses the same sketch as QUANTILE, which takes up to 18.5/eps bytes for
    each power of ten.
    """

    example = "SELECT MEDIAN(item, eps=0.01, method='ddsketch') FROM RANGE(100000)"
    parameters = (VALUE_EPS,)
