"""What every method knows exactly about its stream: the total weight, the two ends, and the type of the values."""

import math
from typing import Any, Self

import numpy as np

from sql_stream.plugin import Batch, Floats, LimitError, Numbers, Saveable, require_saved
from sql_stream_plugins.order.positions import LARGEST_COUNTABLE, ROUNDING, Bracket, Position, Value
from sql_stream_plugins.order.weight_grain import Grain

_HEAVIEST = 1e300
# numpy works out `dtype.name` in Python, which is too slow to do for every batch.
_DTYPE_NAMES = {"f": "float64", "i": "int64", "u": "uint64"}


class Extent(Saveable):
    """The batches of one stream may differ in type. `dtype` is the narrowest that holds all the values so far."""

    saved = ("total", "whole", "least", "greatest", "dtype", "long_integers")
    saved_like_new = ("whole", "least", "greatest", "long_integers")

    def __init__(self) -> None:
        self.total: Value = 0
        # Whether every weight is a whole number.
        self.whole = True
        self.grain = Grain.of_whole(0)
        self.least: Value = math.inf
        self.greatest: Value = -math.inf
        self.dtype = "int64"
        # Whether some value is an integer that a float would round.
        self.long_integers = False
        # Floats of this size or more may stand for longer numbers: see `Batch.rounded_from`.
        self.rounded_from = math.inf

    def admit(self, batch: Batch) -> tuple[Numbers, Floats | None]:
        """Add a batch to the total and the ends. Returns its values, in the stream's type, and its weights."""
        seen = Extent()
        seen.total, seen.dtype = batch.total(), _DTYPE_NAMES[batch.values.dtype.kind]
        seen.least, seen.greatest = batch.values.min().item(), batch.values.max().item()
        seen.long_integers = seen.dtype != "float64" and max(-seen.least, seen.greatest) > LARGEST_COUNTABLE
        seen.rounded_from = batch.rounded_from
        if batch.weights is not None and batch.weights.dtype.kind == "f":
            seen.whole = bool((batch.weights == np.floor(batch.weights)).all())
        seen.grain = Grain.of_whole(len(batch)) if seen.whole else Grain.of(batch.weights_or_ones())
        self.merge(seen)
        return self.rows_of(batch)

    def rows_of(self, batch: Batch) -> tuple[Numbers, Floats | None]:
        weights = None if batch.weights is None else batch.weights.astype(np.float64, copy=False)
        return batch.values.astype(self.dtype, copy=False), weights

    def merge(self, other: Self) -> None:
        if not self.total + other.total < _HEAVIEST:
            raise LimitError(f"the weights add up to more than {_HEAVIEST:g}", hint="scale them down")
        self.total += other.total
        self.whole &= other.whole
        self.grain = self.grain.merged(other.grain)
        self.long_integers |= other.long_integers
        self.rounded_from = min(self.rounded_from, other.rounded_from)
        self.least, self.greatest = min(self.least, other.least), max(self.greatest, other.greatest)
        dtypes = {self.dtype, other.dtype}
        if "float64" in dtypes or ("uint64" in dtypes and self.least < 0):
            self.dtype = "float64"
        elif "uint64" in dtypes:
            self.dtype = "uint64"

    def save(self) -> dict[str, Any]:
        rounding = {"rounded_from": self.rounded_from} if self.rounded_from < math.inf else {}
        return super().save() | {"grain": tuple(self.grain)} | rounding

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        self.rounded_from = float(saved.get("rounded_from", math.inf))
        require_saved(0 <= self.total < _HEAVIEST and self.dtype in _DTYPE_NAMES.values(), "total and type")
        require_saved(not self.total or self.least <= self.greatest, "least and greatest values")
        self.grain = (
            Grain(*saved["grain"]) if "grain" in saved else Grain.of_whole(self.total) if self.whole else Grain()
        )
        require_saved(
            self.grain.rows >= 0 and all(type(scale) is int and scale >= 0 for scale in self.grain[1:]), "steps"
        )

    def ends(self) -> Numbers:
        return np.array([self.least, self.greatest], self.dtype)

    def size(self) -> int:
        return 256

    @property
    def countable(self) -> bool:
        """Whether every sum of weights is a whole number that a float holds exactly."""
        return self.whole and self.total < LARGEST_COUNTABLE

    @property
    def rank_doubt(self) -> float:
        """How far rounding may have moved a sum of weights, if that is enough to mistake one sum for another."""
        if self.whole:
            return 0 if self.countable else ROUNDING * self.total
        return self.grain.doubt(self.total)

    def rank(self, position: Position) -> float:
        """The cumulative weight that a position must reach."""
        return float(position.whole_rank(int(self.total))) if self.whole else self.grain.rank(position, self.total)

    def find_at_ends(self, position: Position) -> Bracket | None:
        """The answer if it must be the minimum or the maximum, and otherwise None."""
        if position.share not in (0, 1) and self.least != self.greatest:
            return None
        end = self.greatest if position.share == 1 else self.least
        if self.came_rounded(end):
            return self.widen_for_rounding(Bracket(end, end, end))
        if self.dtype == "float64" and float(end) == end:
            end += 0.0
        return Bracket(end, end, end)

    def came_rounded(self, value: Value) -> bool:
        """Whether the engine may have rounded a value to a float. Then even the minimum and maximum are inexact."""
        return self.rounded_from < math.inf and self.rounded_from <= abs(float(value)) < math.inf

    def may_be_rounded(self, value: Value) -> bool:
        """Whether a kept value may stand for a nearby number, as when no 64-bit type holds all of the stream."""
        was_long = self.long_integers and self.dtype == "float64" and LARGEST_COUNTABLE <= abs(value) <= 2**64
        return was_long or self.came_rounded(value)

    def widen_for_rounding(self, bracket: Bracket) -> Bracket:
        """Move each end outwards by one float, if the values there may have been rounded."""
        value, lower, upper = (end + 0 for end in bracket[:3])  # Adding zero turns -0.0 into 0.0.
        if self.may_be_rounded(lower):
            lower = math.nextafter(lower, -math.inf)
        if self.may_be_rounded(upper):
            upper = math.nextafter(upper, math.inf)
        return Bracket(value, lower, upper, bracket.certain)
