"""The normal quantile. The standard library's `statistics` has it too, but is slow to import."""

import math
from functools import lru_cache


@lru_cache
def normal_deviations(delta: float) -> float:
    """The z that a standard normal variable exceeds in size with probability delta, by bisection."""
    low, high = 0.0, 40.0
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (middle, high) if math.erfc(middle / math.sqrt(2)) > delta else (low, middle)
    return high
