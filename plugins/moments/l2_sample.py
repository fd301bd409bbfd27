"""Moments above the second under deletions, from ℓ₂ samples.

Monemizadeh and Woodruff, "1-pass relative-error Lp-sampling with applications" (2010). For an item drawn in proportion
to f², F₂·|f|^(k−2) has mean Fₖ. For n items it is never above n^(1−2/k) times that, so a Chernoff bound sizes the
average. The state is a `ScaledSketch` for the draws, and a tug-of-war sketch for F₂.

Three errors share the tolerance: the average's, F₂'s, and the bias from the sketch's estimates of f. Those are as
likely high as low, so if they are within 1 ± a, the bias is about k·(k − 1)·a² / 2 at most.
"""

import math
from typing import Self

import numpy as np

from sql_stream.plugin import Batch, Plan, Refusal
from sql_stream_plugins.moments.moment_method import NORM_PARAMETERS, Estimate, Norm
from sql_stream_plugins.moments.sampled import (
    SUPPORT_BYTES,
    SURVEY_SHARE,
    UNIVERSE,
    SampledMoment,
    Sampler,
    Survey,
    samples_for,
)
from sql_stream_plugins.moments.tug_of_war import TugOfWar
from sql_stream_plugins.shared.scaled_sketch import ScaledSketch, table_shape

_AVERAGE_SHARE, _SECOND_SHARE, _BIAS_SHARE = 0.6, 0.15, 0.25


class L2Draws(Sampler):
    saved = ("support", "sketch", "second")

    def __init__(
        self, k: float, error: float, draws: int, table: tuple[int, int], second: tuple[int, int], seed: int
    ) -> None:
        super().__init__(seed)
        self.k, self.error, self.draws = k, error, draws
        self.sketch = ScaledSketch(2, *table, seed)
        self.second = TugOfWar(*second, seed)

    def update(self, batch: Batch) -> None:
        net = self.sketch.weights.net(batch)
        self.sketch.add(np.column_stack([net.hashes, np.zeros_like(net.hashes)]), net.units)
        self.second.update(batch)
        self.support.update(batch)

    def merge(self, other: Self) -> None:
        self.sketch.merge(other.sketch)
        self.second.merge(other.second)
        self.support.merge(other.support)

    def estimate(self) -> Estimate:
        candidates = self.sketch.candidates()
        candidates = candidates.select(candidates.labels[:, 1] == 0)
        sizes = np.abs(candidates.weights[self.sketch.draw(candidates, self.draws)])
        moment = -math.inf
        if len(sizes):
            largest = float(sizes.max())
            mean = math.log(np.mean((sizes / largest) ** (self.k - 2))) + (self.k - 2) * math.log(largest)
            moment = self.second.log_moment() + mean
        return Estimate.from_relative_error(moment, self.error, self.sketch.weights)


class L2Survey(Survey):
    signed = True

    def sampler_plan(self, universe: int) -> Plan:
        return _plan(self.k, self.error, (1 - SURVEY_SHARE) * self.delta, self.seed, universe)


class MomentL2Sample(SampledMoment):
    """Any moment with k > 2, within 1±eps with probability 1−delta. It supports deletions.

    For n surviving items it takes about 8·n^(1−2/k)·ln(4/delta)/eps² draws, and tens of kilobytes for each draw or each
    item, whichever are fewer: 1 GB serves about ten thousand items. Give n as `universe=` for one pass; otherwise a
    first pass measures it. More items than `universe=` is an error. Weights are kept to 9 decimal places, and
    the bounds widen to allow for any that were rounded.

    Monemizadeh and Woodruff, "1-pass relative-error Lp-sampling with applications" (2010).
    """

    example = "SELECT MOMENT(item, k=3, eps=0.3, method='l2_sample') FROM ZIPF(rows=20000, universe=100, s=1.1)"
    survey = L2Survey
    merges = True
    deletions = True
    priority = 10

    def check_power(self) -> None:
        if self.power <= 2:
            raise Refusal(f"it serves only {self.power_name} > 2")

    def sampler_plan(self, universe: int) -> Plan:
        return _plan(self.power, self.error, self.args["delta"], self.context.seed, universe)


class NormL2Sample(Norm, MomentL2Sample):
    """Any norm with p > 2, within 1±eps with probability 1−delta. It supports deletions.

    It is the p-th root of MOMENT's l2_sample, and needs about p² times fewer draws. For one pass, give an upper limit
    on the number of items left after deletions as `universe=`; otherwise a first pass counts them.

    Monemizadeh and Woodruff, "1-pass relative-error Lp-sampling with applications" (2010).
    """

    example = "SELECT NORM(item, p=3, method='l2_sample') FROM ZIPF(rows=20000, universe=100, s=1.1)"
    parameters = (*NORM_PARAMETERS, UNIVERSE)


def _plan(k: float, error: float, delta: float, seed: int, universe: int) -> Plan:
    def share(part: float) -> float:
        """Errors whose factors multiply to 1 + error."""
        return math.expm1(part * math.log1p(error))

    draws = samples_for(universe ** (1 - 2 / k), share(_AVERAGE_SHARE), delta / 2)
    second = TugOfWar.shape_for(share(_SECOND_SHARE), delta / 4)
    accuracy = math.sqrt(2 * share(_BIAS_SHARE) / (k * (k - 1)))
    # One item may be most of the moment, so its estimate must hold with the rest of delta.
    table = table_shape(2, draws, accuracy, delta / 4, universe)
    size = ScaledSketch.bytes_for(2, *table) + TugOfWar.bytes_for(*second) + 2 * SUPPORT_BYTES
    shape = {"k": k, "error": error, "draws": draws, "table": table, "second": second, "seed": seed}
    return Plan(L2Draws, shape, bytes=size, guarantee=f"from {draws:,} draws", single_copy=True)
