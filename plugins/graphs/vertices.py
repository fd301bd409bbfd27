"""Number a graph's vertices as they arrive, and turn numbered edges back into the user's values."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from sql_stream.plugin import (
    Batch,
    Hashes,
    Integers,
    Item,
    KeyIndex,
    LimitError,
    Probe,
    Saveable,
    combine_hashes,
    item_order,
    read_array,
    read_list,
)

# Ids are kept in 32 bits, of which union-find needs one for a sign and one for a parity.
MAX_VERTICES = 1 << 30

Ids = NDArray[np.int32]


def grow_array(array: NDArray[Any], rows: int, fill: int = 0) -> NDArray[Any]:
    """The array, or a copy padded with `fill`, that has at least so many rows. Growth is geometric."""
    if rows <= len(array):
        return array
    larger = np.full((max(rows, len(array) * 5 // 4), *array.shape[1:]), fill, array.dtype)
    larger[: len(array)] = array
    return larger


def edge_hashes(u: Hashes, v: Hashes) -> Hashes:
    """Each edge's hash from those of its ends, whichever way round it is given."""
    return combine_hashes(np.minimum(u, v), np.maximum(u, v))


class Vertices(Saveable):
    """Gives vertices the ids 0, 1, 2, …, keeping only their hashes."""

    saved: ClassVar[tuple[str, ...]] = ("index",)

    def __init__(self) -> None:
        self.index = KeyIndex()

    def __len__(self) -> int:
        return len(self.index)

    def add(self, batch: Batch) -> tuple[Integers, Integers]:
        """The ids of both ends of each edge."""
        return self._add_end(batch, "u"), self._add_end(batch, "v")

    def absorb(self, other: Self) -> Integers:
        """Take in another numbering's vertices, and give the id that each of them has here."""
        return self.add_keys(other.index.keys())[0]

    def add_keys(self, keys: Hashes) -> tuple[Integers, Integers]:
        """The id of each hash, and the rows in which new vertices first stand."""
        ids, new_rows = self.index.add(keys)
        if len(self) > MAX_VERTICES:
            raise LimitError(f"a graph may have at most {MAX_VERTICES:,} vertices")
        return ids, new_rows

    def find(self, vertex: Probe) -> int | None:
        found = int(self.index.find(np.array([vertex.hash], np.uint64))[0])
        return None if found < 0 else found

    def _add_end(self, batch: Batch, end: str) -> Integers:
        return self.add_keys(batch.item_input(end).hashes)[0]


class NamedVertices(Vertices):
    """Also keeps the user's value for each vertex, for the functions that print edges."""

    saved = ("index", "names", "seen_as_u")

    def __init__(self) -> None:
        super().__init__()
        self.names: list[Item] = []
        self.seen_as_u = np.zeros(0, np.bool_)

    def add(self, batch: Batch) -> tuple[Integers, Integers]:
        u, v = super().add(batch)
        self._mark_as_u(u)
        return u, v

    def absorb(self, other: Self) -> Integers:
        ids, new_rows = self.add_keys(other.index.keys())
        self.names += [other.names[row] for row in new_rows.tolist()]
        self._mark_as_u(ids[other.seen_as_u[: len(other)]])
        return ids

    def save(self) -> dict[str, Any]:
        return super().save() | {"names": list(self.names), "seen_as_u": self.seen_as_u[: len(self)]}

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        read_list(saved, "names", len(self))
        read_array(saved, "seen_as_u", np.bool_, len(self))

    def rows(self, u: Integers | Ids, v: Integers | Ids, weights: NDArray[Any] | None = None) -> list[dict[str, Any]]:
        """Edges as sorted rows. The smaller end is `u`, unless only the other ever stood in that column."""
        names = self.names
        rank = np.zeros(len(self), np.int64)
        ends = sorted(np.union1d(u, v).tolist(), key=lambda vertex: item_order(names[vertex]))
        rank[ends] = np.arange(len(ends))
        turned = np.where(self.seen_as_u[u] == self.seen_as_u[v], rank[v] < rank[u], self.seen_as_u[v])
        u, v = np.where(turned, v, u), np.where(turned, u, v)
        order = np.lexsort((rank[v], rank[u]))
        rows = [{"u": names[a], "v": names[b]} for a, b in zip(u[order].tolist(), v[order].tolist(), strict=True)]
        if weights is not None:
            for row, weight in zip(rows, weights[order].tolist(), strict=True):
                row["weight"] = int_if_whole(weight)
        return rows

    def _add_end(self, batch: Batch, end: str) -> Integers:
        items = batch.item_input(end)
        ids, new_rows = self.add_keys(items.hashes)
        if len(new_rows):
            self.names += items.items(new_rows)
        return ids

    def _mark_as_u(self, ids: Integers) -> None:
        self.seen_as_u = grow_array(self.seen_as_u, len(self))
        self.seen_as_u[ids] = True


def int_if_whole(number: float) -> int | float:
    """A whole weight prints without a decimal point."""
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
