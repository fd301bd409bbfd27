"""OVERLAP, from a theta sketch (theta.py) of each of two sets: Dasgupta, Lang, Rhodes and Thaler, "A framework for
estimating stream expression cardinalities" (2016).

Below the smaller of the two thetas, the two samples together are one sample of the union, and for each of its hashes
we know which sets hold it. So every part of the union is estimated in the same way: its sampled hashes over the rate.
"""

from typing import Any, Self

import numpy as np

from sql_stream.plugin import HASH, Answer, Batch, Input, Method, Plan, State, Takes, binomial_limits, eps
from sql_stream_plugins.distinct.distinct_method import ALWAYS_EXACT, SCALAR_BYTES, whole_estimate
from sql_stream_plugins.distinct.intervals import count_needed, sampled_interval
from sql_stream_plugins.distinct.theta import ALL_HASHES, Theta

# The rows of the answer, which share delta.
_OVERLAP_ROWS = 5


class ThetaPair(State):
    saved = ("rows", "a", "b")
    saved_like_new = ("rows",)

    def __init__(self, k: int) -> None:
        self.rows = 0
        self.a, self.b = Theta(k), Theta(k)

    def update(self, batch: Batch) -> None:
        self.rows += len(batch)
        for sketch, condition in ((self.a, "in_a"), (self.b, "in_b")):
            hashes = batch.hashes.compress(batch.array_input(condition))
            sketch.add(hashes, len(hashes))

    def merge(self, other: Self) -> None:
        self.rows += other.rows
        self.a.merge(other.a)
        self.b.merge(other.b)


class OverlapTheta(Method):
    """Compare two sets of items by a theta sketch of each.

    A holds the items of the rows where `in_a` is true, and B likewise. The rows of the answer are `union`, `both`,
    `only_a`, `only_b` and `jaccard` (both / union), and all five intervals hold together with probability 1 − delta.
    The union is within 1 ± eps. The error in each other count is about eps times the size of the union, so a small
    count has wide bounds. All are exact while neither set has more than k items. k is about (z/eps)², where z is the
    normal quantile of 1 − delta/10, and each takes 48 bytes: 4.7 MB at the defaults. It does not support deletions.

    Dasgupta, Lang, Rhodes and Thaler, "A framework for estimating stream expression cardinalities" (2016).
    """

    summary = "How many different items two sets hold together, share, and hold alone"
    purpose = (
        "Use it to compare two audiences, such as this week's users and last week's. Two conditions say which set a "
        "row belongs to."
    )
    example = "SELECT OVERLAP(item, item % 2 = 0, item % 3 = 0, eps=0.02) FROM RANGE(300000)"
    inputs = (*HASH, Input("in_a", Takes.CONDITION), Input("in_b", Takes.CONDITION))
    parameters = (eps(0.01, "the error allowed, as a share of the union"),)
    merges = True
    weights = True
    lower_bound = (
        "even telling whether two sets meet takes memory in proportion to their size (Kalyanasundaram and Schnitger, "
        "1992); COUNT(DISTINCT x) FILTER (WHERE …) spends that memory"
    )

    def plan(self) -> Plan:
        error, delta = self.args["eps"], self.args["delta"]
        k = max(ALWAYS_EXACT, count_needed(error, delta / _OVERLAP_ROWS))
        return Plan(
            ThetaPair,
            {"k": k},
            bytes=2 * Theta.most_bytes(k) + SCALAR_BYTES,
            guarantee=f"each count within ±{100 * error:.10g}% of the union with probability {1 - delta:.15g}; "
            f"exact up to {k:,} items a set",
            columns=("set", "value", "lower", "upper"),
        )

    def answer(self, state: ThetaPair) -> Answer:
        if not state.rows:
            return Answer([], exact=True)
        (a, theta_a), (b, theta_b) = state.a.sample(), state.b.sample()
        theta = min(theta_a, theta_b)
        a, b = a[a <= theta - 1], b[b <= theta - 1]
        both = len(np.intersect1d(a, b, assume_unique=True))
        union = len(a) + len(b) - both
        rate, delta = theta / ALL_HASHES, self.args["delta"] / _OVERLAP_ROWS
        rows_a, rows_b = state.a.rows, state.b.rows
        entries = [
            _make_entry("union", *_estimate_count(union, rate, delta, min(state.rows, rows_a + rows_b))),
            _make_entry("both", *_estimate_count(both, rate, delta, min(rows_a, rows_b))),
            _make_entry("only_a", *_estimate_count(len(a) - both, rate, delta, rows_a)),
            _make_entry("only_b", *_estimate_count(len(b) - both, rate, delta, rows_b)),
            _make_entry("jaccard", *_estimate_share(both, union, rate, delta)),
        ]
        return Answer(entries, exact=True) if rate == 1 else Answer(entries, confidence=1 - self.args["delta"])


def _make_entry(name: str, value: float | None, lower: float | None, upper: float | None) -> dict[str, Any]:
    return {"set": name, "value": value, "lower": lower, "upper": upper}


def _estimate_count(sampled: int, rate: float, delta: float, rows: int) -> tuple[int, int, int]:
    if rate == 1:
        return sampled, sampled, sampled
    return whole_estimate(sampled / rate, *sampled_interval(sampled, rate, delta), sampled, rows)


def _estimate_share(
    part: int, whole: int, rate: float, delta: float
) -> tuple[float | None, float | None, float | None]:
    share = part / whole if whole else None
    return (share, share, share) if rate == 1 else (share, *binomial_limits(part, whole, delta))
