"""A running sum per group. Integers and decimals are summed exactly, however large."""

from typing import Any

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.decimals import largest_size, narrow_integers
from sql_stream.errors import LimitError
from sql_stream.executor.groups import _groups
from sql_stream.plugin import Floats, Integers, Numbers, require_saved

_FLOATS = -1
_MOST_PLACES = 76
_BYTES_PER_PYTHON_INTEGER = 48


class Totals:
    def __init__(self) -> None:
        # An array of sums for each number of decimal places that was added, and one for floats.
        self._parts: dict[int, Numbers] = {}
        # Once this reaches 2^63, the arrays hold Python integers.
        self._largest_possible_sum = 0

    @property
    def exact(self) -> bool:
        return _FLOATS not in self._parts

    def add(self, groups: Integers | None, values: Numbers, places: int = 0) -> None:
        if not len(values):
            return
        if values.dtype.kind == "f":
            places = _FLOATS
        else:
            self._largest_possible_sum += len(values) * largest_size(values)
        sums = self._sums_for(places, 1)
        if sums.dtype == object and values.dtype == np.int64:
            groups, values = _subtotals(groups, values)
        if groups is None:
            with np.errstate(invalid="ignore", over="ignore"):
                sums[0] += values.sum()
        elif sums.dtype == object:
            np.add.at(self._sums_for(places, int(groups.max(initial=0)) + 1), groups, values.astype(object, copy=False))
        else:
            values = np.ascontiguousarray(values, sums.dtype)
            if (done := _groups.add_values(groups, values, sums)) < len(groups):
                _groups.add_values(groups[done:], values[done:], self._sums_for(places, int(groups.max()) + 1))

    def count(self, groups: Integers | None, rows: int) -> None:
        """Add one for each row."""
        if groups is None or self._largest_possible_sum + rows >= 2**63:
            self.add(groups, np.array([rows]) if groups is None else np.ones(rows, np.int64))
        else:
            self._largest_possible_sum += rows
            if (done := _groups.count(groups, self._sums_for(0, 1))) < rows:
                _groups.count(groups[done:], self._sums_for(0, int(groups.max()) + 1))

    def absorb(self, other: "Totals", targets: Integers) -> None:
        for places, sums in other._parts.items():
            groups = np.flatnonzero(targets[: len(sums)] >= 0)
            self.add(targets[groups], sums[groups], places)

    def floats(self, count: int) -> Floats:
        total = np.zeros(count)
        for places, sums in self._parts.items():
            total += padded(sums, count).astype(np.float64) / 10 ** max(places, 0)
        return total

    def column(self, count: int) -> Column:
        if not self.exact:
            return Column.of(self.floats(count))
        places = max(self._parts, default=0)
        sums = padded(self._parts.get(0, np.zeros(0, np.int64)), count)
        if not places and sums.dtype != object:
            return Column.of(sums.copy())
        scaled = [padded(part, count).astype(object) * 10 ** (places - own) for own, part in self._parts.items()]
        sums = np.sum(scaled, axis=0)
        if count and largest_size(sums) >= (10**38 if places else 2**127):
            raise LimitError("an exact sum has passed the limit of 38 digits", hint="CAST the values AS DOUBLE")
        return Column(dtypes.decimal(38, places), narrow_integers(sums)) if places else Column(dtypes.INT128, sums)

    def size(self) -> int:
        return sum(
            len(sums) * (_BYTES_PER_PYTHON_INTEGER if sums.dtype == object else 8) for sums in self._parts.values()
        )

    def save(self) -> dict[int, Any]:
        return {places: sums.tolist() if sums.dtype == object else sums for places, sums in self._parts.items()}

    def load(self, saved: dict[int, Any]) -> None:
        for places, sums in saved.items():
            require_saved(type(places) is int and _FLOATS <= places <= _MOST_PLACES and np.ndim(sums) == 1, "sums")
            self.add(np.arange(len(sums)), np.array(sums, object) if isinstance(sums, list) else sums, places)

    def _sums_for(self, places: int, count: int) -> Numbers:
        sums = self._parts.get(places, np.zeros(0, np.float64 if places == _FLOATS else np.int64))
        if places != _FLOATS and self._largest_possible_sum >= 2**63:
            sums = sums.astype(object, copy=False)
        self._parts[places] = sums = padded(sums, count + count // 4) if count > len(sums) else sums
        return sums


class NetWeights:
    """The weight that is left in each of some entries, once deletions have been taken off."""

    _ROUNDING = 1e-12

    def __init__(self) -> None:
        self._net, self._gross = Totals(), Totals()

    def add(self, entries: Integers, weights: Numbers | None) -> None:
        if weights is None:
            self._net.count(entries, len(entries))
        else:
            self._net.add(entries, weights)
            self._gross.add(entries, np.abs(weights.astype(np.float64)))

    def absorb(self, other: "NetWeights", targets: Integers) -> None:
        self._net.absorb(other._net, targets)
        self._gross.absorb(other._gross, targets)

    def floats(self, count: int) -> Floats:
        """What rounding leaves of a weight that was cancelled counts as zero."""
        net = self._net.floats(count)
        return net if self._net.exact else np.where(np.abs(net) > self._ROUNDING * self._gross.floats(count), net, 0)

    def size(self) -> int:
        return self._net.size() + self._gross.size()

    def save(self) -> dict[str, Any]:
        return {"net": self._net.save(), "gross": self._gross.save()}

    def load(self, saved: dict[str, Any]) -> None:
        self._net.load(saved["net"])
        self._gross.load(saved["gross"])


def padded(values: Numbers, count: int) -> Numbers:
    """Exactly `count` entries, with zeros for those missing."""
    if len(values) >= count:
        return values[:count]
    return np.concatenate([values, np.zeros(count - len(values), values.dtype)])


def _subtotals(groups: Integers | None, values: Integers) -> tuple[Integers, Numbers]:
    """Each group's sum as a Python integer, added up in halves of 32 bits so that no row needs an object."""
    groups = np.zeros(len(values), np.int64) if groups is None else groups
    high, low = np.zeros((2, int(groups.max()) + 1), np.int64)
    np.add.at(high, groups, values >> 32)
    np.add.at(low, groups, values & 0xFFFFFFFF)
    present = np.flatnonzero(high | low)
    return present, high[present].astype(object) * 2**32 + low[present].astype(object)
