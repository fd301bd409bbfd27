"""Misra and Gries' summary ("Finding repeated elements", 1982), with counters of either sign.

Guarantee: every count is within W/(k + 1) of the item's net weight f, with certainty and after any merges, where W is
the sum of the weights' sizes and k the number of counters.

A weight is added to its item's counter, so a deletion cancels an insertion that is still held. When there are more than
k counters, all move towards zero by the size d of the (k + 1)-th largest, and only the k largest stay:

>>> def signed_misra_gries(batches, k):
...     counters = Counter()
...     for batch in batches:
...         counters.update(batch)
...         ranked = sorted(counters.items(), key=lambda each: -abs(each[1]))
...         d = abs(ranked[k][1]) if len(ranked) > k else 0
...         counters = Counter({item: c - d if c > 0 else c + d for item, c in ranked[:k]})
...     return dict(counters)
>>> from collections import Counter
>>> signed_misra_gries([{"a": 9, "b": 5, "c": 1}, {"a": -9, "d": 3}], k=2)
{'b': 3, 'd': 2}

The bound: a step moves each item's counter by at most d, so f is within D = Σd of it. The step takes at least (k + 1)·d
from the sum of the counters' sizes, to which the rows add at most W. So D ≤ W/(k + 1).

Beside its counter an item has a `count` of the weight seen since it was last let in, and the part of D that fell in
that time. Only the rest of D can have taken weight that the count lacks, so an item held from the start is exact.
"""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from sql_stream.plugin import (
    Batch,
    Counters,
    FixedPoint,
    Hashes,
    Integers,
    Item,
    State,
    Units,
    read_array,
    read_list,
    require_saved,
    units_as_floats,
    units_as_integers,
)
from sql_stream_plugins.frequency.entries import Entry
from sql_stream_plugins.shared.net_sums import add_up_by_key, is_nonzero

# Below this, two different weights are two different floats.
_FINE_FLOATS = 1e6


class SignedMisraGries(State):
    saved = ("weights", "keys", "items", "tallies", "decrement")
    saved_like_new = ("decrement",)

    def __init__(self, counters: int) -> None:
        self.counters = counters
        self.weights = FixedPoint()
        self.keys: Hashes = np.zeros(0, np.uint64)
        self.items: list[Item] = []
        # Three rows: each item's counter, its count, and the part of the decrement that fell while it was held.
        self.tallies: Units = np.zeros((3, 0, 2), np.uint64)
        self.decrement = 0

    def update(self, batch: Batch) -> None:
        net = self.weights.net(batch)
        tallies = np.array([net.units, net.units, np.zeros_like(net.units)])
        self._add(net.hashes, tallies, lambda rows: batch.items(net.rows[rows]))

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self.decrement += other.decrement
        self._add(other.keys, other.tallies, lambda rows: [other.items[row] for row in rows.tolist()])

    def entries(self) -> list[Entry]:
        counts, held_for = map(units_as_integers, self.tallies[1:])
        doubts = (self.decrement - part for part in held_for)
        rows = zip(self.items, counts, doubts, strict=True)
        return [Entry(item, count, count - doubt, count + doubt) for item, count, doubt in rows]

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        held = len(read_array(saved, "keys", np.uint64, None))
        held_for = units_as_integers(read_array(saved, "tallies", np.uint64, 3, held, 2)[2])
        read_list(saved, "items", held)
        require_saved(len(np.unique(self.keys)) == held <= self.counters, "keys")
        require_saved(all(0 <= part <= self.decrement for part in held_for), "decrements")

    def _add(self, keys: Hashes, tallies: Units, fetch: Callable[[Integers], list[Item]]) -> None:
        held, keys = len(self.keys), np.concatenate([self.keys, keys])
        rows, sums = add_up_by_key(keys, *np.concatenate([self.tallies, tallies], axis=1))
        kept = np.flatnonzero(is_nonzero(sums[0]) | is_nonzero(sums[1]))
        self.tallies = np.array([column.take(kept, axis=0) for column in sums])
        rows = rows[kept][self._shrink()] if len(kept) > self.counters else rows[kept]
        self.keys = keys[rows]
        self.items = [self.items[row] for row in rows[rows < held].tolist()] + fetch(rows[rows >= held] - held)

    def _shrink(self) -> Integers:
        """Keep the largest counters, and move them towards zero. Returns their places, ascending."""
        floats = units_as_floats(self.tallies[0])
        sizes = np.abs(floats)
        cut = np.partition(sizes, -self.counters - 1)[-self.counters - 1]
        above, tied = np.flatnonzero(sizes > cut), np.flatnonzero(sizes == cut)
        kept = np.sort(np.append(above, tied[: self.counters - len(above)]))
        step = max(map(abs, units_as_integers(self.tallies[0, tied[:1] if cut < _FINE_FLOATS else tied])))
        table = Counters(3, len(kept))
        table.units = self.tallies.take(kept, axis=1)
        signs = np.array([-np.sign(floats[kept]), np.zeros(len(kept)), np.ones(len(kept))], np.int64)
        steps = np.tile(np.array(divmod(step, 1 << 64)[::-1], np.uint64), (len(kept), 1))
        table.add(np.tile(np.arange(len(kept)), (3, 1)), steps, signs)
        self.tallies, self.decrement = table.units, self.decrement + step
        return kept
