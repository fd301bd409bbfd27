"""Variances, and what two columns have in common: covariance, correlation and the line of best fit."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.convert import to_float
from sql_stream.executor.batches.prepare import Values
from sql_stream.executor.groups import _groups
from sql_stream.executor.groups.exact import Exact
from sql_stream.executor.groups.sums import StandardDeviation
from sql_stream.executor.groups.totals import padded
from sql_stream.plugin import Booleans, Floats, Integers, read_array


class SampleVariance(StandardDeviation):
    help = "VAR_SAMP(x): the sample variance"

    def values(self, count: int) -> Column:
        return Column.of(*self.variances(count, 1))


class PopulationVariance(StandardDeviation):
    help = "VAR_POP(x): the population variance"

    def values(self, count: int) -> Column:
        return Column.of(*self.variances(count, 0))


class PopulationDeviation(StandardDeviation):
    help = "STDDEV_POP(x): the population standard deviation"

    def values(self, count: int) -> Column:
        variances, defined = self.variances(count, 0)
        return Column.of(np.sqrt(variances), defined)


class _Moments:
    """Each group's weight, means, and sums of squares and products about the means."""

    def __init__(self, rows: Floats) -> None:
        origin_y, origin_x, self.weight, y, x, yy, xx, xy = rows.T
        self.mean_y, self.mean_x = origin_y + y / self.weight, origin_x + x / self.weight
        self.yy, self.xx = np.maximum(yy - y * y / self.weight, 0), np.maximum(xx - x * x / self.weight, 0)
        self.xy = xy - x * y / self.weight


class _Paired(Exact):
    """As `StandardDeviation`, for two columns. A group's row has two origins, Σw, and five sums of distances."""

    takes_first = "number"
    bytes_per_group = 64

    def __init__(self) -> None:
        self._rows: Floats = np.zeros((0, 8))

    @abstractmethod
    def _compute(self, moments: _Moments) -> tuple[Floats, Booleans]:
        """The answers, and where they are defined."""

    def update(self, rows: Values, groups: Integers | None) -> None:
        assert rows.first is not None and rows.column is not None
        groups = np.zeros(len(rows), np.int64) if groups is None else groups
        weights = None if rows.weights is None else rows.weights.astype(np.float64)
        self._make_room(int(groups.max()) + 1)
        _groups.add_pairs(groups, to_float(rows.first).values, to_float(rows.column).values, weights, self._rows)

    def absorb(self, other: Self, targets: Integers) -> None:
        groups = np.flatnonzero((targets[: len(other._rows)] >= 0) & other._rows[: len(targets), 2:].any(axis=1))
        if len(groups):
            self._make_room(int(targets[groups].max()) + 1)
            _groups.merge_pairs(targets[groups].astype(np.int64), other._rows[groups], self._rows)

    def values(self, count: int) -> Column:
        self._make_room(count)
        with np.errstate(all="ignore"):
            return Column.of(*self._compute(_Moments(self._rows[:count])))

    def size(self) -> int:
        return self._rows.nbytes

    def save(self) -> dict[str, Any]:
        return {"rows": self._rows}

    def load(self, saved: dict[str, Any]) -> None:
        self._rows = read_array(saved, "rows", np.float64, None, 8)

    def _make_room(self, count: int) -> None:
        if count > len(self._rows):
            self._rows = padded(self._rows.ravel(), 8 * (count + count // 4)).reshape(-1, 8)


class SampleCovariance(_Paired):
    help = "COVAR_SAMP(y, x): the sample covariance"

    def _compute(self, moments: _Moments) -> tuple[Floats, Booleans]:
        return moments.xy / (moments.weight - 1), moments.weight > 1


class PopulationCovariance(_Paired):
    help = "COVAR_POP(y, x): the population covariance"

    def _compute(self, moments: _Moments) -> tuple[Floats, Booleans]:
        return moments.xy / moments.weight, moments.weight > 0


class Correlation(_Paired):
    help = "CORR(y, x): Pearson's correlation, which is NaN if either column is constant"

    def _compute(self, moments: _Moments) -> tuple[Floats, Booleans]:
        spread = np.sqrt(moments.xx) * np.sqrt(moments.yy)
        return np.where(spread > 0, np.clip(moments.xy / spread, -1, 1), np.nan), moments.weight > 0


class Slope(_Paired):
    help = "REGR_SLOPE(y, x): the slope of the least-squares line"

    def _compute(self, moments: _Moments) -> tuple[Floats, Booleans]:
        return np.where(moments.xx > 0, moments.xy / moments.xx, np.nan), moments.weight > 0


class Intercept(_Paired):
    help = "REGR_INTERCEPT(y, x): the height of that line where x is 0"

    def _compute(self, moments: _Moments) -> tuple[Floats, Booleans]:
        return moments.mean_y - moments.xy / moments.xx * moments.mean_x, (moments.weight > 0) & (moments.xx != 0)
