"""The exact aggregates. Each keeps a few numbers per group, in arrays."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
import polars as pl

from sql_stream.executor.batches.bad_rows import detached
from sql_stream.executor.batches.prepare import Values
from sql_stream.executor.groups.accumulator import Accumulator
from sql_stream.executor.groups.totals import Totals, magnitude, padded
from sql_stream.plugin import Batch, Floats, Hashes, Integers, KeyIndex, Numbers
from sql_stream.schema import Kind, Type


class Exact(Accumulator):
    help: ClassVar[str]
    # What the input is converted to: "any", "number" or "ordered".
    takes: ClassVar[str] = "number"
    deletions: ClassVar[bool] = True
    bytes_per_group: ClassVar[int] = 24

    @staticmethod
    def type_for(argument: Type | None) -> Type:
        return Type(Kind.NUMBER)

    @abstractmethod
    def values(self, count: int) -> pl.Series:
        """The answers of the first `count` groups."""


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
            weights = np.array([rows]) if groups is None else np.ones(rows, np.int64)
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

    def values(self, count: int) -> pl.Series:
        return self.totals["weight"].series(count)


class Sum(_Sums):
    help = "SUM(x): the total, which for integers and decimals is exact"
    sums = ("total", "rows")

    @staticmethod
    def type_for(argument: Type | None) -> Type:
        return argument or Type(Kind.NUMBER)

    def update(self, rows: Values, groups: Integers | None) -> None:
        self.totals["total"].add(groups, *_weighted(rows))
        self._count("rows", len(rows), groups)

    def values(self, count: int) -> pl.Series:
        return _null_where(self.totals["total"].series(count), self.totals["rows"].floats(count) == 0)


class Average(_Sums):
    help = "AVG(x): the mean"
    sums = ("total", "weight")

    def update(self, rows: Values, groups: Integers | None) -> None:
        self.totals["total"].add(groups, *_weighted(rows))
        self._count("weight", len(rows), groups, rows.weights)

    def values(self, count: int) -> pl.Series:
        weight = self.totals["weight"].floats(count)
        return _null_where(pl.Series(self.totals["total"].floats(count)) / pl.Series(weight), weight == 0)


class StandardDeviation(Exact):
    """Keeps Σw, Σw·d and Σw·d², where d is the distance from one of the group's values.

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
        weights = np.ones(len(rows)) if rows.weights is None else rows.weights.astype(np.float64)
        self._add(groups, rows.column.cast(pl.Float64).to_numpy(), weights, 0.0, 0.0)

    def absorb(self, other: Self, targets: Integers) -> None:
        groups = np.flatnonzero((targets[: len(other.origins)] >= 0) & other.sums[:, : len(targets)].any(axis=0))
        if len(groups):
            self._add(targets[groups], other.origins[groups], *other.sums[:, groups])

    def _add(self, groups: Integers, origins: Floats, weight: Floats, first: Any, second: Any) -> None:
        count = max(int(groups.max()) + 1, len(self.origins))
        self.origins = padded(self.origins, count)
        self.sums = np.stack([padded(sums, count) for sums in self.sums])
        fresh = ~self.sums[:, groups].any(axis=0)
        self.origins[groups[fresh]] = origins[fresh]
        with np.errstate(invalid="ignore", over="ignore"):
            shift = origins - self.origins[groups]
            moved = (weight, first + weight * shift, second + 2 * shift * first + weight * shift**2)
            self.sums += [np.bincount(groups, terms, count) for terms in moved]

    def values(self, count: int) -> pl.Series:
        weight, first, second = (padded(sums, count) for sums in self.sums)
        with np.errstate(all="ignore"):
            variance = np.maximum(second - first**2 / weight, 0) / (weight - 1)
            return _null_where(pl.Series(np.sqrt(variance)), weight <= 1)

    def size(self) -> int:
        return self.origins.nbytes + self.sums.nbytes

    def save(self) -> dict[str, Any]:
        return {"origins": self.origins, "sums": self.sums}

    def load(self, saved: dict[str, Any]) -> None:
        self.origins, self.sums = saved["origins"], saved["sums"]


class _Extreme(Exact):
    """Keeps candidates in frames of group and value, and reduces them whenever they have doubled."""

    takes = "ordered"
    deletions = False
    best: ClassVar[pl.Expr]

    def __init__(self) -> None:
        self._frames: list[pl.DataFrame] = []

    @staticmethod
    def type_for(argument: Type | None) -> Type:
        return argument or Type(Kind.NULL)

    def update(self, rows: Values, groups: Integers | None) -> None:
        frame = pl.DataFrame({"value": rows.column})
        if groups is None:
            self._keep(frame.select(pl.lit(0, pl.Int64).alias("group"), self.best))
        else:
            self._keep(self._reduced(frame.with_columns(group=pl.Series(groups))))

    def absorb(self, other: Self, targets: Integers) -> None:
        for frame in other._frames:
            moved = frame.with_columns(group=pl.Series(targets[frame["group"].to_numpy()]))
            self._keep(moved.filter(pl.col("group") >= 0))

    def values(self, count: int) -> pl.Series:
        if not self._frames:
            return pl.Series([None] * count)
        best = self._best()
        rows = np.full(count, len(best))
        rows[best["group"].to_numpy()] = np.arange(len(best))
        return best["value"].extend_constant(None, 1).gather(rows)

    def size(self) -> int:
        return sum(int(frame.estimated_size()) for frame in self._frames)

    def save(self) -> dict[str, Any]:
        return self._best().to_dict(as_series=False) if self._frames else {"group": [], "value": []}

    def load(self, saved: dict[str, Any]) -> None:
        self._frames = (
            [pl.DataFrame({name: saved[name] for name in ("group", "value")}, strict=False)] if saved["group"] else []
        )

    def _keep(self, frame: pl.DataFrame) -> None:
        self._frames.append(frame.with_columns(value=detached(frame["value"])))
        if sum(map(len, self._frames[1:])) > len(self._frames[0]) or len(self._frames) > 64:
            self._frames = [self._best()]

    def _best(self) -> pl.DataFrame:
        return self._reduced(pl.concat(self._frames, how="vertical_relaxed"))

    def _reduced(self, frame: pl.DataFrame) -> pl.DataFrame:
        return frame.group_by("group", maintain_order=True).agg(self.best)


