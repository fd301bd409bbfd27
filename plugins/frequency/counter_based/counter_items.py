"""The users' values behind a summary's counters."""

import numpy as np
from numpy.typing import NDArray

from sql_stream.plugin import Batch, Integers, Item, KeptItems, size_of


class CounterItems:
    """The item of each counter, in order.

    Most counters that a batch starts are dropped during the next batch. So the newest items stay in columns, and only
    those that survive another batch are turned into Python objects.
    """

    def __init__(self, settled: list[Item] | None = None) -> None:
        self._settled = _as_array(settled or [])
        self._newest: KeptItems | None = None

    def renew(self, kept: Integers, batch: Batch, rows: Integers) -> None:
        """Keep only the items at the indices `kept`, and append those in some rows of a batch."""
        self._settled = self._take(kept)
        self._newest = KeptItems.of(batch.item_input("x").take(rows)).compact()

    def at(self, places: Integers) -> list[Item]:
        """Negative places count from the end."""
        items: list[Item] = self._take(places).tolist()
        return items

    def all(self) -> list[Item]:
        return self.at(np.arange(len(self)))

    def size(self) -> int:
        return size_of(self._settled.tolist()) + (self._newest.size() if self._newest else 0)

    def __len__(self) -> int:
        return len(self._settled) + len(self._newest or ())

    def _take(self, places: Integers) -> NDArray[np.object_]:
        places = np.where(places < 0, places + len(self), places)
        count, items = len(self._settled), np.empty(len(places), object)
        is_new = places >= count
        items[~is_new] = self._settled[places[~is_new]]
        if self._newest:
            items[is_new] = _as_array(self._newest.take(places[is_new] - count).values())
        return items


def _as_array(items: list[Item]) -> NDArray[np.object_]:
    """`np.array` would unpack items that are tuples."""
    return np.fromiter(items, object, len(items))
