"""Exact binomial tails and confidence limits. SciPy has them too, but importing it would slow every query."""

import math
from collections.abc import Callable

import numpy as np

# Up to here a Python loop beats the fixed cost of numpy.
_FEW_TERMS = 100


def binomial_tail(trials: int, chance: float, at_least: int) -> float:
    """The probability of `at_least` successes or more."""
    if at_least <= 0 or at_least > trials:
        return float(at_least <= 0)
    if not 0 < chance < 1:
        return float(chance >= 1)
    if at_least < trials * chance:
        return 1 - _falling_tail(trials, 1 - chance, trials - at_least + 1)
    return _falling_tail(trials, chance, at_least)


def binomial_limits(successes: int, trials: int, delta: float) -> tuple[float, float]:
    """An interval that misses the chance of success with probability at most delta (Clopper and Pearson, 1934)."""

    def least_chance(seen: int) -> float:
        return largest_where(lambda chance: binomial_tail(trials, chance, seen) <= delta / 2, 0, 1)

    return least_chance(successes), 1 - least_chance(trials - successes)


def trials_for(successes: int, chance: float, delta: float) -> int:
    """The fewest trials that give so many successes, except with probability delta."""
    return smallest_where(lambda trials: binomial_tail(trials, 1 - chance, trials - successes + 1) <= delta, successes)


def smallest_where(holds: Callable[[int], bool], start: int = 1) -> int:
    """The least whole number from `start` on that passes a test which all larger ones pass too."""
    low, high = start - 1, start
    while not holds(high):
        low, high = high, 2 * high + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def largest_where(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The greatest number in the range that passes a test which all smaller ones pass too, to nine digits; or `low`."""
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
        if high - low <= 1e-9 * abs(low):
            break
    return low


def _falling_tail(trials: int, chance: float, start: int) -> float:
    """A tail that starts past the mean, so that terms more than ten standard deviations on are negligible."""
    if chance >= 1:
        return 1.0
    variance = trials * chance * (1 - chance)
    if variance > 1e8 or trials > 1e12:
        # Too many terms to add, and their logarithms lose precision. Only a state too large to make gets here.
        return math.erfc((start - 0.5 - trials * chance) / math.sqrt(2 * variance)) / 2
    ways = math.lgamma(trials + 1) - math.lgamma(start + 1) - math.lgamma(trials - start + 1)
    first = math.exp(ways + start * math.log(chance) + (trials - start) * math.log1p(-chance))
    odds, stop = chance / (1 - chance), min(trials, start + 30 + int(10 * math.sqrt(variance)))
    if stop - start > _FEW_TERMS:
        counts = np.arange(start, stop, dtype=np.float64)
        return first * (1 + float(np.cumprod((trials - counts) / (counts + 1) * odds).sum()))
    total = term = first
    for count in range(start, stop):
        term *= (trials - count) / (count + 1) * odds
        total += term
    return total
