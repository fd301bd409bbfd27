"""HyperLogLog: Flajolet, Fusy, Gandouet and Meunier (2007), read with the estimator of Ertl, "New cardinality
estimation algorithms for HyperLogLog sketches" (2017), which needs no bias table and has no bump in its middle range.

Guarantee: within 1 ± eps with probability 1 − delta, at every cardinality.

State: the hashes themselves while they are few. Then m one-byte registers: a hash picks one, which keeps the highest
rank (leading zeros plus one) that it has met.

The interval: n / estimate is the mean of m nearly independent, nearly exponential terms 2^−rank, scaled to mean 1, each
of variance 3·ln 2 − 1 = 1.08. So it is close to a gamma variable of shape m / 1.08. The terms' tail is a little heavier
than that gamma's, which taking 1.15 for the variance covers. With fewer items than registers it varies less.
"""

import math
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from sql_stream.plugin import (
    Answer,
    Answers,
    Batch,
    Floats,
    GroupStates,
    Hashes,
    Integers,
    Plan,
    State,
    read_counts,
    require_saved,
)
from sql_stream_plugins.distinct import _distinct
from sql_stream_plugins.distinct.distinct_method import ALWAYS_EXACT, SCALAR_BYTES, Distinct, whole_estimates
from sql_stream_plugins.distinct.hash_set import HashSet
from sql_stream_plugins.distinct.intervals import count_needed, gamma_interval

if TYPE_CHECKING:
    from sql_stream_plugins.distinct.hll_groups import HllGroups

VARIANCE = 1.15
_FEWEST_REGISTERS = 256
# The many-groups form counts a set's slots in 32 bits.
_MOST_EXACT_IN_GROUPS = 2**29


class HyperLogLog(State):
    saved = ("rows", "sparse", "ranks")
    saved_like_new = ("rows",)

    def __init__(self, registers: int, exact_limit: int) -> None:
        self.registers = registers
        self.rows = 0
        self.sparse = HashSet(exact_limit)
        self.ranks: NDArray[np.uint8] | None = None

    def update(self, batch: Batch) -> None:
        self.rows += len(batch)
        self._add(batch.hashes)

    def merge(self, other: Self) -> None:
        self.rows += other.rows
        if other.ranks is None:
            self._add(other.sparse.members())
        else:
            self.ranks = np.maximum(self._dense(), other.ranks)

    def for_groups(self) -> GroupStates | None:
        from sql_stream_plugins.distinct.hll_groups import HllGroups

        return HllGroups(self.registers, self.sparse.limit) if self.sparse.limit < _MOST_EXACT_IN_GROUPS else None

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        if self.ranks is not None:
            require_saved(read_counts(saved, "ranks", 0, 64, self.registers, dtype=np.uint8).any(), "ranks")

    def _add(self, hashes: Hashes) -> None:
        if self.ranks is None:
            hashes = self.sparse.add(hashes)
            if not self.sparse.overflowed:
                return
        _distinct.raise_registers(self._dense(), hashes)

    def _dense(self) -> NDArray[np.uint8]:
        """The registers, which take over from the sparse start when first asked for."""
        if self.ranks is None:
            self.ranks = np.zeros(self.registers, np.uint8)
            _distinct.raise_registers(self.ranks, self.sparse.members())
            self.sparse = HashSet(self.sparse.limit)
        return self.ranks


def ertl_estimate(histograms: Integers) -> Floats:
    """The cardinality, from how many registers hold each rank. That is the last axis, so there may be many.

    The paper's second correction, for full registers, is left out: it matters only near 2⁶⁴ items.
    """
    registers = histograms.sum(axis=-1).astype(np.float64)
    used = (histograms[..., 1:] * 0.5 ** np.arange(1, histograms.shape[-1])).sum(axis=-1)
    estimate: Floats = registers**2 / (2 * math.log(2) * (registers * _sigma(histograms[..., 0] / registers) + used))
    return estimate


def _sigma(empty_share: Floats) -> Floats:
    """What the empty registers would add to the mean of 2^−rank, if ranks went on below 1."""
    powers = 2.0 ** np.arange(1, 48)
    sigma: Floats = empty_share + (np.power.outer(empty_share, powers) * powers / 2).sum(axis=-1)
    return sigma


class DistinctHll(Distinct):
    """HyperLogLog: the smallest and fastest way to count different items.

    The count is within 1 ± eps with probability 1 − delta, and exact for up to one item per 16 registers, or 256 items
    if that is more. It takes about 1.15·(z/eps)² one-byte registers, where z is the normal quantile of 1 − delta/2: 77
    kB at the defaults. Merging loses nothing. It does not support deletions; method='l0' does.

    Flajolet, Fusy, Gandouet and Meunier, "HyperLogLog" (2007); Ertl, "New cardinality estimation algorithms for
    HyperLogLog sketches" (2017).
    """

    priority = 50

    def plan(self) -> Plan:
        registers = max(_FEWEST_REGISTERS, math.ceil(VARIANCE * count_needed(self.args["eps"], self.args["delta"])))
        # The sparse start ends when it is as large as the registers.
        exact_limit = max(ALWAYS_EXACT, registers // 16)
        return Plan(
            HyperLogLog,
            {"registers": registers, "exact_limit": exact_limit},
            bytes=HashSet.most_bytes(exact_limit) + HashSet.most_bytes(0) + SCALAR_BYTES,
            guarantee=f"{self.promise()}; exact up to {exact_limit:,} items",
        )

    def answer(self, state: HyperLogLog) -> Answer:
        if state.ranks is None:
            return Answer.exactly(len(state.sparse))
        histogram = np.bincount(state.ranks)
        ends = self._estimate(histogram, state.registers).tolist()
        certain = max(state.sparse.limit + 1, state.registers - int(histogram[0]))
        return self.estimated(*ends, at_least=certain, at_most=state.rows)

    def answer_many(self, states: "HllGroups", groups: Integers) -> Answers:
        rows, sizes = states.table.count_items(groups)
        dense = np.flatnonzero(sizes < 0)
        histograms = states.table.count_ranks(groups[dense])
        certain = np.maximum(states.exact_limit + 1, states.registers - histograms[:, 0])
        ends, exact = np.tile(sizes, (3, 1)), sizes >= 0
        ends[:, dense] = whole_estimates(self._estimate(histograms, states.registers), certain, rows[dense])
        exact[dense] = certain == rows[dense]
        return Answers(ends[0], ends[1], ends[2], np.where(exact, 1.0, 1 - self.args["delta"]), exact)

    def _estimate(self, histograms: Integers, registers: int) -> Floats:
        """The estimate, and the two ends of its interval."""
        estimate, shape = ertl_estimate(histograms), registers / VARIANCE
        return np.array([estimate, *(estimate * end / shape for end in gamma_interval(shape, self.args["delta"]))])
