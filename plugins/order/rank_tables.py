"""The many-groups versions of ranks.py and summary.py, which hold all the groups in one set of arrays."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sql_stream.plugin import Batch, Booleans, Floats, GroupStates, Integers, Numbers
from sql_stream_plugins.order import _order
from sql_stream_plugins.order.positions import LARGEST_COUNTABLE, Position, whole_ranks

# Up to here a float holds every integer, and the sum of any two.
_LARGEST_INTEGER = LARGEST_COUNTABLE // 2 - 1


class RankTables(NamedTuple):
    """Each group's values, ascending, with the weight at or below each. No group is empty."""

    starts: Integers
    values: Floats
    through: Floats

    @property
    def totals(self) -> Floats:
        return self.through[self.starts[1:] - 1]

    def ranks_of(self, positions: Sequence[Position]) -> Floats:
        """A row for each group, with the weight that each position must reach."""
        return np.column_stack([whole_ranks(position, self.totals) for position in positions])

    def values_reaching(self, ranks: Floats) -> Floats:
        """For a row of ranks in each group, the smallest values that reach them, or else the last."""
        groups = np.repeat(np.arange(len(ranks)), ranks.shape[1])
        found = _order.search_runs(self.through, self.starts, groups, ranks.ravel(), False)
        return self.values[np.minimum(found, self.starts[groups + 1] - 1)].reshape(ranks.shape)

    def find(self, groups: Integers, cuts: Floats, *, inclusive: bool) -> Integers:
        """The place after the values of a group that are below a cut, or if `inclusive` at or below it."""
        return _order.search_runs(self.values, self.starts, groups, cuts, inclusive)


class Brackets(NamedTuple):
    """A row for each group. `ends` has the value, the lower and the upper end for each position."""

    ends: Floats
    certain: Booleans
    least: Floats
    greatest: Floats


class GroupSelectors(GroupStates):
    """States that answer QUANTILE and MEDIAN. They hold floats, so they accept only integers that those can hold."""

    # The chance that a bracket which is not certain misses.
    delta = 0.0
    # Whether every value so far came as an integer.
    integers = True

    @abstractmethod
    def brackets(self, groups: Integers, positions: Sequence[Position]) -> Brackets: ...

    def accepts(self, rows: Batch) -> bool:
        values = rows.values
        if values.dtype.kind == "f":
            return rows.rounded_from == np.inf
        return max(-int(values.min()), int(values.max())) <= _LARGEST_INTEGER

    def _admit(self, rows: Batch) -> Floats:
        self.integers &= rows.values.dtype.kind != "f"
        return rows.values.astype(np.float64, copy=False)

    def _in_own_type(self, values: Floats) -> Numbers:
        return values.astype(np.int64) if self.integers else values

    def _export_extent(self, total: float, least: float, greatest: float) -> dict[str, Any]:
        number = int if self.integers and total else float
        ends = {"least": number(least), "greatest": number(greatest), "dtype": "int64" if self.integers else "float64"}
        return {"total": int(total), "whole": True, "long_integers": False} | ends

    def _load_type(self, saved: dict[str, Any], least: Floats, greatest: Floats) -> None:
        self.integers = saved["integers"] is True
        most = _LARGEST_INTEGER if self.integers else np.inf
        if not ((-most <= least) & (least <= greatest) & (greatest <= most)).all():
            raise ValueError("the saved least and greatest values are out of range")


class GroupRankers(GroupSelectors):
    """States that can rank any value, and so answer CDF and HISTOGRAM too."""

    @abstractmethod
    def rank_tables(self, groups: Integers) -> tuple[RankTables, Floats]:
        """Tables that run from each group's least value to its greatest, and each group's `Kll.spread`."""

    @abstractmethod
    def slack(self, tables: RankTables, spreads: Floats, questions: Any) -> Floats:
        """`Rankable.slack` for each group."""
