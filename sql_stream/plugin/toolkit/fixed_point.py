"""Exact weights for linear sketches: 128-bit whole numbers of billionths, so that a deletion leaves no trace."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from sql_stream.errors import BadRows, LimitError
from sql_stream.plugin.answer import Answer
from sql_stream.plugin.arrays import Floats, Hashes, Integers, Numbers
from sql_stream.plugin.batch import Batch
from sql_stream.plugin.items import Items
from sql_stream.plugin.saveable import Saveable
from sql_stream.plugin.saved_values import require_saved
from sql_stream.plugin.toolkit import _kernels

UNITS_PER_ONE = 10**9
# Weights or counters. The last axis holds each one's low and high word, in two's complement.
Units = Hashes

_MOST_WEIGHT = 2.0**64
# From here on a float stands for several whole numbers.
_COARSE = 2**53


class NetWeights(NamedTuple):
    """The distinct items of a batch whose weights do not cancel: each one's first row, hash and net weight."""

    rows: Integers
    hashes: Hashes
    units: Units

    def pieces(self, size: int) -> Iterator["NetWeights"]:
        for start in range(0, len(self.rows), size):
            yield NetWeights._make(column[start : start + size] for column in self)


class FixedPoint(Saveable):
    """Converts the weights that one state sees, and raises an error before any sum of them could overflow.

    A weight with more than nine decimal places is rounded, and `note` says so. One that would round to nothing is an
    error. A float of 2^53 or more counts as rounded too, since it may have been any of the integers around it. A sketch
    that multiplies weights, by up to 2^factor_bits, has that much less room for them.
    """

    saved = ("mass", "rounded")
    saved_like_new = ("mass", "rounded")

    def __init__(self, factor_bits: int = 0) -> None:
        # The sum of every weight's size, in units, and the most that rounding has moved them, in half units.
        self.mass = 0
        self.rounded = 0
        self._most_mass = 1 << (127 - factor_bits)

    def units(self, batch: Batch) -> Units:
        """Each row's weight. Call this or `net` before changing the state, since they may refuse rows."""
        if isinstance(batch, CountedRows):
            self._count(batch.seen.mass, batch.seen.rounded)
            return batch.units
        weights = batch.weights_or_ones()
        units, rounded = _float_units(weights) if weights.dtype.kind == "f" else (_whole_units(weights), 0)
        self._count(_kernels.sum_sizes(units), rounded)
        return units

    def net(self, batch: Batch) -> NetWeights:
        """The batch with one entry per item, which is all that a linear sketch needs of it."""
        rows, positions = batch.distinct()
        if batch.weights is None:
            self._count(len(batch) * UNITS_PER_ONE, 0)
            return NetWeights(rows, batch.hashes[rows], _whole_units(np.bincount(positions)))
        totals = np.zeros((len(rows), 2), np.uint64)
        _kernels.add_units_at(totals, positions, self.units(batch), None)
        kept = np.flatnonzero(totals[:, 0] | totals[:, 1])
        return NetWeights(rows[kept], batch.hashes[rows[kept]], totals.take(kept, axis=0))

    def merge(self, other: Self) -> None:
        self._count(other.mass, other.rounded)

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        require_saved(self.mass < self._most_mass and self.rounded < self._most_mass, "weights")

    @property
    def slack(self) -> float:
        """The most that rounding has moved any sum of weights."""
        return self.rounded / (2 * UNITS_PER_ONE)

    @property
    def slack_units(self) -> int:
        return (self.rounded + 1) // 2

    @property
    def coarse(self) -> bool:
        """Whether a weight may have been a float too large to hold every whole number."""
        return self.slack >= 1 and self.mass >= _COARSE * UNITS_PER_ONE

    @property
    def note(self) -> str | None:
        if self.coarse:
            return "weights were rounded: a float of 2^53 or more does not hold every whole number"
        return "weights were rounded to 9 decimal places" if self.rounded else None

    def allow_for_cancelling(self, answer: Answer, count_within: tuple[int, int] | None = None) -> Answer:
        """Weaken an answer that rests on which net weights are zero, in a stream with deletions.

        A weight and its negative round alike, but other sums may cancel only before rounding, or only after. Each
        rounded row can misjudge one item. A count that each item moves by at most 1 keeps true bounds, inside
        `count_within`, and any other answer promises nothing.
        """
        if not self.rounded:
            return answer
        doubt = f"{self.note}, so this holds only if each deletion repeats the weight that it takes back"
        remedy = "keep the weights whole" if self.coarse else "use ROUND(w, 9)"
        note = "; ".join(filter(None, (answer.note, f"{doubt}: {remedy} for a firm answer")))
        if count_within is None:
            return replace(answer, exact=False, confidence=0.0, note=note)
        least, most = count_within
        lower, upper = max(answer.lower - self.rounded, least), min(answer.upper + self.rounded, most)
        return replace(answer, lower=lower, upper=upper, exact=False, note=note)

    def _count(self, mass: int, rounded: int) -> None:
        if self.mass + mass >= self._most_mass:
            message = f"the weights' sizes add up past this sketch's limit of {self._most_mass / UNITS_PER_ONE:.2g}"
            raise LimitError(message, hint="scale the weights down")
        self.mass += mass
        self.rounded += rounded


