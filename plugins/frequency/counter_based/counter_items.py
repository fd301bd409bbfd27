"""The users' values behind a summary's counters."""

import numpy as np

from sql_stream.plugin import Batch, Integers, Item, KeptItems, size_of


class CounterItems:
    """The item of each counter, in order.

    Most counters that a batch starts are dropped during the next batch. So the newest items stay in columns, and only
    those that survive another batch are turned into Python objects.
    """

    def __init__(self, settled: list[Item] | None = None) -> None:
        self._settled = settled or []
        self._newest: KeptItems | None = None

    def renew(self, kept: Integers, batch: Batch, rows: Integers) -> None:
        """Keep only the items at the indices `kept`, and append those in some rows of a batch."""
        self._settled = self.at(kept)
        self._newest = KeptItems.of(batch.item_input("x").take(rows)).compact()

    def at(self, places: Integers) -> list[Item]:
        """Negative places count from the end."""
        settled, places = self._settled, np.where(places < 0, places + len(self), places)
        count = len(settled)
        newest = iter(self._newest.take(places[places >= count] - count).values() if self._newest else ())
        return [settled[place] if place < count else next(newest) for place in places.tolist()]

    def all(self) -> list[Item]:
        return self.at(np.arange(len(self)))

    def size(self) -> int:
        return size_of(self._settled) + (self._newest.size() if self._newest else 0)

    def __len__(self) -> int:
        return len(self._settled) + len(self._newest or ())
