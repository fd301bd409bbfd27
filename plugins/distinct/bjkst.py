"""BJKST: Bar-Yossef, Jayram, Kumar, Sivakumar and Trevisan, "Counting distinct elements in a data stream" (2002).

Guarantee: within 1 ± eps with probability 1 − delta, and exact until the buffer first overflows.

State: a level z, and a buffer of the items whose hash ends in at least z zeros: each is there with chance 2^−z. When it
overflows, z rises and the entries with too few zeros go. An entry is one word: 63 − zeros in the top 6 bits, so that
those to keep are the small ones, and a second hash in the other 58, which is above the square of any buffer's size.

The interval: at each level the buffer's size is binomial. The final level is one of two neighbours, but for a chance
below delta/3, so each level's interval may fail with chance delta/3. The hashes are as good as independent, which lets
one buffer do the work of the paper's median of copies.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from sql_stream.plugin import Answer, Batch, Hashes, Plan, State, Trace, require_saved
from sql_stream_plugins.distinct import _distinct
from sql_stream_plugins.distinct.distinct_method import ALWAYS_EXACT, SCALAR_BYTES, Distinct
from sql_stream_plugins.distinct.hash_set import LARGEST_HASH, HashSet
from sql_stream_plugins.distinct.intervals import count_needed, sampled_interval

_SECOND_HASH_BITS = 58
# With a larger error, the final level could stray beyond two neighbours.
_LARGEST_EPS = 0.25


class Bjkst(State):
    saved = ("rows", "level", "buffer")
    saved_like_new = ("rows", "level")

    def __init__(self, capacity: int) -> None:
        self.rows = 0
        self.level = 0
        self.buffer = HashSet(capacity)

    def update(self, batch: Batch) -> None:
        self.rows += len(batch)
        entries = np.empty(len(batch), np.uint64)
        self._add(entries[: _distinct.bjkst_entries(batch.hashes, self.level, entries)])

    def merge(self, other: Self) -> None:
        self.rows += other.rows
        if other.level > self.level:
            self._rise_to(other.level)
        self._add(other.buffer.members())

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        require_saved(self.level < 64, "levels")

    def _add(self, entries: Hashes) -> None:
        while len(entries):
            entries = self.buffer.add(entries, self._largest_entry())
            while self.buffer.overflowed:
                self._rise_to(self.level + 1)

    def _rise_to(self, level: int) -> None:
        self.level = level
        self.buffer.drop_above(self._largest_entry())

    def _largest_entry(self) -> int:
        return LARGEST_HASH - (self.level << _SECOND_HASH_BITS)


class DistinctBjkst(Distinct):
    """BJKST: keep the items whose hash ends in z zeros, raise z whenever they overflow a buffer, and scale by 2^z.

    The count is within 1 ± eps with probability 1 − delta, and exact until the buffer first overflows. The buffer holds
    about 2·(q/eps)² entries of 16 bytes, where q is the normal quantile of 1 − delta/6: 2.8 MB at the defaults. Merging
    loses nothing. It does not support deletions.

    Bar-Yossef, Jayram, Kumar, Sivakumar and Trevisan, "Counting distinct elements in a data stream" (2002).
    """

    example = "SELECT DISTINCT(item, eps=0.05, method='bjkst') FROM ZIPF(rows=200000, universe=1000000, s=1.05)"
    priority = 40

    def plan(self) -> Plan:
        eps = min(self.args["eps"], _LARGEST_EPS)
        # An overflow leaves about half the buffer, and that must still be enough.
        capacity = max(ALWAYS_EXACT, math.ceil(2 * count_needed(eps, self.args["delta"] / 3) / (1 - eps)))
        return Plan(
            Bjkst,
            {"capacity": capacity},
            bytes=HashSet.most_bytes(capacity) + SCALAR_BYTES,
            guarantee=f"{self.promise()}; exact up to {capacity:,} items",
        )

    def trace(self, rows: Sequence[Batch]) -> Trace:
        def steps(state: Bjkst) -> Iterator[dict[str, object]]:
            zeros_of = {}
            for row in rows:
                state.update(row)
                hashed = int(row.hashes[0])
                zeros_of[row.items([0])[0]] = zeros = (hashed & -hashed).bit_length() - 1
                buffer = {item: count for item, count in zeros_of.items() if count >= state.level}
                yield {"zeros": zeros, "z": state.level, "buffer": buffer, "estimate": len(state.buffer) << state.level}

        capacity = math.ceil(1 / self.args["eps"] ** 2)
        note = f"a buffer of c/eps² = {capacity:,} items, with c = 1; each is shown with the zeros that end its hash"
        return Trace(note, steps(Bjkst(capacity)))

    def answer(self, state: Bjkst) -> Answer:
        count, rate = len(state.buffer), 2.0**-state.level
        if state.level == 0:
            return Answer.exactly(count)
        lower, upper = sampled_interval(count, rate, self.args["delta"] / 3)
        return self.estimated(count / rate, lower, upper, at_least=state.buffer.limit + 1, at_most=state.rows)
