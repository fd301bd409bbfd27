"""QUANTILE, MEDIAN, CDF and HISTOGRAM. Widths are in rank, as shares of the total weight."""

from statistics import fmean
from typing import Any

import numpy as np

from benchmarks.accuracy import Case, Stream, Verdict, item_streams
from benchmarks.accuracy.judges import Judge
from sql_stream.plugin import Answer

EPS = 0.05
ARGS = {"eps": EPS, "delta": 0.1}
UNWEIGHTED = item_streams(rows=60_000, universe=20_000)


def streams() -> list[Stream]:
    rng = np.random.default_rng(0)
    return [*UNWEIGHTED(), Stream("weighted", [rng.integers(1, 20_000, 20_000)], rng.lognormal(size=20_000))]


class Distribution:
    """A stream's exact ranks."""

    def __init__(self, stream: Stream) -> None:
        self.values, places = np.unique(stream.items, return_inverse=True)
        sums = np.append(0, np.bincount(places, stream.weights).cumsum())
        self.total, self.shares = float(sums[-1]), sums / sums[-1]

    def below(self, value: float) -> float:
        return float(self.shares[self.values.searchsorted(value)])

    def up_to(self, value: float) -> float:
        return float(self.shares[self.values.searchsorted(value, "right")])


def _quantile(entry: dict[str, Any], truth: Distribution) -> Verdict:
    q, value, lower, upper = entry["q"], entry["value"], entry["lower"], entry["upper"]
    encloses = truth.below(lower) <= q <= truth.up_to(upper)
    near = truth.below(value) - EPS <= q <= truth.up_to(value) + EPS
    return Verdict(encloses and near, max(0, truth.below(upper) - truth.up_to(lower)))


def _together(verdicts: list[Verdict]) -> Verdict:
    return Verdict(all(each.held for each in verdicts), fmean(each.width or 0 for each in verdicts))


def quantiles(answer: Answer, truth: Distribution) -> Verdict:
    return _together([_quantile(entry, truth) for entry in answer.value])


def median(answer: Answer, truth: Distribution) -> Verdict:
    return _quantile({"q": 0.5, **vars(answer)}, truth)


def share_up_to(value: float) -> Judge:
    def judge(answer: Answer, truth: Distribution) -> Verdict:
        share = truth.up_to(value)
        held = answer.lower <= share <= answer.upper and abs(answer.value - share) <= EPS
        return Verdict(held, answer.upper - answer.lower)

    return judge


def bins(answer: Answer, truth: Distribution) -> Verdict:
    counts = np.diff([*(truth.below(entry["low"]) for entry in answer.value), 1]) * truth.total
    return _together(
        [
            Verdict(entry["lower"] <= count <= entry["upper"], (entry["upper"] - entry["lower"]) / truth.total)
            for entry, count in zip(answer.value, counts.round(6).tolist(), strict=True)
        ]
    )


def far_quantiles(answer: Answer, truth: Distribution) -> Verdict:
    """As `quantiles`, and every interval is within 1% in value."""
    held, width = quantiles(answer, truth)
    return Verdict(held and all(entry["upper"] <= 1.01 * entry["lower"] for entry in answer.value), width)


def close_together() -> list[Stream]:
    """A long tail, where the buckets give the bounds, and values within one bucket, where KLL does."""
    rng = np.random.default_rng(0)
    return [Stream("log-normal", [rng.lognormal(8, 1.2, 60_000)]), Stream("narrow", [rng.normal(5000, 2, 60_000)])]


TAILS = ARGS | {"q": [0.0001, 0.5, 0.9999]}
QUANTILES = ARGS | {"q": [0.1, 0.5, 0.9]}
CASES = [
    Case("quantile.kll", QUANTILES, Distribution, judge=quantiles, streams=streams),
    Case("median.kll", ARGS, Distribution, judge=median, streams=streams),
    Case("cdf.kll", ARGS | {"of": 5000}, Distribution, judge=share_up_to(5000), streams=streams),
    Case("histogram.kll", ARGS, Distribution, judge=bins, streams=streams),
    Case("quantile.kll_ddsketch", TAILS, Distribution, judge=far_quantiles, streams=close_together),
    Case("median.kll_ddsketch", ARGS, Distribution, judge=median, streams=close_together),
    Case("cdf.kll_ddsketch", ARGS | {"of": 5000}, Distribution, judge=share_up_to(5000), streams=close_together),
    Case("histogram.kll_ddsketch", ARGS, Distribution, judge=bins, streams=close_together),
    Case("quantile.guha_mcgregor", QUANTILES, Distribution, judge=quantiles, streams=UNWEIGHTED, shuffle=True),
    Case("median.guha_mcgregor", ARGS, Distribution, judge=median, streams=UNWEIGHTED, shuffle=True),
]
