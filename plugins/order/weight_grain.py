"""How to compare sums of fractional weights, which floating point only approximates.

Weights of 0.1 and 0.2 must tie with 0.3, and 1e12 + 0.5 must outweigh 1e12. No one tolerance gives both. But sums of
weights that are all multiples of one step are multiples of it too, so they compare exactly while rounding stays below
half a step.
"""

import math
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from sql_stream.plugin import Floats
from sql_stream_plugins.order.positions import LARGEST_COUNTABLE, ROUNDING, Position

_MOST_PLACES = 9
# A float keeps any decimal of 15 digits.
_MOST_DIGITS = 1e15
_BINARY_PLACES = 30
# Any large float is a multiple of some small power of two, so only steps down to eighths are taken as meant.
_PLAIN_BINARY_SCALE = 8
# Enough weights to rule out most steps without looking at the rest.
_FIRST_FEW = 32
# A sum is rounded once for each row. Reading the weights and taking a share of their total add up to this many more.
_OTHER_ROUNDINGS = 8


class Grain(NamedTuple):
    """The steps that all the weights are multiples of. The defaults say that no step is known."""

    rows: float = math.inf
    # The weights are the floats nearest to multiples of 1 / decimal, and exact multiples of 1 / binary. 0 is neither.
    decimal: int = 0
    binary: int = 0

    @classmethod
    def of(cls, weights: Floats) -> Self:
        return cls(len(weights), _find_decimal_scale(weights), _find_binary_scale(weights))

    @classmethod
    def of_whole(cls, rows: float) -> Self:
        return cls(rows, 1, 1)

    def merged(self, other: "Grain") -> "Grain":
        return Grain(self.rows + other.rows, math.lcm(self.decimal, other.decimal), math.lcm(self.binary, other.binary))

    def rank(self, position: Position, total: float) -> float:
        """The cumulative weight that a position must reach."""
        if position.share == 1:
            return math.inf
        if self._has_clear_decimals(total):
            return (position.whole_rank(round(Fraction(total) * self.decimal)) - 0.5) / self.decimal
        if self._adds_exactly(total):
            return position.whole_rank(int(total * self.binary)) / self.binary
        return float(position.share) * total + (1 if position.past else -1) * self._error(total)

    def doubt(self, total: float) -> float:
        """How far `rank` may be off. Weights with no step, such as thirds, tie if only rounding parts their sums."""
        if self._has_clear_decimals(total) or self._adds_exactly(total):
            return 0
        return 2 * self._error(total) if self.decimal or 0 < self.binary <= _PLAIN_BINARY_SCALE else 0

    def _error(self, total: float) -> float:
        return min(ROUNDING, (self.rows + _OTHER_ROUNDINGS) / LARGEST_COUNTABLE) * total

    def _has_clear_decimals(self, total: float) -> bool:
        return self.decimal > 0 and 2 * self._error(total) * self.decimal < 1

    def _adds_exactly(self, total: float) -> bool:
        return 0 < total * self.binary < LARGEST_COUNTABLE


def _find_decimal_scale(weights: Floats) -> int:
    largest = float(weights.max())
    for scale in (10**places for places in range(_MOST_PLACES + 1)):
        if largest * scale >= _MOST_DIGITS:
            break
        if all((np.rint(part * scale) / scale == part).all() for part in (weights[:_FIRST_FEW], weights)):
            return int(scale)
    return 0


def _find_binary_scale(weights: Floats) -> int:
    for part in (weights[:_FIRST_FEW], weights):
        fractions = (part - np.floor(part)) * 2.0**_BINARY_PLACES
        steps = fractions.astype(np.int64)
        if (steps != fractions).any():
            return 0
    bits = int(np.bitwise_or.reduce(steps)) | 1 << _BINARY_PLACES
    return (1 << _BINARY_PLACES) // (bits & -bits)
