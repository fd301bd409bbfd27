"""Charikar, Chen and Farach-Colton, "Finding frequent items in data streams" (2002).

Each of d rows hashes an item to one of w counters and to a sign, and adds sign · weight there. The counter times the
sign is f plus noise of mean 0 and variance at most ‖f‖₂²/w, so by Chebyshev's inequality a row is more than eps·‖f‖₂
out with probability at most 1/(eps²·w). The estimate is the median of the rows.

That sizes the table. The interval is read from it, because the noise on an item is just another counter. Taking the
hashes as random, the item lands on a uniformly chosen counter of the row that the other items have filled, with a
random sign. Let c be the r-th largest counter of the row in size. The noise can pass c only if the item landed on one
of the r largest that the others made, so the row is more than c too high with probability at most r/2w, and likewise
too low. r is the most for which the median is then too high, or too low, with probability delta/2.

So the heavy items do not widen the interval. The r/2 heaviest fill at most r/2 counters, and the squares of the other
counters add up to ‖tail‖₂² on average, where the tail is f without those items. Hence c² is at most 2·‖tail‖₂²/r on
average, with r near 2/eps².

The state is the d × w table. It is linear in f, so sketches merge exactly and a deletion leaves no trace.
"""

import math

import numpy as np

from sql_stream.plugin import (
    HASH,
    Answer,
    Batch,
    Plan,
    cheapest_median,
    copy_failure,
    eps,
    median_copies,
    units_as_integers,
)
from sql_stream_plugins.frequency.candidate_items import Screen
from sql_stream_plugins.frequency.counter_table import CounterTable
from sql_stream_plugins.frequency.entries import COLUMNS, Entry, answer_with_entries
from sql_stream_plugins.frequency.frequency_methods import MOST_ITEMS, OF, SPARSE_K, Frequency, Sparse
from sql_stream_plugins.frequency.recount import STOPPED_BEFORE_RECOUNT, Recount

# A narrower table than this eps calls for has too few counters to show its own noise.
_LOOSEST_EPS = 0.25
# For SPARSE, a row fails one time in this many.
_ROW_ODDS = 16


class CountSketch(CounterTable):
    """With `k`, a second pass recounts the 2k items whose estimates are largest in size."""

    with_signs = True

    def __init__(self, depth: int, width: int, seed: int, k: int | None = None) -> None:
        super().__init__(depth, width, seed)
        self.k = k

    def update(self, batch: Batch) -> None:
        net = self.weights.net(batch)
        self.add(net.hashes, net.units)

    def next_pass(self) -> Recount | None:
        return Recount.through(Screen(self, 0, 2 * self.k)) if self.k and self.counters.units.any() else None

    def eps_at(self, delta: float) -> float:
        """The share of ‖f‖₂ that an estimate is out by with probability at most delta."""
        return 1 / math.sqrt(copy_failure(self.depth, delta) * self.width)

    def noise_bound(self, delta: float) -> int:
        """What an item's estimate is out by with probability at most delta, in units: the largest c of any row."""
        rank = min(int(2 * self.width * copy_failure(self.depth, delta / 2)), self.width)
        if not rank:
            return self.weights.mass
        places = np.argpartition(np.abs(self.counters.floats()), -rank, axis=1)[:, -rank]
        return max(map(abs, units_as_integers(self.counters.units[np.arange(self.depth), places])))


class FrequencyCountSketch(Frequency):
    """The count of each item asked for, within eps·‖f‖₂. Weights and counts may be negative.

    ‖f‖₂, the root of the sum of squared counts, is far below the total weight unless a few items dominate. The table
    has 1/(p·eps²) columns, so that a row fails with probability p, and the rows that the median needs to cover 100
    items at once; p is chosen to make it smallest. A longer list gets a larger table or, in a one-pass query or a saved
    sketch, wider bounds.

    The bounds are computed from the noise measured in the table. The 1/eps² or so most frequent items do not add to
    that noise, so the width depends only on the norm of the other counts. On skewed data it is far narrower than
    eps·‖f‖₂.

    Charikar, Chen and Farach-Colton, "Finding frequent items in data streams" (2002).
    """

    example = (
        "SELECT FREQUENCY(item, of=[1, 2, 50], method='count_sketch') FROM ZIPF(rows=100000, universe=10000, s=1.2)"
    )
    inputs = HASH
    parameters = (OF, eps(0.02, "the error allowed in a count, as a share of ‖f‖₂"))
    deletions = True
    priority = 30
    priority_with_deletions = 50

    def plan(self) -> Plan:
        error, delta = min(self.args["eps"], _LOOSEST_EPS), self.args["delta"]
        depth, width = cheapest_median(lambda failure: 1 / (failure * error**2), delta / (self.planned_items + 1))
        plan = Plan(
            CountSketch,
            {"depth": depth, "width": width, "seed": self.context.seed},
            bytes=CountSketch.bytes_for(depth, width),
            guarantee=f"counts within {error:g}·‖f‖₂, with probability {1 - delta:.15g}",
            columns=COLUMNS,
        )
        return self.count_first(plan)

    def answer(self, state: CountSketch) -> Answer:
        delta, signed = self.args["delta"], self.context.deletions
        delta_each = delta / max(len(self.probes), 1)
        eps_held, error = state.eps_at(delta_each), state.noise_bound(delta_each)
        entries = []
        for probe, estimate in zip(self.probes, units_as_integers(state.estimates(self.hashes)), strict=True):
            numbers = [estimate, estimate - error, estimate + error]
            if not signed:
                numbers = [min(max(number, 0), state.weights.mass) for number in numbers]
            entries.append(Entry(probe.item, *numbers))
        empty, note = not signed and not state.weights.mass, self.note_on_length(eps_held)
        return answer_with_entries(entries, state.weights, exact=empty, delta=delta, note=note, signed=signed)


class SparseCountSketch(Sparse):
    """At most k items and counts g, with ‖g − f‖₁ ≤ (1 + 3·eps)·Err, where Err is the ℓ₁ norm outside the k largest.

    Weights and counts may be negative, and the list is ordered by absolute value. In a table of 16k·(1 + 1/(1.5·eps))
    columns, a row puts an item with one of the k largest, or with more than 1.5·eps·Err/k of the rest, at most one time
    in 16. There are enough rows for the median to be that good for each of 2³² items. A second pass counts the 2k
    largest estimates exactly and keeps the best k, so each listed count is at most twice that below the best choice. It
    needs both passes.

    Charikar, Chen and Farach-Colton, "Finding frequent items in data streams" (2002).
    """

    example = "SELECT SPARSE(item, k=5, method='count_sketch') FROM ZIPF(rows=100000, universe=10000, s=1.2)"
    parameters = (SPARSE_K, eps(0.02, "a third of the share by which the error may exceed the least possible"))
    deletions = True
    priority = 10

    def plan(self) -> Plan:
        depth = median_copies(1 / _ROW_ODDS, self.args["delta"] / MOST_ITEMS)
        width = self.args["k"] * math.ceil(_ROW_ODDS * (1 + 1 / (1.5 * self.args["eps"])))
        return self.two_pass_plan(CountSketch, depth, width)

    def answer(self, state: CountSketch | Recount) -> Answer:
        delta = self.args["delta"]
        if isinstance(state, Recount):
            return answer_with_entries(
                state.entries()[: self.args["k"]], state.weights, exact=False, delta=delta, signed=True
            )
        if state.counters.units.any():
            return STOPPED_BEFORE_RECOUNT
        return answer_with_entries([], state.weights, exact=not self.context.deletions, delta=delta)
