"""Ganguly and Majumder, "CR-precis: a deterministic summary structure for update data streams" (2007).

Row j has a prime number p_j of counters, and an item with the 64-bit hash x adds its weight to counter x mod p_j. If
any c+1 of the primes multiply to more than 2^64, then by the Chinese remainder theorem two items share a counter in at
most c of the t rows. An item's counters are therefore out by at most c·‖f‖₁ in all, and their mean by c/t·‖f‖₁. With
no negative weights, the least of them is at least as good.

The state is the rows, end to end, and a bound on ‖f‖₁. The rows are linear in f, so they merge exactly.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Self

import numpy as np

from sql_stream.plugin import (
    HASH,
    Answer,
    Batch,
    Counters,
    FixedPoint,
    Hashes,
    Plan,
    Probe,
    State,
    eps,
    units_as_integers,
)
from sql_stream_plugins.frequency import _frequency
from sql_stream_plugins.frequency.entries import COLUMNS, OVERHEAD_BYTES, Entry, answer_with_entries
from sql_stream_plugins.frequency.frequency_methods import OF, Frequency, round_error_down

# More rows than this take over a terabyte, so such a plan is sized roughly, without finding its primes.
_MOST_ROWS = 200_000


def _least_modulus(collisions: int) -> int:
    return math.ceil(math.pow(2, 64 / (collisions + 1)))


def _rough_counters(rows: int, collisions: int) -> int:
    """About how many counters the rows have in all, by the prime number theorem."""
    start = _least_modulus(collisions)
    return rows * (start + math.ceil(rows * math.log(start + 4 * rows) / 2))


@lru_cache(maxsize=16)
def _moduli(rows: int, collisions: int) -> Hashes:
    """The smallest primes that will do, from a sieve that doubles until it has enough."""
    start = limit = _least_modulus(collisions)
    primes = np.zeros(0, np.int64)
    while len(primes) < rows:
        limit *= 2
        is_prime = np.ones(limit, np.bool_)
        for factor in range(2, math.isqrt(limit) + 1):
            is_prime[factor * factor :: factor] = False
        primes = start + np.flatnonzero(is_prime[start:])
    return primes[:rows].astype(np.uint64)


class CrPrecis(State):
    saved = ("weights", "counters", "norm_bound")
    saved_like_new = ("norm_bound",)

    def __init__(self, rows: int, collisions: int) -> None:
        self.error_share = Fraction(collisions, rows)
        self._primes = _moduli(rows, collisions)
        self.weights = FixedPoint()
        self.counters = Counters(int(self._primes.sum()))
        # The sum of each batch's own ℓ₁ norm. Without deletions it is ‖f‖₁ itself.
        self.norm_bound = 0

    def update(self, batch: Batch) -> None:
        net = self.weights.net(batch)
        _frequency.add_to_residues(self.counters.units, self._primes, net.hashes, net.units)
        self.norm_bound += _frequency.sum_sizes(net.units)

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self.counters.merge(other.counters)
        self.norm_bound += other.norm_bound

    def readings(self, key: int) -> list[int]:
        """An item's counter in each row."""
        row_starts = np.cumsum(self._primes) - self._primes
        return units_as_integers(self.counters.units[row_starts + np.uint64(key) % self._primes])


class FrequencyCrPrecis(Frequency):
    """The count of each item asked for, certainly within eps·‖f‖₁. Weights and counts may be negative.

    It uses no randomness beyond the items' hashes, and pays for that in size and time: about 6/eps rows of thousands of
    counters each, which grows as 1/eps². Without deletions a count is never too low. With them, ‖f‖₁ cannot be bounded
    from the counters, so weight that is deleted long after its insertion still widens `lower` and `upper`. The
    estimated count is not affected.

    Ganguly and Majumder, "CR-precis: a deterministic summary structure for update data streams" (2007).
    """

    example = "SELECT FREQUENCY(item, of=[1, 2, 50], method='cr_precis') FROM ZIPF(rows=100000, universe=10000, s=1.2)"
    inputs = HASH
    parameters = (OF, eps(0.01, "the error allowed in a count, as a share of ‖f‖₁"))
    # Under deletions the bounds, though never the counts, depend on the batches.
    deletions = deterministic = order_dependent = True
    priority = 10

    def plan(self) -> Plan:
        error = self.args["eps"]
        layouts = [(math.ceil(collisions / error), collisions) for collisions in range(3, 16)]
        rows, collisions = min(layouts, key=lambda layout: _rough_counters(*layout))
        counters = int(_moduli(rows, collisions).sum()) if rows <= _MOST_ROWS else _rough_counters(rows, collisions)
        return Plan(
            CrPrecis,
            {"rows": rows, "collisions": collisions},
            bytes=16 * counters + 8 * rows + OVERHEAD_BYTES,
            guarantee=f"counts certainly within {error:g}·‖f‖₁",
            columns=COLUMNS,
        )

    def answer(self, state: CrPrecis) -> Answer:
        entries = [self._entry(state, probe) for probe in self.probes]
        exact = all(entry.exact for entry in entries)
        return answer_with_entries(entries, state.weights, exact=exact, signed=self.context.deletions)

    def _entry(self, state: CrPrecis, probe: Probe) -> Entry:
        readings = state.readings(probe.hash)
        mean, reach = Fraction(sum(readings), len(readings)), state.error_share * state.norm_bound
        if self.context.deletions:
            return Entry(probe.item, round(mean), math.ceil(mean - reach), math.floor(mean + reach))
        # mean ≤ f + share·(m − f), solved for f.
        least_possible = (mean - reach) / (1 - state.error_share)
        estimate = min(readings)
        error = round_error_down(min(estimate - least_possible, Fraction(estimate)), self.context.weighted)
        return Entry(probe.item, estimate, estimate - error, estimate)
