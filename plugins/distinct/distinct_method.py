"""What every method of DISTINCT has in common."""

import math
from typing import ClassVar

import numpy as np

from sql_stream.plugin import HASH, Answer, Answers, Batch, Floats, Integers, Method, Parameter, eps
from sql_stream_plugins.distinct import _distinct

# Counts up to this are exact however large eps is: they take a few kilobytes, and the estimators' tails are not smooth.
ALWAYS_EXACT = 256
# Room in a plan for a state's counters and other scalars.
SCALAR_BYTES = 256


class Distinct(Method):
    summary = "The number of different items"
    purpose = (
        "Use it to count unique users, addresses or keys in a fixed amount of memory. `COUNT(DISTINCT x)` is always "
        "exact, but its memory grows with the answer."
    )
    example = "SELECT DISTINCT(item, eps=0.02) FROM ZIPF(rows=200000, universe=1000000, s=1.05)"
    inputs = HASH
    parameters: ClassVar[tuple[Parameter, ...]] = (eps(0.01),)
    merges = True
    # An item with any positive weight is present, so only a method that survives deletions reads the weights.
    weights = True
    lower_bound = (
        "counting distinct items exactly, or with no chance of failure, takes memory in proportion to their number "
        "(Alon, Matias and Szegedy, 1996); COUNT(DISTINCT x) spends that memory"
    )

    def promise(self) -> str:
        """The start of a plan's guarantee."""
        return f"within ±{100 * self.args['eps']:.10g}% with probability {1 - self.args['delta']:.15g}"

    def estimated(self, value: float, lower: float, upper: float, *, at_least: int, at_most: int) -> Answer:
        """An estimate and its interval as whole numbers, held within what is certain."""
        if at_least == at_most:
            return Answer.exactly(at_most)
        return Answer(*whole_estimate(value, lower, upper, at_least, at_most), confidence=1 - self.args["delta"])

    def answer_groups(self, rows: Batch, starts: Integers) -> Answers | None:
        if self.context.deletions:
            return None
        sizes = np.diff(starts)
        slots, counts = np.empty(8 * sizes.max(initial=1), np.uint64), np.empty(len(sizes), np.int64)
        _distinct.count_per_group(rows.hashes, starts, slots, counts)
        return Answers(counts)


def whole_estimate(value: float, lower: float, upper: float, at_least: int, at_most: int) -> tuple[int, int, int]:
    """A count's value, lower and upper. The truth is whole, so rounding the ends inwards loses nothing."""
    middle = round(value)
    ends = (middle, min(math.ceil(lower), middle), max(math.floor(upper), middle))
    middle, low, high = (min(max(end, at_least), at_most) for end in ends)
    return middle, low, high


def whole_estimates(ends: Floats, at_least: Integers, at_most: Integers) -> Integers:
    """`whole_estimate` for rows of values, lower ends and upper ends."""
    middle = np.rint(ends[0])
    whole = [middle, np.minimum(np.ceil(ends[1]), middle), np.maximum(np.floor(ends[2]), middle)]
    return np.minimum(np.maximum(whole, at_least), at_most).astype(np.int64)
