"""The rows `item count lower upper`, which HEAVY, TOP, FREQUENCY and SPARSE answer with."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sql_stream.plugin import Answer, FixedPoint, Item, as_weight, item_order, units_as_floats, units_as_integers

if TYPE_CHECKING:
    from sql_stream.plugin import ExactCounts

COLUMNS = ("item", "count", "lower", "upper")
# What a plan allows for one item's value. Longer ones are still measured against the memory limit.
ITEM_BYTES = 256
# What a plan allows for a state's few scalars.
OVERHEAD_BYTES = 2048


class Entry(NamedTuple):
    """An item's estimated weight and its bounds, in fixed-point units."""

    item: Item
    weight: int
    lower: int
    upper: int

    @property
    def exact(self) -> bool:
        return self.lower == self.upper


def sort_largest_first(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: (-abs(entry.weight), item_order(entry.item)))


def list_largest(counts: "ExactCounts", n: int) -> list[Entry]:
    """The n items whose net weights are largest in size. Ties go by item, so all that tie for last place are read."""
    places = counts.survivors()
    if len(places) > n:
        sizes = np.abs(units_as_floats(counts.units[places]))
        places = places[sizes >= np.partition(sizes, -n)[-n]]
    counted = zip(counts.items(places), units_as_integers(counts.units[places]), strict=True)
    return sort_largest_first(Entry(item, count, count, count) for item, count in counted)[:n]


def answer_with_entries(
    entries: Iterable[Entry],
    weights: FixedPoint,
    *,
    exact: bool,
    delta: float = 0.0,
    note: str | None = None,
    signed: bool = False,
) -> Answer:
    """The answer that lists the entries. If weights were rounded, the bounds widen by what that can have cost."""
    slack = weights.slack_units
    rows = [
        {
            "item": item,
            "count": as_weight(weight),
            "lower": as_weight(lower - slack if signed else max(lower - slack, 0)),
            "upper": as_weight(upper + slack),
        }
        for item, weight, lower, upper in entries
    ]
    notes = "; ".join(filter(None, (note, weights.note)))
    return Answer(rows, confidence=1.0 if exact else 1 - delta, exact=exact and not slack, note=notes or None)
