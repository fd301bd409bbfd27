"""A moment from exact counts. Many items have the same count, so each count is raised to the power once."""

import math
from fractions import Fraction

import numpy as np

from sql_stream.plugin import UNITS_PER_ONE, ExactCounts, Integers, Units, units_as_floats, units_as_integers

# The share by which floats, logarithms and the 13 digits that are printed can move a root of a moment.
FLOAT_ERROR = 2e-12
# Sums of integers are not tried if they would have more bits than this in all.
_MOST_BITS = 1 << 26


def count_each_size(counts: ExactCounts) -> tuple[Units, Integers]:
    """The different net weights, other than zero and in rising order, and how many items have each."""
    units = counts.units
    low, high = units[:, 0].view(np.int64), units[:, 1].view(np.int64)
    if np.array_equal(high, low >> 63):
        low, repeats = np.unique(low, return_counts=True)
        pairs = np.column_stack([low >> 63, low])
    else:
        pairs, repeats = np.unique(np.column_stack([high, low]), axis=0, return_counts=True)
    kept = pairs.any(axis=1)
    return np.ascontiguousarray(pairs[kept, ::-1]).view(np.uint64), repeats[kept]


def rational_value(sizes: Units, repeats: Integers, power: float, root: float) -> int | float | None:
    """The moment or its root, where whole numbers can find it: an int if it fits 64 bits, or else the nearest float."""
    if not len(sizes):
        return 0
    if not power.is_integer() or 128 * power * len(sizes) > _MOST_BITS:
        return None
    k = int(power)
    total = sum(times * abs(size) ** k for size, times in zip(units_as_integers(sizes), repeats.tolist(), strict=True))
    value = Fraction(total, UNITS_PER_ONE**k)
    if root != 1:
        # A root is tried only as a number of a few decimal places.
        moment, value = value, Fraction(f"{math.exp(math.log(total) / k) / UNITS_PER_ONE:.12g}")
        if value**k != moment:
            return None
    if not 1e-300 < value < 1e300:
        return None
    return int(value) if value.denominator == 1 and value < 2**63 else float(value)


def float_value(sizes: Units, repeats: Integers, power: float, root: float) -> int | float | None:
    """The moment or its root to the precision of floats, unless the moment is beyond their range."""
    with np.errstate(over="ignore"):
        moment = (repeats * np.abs(units_as_floats(sizes)) ** power).sum()
        value = float(moment ** (1 / root))
    if not (1e-290 < moment < math.inf and 1e-290 < value < math.inf):
        return None
    return int(value) if value.is_integer() and value < 2**53 else value


def log_moment(sizes: Units, repeats: Integers, power: float) -> float:
    """The sum is taken relative to its largest term, so that it cannot overflow."""
    floats = np.abs(units_as_floats(sizes))
    if not len(floats):
        return -math.inf
    largest = float(floats.max())
    return power * math.log(largest) + math.log(float((repeats * (floats / largest) ** power).sum()))
