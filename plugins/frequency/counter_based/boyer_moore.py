"""Boyer and Moore, "MJRTY: a fast majority vote algorithm" (1981).

Keep one candidate and its lead. A row of the candidate adds to the lead, any other row takes from it, and a row that
outweighs the lead becomes the candidate. Weight only ever cancels between different items, so an item with more than
half of it must be the candidate at the end, with a lead above zero.

The state is the candidate's hash and value, its lead, and the weight it was seen with since it took over.
"""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from sql_stream.plugin import Answer, Batch, Item, Method, Plan, State, Trace, Yields, as_weight
from sql_stream_plugins.frequency import _frequency
from sql_stream_plugins.frequency.candidate_items import Candidates
from sql_stream_plugins.frequency.entries import OVERHEAD_BYTES
from sql_stream_plugins.frequency.recount import CANDIDATE_BYTES, Recount, allow_for_missed_items, rounding_margin
from sql_stream_plugins.frequency.row_weights import Weights


class BoyerMoore(State):
    saved = ("weights", "key", "item", "lead", "seen")
    saved_like_new = ("key", "lead", "seen")

    def __init__(self) -> None:
        self.weights = Weights()
        self.item: Item = None
        self.key = self.lead = self.seen = 0

    def update(self, batch: Batch) -> None:
        units = self.weights.units_or_none(batch)
        self.key, self.lead, self.seen, elected = _frequency.vote(self.key, self.lead, self.seen, batch.hashes, units)
        if elected >= 0:
            (self.item,) = batch.items([elected])

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        if other.key == self.key and self.seen:
            self.lead += other.lead
            self.seen += other.seen
        elif other.lead <= self.lead:
            self.lead -= other.lead
        else:
            self.key, self.item, self.lead, self.seen = other.key, other.item, other.lead - self.lead, other.seen

    @property
    def settled(self) -> bool:
        """Whether there is certainly no majority, or the candidate is certainly it."""
        return not self.lead or 2 * (self.seen - rounding_margin(self.weights)) > self.weights.mass

    @property
    def heaviest_other(self) -> int:
        """The most, in units, that any item but the candidate can weigh."""
        return (self.weights.mass - self.lead) // 2

    def next_pass(self) -> Recount | None:
        if self.settled:
            return None
        candidate = Candidates(np.array([self.key], np.uint64), [self.item])
        return Recount(self.weights.mass // 2, self.heaviest_other, candidate)


class MajorityBoyerMoore(Method):
    """The item with more than half of the total weight, or NULL if there is none.

    The first pass finds the only possible such item with one counter. A second pass counts it, unless the first has
    already proved or disproved it. With only one pass allowed, the candidate may not be a majority, and is then marked
    as not exact. No deletions.

    Boyer and Moore, "MJRTY: a fast majority vote algorithm" (1981).
    """

    summary = "The item that makes up more than half of the stream, if there is one"
    purpose = "Use it to learn whether one value dominates a column. It needs only one counter."
    example = "SELECT MAJORITY(item) FROM ZIPF(rows=100000, universe=1000, s=2)"
    yields = Yields.INPUT
    merges = weights = exact = deterministic = order_dependent = True

    def plan(self) -> Plan:
        size = CANDIDATE_BYTES + OVERHEAD_BYTES
        if self.context.allows(2):
            return Plan(BoyerMoore, bytes=size, guarantee="exactly the item with over half the weight", passes=2)
        return Plan(BoyerMoore, bytes=size, guarantee="the item with over half the weight, if any has")

    def trace(self, rows: Sequence[Batch]) -> Trace:
        def steps(state: BoyerMoore) -> Iterator[dict[str, object]]:
            for row in rows:
                state.update(row)
                yield {"candidate": state.item, "count": as_weight(state.lead)}

        return Trace("one counter; the candidate is the majority if there is one", steps(BoyerMoore()))

    def answer(self, state: BoyerMoore | Recount) -> Answer:
        if isinstance(state, Recount):
            majority = next((entry.item for entry in state.entries()), None)
            note = None if state.proved else state.weights.note
            return state.allow_for_missed_items(Answer(majority, exact=state.proved, note=note))
        if state.settled:
            answer = Answer(state.item if state.lead else None, exact=True)
        else:
            answer = Answer(state.item, note="only a candidate: no other item can be the majority, but it may not be")
        return allow_for_missed_items(answer, state.weights, state.weights.mass // 2, state.heaviest_other)
