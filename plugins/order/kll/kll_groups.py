"""The many-groups form of kll.py, for rows without weights. Its steps are in kll_groups.pxi."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from sql_stream.plugin import Batch, Floats, Integers, read_array, read_counts
from sql_stream_plugins.order import _order
from sql_stream_plugins.order._order import Coins, KllTable
from sql_stream_plugins.order.positions import Position
from sql_stream_plugins.order.rank_tables import Brackets, GroupRankers, RankTables
from sql_stream_plugins.shared.group_runs import MOST_WEIGHT, starts_of


class KllGroups(GroupRankers):
    def __init__(self, eps: float, delta: float, k: int) -> None:
        self.eps, self.delta, self.k = eps, delta, k
        self._table = KllTable(k)
        self._total = 0
        # Seeds the coins of the next merge.
        self._coins = 0

    def grow(self, count: int) -> None:
        super().grow(count)
        self._table.grow(count)

    def accepts(self, rows: Batch) -> bool:
        return rows.weights is None and super().accepts(rows)

    def can_absorb(self, other: Self) -> bool:
        return self._total + other._total < MOST_WEIGHT

    def update(self, rows: Batch, groups: Integers) -> None:
        values = self._admit(rows)
        coins = Coins((*rows.entropy, len(values), self._coins), values.view(np.uint64))
        self._table.update(values, groups, coins)
        self._total, self._coins = self._total + len(values), coins.draw_seed()

    def absorb(self, other: Self, targets: Integers) -> None:
        coins = Coins((self._coins, other._coins))
        self._table.absorb(other._table, targets, coins)
        self.integers &= other.integers
        self._total, self._coins = self._total + other._total, coins.draw_seed()

    def size(self) -> int:
        return self._table.size()

    def rank_tables(self, groups: Integers) -> tuple[RankTables, Floats]:
        arrays = self._table.export(groups)
        spreads = np.sqrt(arrays.pop("variances"))
        return RankTables(starts_of(arrays["sizes"].sum(axis=1) + 2), *_order.rank_levels(**arrays)), spreads

    def slack(self, tables: RankTables, spreads: Floats, questions: Any) -> Floats:
        slack: Floats = spreads * np.sqrt(2 * np.log(2 * questions / self.delta))
        return np.minimum(slack, self.eps * tables.totals)

    def brackets(self, groups: Integers, positions: Sequence[Position]) -> Brackets:
        tables, spreads = self.rank_tables(groups)
        ranks, slack = tables.ranks_of(positions), self.slack(tables, spreads, len(positions))[:, None]
        ends = np.array([tables.values_reaching(each) for each in (ranks, ranks - slack, ranks + slack)])
        return Brackets(ends, spreads == 0, tables.values[tables.starts[:-1]], tables.values[tables.starts[1:] - 1])

    def export(self, group: int) -> dict[str, Any]:
        arrays = self._table.export(np.array([group]))
        sizes = arrays["sizes"][0]
        pending, *levels = np.split(self._in_own_type(arrays["values"]), np.cumsum(sizes[:-1]))
        return {
            "extent": self._export_extent(weigh_levels(sizes), arrays["least"][0], arrays["greatest"][0]),
            "pending": {"values": pending, "weights": None},
            "levels": {height: level for height, level in enumerate(levels, 1) if len(level)},
            "spread": float(np.sqrt(arrays["variances"][0])),
            "coins": Coins((self._coins, group)).draw_seed(),
        }

    def save(self) -> dict[str, Any]:
        return self._table.export(np.arange(self.count)) | {"integers": self.integers, "coins": self._coins}

    def load(self, saved: dict[str, Any]) -> None:
        sizes = read_counts(saved, "sizes", 0, 2**31 - 1, self.count, None)
        totals = weigh_levels(sizes) if 0 < sizes.shape[1] < MOST_WEIGHT.bit_length() else np.zeros(1)
        if not (totals.all() and totals.sum() < MOST_WEIGHT and (sizes[:, 0] <= self.k).all()):
            raise ValueError("the saved sizes are out of range")
        values = read_array(saved, "values", np.float64, sizes.sum())
        least, greatest, variances = (
            read_array(saved, name, np.float64, self.count) for name in ("least", "greatest", "variances")
        )
        self._load_type(saved, least, greatest)
        starts = starts_of(sizes.sum(axis=1))[:-1]
        is_enclosed = (least <= np.minimum.reduceat(values, starts)) & (np.maximum.reduceat(values, starts) <= greatest)
        if not (is_enclosed & (variances >= 0)).all():
            raise ValueError("the saved values or variances are out of range")
        self._table.restore(sizes, values, least, greatest, variances)
        self._total, self._coins = int(totals.sum()), int(saved["coins"])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_table": self._table.export(np.arange(self.count))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _table=KllTable(state["k"]))
        self._table.grow(self.count)
        self._table.restore(**state["_table"])


def weigh_levels(sizes: Integers) -> Any:
    return (sizes * 2.0 ** np.arange(sizes.shape[-1])).sum(axis=-1)
