"""A sample of the edges that are left after deletions: those whose hash is below a threshold, with their net weights.

An edge's insertions and deletions have one hash, so the sample sees all of them or none, and drops the edge when they
cancel. When more than `budget` edges are held, the threshold falls to the least hash that does not fit. It never rises
again, because the rows above it are lost.

The rate: give some sampled edges any other hashes below the final threshold, and every step of the threshold is the
same. So as far as those edges can tell it was fixed beforehand, and t edges are all sampled with probability p^t, where
p is the threshold's share of all hashes. This is what lets the triangles' estimate and its variance treat p as a
constant (Ting, "Adaptive threshold sampling", 2022).
"""

from typing import Any, Self

import numpy as np

from sql_stream.plugin import Batch, FixedPoint, Hashes, Saveable, read_array, require_saved
from sql_stream_plugins.graphs.vertices import edge_hashes
from sql_stream_plugins.shared.net_sums import add_up_by_key, is_nonzero

_ALL_HASHES = 2**64
_ROW_BYTES = 32
# New rows wait until they are this many, and half as many as the edges held, so that adding them up is cheap per row.
_LEAST_WAITING_ROWS = 1024
_MOST_WAITING_CHUNKS = 1024


class NetEdgeSample(Saveable):
    """A row is the hashes of an edge's ends, and the two words of a weight."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.weights = FixedPoint()
        self._threshold = _ALL_HASHES
        # The first chunk has each edge once. The others wait to be added to it.
        self._chunks: list[Hashes] = [np.zeros((0, 4), np.uint64)]
        self._waiting = 0

    @staticmethod
    def bytes_for(budget: int) -> int:
        return _ROW_BYTES * (budget + max(_LEAST_WAITING_ROWS, budget // 2))

    def add(self, batch: Batch) -> None:
        units = self.weights.units(batch)
        u, v = batch.item_input("u").hashes, batch.item_input("v").hashes
        chosen = np.flatnonzero((edge_hashes(u, v) <= np.uint64(self._threshold - 1)) & (u != v))
        u, v = u[chosen], v[chosen]
        self._append(np.column_stack([np.minimum(u, v), np.maximum(u, v), units[chosen]]))

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self._threshold = min(self._threshold, other._threshold)
        self._append(np.concatenate(other._chunks))

    def sample(self) -> tuple[Hashes, float]:
        """The sampled rows, and each edge's chance of being among them."""
        rows, threshold = self._add_up()
        return rows, threshold / _ALL_HASHES

    def size(self) -> int:
        return _ROW_BYTES * (len(self._chunks[0]) + self._waiting)

    def save(self) -> dict[str, Any]:
        rows, threshold = self._add_up()
        return {"weights": self.weights.save(), "edges": rows, "threshold": threshold}

    def load(self, saved: dict[str, Any]) -> None:
        self.weights.load(saved["weights"])
        rows, self._threshold = read_array(saved, "edges", np.uint64, None, 4), saved["threshold"]
        require_saved(type(self._threshold) is int and 0 < self._threshold <= _ALL_HASHES, "hashes")
        require_saved(len(rows) <= self.budget and (rows[:, 0] < rows[:, 1]).all(), "edges")
        self._chunks = [rows]

    def _append(self, rows: Hashes) -> None:
        self._chunks.append(rows)
        self._waiting += len(rows)
        is_full = self._waiting > max(_LEAST_WAITING_ROWS, len(self._chunks[0]) // 2)
        if is_full or len(self._chunks) > _MOST_WAITING_CHUNKS:
            rows, self._threshold = self._add_up()
            self._chunks, self._waiting = [rows], 0

    def _add_up(self) -> tuple[Hashes, int]:
        """One row for each edge of the sample, and the threshold at which they fit the budget."""
        rows = np.concatenate(self._chunks)
        hashes = edge_hashes(rows[:, 0], rows[:, 1])
        firsts, (sums,) = add_up_by_key(hashes, rows[:, 2:])
        hashes, threshold = hashes[firsts], self._threshold
        is_kept = is_nonzero(sums) & (hashes <= np.uint64(threshold - 1))
        if np.count_nonzero(is_kept) > self.budget:
            threshold = int(np.partition(hashes[is_kept], self.budget)[self.budget])
            is_kept &= hashes < np.uint64(threshold)
        return np.column_stack([rows[firsts[is_kept], :2], sums[is_kept]]), threshold
