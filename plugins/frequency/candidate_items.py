"""The few items that a sketch singles out, kept with the user's values."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from sql_stream.plugin import (
    UNITS_PER_ONE,
    Batch,
    Floats,
    Hashes,
    Integers,
    Item,
    KeyIndex,
    Saveable,
    read_array,
    read_list,
    units_as_floats,
)
from sql_stream_plugins.frequency.counter_table import CounterTable

# Estimates are ranked as floats. This margin keeps their rounding from ever shutting an item out.
_MARGIN = 1e-12


class Screen(NamedTuple):
    """Lets through the `room` items with the largest estimates, of those whose size is above `threshold` units."""

    sketch: CounterTable
    threshold: int
    room: int

    def lowered(self, margin: int) -> "Screen":
        """A screen that also lets through the items that this one would fail by no more than `margin` units."""
        return self._replace(threshold=max(self.threshold - margin, 0))

    def scores(self, keys: Hashes) -> Floats:
        """The size of each estimate, or 0 where it is not above the threshold."""
        sizes = np.abs(units_as_floats(self.sketch.estimates(keys)))
        return np.where(sizes >= (self.threshold + 1) / UNITS_PER_ONE * (1 - _MARGIN), sizes, 0)


class Candidates(Saveable):
    """The items that a screen has let through so far.

    Ties go by hash. So if the screen never changes, an item that is here at the end has been here since its first row,
    and a recount has seen all of its weight.
    """

    saved = ("keys", "items", "best_refused")
    saved_like_new = ("best_refused",)

    def __init__(self, keys: Hashes | None = None, items: list[Item] | None = None) -> None:
        self.keys: Hashes = np.zeros(0, np.uint64) if keys is None else keys
        self.items = items or []
        # The highest score of an item for which there was no room.
        self.best_refused = 0.0

    def outranks_refused(self, units: int) -> bool:
        """Whether a weight is above the estimate of every item for which there was no room."""
        return not self.best_refused or units / UNITS_PER_ONE > self.best_refused * (1 + _MARGIN)

    def update(self, batch: Batch, screen: Screen) -> None:
        rows, _ = batch.distinct()
        self._admit(batch.hashes[rows], lambda chosen: batch.items(rows[chosen]), screen)

    def merge(self, other: Self, screen: Screen) -> None:
        self.best_refused = max(self.best_refused, other.best_refused)
        self._admit(other.keys, lambda chosen: [other.items[place] for place in chosen.tolist()], screen)

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        read_list(saved, "items", len(read_array(saved, "keys", np.uint64, None)))

    def _admit(self, keys: Hashes, fetch: Callable[[Integers], list[Item]], screen: Screen) -> None:
        held, index = len(self.keys), KeyIndex(4 * len(self.keys))
        index.add(self.keys)
        newcomers = np.flatnonzero(index.find(keys) < 0)
        keys = np.concatenate([self.keys, keys[newcomers]])
        scores = screen.scores(keys)
        kept = np.flatnonzero(scores)
        if len(kept) > screen.room:
            cut = np.partition(scores, -screen.room - 1)[-screen.room - 1]
            self.best_refused = max(self.best_refused, float(cut))
            contenders = np.flatnonzero(scores >= cut)
            kept = np.sort(contenders[np.lexsort((keys[contenders], -scores[contenders]))[: screen.room]])
        old_items = [self.items[place] for place in kept[kept < held].tolist()]
        self.keys, self.items = keys[kept], old_items + fetch(newcomers[kept[kept >= held] - held])
