"""Bloom, "Space/time trade-offs in hash coding with allowable errors" (1970).

An item sets h bits, chosen by its hash, and is reported present if all of them are set. An item that was added is
always found. One that was not is found with probability s^h, where s is the share of the bits that are set.

The state is the bits. Filters merge by OR.
"""

import math
from typing import Self

import numpy as np

from sql_stream.plugin import HASH, Answer, Batch, ExactCounts, Number, Plan, State
from sql_stream_plugins.frequency import _frequency
from sql_stream_plugins.frequency.entries import OVERHEAD_BYTES
from sql_stream_plugins.frequency.frequency_methods import OF, LookUp

# In a smaller filter, the share of bits set would vary too much by chance.
_LEAST_BYTES = 128


class BloomFilter(State):
    saved = ("bits",)
    saved_like_new = ("bits",)

    def __init__(self, octets: int, probes: int) -> None:
        self.probes = probes
        self.bits = np.zeros(octets, np.uint8)

    def update(self, batch: Batch) -> None:
        _frequency.set_bits(self.bits, self.probes, batch.hashes)

    def merge(self, other: Self) -> None:
        self.bits |= other.bits

    def __contains__(self, key: int) -> bool:
        return _frequency.has_bits(self.bits, self.probes, key)

    def share_set(self) -> float:
        return int(np.bitwise_count(self.bits).sum()) / (8 * len(self.bits))

    def share_expected(self, items: int) -> float:
        """The share of bits that so many items set, plus three standard deviations."""
        bits = 8 * len(self.bits)
        share = -math.expm1(-self.probes * items / bits)
        return share + 3 * math.sqrt(share * (1 - share) / bits)


class MemberBloom(LookUp):
    """Whether each item asked for occurs in the stream. "No" is certain, and "yes" may be a false positive.

    The filter has 1.44·log₂(100/delta) bits for each of `capacity` distinct items, so that a list of 100 absent items
    gets any false positive with probability at most delta. Past its capacity it still has no false negatives; a note
    then gives the real false-positive rate, and the confidence follows from that rate. No deletions.

    Bloom, "Space/time trade-offs in hash coding with allowable errors" (1970).
    """

    summary = "Whether each of the given items occurs"
    purpose = "Use it to ask whether a value was ever seen. A saved sketch can be asked about any item."
    example = "SELECT MEMBER(item, of=[7, 5000], capacity=1000) FROM RANGE(1000)"
    inputs = HASH
    parameters = (
        OF,
        Number(
            "capacity", "the number of distinct items to size for", 1_000_000, whole=True, at_least=1, at_most=10**15
        ),
    )
    lower_bound = (
        "certain membership of items that are chosen afterwards needs memory for every distinct item; "
        "use COUNT(*) FILTER (WHERE x = …)"
    )

    def plan(self) -> Plan:
        capacity, rate = self.args["capacity"], self.args["delta"] / self.planned_items
        # At capacity half of the bits are set, so each probe halves the rate.
        probes = math.ceil(-math.log2(rate))
        octets = max(_LEAST_BYTES, math.ceil(capacity * probes / math.log(2) / 8))
        plan = Plan(
            BloomFilter,
            {"octets": octets, "probes": probes},
            bytes=octets + OVERHEAD_BYTES,
            guarantee=f"no false negatives, and a false-positive rate of {rate:.2g} up to {capacity:,} distinct items",
            columns=("item", "present"),
        )
        return self.count_first(plan, weighs=False)

    def answer_counts(self, counts: ExactCounts) -> Answer:
        found = zip(self.probes, counts.look_up(self.hashes), strict=True)
        return Answer([{"item": probe.item, "present": bool(units.any())} for probe, units in found], exact=True)

    def answer(self, state: BloomFilter) -> Answer:
        rows = [{"item": probe.item, "present": probe.hash in state} for probe in self.probes]
        share, capacity, delta = state.share_set(), self.args["capacity"], self.args["delta"]
        rate = share**state.probes
        failure = min(1.0, rate * len(rows))
        note = None
        if share > state.share_expected(capacity):
            note = f"over its capacity of {capacity:,} distinct items: the false-positive rate is {rate:.2g}"
        elif failure > delta:
            note = f"the false-positive rate is {rate:.2g} for each of the {len(rows):,} items"
        if not any(row["present"] for row in rows):
            return Answer(rows, exact=True, note=note)
        return Answer(rows, confidence=1 - max(delta, failure), note=note)
