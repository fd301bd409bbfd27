"""The methods that run kll_ddsketch.py, and their help."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sql_stream.plugin import Answers, Integers, Plan, Refusal
from sql_stream_plugins.order.functions.distribution import Cdf, Histogram
from sql_stream_plugins.order.functions.quantile import RANK_EPS, Median, Q, Quantile
from sql_stream_plugins.order.kll.kll import ByKll

# A q within this of 0 or 1 is in a tail.
_TAIL = 0.05


class _ByKllDdSketch(ByKll):
    priority = 45
    extends = "kll"

    @classmethod
    def is_default(cls, given: Mapping[str, Any], *, deletions: bool, saving: bool) -> bool:
        # A saved sketch may be asked for a tail later.
        return "eps" not in given and (saving or cls.reads_tails(given))

    @classmethod
    def reads_tails(cls, given: Mapping[str, Any]) -> bool:
        return True

    def plan(self) -> Plan:
        # Every QUANTILE imports this module, so the buckets are loaded only once this method is chosen.
        from sql_stream_plugins.order.kll.kll_ddsketch import BYTES_PER_DECADE, KllDdSketch

        if self.context.types[0].temporal:
            raise Refusal("a relative error has no meaning for times")
        plan = super().plan()
        guarantee = f"{plan.guarantee}; every value within 1%, with certainty"
        return replace(plan, state=KllDdSketch, bytes=plan.bytes + BYTES_PER_DECADE, grows=True, guarantee=guarantee)

    def answer_many(self, states: Any, groups: Integers) -> Answers | None:
        # A group with buckets has so many rows that answering it singly costs little.
        return None if states.have_buckets(groups) else super().answer_many(states, groups)


class QuantileKllDdSketch(_ByKllDdSketch, Quantile):
    """A quantile in one pass that is good in the far tails too, from a KLL sketch and a DDSketch side by side.

    With no eps it is the default for SAVE SKETCH, and in other one-pass queries for a q up to 0.05 or from 0.95. It has
    all of kll's guarantees. In addition `lower` and `upper` are certainly within 1% of each other, whether q is 0.5 or
    0.99999, and the value lies between them. For times, kll is used instead.

    The buckets add up to 7 kB to kll's size for each power of ten that the values span. A saved sketch answers
    QUANTILE, MEDIAN, CDF and HISTOGRAM. It also merges with one that kll saved, and the result then has only kll's
    guarantees.

    Karnin, Lang and Liberty (2016); Masson, Rim and Lee (2019).
    """

    example = (
        "SELECT QUANTILE(item, q=[0.5, 0.9999], method='kll_ddsketch') FROM ZIPF(rows=100000, universe=100000, s=1.5)"
    )
    parameters = (Q, RANK_EPS)

    @classmethod
    def reads_tails(cls, given: Mapping[str, Any]) -> bool:
        q = given.get("q")
        shares = q if isinstance(q, list | tuple) else [q]
        return any(isinstance(share, float) and not _TAIL < share < 1 - _TAIL for share in shares)


class MedianKllDdSketch(_ByKllDdSketch, Median):
    """The median in one pass, from a KLL sketch and a DDSketch side by side.

    With no eps it is the default for SAVE SKETCH. It has all of kll's guarantees. It uses the same sketch as QUANTILE,
    so a saved one also gives far tails to within 1%.
    """

    example = "SELECT MEDIAN(item, method='kll_ddsketch') FROM RANGE(100000)"
    parameters = (RANK_EPS,)

    @classmethod
    def reads_tails(cls, given: Mapping[str, Any]) -> bool:
        return False


class CdfKllDdSketch(_ByKllDdSketch, Cdf):
    """The share of the weight at or below a value, from a KLL sketch and a DDSketch side by side.

    With probability 1 - delta it is within eps of the truth. Only rows within 1% of `of` can be counted on the wrong
    side, so the bounds are far narrower in a thin tail. A list gives rows `of value lower upper`, whose bounds hold
    together. This is the default for numbers when no eps is given. It uses the same sketch as QUANTILE.
    """

    example = "SELECT CDF(item, of=10) FROM ZIPF(rows=100000, universe=1000, s=1.1)"


class HistogramKllDdSketch(_ByKllDdSketch, Histogram):
    """Rows `low high count lower upper`, from a KLL sketch and a DDSketch side by side.

    The bins divide the range from the minimum to the maximum evenly. A bin includes its `low` edge but not its `high`
    one, except that the last includes both. Infinities join the outer bins, and a range too narrow to divide gives
    fewer bins. The first bin holds the minimum and the last the maximum, so neither is ever shown as empty.

    With edges='round' the bins meet at multiples of 1, 2 or 5 times a power of ten, and times at whole minutes, hours,
    days, weeks, months and so on. There may then be fewer than `bins`, and the outer edges may lie beyond the values.
    With scale='log' the edges rise in equal ratios, or with edges='round' through values such as 1, 2, 5, 10. Zero and
    negative values then share a first bin, and if no value is positive the scale is linear.

    With probability 1 - delta all counts lie within their bounds, and within 2·eps·m of the truth, where m is the total
    weight. Only rows within 1% of an edge can be counted in the wrong bin, so thin tails are counted closely. This is
    the default for numbers when no eps is given. It uses the same sketch as QUANTILE, which does not grow with the
    number of bins.
    """

    example = "SELECT HISTOGRAM(item, scale='log', edges='round') FROM ZIPF(rows=100000, universe=10000, s=1.1)"
