"""Moments up to the second, from projections on stable random vectors.

Indyk, "Stable distributions, pseudorandom generators, embeddings, and data stream computation" (2006). If each item
has a p-stable variate X, then Σ f·X is distributed as ‖f‖ₚ times one such variate. So the median size of many
projections, over the median of |X|, estimates the norm. It is too high or too low only if most projections are, which
is a binomial tail.

The variates come from a table of quantiles, as whole numbers of the form factor · 2^(16·tier). The state is an exact
counter for each projection and tier, so however large an item or its variate, deleting it leaves nothing behind.
"""

import math
from functools import lru_cache
from typing import Self

import numpy as np

from sql_stream.plugin import (
    Batch,
    Counters,
    FixedPoint,
    Floats,
    Numbers,
    Plan,
    Refusal,
    State,
    copy_failure,
    median_copies,
    random_words,
)
from sql_stream_plugins.moments import _moments
from sql_stream_plugins.moments._moments import OCTAVES, STEP_BITS
from sql_stream_plugins.moments.moment_method import Estimate, Moment, Norm
from sql_stream_plugins.moments.stable_law import stable_law

_TIER_BITS = 16
# The median variate is 2^13, and larger ones are rounded to as many bits.
_PRECISION_BITS = 13
# The table moves the probability on either side of a value near the median by no more than this.
_TABLE_ERROR = 2.0 ** -(STEP_BITS + 2)


class Projections(State):
    saved = ("weights", "sums")

    def __init__(self, p: float, count: int, seed: int) -> None:
        self.p = p
        self.weights = FixedPoint(factor_bits=_PRECISION_BITS + _TIER_BITS)
        self.sums = Counters(_tiers(p), count)
        self._salt = int(random_words(seed, "stable projections", 1)[0])

    def update(self, batch: Batch) -> None:
        for piece in self.weights.net(batch).pieces(1 << 12):
            _moments.project(self.sums.units, _variates(self.p), self._salt, piece.hashes, piece.units)

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self.sums.merge(other.sums)

    def estimate(self, delta: float) -> Estimate:
        logs = self._log_sizes()
        moment = self.p * float(np.median(logs))
        # The median projection lies between these quantiles of the law, except with probability delta.
        tail = copy_failure(len(logs), delta / 2) - _TABLE_ERROR
        high, low = stable_law(self.p).exceeded(np.array([tail, 1 - tail])).tolist()
        return Estimate(moment, moment - high, moment - low, self.weights)

    def _log_sizes(self) -> Floats:
        """log |projection| in median variates. Each is summed relative to its top tier, to avoid overflow."""
        sums = self.sums.floats()
        tiers = np.arange(len(sums))[:, None]
        tops = (tiers * (sums != 0)).max(axis=0)
        sizes = np.abs(np.ldexp(sums, _TIER_BITS * (tiers - tops)).sum(axis=0))
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(sizes) + (_TIER_BITS * tops - _PRECISION_BITS) * math.log(2))


class MomentStable(Moment):
    """Any moment with 0 < k ≤ 2, within 1±eps with probability 1−delta. It supports deletions.

    It takes the median of about 17/eps² random projections at k=1 and delta=0.01, the fewest that meet delta. Each
    distinct item of a batch updates them all, so halving eps makes it four times slower. Weights are kept to 9 decimal
    places, and the bounds widen to allow for any that were rounded. Without deletions k=1 is the total weight, and
    exact.

    Indyk, "Stable distributions, pseudorandom generators, embeddings, and data stream computation" (2006).
    """

    example = "SELECT MOMENT(item, k=0.5, eps=0.2) FROM ZIPF(rows=100000, universe=10000, s=1.1)"
    merges = True
    deletions = True
    priority = 30

    def check_power(self) -> None:
        if self.power > 2:
            raise Refusal(f"it serves only {self.power_name} ≤ 2")
        if self.power < 0.01:
            hint = f"DISTINCT counts the items, which is {self.power_name} = 0"
            raise Refusal(f"it needs a {self.power_name} of at least 0.01", hint=hint)

    def plan_sketch(self) -> Plan:
        law, (below, above) = stable_law(self.power), self.tolerance
        failure = max(1 - law.tail(below), law.tail(above)) + _TABLE_ERROR
        if failure > 0.5 - _TABLE_ERROR:
            raise Refusal("its variates are too coarse for so small an eps", hint="raise eps")
        count = median_copies(failure, self.args["delta"] / 2)
        shape = {"p": self.power, "count": count, "seed": self.context.seed}
        size = 16 * count * _tiers(self.power) + 1024
        return Plan(Projections, shape, bytes=size, guarantee=f"{self.promise()}, from {count:,} projections")

    def estimate(self, state: Projections) -> Estimate:
        return state.estimate(self.args["delta"])


class NormStable(Norm, MomentStable):
    """Any norm with 0 < p ≤ 2, within 1±eps with probability 1−delta. It supports deletions.

    With weights of 1 and −1 on two sources, p=1 is the distance between their histograms. It is the p-th root of
    MOMENT's stable, and takes about 17/(p·eps)² projections at delta=0.01. Without deletions p=1 is the total weight,
    and exact.

    Indyk, "Stable distributions, pseudorandom generators, embeddings, and data stream computation" (2006).
    """

    example = "SELECT NORM(item % 1000, p=1, eps=0.2) FROM RANGE(100000) WEIGHT BY item % 7 - 3 WITH DELETIONS"


def _tiers(p: float) -> int:
    """The rarest variate, to the power p, is about 2^OCTAVES times the median."""
    return int((OCTAVES + 1) / p) // _TIER_BITS + 1


@lru_cache(maxsize=16)
def _variates(p: float) -> Numbers:
    """The factor and tier of |X| at the middle of each step of each octave of its tail."""
    steps = 1 - (np.arange(1 << STEP_BITS) + 0.5) / (2 << STEP_BITS)
    bits = stable_law(p).exceeded(np.outer(0.5 ** np.arange(OCTAVES), steps)) / (p * math.log(2))
    exponents = np.maximum(np.floor(bits), 0).astype(np.int64)
    factors = np.rint(np.exp2(bits - exponents + _PRECISION_BITS)).astype(np.int64) << (exponents % _TIER_BITS)
    return np.stack([factors, np.minimum(exponents // _TIER_BITS, _tiers(p) - 1)], axis=-1).astype(np.uint32)
