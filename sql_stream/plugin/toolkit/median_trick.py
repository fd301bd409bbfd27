"""The median trick: the median of independent estimates is wrong only if more than half of them are."""

import math
from collections.abc import Callable
from functools import lru_cache

from sql_stream.plugin.toolkit.binomial import binomial_tail, largest_where, smallest_where


def median_failure(copies: int, failure: float) -> float:
    """The chance that the median is wrong, when each of an odd number of copies is with probability `failure`."""
    return binomial_tail(copies, failure, copies // 2 + 1)


def median_copies(failure: float, delta: float) -> int:
    """The smallest odd number of copies whose median is wrong with probability at most delta."""
    if failure >= 0.5:
        raise ValueError(f"a median cannot help copies that fail with probability {failure}")
    return 2 * smallest_where(lambda pairs: median_failure(2 * pairs + 1, failure) <= delta, 0) + 1


@lru_cache(maxsize=1024)
def copy_failure(copies: int, delta: float) -> float:
    """How often each copy may fail, if their median may with probability delta."""
    return largest_where(lambda failure: median_failure(copies, failure) <= delta, 0, 1)


def cheapest_median(width_for: Callable[[float], float], delta: float) -> tuple[int, int]:
    """The (copies, width) with the fewest counters in all.

    `width_for(failure)` is the width at which one copy fails that often: by Chebyshev, variance / (failure · eps²).
    """

    def width(copies: int) -> int:
        return max(1, math.ceil(width_for(copy_failure(copies, delta))))

    copies = 1
    while (copies + 2) * width(copies + 2) < copies * width(copies):
        copies += 2
    return copies, width(copies)
