"""What a quantile is: the rank that it asks for, and the bracket that answers it."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sql_stream.plugin import Floats, Numbers

Value = int | float

# Times are counted in microseconds.
DAY = 86_400_000_000
# A float holds every whole number up to this one.
LARGEST_COUNTABLE = 2**53
# Weights are added in floating point, which moves a sum by less than this share of the total.
ROUNDING = 1e-12


class Position(NamedTuple):
    """The smallest value whose cumulative weight reaches a share of the total, or with `past` exceeds it."""

    share: Fraction
    past: bool = False
    # For interpolation. The share then marks a point between the first row and the last, and the position is the row
    # at or before that point, or with `past` at or after it.
    between_rows: bool = False

    def whole_rank(self, total: int) -> int:
        """The cumulative weight to reach, if every weight is whole."""
        if self.between_rows:
            return (math.ceil if self.past else math.floor)((total - 1) * self.share) + 1
        scaled, denominator = total * self.share.numerator, self.share.denominator
        return scaled // denominator + 1 if self.past else -(-scaled // denominator)


MIDDLE = (Position(Fraction(1, 2)), Position(Fraction(1, 2), past=True))


# What a call asks for: quantiles, or their positions. None asks for the two middles.
Shares = tuple[float | Position, ...] | None


def positions_of(q: Shares) -> tuple[Position, ...]:
    """The position of each quantile. A float is read as the decimal that it prints as, so 0.1 is exactly 1/10."""
    if q is None:
        return MIDDLE
    return tuple(Position(*each) if isinstance(each, tuple) else Position(Fraction(str(each))) for each in q)


class Bracket(NamedTuple):
    """An estimate of a quantile between two values that enclose it: surely if `certain`, else with some confidence."""

    value: Value
    lower: Value
    upper: Value
    certain: bool = True

    @property
    def exact(self) -> bool:
        return self.certain and self.lower == self.upper

    def within(self, least: Value, greatest: Value) -> "Bracket":
        """Narrowed to two values that are known to enclose the quantile."""
        value, lower, upper = (min(max(end, least), greatest) for end in self[:3])
        return Bracket(value, lower, upper, self.certain)


def float_midpoints(low: Floats, high: Floats) -> Floats:
    """Means that do not overflow. Opposite infinities have none, and give the lower."""
    with np.errstate(over="ignore", invalid="ignore"):
        means = (low + high) / 2
        means = np.where(np.isinf(means), low / 2 + high / 2, means)
    return np.where(np.isnan(means), low, means)


def midpoint(low: Value, high: Value) -> Fraction | float:
    if isinstance(low, int) and isinstance(high, int):
        return Fraction(low + high, 2)
    return float(float_midpoints(np.array(float(low)), np.array(float(high))))


def interpolate(low: Value, high: Value, share: Fraction) -> Fraction | float:
    """The number that lies a share of the way from one to another. A float stands for the decimal that it prints as."""
    if not (math.isfinite(low) and math.isfinite(high)):
        return low if math.isinf(low) or not share else high
    start, end = Fraction(str(low)), Fraction(str(high))
    between = start + share * (end - start)
    return between if isinstance(low, int) and isinstance(high, int) else float(between)


def whole_ranks(position: Position, totals: Numbers) -> Floats:
    """`Position.whole_rank` for each of many totals."""
    distinct, inverse = np.unique(totals.astype(np.int64), return_inverse=True)
    return np.array([position.whole_rank(total) for total in distinct.tolist()], np.float64)[inverse]
