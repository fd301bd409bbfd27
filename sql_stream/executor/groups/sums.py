"""The exact aggregates that follow from a few sums for each group."""

from typing import Any, ClassVar, Self

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.convert import to_float
from sql_stream.columns.decimals import largest_size, narrow_integers
from sql_stream.executor.batches.prepare import Values
from sql_stream.executor.groups import _groups
from sql_stream.executor.groups.exact import Exact
from sql_stream.executor.groups.totals import Totals, padded
from sql_stream.plugin import Booleans, Floats, Integers, Numbers, read_array
from sql_stream.schema import Kind, Type


class _Sums(Exact):
    """An aggregate that follows from a few sums, named in `sums`."""

    sums: ClassVar[tuple[str, ...]]

    def __init__(self) -> None:
        self.totals = {name: Totals() for name in self.sums}

    def absorb(self, other: Self, targets: Integers) -> None:
        for name, totals in self.totals.items():
            totals.absorb(other.totals[name], targets)

    def size(self) -> int:
        return sum(totals.size() for totals in self.totals.values())

    def save(self) -> dict[str, Any]:
        return {name: totals.save() for name, totals in self.totals.items()}

    def load(self, saved: dict[str, Any]) -> None:
        for name, totals in self.totals.items():
            totals.load(saved[name])

    def _count(self, name: str, rows: int, groups: Integers | None, weights: Numbers | None = None) -> None:
        if weights is None:
            self.totals[name].count(groups, rows)
        else:
            self.totals[name].add(groups, weights)


class Count(_Sums):
    help = "COUNT(*), COUNT(x): the rows, or those where x is not NULL"
    takes = "any"
    sums = ("weight",)
    bytes_per_group = 8

    @staticmethod
    def type_for(argument: Type | None) -> Type:
        return Type(Kind.INTEGER)

    def update(self, rows: Values, groups: Integers | None) -> None:
        self._count("weight", len(rows), groups, rows.weights)

    def values(self, count: int) -> Column:
        return self.totals["weight"].column(count)


class Sum(_Sums):
    help = "SUM(x): the total, which for integers and decimals is exact"
    sums = ("total", "rows")

    @staticmethod
    def type_for(argument: Type | None) -> Type:
        return argument or Type(Kind.NUMBER)

    def update(self, rows: Values, groups: Integers | None) -> None:
        self.totals["total"].add(groups, *_weigh_values(rows))
        self._count("rows", len(rows), groups)

    def values(self, count: int) -> Column:
        return self.totals["total"].column(count).null_unless(self.totals["rows"].floats(count) != 0)


class Average(_Sums):
    help = "AVG(x): the mean"
    sums = ("total", "weight")

    def update(self, rows: Values, groups: Integers | None) -> None:
        self.totals["total"].add(groups, *_weigh_values(rows))
        self._count("weight", len(rows), groups, rows.weights)

    def values(self, count: int) -> Column:
        weight = self.totals["weight"].floats(count)
        return Column.of(self.totals["total"].floats(count) / np.where(weight == 0, 1, weight), weight != 0)


class StandardDeviation(Exact):
    """Keeps Σw, Σw·d and Σw·d², where d is the distance from one of the group's values that is no outlier.

    Unlike plain sums of squares these keep their precision far from zero, and unlike Welford's they take deletions.
    """

    help = "STDDEV(x): the sample standard deviation"
    bytes_per_group = 32

    def __init__(self) -> None:
        self.origins: Floats = np.zeros(0)
        self.sums: Floats = np.zeros((3, 0))

    def update(self, rows: Values, groups: Integers | None) -> None:
        assert rows.column is not None
        groups = np.zeros(len(rows), np.int64) if groups is None else groups
        weights = None if rows.weights is None else rows.weights.astype(np.float64)
        self._add(groups, to_float(rows.column).values, weights)

    def absorb(self, other: Self, targets: Integers) -> None:
        groups = np.flatnonzero((targets[: len(other.origins)] >= 0) & other.sums[:, : len(targets)].any(axis=0))
        if len(groups):
            self._add(targets[groups], other.origins[groups], *np.ascontiguousarray(other.sums[:, groups]))

    def _add(
        self, groups: Integers, values: Floats, weights: Floats | None, firsts: Any = None, seconds: Any = None
    ) -> None:
        if (count := int(groups.max()) + 1) > len(self.origins):
            self.origins = padded(self.origins, count + count // 4)
            self.sums = np.stack([padded(sums, len(self.origins)) for sums in self.sums])
        _groups.add_deviations(groups, values, weights, firsts, seconds, self.origins, self.sums)

    def values(self, count: int) -> Column:
        variances, defined = self.variances(count, 1)
        return Column.of(np.sqrt(variances), defined)

    def variances(self, count: int, correction: int) -> tuple[Floats, Booleans]:
        """The variances, and where they are defined. A sample's divisor is its weight less a `correction` of 1."""
        weight, first, second = (padded(sums, count) for sums in self.sums)
        with np.errstate(all="ignore"):
            return np.maximum(second - first**2 / weight, 0) / np.abs(weight - correction), weight > correction

    def size(self) -> int:
        return self.origins.nbytes + self.sums.nbytes

    def save(self) -> dict[str, Any]:
        return {"origins": self.origins, "sums": self.sums}

    def load(self, saved: dict[str, Any]) -> None:
        self.origins = read_array(saved, "origins", np.float64, None)
        self.sums = read_array(saved, "sums", np.float64, 3, len(self.origins))


def _weigh_values(rows: Values) -> tuple[Numbers, int]:
    """Each value times its weight, and the decimal places of the products."""
    column, weights = rows.column, rows.weights
    assert column is not None
    if not (column.dtype.is_integer or column.dtype.is_decimal) or (weights is not None and weights.dtype == float):
        floats = to_float(column).values
        return floats if weights is None else floats * weights, 0
    integers, places = narrow_integers(column.values), column.dtype.scale
    if weights is None:
        return integers, places
    if largest_size(integers) * largest_size(weights) >= 2**63:
        integers = integers.astype(object)
    return integers * weights, places
