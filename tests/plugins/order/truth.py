"""Quantiles worked out the slow way, and streams that are awkward for them."""

from bisect import bisect_left, bisect_right
from fractions import Fraction
from itertools import accumulate

import numpy as np


class Truth:
    """Exact answers in Python's own arithmetic. Weights are read as the decimals that they print as."""

    def __init__(self, values, weights=None):
        values = np.asarray(values).tolist() if isinstance(values, np.ndarray) else values
        weights = [1] * len(values) if weights is None else [Fraction(str(weight)) for weight in weights]
        rows = sorted(zip(values, weights, strict=True), key=lambda row: row[0])
        self.values = [value for value, _ in rows]
        self.sums = [0, *accumulate(weight for _, weight in rows)]
        self.total = self.sums[-1]

    def quantile(self, q):
        return self.values[max(bisect_left(self.sums, Fraction(str(q)) * self.total) - 1, 0)]

    def median(self):
        low, high = self.quantile(0.5), self.values[bisect_right(self.sums, Fraction(self.total, 2)) - 1]
        return low if low == high or (low + high) != (low + high) else (low + high) / 2

    def below(self, value):
        return self.sums[bisect_left(self.values, value)]

    def up_to(self, value):
        return self.sums[bisect_right(self.values, value)]

    def rank_error(self, value, q):
        return max(0, self.below(value) / self.total - q, q - self.up_to(value) / self.total)


def streams(rows):
    rng = np.random.default_rng(1)
    reals = rng.normal(size=rows)
    return {
        "random": reals,
        "sorted": np.sort(reals),
        "reversed": np.sort(reals)[::-1].copy(),
        "few values": rng.integers(-1, 2, rows),
        "one huge tie": np.where(rng.random(rows) < 0.45, 0.25, reals),
        "infinities": np.where(np.abs(reals) > 1, reals * np.inf, reals),
        "long integers": rng.integers(2**62, 2**62 + rows, rows),
        "unsigned": rng.integers(2**64 - rows, 2**64 - 1, rows, dtype=np.uint64),
    }


def weightings(rows):
    rng = np.random.default_rng(2)
    return {
        "unweighted": None,
        "whole": rng.zipf(1.7, rows),
        "fractional": rng.integers(1, 1000, rows) / 1000,
    }
