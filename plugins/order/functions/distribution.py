"""CDF and HISTOGRAM, from any summary that can rank a value."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np

from sql_stream.plugin import Answer, Answers, Choice, Context, Integers, Number, OrderedParameter, Parameter, Refusal
from sql_stream_plugins.order.extent import Extent
from sql_stream_plugins.order.functions.quantile import RANK_EPS, OrderStatistic, as_tuple
from sql_stream_plugins.order.positions import Value
from sql_stream_plugins.order.ranks import Ranks
from sql_stream_plugins.order.summary import Rankable

# The options that `scale` and `edges` share.
_SHAPING: dict[str, Any] = {"read_time": True, "by_name": True}


class _Weight(NamedTuple):
    """An estimate of the weight of some rows, and its bounds."""

    value: Value
    lower: Value
    upper: Value


def _weights_up_to(state: Rankable, ranks: Ranks, cuts: Sequence[Value], *, inclusive: bool) -> list[_Weight]:
    """The weight below each cut, or if `inclusive` at or below it. The bounds hold together."""
    extent = state.extent
    slack = state.slack(max(len(cuts), 1)) + extent.rank_doubt

    def up_to(cut: Value) -> _Weight:
        is_near_an_end = extent.came_rounded(cut) and float(cut) in (extent.least, extent.greatest)
        if not is_near_an_end and (cut < extent.least or (cut == extent.least and not inclusive)):
            return _Weight(0, 0, 0)
        if not is_near_an_end and (cut > extent.greatest or (cut == extent.greatest and inclusive)):
            return _Weight(extent.total, extent.total, extent.total)
        least, most = ranks.weight_up_to(cut, inclusive=inclusive)
        if extent.may_be_rounded(cut):
            least = ranks.weight_up_to(float(cut), inclusive=False)[0]
            most = ranks.weight_up_to(float(cut), inclusive=True)[1]
        weights = (least + most) / 2, least - slack, most + slack
        if extent.whole:
            weights = round(weights[0]), math.ceil(weights[1]), math.floor(weights[2])
        return _Weight(*(min(max(weight, 0), extent.total) for weight in weights))

    found = [up_to(cut) for cut in cuts]
    if certain := state.certain_ranks():
        return list(map(_narrow_weight, found, _weights_up_to(certain, certain.ranks(), cuts, inclusive=inclusive)))
    return found


def _to_printed_float(cut: Value, extent: Extent) -> Value:
    """Convert a cut so that comparing it with floats is like comparing it with the decimals that they print as."""
    cut = min(max(cut, -1e300), 1e300) if isinstance(cut, int) else cut
    if isinstance(cut, float) or extent.may_be_rounded(float(cut)):
        return cut
    nearest = float(cut)
    return nearest if Fraction(repr(nearest)) <= cut else math.nextafter(nearest, -math.inf)


def _narrow_weight(weight: _Weight, certain: _Weight) -> _Weight:
    """Intersect the two intervals. A single number would be called exact, so only `certain` may give one."""
    value, lower, upper = (min(max(end, certain.lower), certain.upper) for end in weight)
    return _Weight(value, lower, upper) if lower < upper else certain._replace(value=value)


def _keep_ends_filled(below: list[_Weight], total: Value, whole: bool) -> list[_Weight]:
    """Adjust the weights below the cuts, so that the first bin, which has the minimum, and the last are not empty.

    With whole weights each of the two holds at least 1. Otherwise we know only that it is not 0, so the bounds stay.
    """
    if whole:
        return [_Weight(*(min(max(end, 1), int(total) - 1) for end in weight)) for weight in below]
    least = min(1, below[0].upper / 2)
    most = min(total - min(1, (total - below[-1].lower) / 2), math.nextafter(total, 0))
    moved = ((min(max(value, least), most), lower, upper) for value, lower, upper in below)
    return [_Weight(value, min(lower, value), max(upper, value)) for value, lower, upper in moved]


def _with_confidence(state: Rankable, weights: Sequence[_Weight], *cell: object) -> Answer:
    """`cell` is the value, and its bounds if it has any."""
    value, lower, upper = (*cell, None, None)[:3]
    exact = all(weight.lower == weight.upper for weight in weights)
    return Answer(value, lower, upper, 1.0 if exact or not state.slack(1) else 1 - state.delta, exact)


class Cdf(OrderStatistic):
    summary = "The share of the values that are at most a given one"
    purpose = (
        'Use it for questions such as "what share of requests took at most 100 ms?" It is the inverse of `QUANTILE`.'
    )
    trend = -1
    parameters = (OrderedParameter("of", "the value to compare with", many=True, read_time=True), RANK_EPS)

    @property
    def columns(self) -> tuple[str, ...]:
        return ("of", "value", "lower", "upper") if isinstance(self.args["of"], tuple) else ()

    def answer(self, state: Rankable) -> Answer:
        if not state.extent.total:
            return Answer([] if self.columns else None, exact=True)
        cuts = as_tuple(self.args["of"])
        has_printed_floats = self.context.places is not None and state.extent.dtype == "float64"
        kept_cuts = [_to_printed_float(cut, state.extent) for cut in cuts] if has_printed_floats else cuts
        weights = _weights_up_to(state, state.ranks(), kept_cuts, inclusive=True)
        shares = [[end / state.extent.total for end in weight] for weight in weights]
        if not self.columns:
            return _with_confidence(state, weights, *shares[0])
        rows = ((self.context.as_input(cut), *share) for cut, share in zip(cuts, shares, strict=True))
        return _with_confidence(state, weights, [dict(zip(self.columns, row, strict=True)) for row in rows])

    def answer_many(self, states: Any, groups: Integers) -> Answers | None:
        from sql_stream_plugins.order.functions.group_answers import answer_cdfs

        return answer_cdfs(states, groups, as_tuple(self.args["of"]), bool(self.columns), self.context)


class Histogram(OrderStatistic):
    summary = "How many values fall in each of some bins"
    purpose = (
        "Use it to see the shape of a column of numbers or times. `scale='log'` suits latencies and sizes, which span "
        "several powers of ten."
    )
    parameters: ClassVar[tuple[Parameter, ...]] = (
        Number("bins", "the number of bins", 10, whole=True, at_least=1, at_most=100_000, read_time=True),
        RANK_EPS,
        Choice("scale", "whether bins are equal in width or in ratio", "linear", choices=("linear", "log"), **_SHAPING),
        Choice("edges", "whether bins meet at round numbers", "even", choices=("even", "round"), **_SHAPING),
    )

    def __init__(self, given: Mapping[str, Any], context: Context) -> None:
        # Every QUANTILE imports this module, and has no use for bins.
        from sql_stream_plugins.order.functions.bin_edges import Binning

        super().__init__(given, context)
        self.binning = Binning(self.args["bins"], self.args["scale"] == "log", self.args["edges"] == "round", context)
        if self.binning.is_log and context.types[0].temporal:
            raise Refusal("a log scale has no meaning for times", hint="leave scale out")

    @property
    def columns(self) -> tuple[str, ...]:
        return ("low", "high", "count", "lower", "upper")

    def answer(self, state: Rankable) -> Answer:
        extent = state.extent
        if not extent.total:
            return Answer([], exact=True)
        ranks = state.ranks()
        first, *cuts, last = self._find_edges(state, ranks)
        inner = _weights_up_to(state, ranks, cuts, inclusive=False)
        total = int(extent.total) if extent.whole and not extent.countable else extent.total
        filled = _keep_ends_filled(inner, total, extent.whole) if cuts else []
        below = [_Weight(0, 0, 0), *filled, _Weight(total, total, total)]
        edges = [self.context.as_input(edge) for edge in (first, *cuts, last)]
        doubt = state.total_doubt
        rows = (
            (
                low,
                high,
                end.value - start.value,
                max(end.lower - start.upper - doubt, 0),
                end.upper - start.lower + doubt,
            )
            for (low, high), (start, end) in zip(pairwise(edges), pairwise(below), strict=True)
        )
        return _with_confidence(state, inner, [dict(zip(self.columns, row, strict=True)) for row in rows])

    def answer_many(self, states: Any, groups: Integers) -> Answers | None:
        from sql_stream_plugins.order.functions.group_answers import answer_histograms

        return answer_histograms(states, groups, self.binning)

    def _find_edges(self, state: Rankable, ranks: Ranks) -> list[Value]:
        """The bins' edges. Cuts too near the ends are dropped, so the minimum and maximum are in the outer bins."""
        finite = ranks.values[np.isfinite(ranks.values)]
        span = (finite[0].item(), finite[-1].item()) if len(finite) else None
        certain = state.certain_ranks() if self.binning.is_log else None
        values = certain.ranks().values if certain else finite
        positive = next(iter(values[values > 0][:1].astype(finite.dtype).tolist()), 0)
        first, *cuts, last = self.binning.find_edges(state.extent.least, state.extent.greatest, span, positive)
        above, up_to = state.inner_ends
        return [first, *(cut for cut in cuts if above < cut <= up_to), last]
