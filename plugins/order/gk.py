"""The GK summary: Greenwald and Khanna, "Space-Efficient Online Computation of Quantile Summaries" (SIGMOD 2001).

Guarantee: every rank is within eps·m, where m is the total weight, with certainty and after any merges.

Layout: `tuples` is a table of values with their least and greatest possible ranks. The paper stores the same as
differences (v, g, Δ), and its g + Δ, less the value's own weight, is the table's gap. No gap exceeds 2·eps·m, so some
tuple's rank range lies within eps·m of any rank. Rows wait in `pending` and are inserted a sorted run at a time: a new
tuple inherits the doubt of the gap that it falls in, which keeps the rule. Compression is greedy, without the paper's
bands, so its bound of O(log(eps·m)/eps) tuples is usual here but not proved.
"""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from sql_stream.plugin import Batch, Plan, Trace
from sql_stream_plugins.order.functions.distribution import Cdf, Histogram
from sql_stream_plugins.order.functions.quantile import RANK_EPS, Median, OrderStatistic, Q, Quantile
from sql_stream_plugins.order.pending_rows import PendingRows, read_values, read_weights
from sql_stream_plugins.order.ranks import BYTES_PER_ENTRY, Ranks
from sql_stream_plugins.order.summary import OVERHEAD_BYTES, RankSummary


def _run_length(eps: float) -> int:
    return max(256, math.ceil(1 / eps))


class GreenwaldKhanna(RankSummary):
    saved = ("extent", "pending")

    def __init__(self, eps: float) -> None:
        super().__init__()
        self.eps = eps
        self.pending = PendingRows()
        self.tuples = Ranks.of_sorted(np.empty(0, np.int64))

    def update(self, batch: Batch) -> None:
        self.pending.add(*self.extent.admit(batch))
        if len(self.pending) > _run_length(self.eps):
            self._compress()

    def merge(self, other: Self) -> None:
        self.extent.merge(other.extent)
        self.pending.add(*other.pending.joined(self.extent.dtype))
        self.tuples = self.tuples.merged(other.tuples, self.extent.dtype)
        if len(self.pending) + len(self.tuples) > _run_length(self.eps):
            self._compress()

    def ranks(self) -> Ranks:
        run = Ranks.of_sorted(*self.pending.sorted(self.extent.dtype)).without_repeats()
        return self.tuples.merged(run, self.extent.dtype)

    def size(self) -> int:
        return self.extent.size() + self.pending.size() + BYTES_PER_ENTRY * len(self.tuples)

    def save(self) -> dict[str, Any]:
        return super().save() | {"tuples": dict(vars(self.tuples))}

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        tuples = saved["tuples"]
        values = read_values(tuples, "values")
        before, through = (read_weights(tuples, name, len(values)) for name in ("before", "through"))
        self.tuples = Ranks(values, before, through, float(tuples["total"]))

    def _compress(self) -> None:
        self.tuples, self.pending = self.ranks().pruned(2 * self.eps * self.extent.total), PendingRows()


class _ByGk(OrderStatistic):
    priority = 30
    deterministic = True
    order_dependent = True

    def plan(self) -> Plan:
        eps = self.args["eps"]
        return Plan(
            GreenwaldKhanna,
            {"eps": eps},
            bytes=(16 + BYTES_PER_ENTRY) * _run_length(eps) + OVERHEAD_BYTES,
            grows=True,
            guarantee=f"every rank within {eps:g} of the total weight, with certainty",
            columns=self.columns,
        )

    def trace(self, rows: Sequence[Batch]) -> Trace | None:
        from sql_stream_plugins.order.gk_trace import trace_tuples

        # The paper's tuples have no weights.
        return None if self.context.weighted else trace_tuples(rows, self.args["eps"], self.context)


class QuantileGk(_ByGk, Quantile):
    """A quantile in one pass with no randomness, from a GK summary (Greenwald and Khanna, 2001).

    The value's rank is always within eps·m of q·m, where m is the total weight, and `lower` and `upper` always enclose
    the true quantile. This is the method for delta=0. The minimum and the maximum are exact.

    The summary keeps a small multiple of 1/eps values, which may grow slowly with the stream and with merges. Every
    row is sorted, so it is slower than kll. QUANTILE, MEDIAN, CDF and HISTOGRAM share it.
    """

    example = "SELECT QUANTILE(item, q=0.9, eps=0.01, method='gk') FROM RANGE(100000)"
    parameters = (Q, RANK_EPS)


class MedianGk(_ByGk, Median):
    """The median in one pass with no randomness, from a GK summary (Greenwald and Khanna, 2001).

    The value's rank is always within eps·m of the middle, where m is the total weight, and `lower` and `upper` always
    enclose the true median. It uses the same summary as QUANTILE, which holds a small multiple of 1/eps values.
    """

    example = "SELECT MEDIAN(item, eps=0.01, method='gk') FROM RANGE(100000)"
    parameters = (RANK_EPS,)


class CdfGk(_ByGk, Cdf):
    """The share of the weight at or below a value, from a GK summary (Greenwald and Khanna, 2001).

    It is always within eps of the truth. A list gives rows `of value lower upper`. It uses the same summary as
    QUANTILE, which holds a small multiple of 1/eps values.
    """

    example = "SELECT CDF(item, of=25000, method='gk') FROM RANGE(100000)"


class HistogramGk(_ByGk, Histogram):
    """Rows `low high count lower upper`, from a GK summary (Greenwald and Khanna, 2001).

    The bins are those of kll_ddsketch. Every count always lies within its bounds, and within 2·eps·m of the truth,
    where m is the total weight. It uses the same summary as QUANTILE, which holds a small multiple of 1/eps values.
    """

    example = "SELECT HISTOGRAM(item, bins=5, method='gk') FROM ZIPF(rows=100000, universe=100, s=0.8)"
