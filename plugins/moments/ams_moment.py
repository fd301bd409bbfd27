"""Any moment from the first on, by sampling positions in the stream.

Alon, Matias and Szegedy, "The space complexity of approximating the frequency moments" (1996). Pick a row at random,
and let r be the weight of its item from that row on. If the row weighs w of a total m, then m·(rᵏ − (r − w)ᵏ) / w has
mean Fₖ, because the sum over an item's rows telescopes. It is never above k·m·‖f‖ₖ^(k−1), which is k·m / ‖f‖ₖ times
the mean and at most k·n^(1−1/k) times it for n items, so a Chernoff bound sizes the average.

The state has a running total for each sampled item, and for each sample its item, w, and the total that its row found.
"""

import math
from typing import Any, Self

import numpy as np

from sql_stream.plugin import Batch, Floats, Integers, KeyIndex, Plan, Refusal, read_counts, read_floats
from sql_stream_plugins.moments import _moments
from sql_stream_plugins.moments.moment_method import NORM_PARAMETERS, Estimate, Norm
from sql_stream_plugins.moments.sampled import (
    SUPPORT_BYTES,
    SURVEY_SHARE,
    UNIVERSE,
    SampledMoment,
    Sampler,
    Survey,
    error_of,
    samples_for,
)
from sql_stream_plugins.moments.tug_of_war import TugOfWar

_BYTES_PER_SAMPLE, _BYTES_PER_ITEM = 24, 56


class Positions(Sampler):
    saved = ("support", "total", "items", "totals", "ids", "before", "row_weights")
    saved_like_new = ("total", "before", "row_weights")

    def __init__(self, k: float, samples: int, spread: float, delta: float, seed: int) -> None:
        super().__init__(seed)
        self.k, self.spread, self.delta = k, spread, delta
        self.total = 0.0
        self.items, self.totals = KeyIndex(), np.zeros(0)
        self.ids: Integers = np.zeros(samples, np.int64)
        self.before: Floats = np.zeros(samples)
        self.row_weights: Floats = np.zeros(samples)

    def update(self, batch: Batch) -> None:
        self.support.update(batch)
        weights = batch.weights_or_ones().astype(np.float64)
        self.total += (added := float(weights.sum()))
        # Each sample moves to this batch with the batch's share of the weight so far.
        count = batch.rng.binomial(len(self.ids), added / self.total)
        moved = batch.rng.choice(len(self.ids), count, replace=False, shuffle=False)
        hits = batch.rng.multinomial(count, weights / added)
        rows = np.repeat(np.arange(len(batch)), hits)

        _, new = self.items.add(batch.hashes[hits > 0])
        self.totals = np.concatenate([self.totals, np.zeros(len(new))])
        ids, before = self.items.find(batch.hashes), np.empty(len(batch))
        _moments.count_tracked(ids, weights, self.totals, before)
        self.ids[moved], self.before[moved], self.row_weights[moved] = ids[rows], before[rows], weights[rows]
        if len(self.items) > 2 * len(self.ids):
            self._forget_unsampled()

    def estimate(self) -> Estimate:
        if not self.total:
            return Estimate(-math.inf, -math.inf, -math.inf)
        rest = np.maximum(self.totals[self.ids] - self.before, self.row_weights)
        largest = float(rest.max())
        with np.errstate(divide="ignore"):
            # rᵏ − (r − w)ᵏ over largestᵏ, in a form that neither overflows nor cancels.
            steps = (rest / largest) ** self.k * -np.expm1(self.k * np.log1p(-self.row_weights / rest))
        moment = math.log(self.total * np.mean(steps / self.row_weights)) + self.k * math.log(largest)
        planned = Estimate.from_relative_error(moment, error_of(len(rest), self.spread, self.delta))
        # The norm is now known from below, which often shows that the samples spread less than was planned for.
        spread = min(self.spread, self.k * self.total / math.exp(planned.lower / self.k))
        # The first rows may have come through exact counts, which round their weights.
        return Estimate.from_relative_error(moment, error_of(len(rest), spread, self.delta), self.support.weights)

    def load(self, saved: dict[str, Any]) -> None:
        samples = len(self.ids)
        super().load(saved)
        read_floats(saved, "totals", 0, np.inf, len(self.items))
        read_counts(saved, "ids", 0, len(self.items) - 1 if self.total else 0, samples)

    def _forget_unsampled(self) -> None:
        kept, self.ids = np.unique(self.ids, return_inverse=True)
        keys = self.items.keys()[kept]
        self.items, self.totals = KeyIndex(len(keys)), self.totals[kept]
        self.items.add(keys)


