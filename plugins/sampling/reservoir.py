"""Reservoir sampling, in the form that takes weights and merges.

Efraimidis and Spirakis, "Weighted random sampling with a reservoir" (2006). Each row starts a clock that rings after an
exponential time, at a rate equal to its weight. The first n to ring are a sample without replacement. The state is
those rows' times and items, in order of time.
"""

from typing import Any, Self

import numpy as np

from sql_stream.plugin import Answer, Batch, Floats, Integers, Item, Plan, Refusal, State, read_floats, read_list
from sql_stream_plugins.sampling.sample_method import COLUMNS, Sample

_BYTES_PER_ROW = 80


class Reservoir(State):
    saved = ("times", "items")

    def __init__(self, n: int) -> None:
        self.n = n
        self.times: Floats = np.empty(0)
        self.items: list[Item] = []

    def update(self, batch: Batch) -> None:
        rows, times = self._early_rows(batch)
        if len(rows) > self.n:
            earliest = np.argpartition(times, self.n)[: self.n]
            rows, times = rows[earliest], times[earliest]
        if len(rows):
            self._admit(times, batch.items(rows))

    def merge(self, other: Self) -> None:
        self._admit(other.times, other.items)

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        read_list(saved, "items", len(read_floats(saved, "times", 0, np.inf, None)))

    def _early_rows(self, batch: Batch) -> tuple[Integers, Floats]:
        """The rows that ring before the last one kept, and when."""
        latest = self.times[-1] if len(self.times) == self.n else np.inf
        if batch.weights is None:
            # Equal rows need no clock each: draw how many are early, then which, then their times.
            chance = -np.expm1(-latest)
            rows = batch.rng.choice(len(batch), batch.rng.binomial(len(batch), chance), replace=False, shuffle=False)
            return rows, -np.log1p(-chance * batch.rng.random(len(rows)))
        with np.errstate(over="ignore"):
            times = batch.rng.standard_exponential(len(batch)) / batch.weights
        rows = np.flatnonzero(times <= latest)
        return rows, times[rows]

    def _admit(self, times: Floats, items: list[Item]) -> None:
        times, items = np.concatenate([self.times, times]), self.items + items
        kept = np.argsort(times, kind="stable")[: self.n]
        self.times, self.items = times[kept], [items[place] for place in kept.tolist()]


class SampleReservoir(Sample):
    """Draws n rows without replacement, so an item comes up in proportion to its frequency. `count` is null.

    With weights, each draw takes one of the remaining rows in proportion to its weight, and no row is drawn twice.
    Fewer than n rows are all returned. The chances are exact whatever eps and delta are, and the memory is n items.

    Efraimidis and Spirakis, "Weighted random sampling with a reservoir" (2006).
    """

    example = "SELECT SAMPLE(item, n=5) FROM ZIPF(rows=100000, universe=1000, s=1.1)"
    order_dependent = True
    priority = 30

    def plan(self) -> Plan:
        if self.args["p"] != 1:
            raise Refusal("it draws rows, which is p=1")
        n = self.args["n"]
        guarantee = f"{n:,} rows without replacement, with exact chances"
        return Plan(
            Reservoir, {"n": n}, bytes=512 + n * _BYTES_PER_ROW, guarantee=guarantee, grows=True, columns=COLUMNS
        )

    def answer(self, state: Reservoir) -> Answer:
        return Answer([{"item": item, "count": None} for item in state.items], exact=not state.items)
