"""The tug-of-war sketch of the second moment, in its bucketed form.

Alon, Matias and Szegedy, "The space complexity of approximating the frequency moments" (1996); Thorup and Zhang,
"Tabulation based 4-universal hashing with applications to second moment estimation" (2004).

A 4-wise independent hash gives each item one of `width` counters and a side, +1 or −1, to pull it to. The sum of the
squared counters has mean F₂ and variance at most 2·F₂² / width, so by Chebyshev it is off by a factor 1 ± e with
probability at most 2 / (width·e²). The state is `copies` such rows of exact counters, and the answer is their median.
"""

import math
from typing import Self

import numpy as np

from sql_stream.plugin import (
    Batch,
    Counters,
    FixedPoint,
    HashFamily,
    Plan,
    Refusal,
    State,
    cheapest_median,
    copy_failure,
)
from sql_stream_plugins.moments import _moments
from sql_stream_plugins.moments.moment_method import Estimate, Moment, Norm


class TugOfWar(State):
    saved = ("weights", "counters")

    def __init__(self, copies: int, width: int, seed: int) -> None:
        self.weights = FixedPoint()
        self.counters = Counters(copies, width)
        self._hashes = HashFamily(seed, "tug of war", copies, independence=4)

    @staticmethod
    def shape_for(error: float, delta: float) -> tuple[int, int]:
        return cheapest_median(lambda failure: 2 / (failure * error**2), delta)

    @staticmethod
    def bytes_for(copies: int, width: int) -> int:
        return 16 * copies * width + 1024

    def update(self, batch: Batch) -> None:
        net = self.weights.net(batch)
        _moments.pull(self.counters.units, self._hashes.coefficients, net.hashes, net.units)

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self.counters.merge(other.counters)

    def log_moment(self) -> float:
        moment = float(np.median(np.square(self.counters.floats()).sum(axis=1)))
        return math.log(moment) if moment else -math.inf

    def estimate(self, delta: float) -> Estimate:
        copies, width, _ = self.counters.units.shape
        error = math.sqrt(2 / (width * copy_failure(copies, delta)))
        return Estimate.from_relative_error(self.log_moment(), error, self.weights)


class MomentTugOfWar(Moment):
    """The second moment, within 1±eps with probability 1−delta. It supports deletions.

    It is the median of a few rows of counters: a row of width w fails with probability 2/(w·eps²), and rows and width
    are the cheapest pair that meets delta. Weights are kept to 9 decimal places, and the bounds widen to allow for any
    that were rounded.

    Alon, Matias and Szegedy, "The space complexity of approximating the frequency moments" (1996).
    """

    example = "SELECT MOMENT(item, k=2, eps=0.05, method='tug_of_war') FROM ZIPF(rows=100000, universe=10000, s=1.1)"
    merges = True
    deletions = True
    priority = 40

    def check_power(self) -> None:
        if self.power != 2:
            raise Refusal(f"it serves only {self.power_name}=2")

    def plan_sketch(self) -> Plan:
        copies, width = TugOfWar.shape_for(self.error, self.args["delta"])
        shape = {"copies": copies, "width": width, "seed": self.context.seed}
        return Plan(TugOfWar, shape, bytes=TugOfWar.bytes_for(copies, width), guarantee=self.promise())

    def estimate(self, state: TugOfWar) -> Estimate:
        return state.estimate(self.args["delta"])


class NormTugOfWar(Norm, MomentTugOfWar):
    """The Euclidean length of the frequency vector, within 1±eps with probability 1−delta. It supports deletions.

    It is the square root of MOMENT's tug_of_war. The root halves the relative error, so the same eps needs about a
    quarter of the memory.

    Alon, Matias and Szegedy, "The space complexity of approximating the frequency moments" (1996).
    """

    example = "SELECT NORM(item, p=2, eps=0.05) FROM ZIPF(rows=100000, universe=10000, s=1.1)"
