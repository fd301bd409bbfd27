"""The many-groups form of hll.py. Each group has exactly the state that it would have by itself."""

from typing import Any, Self

import numpy as np

from sql_stream.plugin import Batch, GroupStates, Integers, read_array, read_counts
from sql_stream_plugins.distinct._distinct import HllTable

_HIGHEST_RANK = 64


class HllGroups(GroupStates):
    def __init__(self, registers: int, exact_limit: int) -> None:
        self.registers, self.exact_limit = registers, exact_limit
        self.table = HllTable(registers, exact_limit)

    def grow(self, count: int) -> None:
        super().grow(count)
        self.table.grow(count)

    def update(self, rows: Batch, groups: Integers) -> None:
        self.table.update(rows.hashes, groups)

    def absorb(self, other: Self, targets: Integers) -> None:
        self.table.absorb(other.table, targets)

    def size(self) -> int:
        return self.table.size()

    def export(self, group: int) -> dict[str, Any]:
        arrays = self.table.export(np.array([group]))
        ranks = arrays["ranks"][0] if len(arrays["ranks"]) else None
        return {"rows": int(arrays["rows"][0]), "sparse": {"members": arrays["members"]}, "ranks": ranks}

    def save(self) -> dict[str, Any]:
        return self.table.export(np.arange(self.count))

    def load(self, saved: dict[str, Any]) -> None:
        rows = read_counts(saved, "rows", 0, 2**62, self.count)
        sizes = read_counts(saved, "sizes", -1, self.exact_limit, self.count)
        members = read_array(saved, "members", np.uint64, sizes[sizes > 0].sum())
        ranks = read_array(saved, "ranks", np.uint8, int((sizes < 0).sum()), self.registers)
        if ranks.max(initial=0) > _HIGHEST_RANK or not ranks.any(axis=1).all():
            raise ValueError("the saved ranks are out of range")
        self.table.restore(rows, sizes, members, ranks)

    def __getstate__(self) -> tuple[int, int, int, dict[str, Any]]:
        return self.registers, self.exact_limit, self.count, self.save()

    def __setstate__(self, state: tuple[int, int, int, dict[str, Any]]) -> None:
        self.registers, self.exact_limit, count, saved = state
        self.table = HllTable(self.registers, self.exact_limit)
        self.grow(count)
        self.table.restore(**saved)