class Minimum(_Extreme):
    help = "MIN(x): the smallest value"
    best = pl.col("value").min()


class Maximum(_Extreme):
    help = "MAX(x): the largest value"
    # NaN sorts above every number, as in PostgreSQL.
    best = pl.col("value").nan_max()


class CountDistinct(Exact):
    """Keeps the hash of every distinct item in each group and, under WEIGHT BY, its net weight."""

    help = "COUNT(DISTINCT x): the exact number of different values, in memory that grows with it"
    takes = "any"
    bytes_per_group = 0
    # An entry's key is its hash plus this times its group, so either can be had back from the other.
    _STRIDE = np.uint64(0x9E3779B97F4A7C15)
    _ROUNDING = 1e-12

    def __init__(self) -> None:
        self._entries = KeyIndex()
        self._groups = [np.zeros(0, np.int32)]
        self._net, self._gross = Totals(), Totals()

    type_for = staticmethod(Count.type_for)

    def update(self, rows: Batch, groups: Integers | None) -> None:
        entries = self._add(rows.hashes, np.zeros(len(rows), np.int64) if groups is None else groups)
        if rows.weights is not None:
            self._net.add(entries, rows.weights)
            self._gross.add(entries, np.abs(rows.weights.astype(np.float64)))

    def absorb(self, other: Self, targets: Integers) -> None:
        hashes, groups = other._contents()
        wanted = np.flatnonzero(targets[groups] >= 0)
        entries = np.full(len(groups), -1)
        entries[wanted] = self._add(hashes[wanted], targets[groups[wanted]])
        self._net.absorb(other._net, entries)
        self._gross.absorb(other._gross, entries)

    def values(self, count: int) -> pl.Series:
        groups = np.concatenate(self._groups)
        if self._gross.size():
            residue = 0 if self._net.exact else self._ROUNDING * self._gross.floats(len(groups))
            groups = groups[np.abs(self._net.floats(len(groups))) > residue]
        return pl.Series(np.bincount(groups, minlength=count))

    def size(self) -> int:
        return self._entries.size() + 4 * len(self._entries) + self._net.size() + self._gross.size()

    def save(self) -> dict[str, Any]:
        hashes, groups = self._contents()
        return {"hashes": hashes, "groups": groups, "net": self._net.save(), "gross": self._gross.save()}

    def load(self, saved: dict[str, Any]) -> None:
        self._add(saved["hashes"], saved["groups"])
        self._net.load(saved["net"])
        self._gross.load(saved["gross"])

    def _add(self, hashes: Hashes, groups: Numbers) -> Integers:
        entries, new_rows = self._entries.add(hashes + groups.astype(np.uint64) * self._STRIDE)
        if len(new_rows):
            self._groups.append(groups[new_rows].astype(np.int32))
        return entries

    def _contents(self) -> tuple[Hashes, Numbers]:
        groups = np.concatenate(self._groups)
        return self._entries.keys() - groups.astype(np.uint64) * self._STRIDE, groups


AGGREGATES: dict[str, type[Exact]] = {
    "count": Count,
    "count distinct": CountDistinct,
    "sum": Sum,
    "avg": Average,
    "min": Minimum,
    "max": Maximum,
    "stddev": StandardDeviation,
}


def _weighted(rows: Values) -> tuple[Numbers, int]:
    """Each value times its weight, and the decimal places of the products."""
    column, weights, places = rows.column, rows.weights, 0
    assert column is not None
    if not (column.dtype.is_integer() or column.dtype.is_decimal()) or (weights is not None and weights.dtype == float):
        floats = column.cast(pl.Float64).to_numpy()
        return floats if weights is None else floats * weights, 0
    if isinstance(dtype := column.dtype, pl.Decimal):
        column, places = column.to_physical(), dtype.scale
    narrow = column.cast(pl.Int64, strict=False)
    integers = np.array(column.to_list(), object) if narrow.null_count() else narrow.to_numpy()
    if weights is None:
        return integers, places
    if magnitude(integers) * magnitude(weights) >= 2**63:
        integers = integers.astype(object)
    return integers * weights, places


def _null_where(values: pl.Series, mask: Numbers) -> pl.Series:
    return pl.select(pl.when(pl.Series(~mask)).then(values)).to_series() if mask.any() else values
