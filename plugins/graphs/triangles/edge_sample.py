"""The distinct edges with the smallest hashes: a uniform sample, whatever the repeats, the order or the merges."""

from typing import Any, Self

import numpy as np

from sql_stream.plugin import Batch, Hashes, Saveable, read_array, require_saved
from sql_stream_plugins.graphs.vertices import edge_hashes, grow_array

_LEAST_ROOM = 1024


class EdgeSample(Saveable):
    """A row is an edge's hash, the hashes of its ends, and then `tallies` numbers that add up over its repeats.

    One edge more than the budget is kept. It is not in the sample, but its hash is the rate at which the others were.
    """

    _rows: Hashes
    # The rows in use, and how many there may be before repeats and large hashes are cleared out.
    _count: int
    _room: int

    def __init__(self, budget: int, tallies: int = 0) -> None:
        self.budget = budget
        self._store_rows(np.zeros((0, 3 + tallies), np.uint64))

    @staticmethod
    def bytes_for(budget: int, tallies: int = 0) -> int:
        return 8 * (3 + tallies) * max(_LEAST_ROOM, 2 * (budget + 1)) * 5 // 4

    def add(self, batch: Batch, *tallies: Hashes) -> None:
        u, v = batch.item_input("u").hashes, batch.item_input("v").hashes
        hashes = edge_hashes(u, v)
        chosen = np.flatnonzero((hashes <= self._cutoff) & (u != v))
        u, v = u[chosen], v[chosen]
        self._append(
            np.column_stack([hashes[chosen], np.minimum(u, v), np.maximum(u, v), *(tally[chosen] for tally in tallies)])
        )

    def merge(self, other: Self) -> None:
        self._append(other._rows[: other._count])

    def sample(self) -> tuple[Hashes, float]:
        """The sampled rows without their first column, and each edge's chance of being among them."""
        rows = self._select_smallest_hashes(self._rows[: self._count])
        return rows[: self.budget, 1:], int(rows[-1, 0]) / 2**64 if len(rows) > self.budget else 1.0

    def save(self) -> dict[str, Any]:
        return {"edges": self._select_smallest_hashes(self._rows[: self._count])[:, 1:]}

    def load(self, saved: dict[str, Any]) -> None:
        edges = read_array(saved, "edges", np.uint64, None, self._rows.shape[1] - 1)
        require_saved(len(edges) <= self.budget + 1 and (edges[:, 0] < edges[:, 1]).all(), "edges")
        self._store_rows(np.column_stack([edge_hashes(edges[:, 0], edges[:, 1]), edges]))

    def _append(self, rows: Hashes) -> None:
        count = self._count + len(rows)
        if count > self._room:
            self._store_rows(self._select_smallest_hashes(np.concatenate([self._rows[: self._count], rows])))
        else:
            self._rows = grow_array(self._rows, count)
            self._rows[self._count : count] = rows
            self._count = count

    def _store_rows(self, rows: Hashes) -> None:
        self._rows, self._count = rows, len(rows)
        self._room = max(_LEAST_ROOM, 2 * len(rows))
        self._cutoff = rows[-1, 0] if len(rows) > self.budget else np.uint64(2**64 - 1)

    def _select_smallest_hashes(self, rows: Hashes) -> Hashes:
        """One row for each edge, in order of hash, and no more than are kept."""
        order = np.argsort(rows[:, 0])
        firsts = np.flatnonzero(np.diff(rows[order, 0], prepend=~rows[order[:1], 0]))
        smallest = rows.take(order[firsts[: self.budget + 1]], axis=0)
        smallest[:, 3:] = np.add.reduceat(rows[order, 3:], firsts)[: self.budget + 1]
        return smallest