class AmsSurvey(Survey):
    """Also bounds ‖f‖ₖ from below through ‖f‖₂, since skewed data needs far fewer samples than the worst case."""

    def __init__(self, k: float, error: float, delta: float, seed: int, memory: int, may_count: bool) -> None:
        super().__init__(k, error, delta, seed, memory, may_count)
        self.second = TugOfWar(*TugOfWar.shape_for(0.5, SURVEY_SHARE * delta), seed)
        self.total = 0.0

    def update(self, batch: Batch) -> None:
        super().update(batch)
        self.second.update(batch)
        self.total += batch.total()

    def merge(self, other: Self) -> None:
        super().merge(other)
        self.second.merge(other.second)
        self.total += other.total

    def sampler_plan(self, universe: int) -> Plan:
        length = math.exp(self.second.estimate(SURVEY_SHARE * self.delta).allow_for_rounding(2, False).lower / 2)
        norm = length * min(1, universe ** (1 / self.k - 1 / 2))
        return _plan(self.k, self.error, (1 - 2 * SURVEY_SHARE) * self.delta, self.seed, universe, norm / self.total)


class MomentAms(SampledMoment):
    """Any moment with k ≥ 1, within 1±eps with probability 1−delta. It cannot merge or take deletions.

    For n distinct items it samples up to 2·k·n^(1−1/k)·ln(2/delta)/eps² rows, at 24 bytes each. Give n as `universe=`
    for one pass; otherwise a first pass measures it, and the skew too, which usually saves most of the samples. More
    items than `universe=` is an error. k=1 is the total weight, and exact.

    Alon, Matias and Szegedy, "The space complexity of approximating the frequency moments" (1996).
    """

    example = "SELECT MOMENT(item, k=3, eps=0.2, method='ams') FROM ZIPF(rows=100000, universe=1000, s=1.1)"
    survey = AmsSurvey
    order_dependent = True
    priority = 20

    def check_power(self) -> None:
        if self.power < 1:
            raise Refusal(f"it serves only {self.power_name} ≥ 1")

    def sampler_plan(self, universe: int) -> Plan:
        return _plan(self.power, self.error, self.args["delta"], self.context.seed, universe)


class NormAms(Norm, MomentAms):
    """Any norm with p ≥ 1, within 1±eps with probability 1−delta. It cannot merge or take deletions.

    It is the p-th root of MOMENT's ams, and needs about p² times fewer samples. For one pass, give an upper limit on
    the number of distinct items as `universe=`; otherwise a first pass counts them.

    Alon, Matias and Szegedy, "The space complexity of approximating the frequency moments" (1996).
    """

    example = "SELECT NORM(item, p=3, method='ams') FROM ZIPF(rows=100000, universe=1000, s=1.1)"
    parameters = (*NORM_PARAMETERS, UNIVERSE)


def _plan(k: float, error: float, delta: float, seed: int, universe: int, skew: float = 0) -> Plan:
    """`skew` is a lower bound on ‖f‖ₖ / m."""
    spread = k / max(skew, universe ** (1 / k - 1))
    samples = samples_for(spread, error, delta)
    size = samples * _BYTES_PER_SAMPLE + min(universe, 2 * samples) * _BYTES_PER_ITEM + 2 * SUPPORT_BYTES
    shape = {"k": k, "samples": samples, "spread": spread, "delta": delta, "seed": seed}
    return Plan(Positions, shape, bytes=size, guarantee=f"from {samples:,} sampled rows", grows=True)
