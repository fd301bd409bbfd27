"""Counting by trailing zeros: Flajolet and Martin (1985), in the form of Alon, Matias and Szegedy, "The space
complexity of approximating the frequency moments" (1996).

Guarantee: within a factor of 3 with probability 1 − delta.

State: for each of t copies with a hash of its own, the most trailing zeros z that any item has shown. A copy estimates
2^(z+½), and the answer is the median.

The bound: among n items, z < r with chance (1 − 2^−r)ⁿ. A copy is above 3n if z reaches the first r with
2^r > 3n/√2: a chance of at most 0.38 (its limit is 1 − e^(−√2/3) = 0.376, and n = 15 comes closest). It is below n/3 if
z misses an r with 2^r < √2·n/3: a chance of at most e^(−3/√2) < 0.12. The median errs only if most copies err on one
side, so t is the least odd number for which those two binomial tails sum to at most delta.
"""

import math
from functools import lru_cache
from typing import Any, Self

import numpy as np

from sql_stream.plugin import Answer, Batch, Plan, State, median_failure, require_saved, smallest_where
from sql_stream_plugins.distinct import _distinct
from sql_stream_plugins.distinct.distinct_method import SCALAR_BYTES, Distinct

FACTOR = 3
CHANCE_TOO_HIGH, CHANCE_TOO_LOW = 0.38, 0.12


class TrailingZeros(State):
    saved = ("rows", "most_zeros")
    saved_like_new = ("rows", "most_zeros")

    def __init__(self, copies: int) -> None:
        self.rows = 0
        self.most_zeros = np.zeros(copies, np.uint8)

    def update(self, batch: Batch) -> None:
        self.rows += len(batch)
        first_rows, _ = batch.distinct()
        _distinct.raise_zeros(self.most_zeros, batch.hashes[first_rows])

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        require_saved(self.most_zeros.max() <= 64, "counts of zeros")

    def merge(self, other: Self) -> None:
        self.rows += other.rows
        self.most_zeros = np.maximum(self.most_zeros, other.most_zeros)


class DistinctAms(Distinct):
    """The first distinct counter: if some hash ends in z zeros, there are about 2^z different items.

    The count is within a factor of 3 with probability 1 − delta, and no closer however much memory it is given, so it
    takes no eps. It is the median of one-byte copies, about 90 at the default delta, each of which hashes every item
    anew. Merging loses nothing. It does not support deletions.

    Alon, Matias and Szegedy, "The space complexity of approximating the frequency moments" (1996).
    """

    example = "SELECT DISTINCT(item, method='ams') FROM ZIPF(rows=200000, universe=1000000, s=1.05)"
    parameters = ()
    priority = 10

    def plan(self) -> Plan:
        delta = self.args["delta"]
        copies = _copies_needed(delta)
        guarantee = f"within a factor of {FACTOR} with probability {1 - delta:.15g}"
        return Plan(TrailingZeros, {"copies": copies}, bytes=copies + SCALAR_BYTES, guarantee=guarantee)

    def answer(self, state: TrailingZeros) -> Answer:
        estimate = 2 ** (float(np.median(state.most_zeros)) + 0.5)
        # Rounded up, the value is still within the factor of every whole number in the interval.
        return self.estimated(
            math.ceil(estimate), estimate / FACTOR, estimate * FACTOR, at_least=min(state.rows, 1), at_most=state.rows
        )


@lru_cache
def _copies_needed(delta: float) -> int:
    def suffices(pairs: int) -> bool:
        return sum(median_failure(2 * pairs + 1, chance) for chance in (CHANCE_TOO_HIGH, CHANCE_TOO_LOW)) <= delta

    return 2 * smallest_where(suffices, 0) + 1
