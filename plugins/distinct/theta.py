"""The theta sketch, with the k smallest hashes as its sample: Beyer, Haas, Reinwald, Sismanis and Gemulla (2007);
Dasgupta, Lang, Rhodes and Thaler, "A framework for estimating stream expression cardinalities" (2016).

Guarantee: a count within 1 ± eps with probability 1 − delta, and exact up to k items.

State: every hash up to a ceiling. Now and then the ceiling drops to the (k+1)-th smallest, which is theta.

The interval: as a share of all hashes, theta is the rate at which the k below it were sampled, and n·theta is a beta
variable with lighter tails than the gamma of shape k + 1. Two sets' samples below the smaller theta are one sample of
their union, in which each hash's membership is known: so every part of the union is counted in the same way.
"""

from typing import Any, Self

import numpy as np

from sql_stream.plugin import (
    HASH,
    Answer,
    Batch,
    Hashes,
    Input,
    Method,
    Plan,
    State,
    Takes,
    binomial_limits,
    eps,
    read_array,
    require_saved,
)
from sql_stream_plugins.distinct.distinct_method import ALWAYS_EXACT, SCALAR_BYTES, Distinct, whole_estimate
from sql_stream_plugins.distinct.hash_set import LARGEST_HASH, HashSet
from sql_stream_plugins.distinct.intervals import count_needed, gamma_interval, sampled_interval

# The theta of a sketch that holds every hash it has seen.
_EVERYTHING = LARGEST_HASH + 1
_OVERLAP_ROWS = 5


class Theta(State):
    def __init__(self, k: int) -> None:
        self.k = k
        self.rows = 0
        self.ceiling = LARGEST_HASH
        self.hashes = HashSet(self._limit(k))

    @classmethod
    def most_bytes(cls, k: int) -> int:
        return HashSet.most_bytes(cls._limit(k)) + SCALAR_BYTES

    @staticmethod
    def _limit(k: int) -> int:
        """Spare room spreads the cost of each selection over many insertions."""
        return k + k // 2 + 1

    def update(self, batch: Batch) -> None:
        self.add(batch.hashes, len(batch))

    def merge(self, other: Self) -> None:
        self.add(other.hashes.members(), other.rows)

    def add(self, hashes: Hashes, rows: int) -> None:
        self.rows += rows
        while len(hashes):
            hashes = self.hashes.add(hashes, self.ceiling)
            if self.hashes.overflowed:
                self.ceiling = self.sample()[1]
                self.hashes.drop_above(self.ceiling)

    def sample(self) -> tuple[Hashes, int]:
        """All hashes below theta, and theta."""
        members = self.hashes.members()
        if len(members) <= self.k:
            return members, _EVERYTHING
        members.partition(self.k)
        return members[: self.k], int(members[self.k])

    def save(self) -> dict[str, Any]:
        return {"rows": self.rows, "smallest": np.sort(self.hashes.members())[: self.k + 1]}

    def load(self, saved: dict[str, Any]) -> None:
        require_saved(type(saved["rows"]) is int and saved["rows"] >= 0, "rows")
        self.add(read_array(saved, "smallest", np.uint64, None), saved["rows"])


class DistinctTheta(Distinct):
    """The theta sketch: keep the k smallest hashes, and see how small they are.

    The count is within 1 ± eps with probability 1 − delta, and exact up to k items. k is about (z/eps)², where z is the
    normal quantile of 1 − delta/2, and each takes 24 bytes: 1.6 MB at the defaults. Merging loses nothing. It does not
    support deletions.

    Beyer, Haas, Reinwald, Sismanis and Gemulla, "On synopses for distinct-value estimation under multiset operations"
    (2007).
    """

    example = "SELECT DISTINCT(item, eps=0.05, method='theta') FROM ZIPF(rows=200000, universe=1000000, s=1.05)"
    priority = 30

    def plan(self) -> Plan:
        k = max(ALWAYS_EXACT, count_needed(self.args["eps"], self.args["delta"]))
        return Plan(Theta, {"k": k}, bytes=Theta.most_bytes(k), guarantee=f"{self.promise()}; exact up to {k:,} items")

    def answer(self, state: Theta) -> Answer:
        sample, theta = state.sample()
        if theta == _EVERYTHING:
            return Answer.exactly(len(sample))
        rate = theta / _EVERYTHING
        lower, upper = (end / rate for end in gamma_interval(state.k + 1, self.args["delta"]))
        return self.estimated(state.k / rate, lower, upper, at_least=state.k + 1, at_most=state.rows)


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
        rate, delta = theta / _EVERYTHING, self.args["delta"] / _OVERLAP_ROWS
        rows_a, rows_b = state.a.rows, state.b.rows
        entries = [
            _entry("union", *_count(union, rate, delta, min(state.rows, rows_a + rows_b))),
            _entry("both", *_count(both, rate, delta, min(rows_a, rows_b))),
            _entry("only_a", *_count(len(a) - both, rate, delta, rows_a)),
            _entry("only_b", *_count(len(b) - both, rate, delta, rows_b)),
            _entry("jaccard", *_share(both, union, rate, delta)),
        ]
        return Answer(entries, exact=True) if rate == 1 else Answer(entries, confidence=1 - self.args["delta"])


def _entry(name: str, value: float | None, lower: float | None, upper: float | None) -> dict[str, Any]:
    return {"set": name, "value": value, "lower": lower, "upper": upper}


def _count(sampled: int, rate: float, delta: float, rows: int) -> tuple[int, int, int]:
    if rate == 1:
        return sampled, sampled, sampled
    return whole_estimate(sampled / rate, *sampled_interval(sampled, rate, delta), sampled, rows)


def _share(part: int, whole: int, rate: float, delta: float) -> tuple[float | None, float | None, float | None]:
    share = part / whole if whole else None
    return (share, share, share) if rate == 1 else (share, *binomial_limits(part, whole, delta))
