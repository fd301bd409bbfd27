"""Confidence intervals from the gamma distribution, and the sizes that make them narrow enough.

Quantiles come from Wilson and Hilferty, "The distribution of chi-square" (1931): the cube root of a gamma variable is
nearly normal. That errs on the wide side in the far tails, and spares the most common query from importing SciPy.
"""

import math
from functools import lru_cache

from sql_stream.plugin import smallest_where
from sql_stream_plugins.shared.normal import normal_deviations


def gamma_interval(shape: float, delta: float) -> tuple[float, float]:
    """A gamma variable of this shape and scale 1 falls below the first, or above the second, with chance delta/2."""
    center, spread = 1 - 1 / (9 * shape), normal_deviations(delta) / (3 * math.sqrt(shape))
    return shape * max(center - spread, 0) ** 3, shape * (center + spread) ** 3


def sampled_interval(count: int, rate: float, delta: float) -> tuple[float, float]:
    """The size of a set, when keeping each member with chance `rate` kept `count` of them.

    This is Garwood's (1936) interval for a Poisson mean. The count is binomial, so its tails are lighter still.
    """
    lower = gamma_interval(count, delta)[0] if count else 0
    return lower / rate, gamma_interval(count + 1, delta)[1] / rate


@lru_cache
def count_needed(eps: float, delta: float) -> int:
    """The least count whose estimate is within 1 ± eps of everything in its `sampled_interval`."""

    def suffices(count: int) -> bool:
        lower, upper = sampled_interval(count, 1, delta)
        return (1 - eps) * upper <= count <= (1 + eps) * lower

    return smallest_where(suffices)