class CountedRows(Batch):
    """A batch made from exact counts. Its weights are in fixed point already; `seen` covers the original rows."""

    def __init__(self, items: Items, units: Units, seen: FixedPoint, rows_read: int, label: int) -> None:
        super().__init__({"x": items}, units_as_floats(units), (label,))
        self.units, self.seen, self._rows_read = units, seen, rows_read

    @property
    def rows_read(self) -> int:
        return self._rows_read


class Counters(Saveable):
    """An array of exact counters, for weights that came from one `FixedPoint`."""

    saved = ("units",)
    saved_like_new = ("units",)

    def __init__(self, *shape: int) -> None:
        self.units: Units = np.zeros((*shape, 2), np.uint64)

    def add(self, places: Integers, units: Units, signs: Integers | None = None) -> None:
        """Add each weight at its place along the last axis. For a table, give places and signs for each row."""
        *rows, width, _ = self.units.shape
        check_places(places, (*rows, len(units)), width)
        if signs is not None and signs.shape != places.shape:
            raise ValueError("there must be one sign for each place")
        for row in np.ndindex(*rows):
            _kernels.add_units_at(self.units[row], places[row], units, None if signs is None else signs[row])

    def merge(self, other: Self) -> None:
        if self.units.shape != other.units.shape:
            raise ValueError("only counters of one shape can be merged")
        _kernels.add_units(self.units.reshape(-1, 2), other.units.reshape(-1, 2))

    def floats(self) -> Floats:
        return units_as_floats(self.units)


def units_as_floats(units: Units) -> Floats:
    """The nearest floats, on the scale of the user's weights."""
    floats = np.empty(units.shape[:-1])
    _kernels.units_to_floats(np.ascontiguousarray(units).reshape(-1, 2), floats.reshape(-1))
    return floats


def units_as_integers(units: Units) -> list[int]:
    """The exact numbers of billionths, in a flat list."""
    return [(high << 64) + low % (1 << 64) for low, high in units.reshape(-1, 2).view(np.int64).tolist()]


def as_weight(billionths: int) -> int | float:
    """A number of billionths as the user would write it: an int if it is whole."""
    return billionths / UNITS_PER_ONE if billionths % UNITS_PER_ONE else billionths // UNITS_PER_ONE


def check_places(places: Integers, shape: tuple[int, ...], width: int) -> None:
    """The kernels trust their indices, so a plugin's mistake must stop here."""
    if places.shape != shape or (places.size and not 0 <= places.min() <= places.max() < width):
        raise ValueError(f"expected places of shape {shape}, each at least 0 and below {width}")


def _whole_units(weights: Numbers) -> Units:
    units = np.empty((len(weights), 2), np.uint64)
    _kernels.integers_to_units(np.ascontiguousarray(weights, np.int64), units)
    return units


def _float_units(weights: Floats) -> tuple[Units, int]:
    sizes = np.abs(weights)
    if not sizes.max(initial=0) <= _MOST_WEIGHT:
        raise LimitError(f"a weight of {sizes.max():g} is past a sketch's limit of 2^64", hint="scale the weights down")
    units = np.empty((len(weights), 2), np.uint64)
    rounded = _kernels.floats_to_units(np.ascontiguousarray(weights), units)
    lost = np.flatnonzero(((units[:, 0] | units[:, 1]) == 0) & (sizes > 0))
    if len(lost):
        message = f"the weight {weights[lost[0]]:g} is too small for a sketch, which keeps 9 decimal places"
        raise BadRows(message, lost.tolist(), hint="scale the weights up")
    return units, rounded + int(np.spacing(sizes[sizes >= _COARSE]).sum()) * UNITS_PER_ONE
