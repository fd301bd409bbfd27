"""The methods that run uddsketch.py, and their help."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sql_stream.plugin import Answer, Answers, Batch, Integers, Plan, eps
from sql_stream_plugins.order.functions.distribution import Cdf, Histogram
from sql_stream_plugins.order.functions.quantile import Median, OrderStatistic, Q, Quantile, Selection
from sql_stream_plugins.order.positions import positions_of
from sql_stream_plugins.order.summary import OVERHEAD_BYTES

if TYPE_CHECKING:
    from sql_stream_plugins.order.ddsketch.net_ranks import NetRanks

VALUE_EPS = eps(0.001, "the relative error allowed in the value")
_LEAST_BUDGET = 1024
# For examples: 60,000 rows, and then the deletions of the first 20,000.
_CHANGES = "RANGE(80000) WEIGHT BY CASE WHEN item < 60000 THEN 1 ELSE -1 END WITH DELETIONS"


class ByNetBuckets(OrderStatistic):
    deterministic = deletions = True

    def plan_net_buckets(self, budget: int, **selecting: Any) -> Plan:
        """The plan of a UDDSketch. If `q=` is given, further passes find those quantiles exactly."""
        # Every QUANTILE imports this module, so the algorithm is loaded only once it is chosen.
        from sql_stream_plugins.order.ddsketch.uddsketch import BYTES_PER_BUCKET, SelectingUddSketch, UddSketch

        eps, times = self.args["eps"], self.context.types[0].temporal
        promise = f"within {eps:g} of the span of the times" if times else f"within a factor 1 ± {eps:g}"
        return Plan(
            SelectingUddSketch if selecting else UddSketch,
            {"eps": eps, "budget": budget, "times": times} | selecting,
            bytes=BYTES_PER_BUCKET * (budget or math.ceil(4 / eps)) + OVERHEAD_BYTES,
            grows=not times or bool(selecting),
            guarantee=f"{'exact' if selecting else f'every value {promise}'}, if no value's net weight is negative",
            passes=2 if selecting else 1,
            columns=self.columns,
        )

    def answer_groups(self, rows: Batch, starts: Integers) -> Answers | None:
        if not self.context.deletions:
            return super().answer_groups(rows, starts)
        from sql_stream_plugins.order.functions.small_groups import cancel_deletions

        left = cancel_deletions(rows, starts)
        return super().answer_groups(*left) if left else None


class _ByUddSketch(ByNetBuckets):
    priority = 5
    order_dependent = True

    @classmethod
    def is_default(cls, given: Mapping[str, Any], *, deletions: bool, saving: bool) -> bool:
        return deletions

    def plan(self) -> Plan:
        return self.plan_net_buckets(self.budget)

    def answer(self, state: Any) -> Answer:
        ranks: NetRanks = state.read()
        answer = super().answer(ranks)  # type: ignore[safe-super]
        if not ranks.describe_doubt():
            return answer
        return ranks.allow_for_cancelling(replace(answer, note=ranks.describe_doubt(), exact=False))

    @property
    def budget(self) -> int:
        return max(_LEAST_BUDGET, math.ceil(16 / self.args["eps"]))


class _SelectionByUddSketch(_ByUddSketch, Selection):
    exact = True

    def plan(self) -> Plan:
        if "eps" in self.given or not self.context.allows(2):
            return super().plan()
        return self.plan_net_buckets(self.budget, q=self.shares)

    def answer(self, state: Any) -> Answer:
        ranks: NetRanks = state.read()
        answer = ranks.allow_for_cancelling(Selection.answer(self, ranks))
        share = ranks.share_in_doubt(positions_of(self.shares))
        if answer.note or share <= self.args["eps"]:
            return answer
        return replace(answer, note=f"eps bounds the error in value here, and {share:.1%} of the weight is as near")


class QuantileUddSketch(_SelectionByUddSketch, Quantile):
    """A quantile under deletions, from the exact net weights of ordered buckets (Epicoco et al., 2020).

    With no eps it is exact: a further pass divides the bucket that holds the quantile, and two passes are usually
    enough. With an eps, or where only one pass is possible, the value is within a factor 1 ± eps, and a time within eps
    of the span of all times read. So eps bounds the value and not the rank, and a note says when the rank may be off
    by more. `lower` and `upper` always enclose the true quantile, and are usually much closer than eps.

    It keeps 16/eps buckets of 24 bytes, 1,024 at least, and more if the values span many powers of ten. Answers are
    exact in one pass while there are no more distinct values than that. Integers above 2^53 are rounded. No value may
    end with a negative weight: this is an error if it makes a bucket negative, but a small one can go unnoticed. A
    saved sketch answers QUANTILE, MEDIAN, CDF and HISTOGRAM.
    """

    example = f"SELECT QUANTILE(item % 60000, q=0.9) FROM {_CHANGES}"
    parameters = (Q, VALUE_EPS)


class MedianUddSketch(_SelectionByUddSketch, Median):
    """The median under deletions, from the exact net weights of ordered buckets (Epicoco et al., 2020).

    With no eps it is exact, usually in two passes. With an eps, or in one pass, it is within a factor 1 ± eps unless
    the two middle values differ in sign, and `lower` and `upper` always enclose it. It uses the same sketch as
    QUANTILE, with the same limits.
    """

    example = f"SELECT MEDIAN(item % 60000) FROM {_CHANGES}"
    parameters = (VALUE_EPS,)


class CdfUddSketch(_ByUddSketch, Cdf):
    """The share of the net weight at or below a value, under deletions, in one pass (Epicoco et al., 2020).

    The bounds are certain. Only rows in the same bucket as `of` can be counted on the wrong side, and those are within
    a factor 1 ± 2·eps of it. It uses the same sketch as QUANTILE, with the same limits.
    """

    example = f"SELECT CDF(item % 60000, of=45000) FROM {_CHANGES}"
    parameters = (Cdf.parameters[0], VALUE_EPS)


class HistogramUddSketch(_ByUddSketch, Histogram):
    """Rows `low high count lower upper` of the net weight, under deletions, in one pass (Epicoco et al., 2020).

    The bins are those of kll_ddsketch, over the values that are left. The outer edges are those of the outer buckets,
    so they may lie just beyond the minimum and the maximum. The bounds are certain. Only rows in the same bucket as an
    edge can be counted in the wrong bin, and those are within a factor 1 ± 2·eps of it. It uses the same sketch as
    QUANTILE, with the same limits.
    """

    example = f"SELECT HISTOGRAM(item % 60000, bins=4, edges='round') FROM {_CHANGES}"
    parameters = tuple(VALUE_EPS if each.name == "eps" else each for each in Histogram.parameters)
