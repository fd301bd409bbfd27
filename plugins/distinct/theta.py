"""The theta sketch, with the k smallest hashes as its sample: Beyer, Haas, Reinwald, Sismanis and Gemulla (2007);
Dasgupta, Lang, Rhodes and Thaler, "A framework for estimating stream expression cardinalities" (2016).

Guarantee: a count within 1 ± eps with probability 1 − delta, and exact up to k items.

State: every hash up to a ceiling. Now and then the ceiling drops to the (k+1)-th smallest, which is theta.

The interval: as a share of all hashes, theta is the rate at which the k below it were sampled, and n·theta is a beta
variable with lighter tails than the gamma of shape k + 1.
"""

from typing import Any, Self

import numpy as np

from sql_stream.plugin import (
    Answer,
    Batch,
    Hashes,
    Plan,
    State,
    read_array,
    require_saved,
)
from sql_stream_plugins.distinct.distinct_method import ALWAYS_EXACT, SCALAR_BYTES, Distinct
from sql_stream_plugins.distinct.hash_set import LARGEST_HASH, HashSet
from sql_stream_plugins.distinct.intervals import count_needed, gamma_interval

# The theta of a sketch that holds every hash it has seen.
ALL_HASHES = LARGEST_HASH + 1


class Theta(State):
    def __init__(self, k: int) -> None:
        self.k = k
        self.rows = 0
        self.ceiling = LARGEST_HASH
        self.hashes = HashSet(self._limit(k))

    @classmethod
    def most_bytes(cls, k: int) -> int:
        return HashSet.most_bytes(cls._limit(k)) + SCALAR_BYTES

    @staticmethod
    def _limit(k: int) -> int:
        """Spare room spreads the cost of each selection over many insertions."""
        return k + k // 2 + 1

    def update(self, batch: Batch) -> None:
        self.add(batch.hashes, len(batch))

    def merge(self, other: Self) -> None:
        self.add(other.hashes.members(), other.rows)

    def add(self, hashes: Hashes, rows: int) -> None:
        self.rows += rows
        while len(hashes):
            hashes = self.hashes.add(hashes, self.ceiling)
            if self.hashes.overflowed:
                self.ceiling = self.sample()[1]
                self.hashes.drop_above(self.ceiling)

    def sample(self) -> tuple[Hashes, int]:
        """All hashes below theta, and theta."""
        members = self.hashes.members()
        if len(members) <= self.k:
            return members, ALL_HASHES
        members.partition(self.k)
        return members[: self.k], int(members[self.k])

    def save(self) -> dict[str, Any]:
        return {"rows": self.rows, "smallest": np.sort(self.hashes.members())[: self.k + 1]}

    def load(self, saved: dict[str, Any]) -> None:
        require_saved(type(saved["rows"]) is int and saved["rows"] >= 0, "rows")
        self.add(read_array(saved, "smallest", np.uint64, None), saved["rows"])


class DistinctTheta(Distinct):
    """The theta sketch: keep the k smallest hashes, and see how small they are.

    The count is within 1 ± eps with probability 1 − delta, and exact up to k items. k is about (z/eps)², where z is the
    normal quantile of 1 − delta/2, and each takes 24 bytes: 1.6 MB at the defaults. Merging loses nothing. It does not
    support deletions.

    Beyer, Haas, Reinwald, Sismanis and Gemulla, "On synopses for distinct-value estimation under multiset operations"
    (2007).
    """

    example = "SELECT DISTINCT(item, eps=0.05, method='theta') FROM ZIPF(rows=200000, universe=1000000, s=1.05)"
    priority = 30

    def plan(self) -> Plan:
        k = max(ALWAYS_EXACT, count_needed(self.args["eps"], self.args["delta"]))
        return Plan(Theta, {"k": k}, bytes=Theta.most_bytes(k), guarantee=f"{self.promise()}; exact up to {k:,} items")

    def answer(self, state: Theta) -> Answer:
        sample, theta = state.sample()
        if theta == ALL_HASHES:
            return Answer.exactly(len(sample))
        rate = theta / ALL_HASHES
        lower, upper = (end / rate for end in gamma_interval(state.k + 1, self.args["delta"]))
        return self.estimated(state.k / rate, lower, upper, at_least=state.k + 1, at_most=state.rows)
