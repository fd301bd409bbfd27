"""Cormode and Muthukrishnan, "An improved data stream summary: the count-min sketch and its applications" (2005).

Each of d rows hashes an item to one of w counters and adds its weight there. If no frequency is negative, every one of
an item's counters is at least f, and the estimate is the least of them. Other items add at most m/w to a counter on
average, so by Markov's inequality a row is more than eps·m too high with probability at most 1/(eps·w), and all rows
are with probability at most (eps·w)^−d.

The state is the d × w table. It is linear in f, so sketches merge exactly and a deletion leaves no trace.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np

from sql_stream.plugin import (
    HASH,
    Answer,
    Batch,
    DataError,
    FixedPoint,
    Hashes,
    Item,
    Plan,
    Refusal,
    Trace,
    Units,
    eps,
    units_as_integers,
)
from sql_stream_plugins.frequency import _frequency
from sql_stream_plugins.frequency.candidate_items import Candidates, Screen
from sql_stream_plugins.frequency.counter_table import CounterTable
from sql_stream_plugins.frequency.entries import COLUMNS, Entry, answer_with_entries, list_largest, sort_largest_first
from sql_stream_plugins.frequency.frequency_methods import (
    HEAVY_K,
    MOST_ITEMS,
    OF,
    SPARSE_K,
    Frequency,
    Heavy,
    Sparse,
    round_error_down,
)
from sql_stream_plugins.frequency.recount import (
    STOPPED_BEFORE_RECOUNT,
    Recount,
    allow_for_missed_items,
    rounding_margin,
    screening_bytes,
)

if TYPE_CHECKING:
    from sql_stream.plugin import ExactCounts

EPS = eps(0.001, "the most that a count may be too high, as a share of the total weight")
# A row fails one time in this many. With e the table is smallest; with 8 it has half the rows, and twice the speed.
_ROW_ODDS = 8
_OUT_OF_ROOM = "more items looked heavy than there was room for, so some may be missing: lower eps or delta"


class CountMin(CounterTable):
    with_signs = False

    @staticmethod
    def depth_for(delta: float) -> int:
        return math.ceil(-math.log(delta, _ROW_ODDS))

    def update(self, batch: Batch) -> None:
        self.add(batch.hashes, self.weights.units_or_none(batch))

    def total(self) -> int:
        """The net weight m, which every row adds up to if no counter is negative."""
        return _frequency.sum_sizes(self.counters.units[0])

    def eps_at(self, delta: float) -> float:
        """The share of m that an estimate is too high by with probability at most delta."""
        return math.pow(delta, -1 / self.depth) / self.width

    def entries(self, items: list[Item], hashes: Hashes, error: int) -> list[Entry]:
        estimates = zip(items, (max(units, 0) for units in units_as_integers(self.estimates(hashes))), strict=True)
        return [Entry(item, estimate, max(estimate - error, 0), estimate) for item, estimate in estimates]

    def check_not_negative(self) -> None:
        refuse_negative(self.counters.units, self.weights)


class ScreeningCountMin(CountMin):
    """The first of two passes. The second recounts the 2k largest estimates, of all or of those above m/k."""

    def __init__(self, depth: int, width: int, seed: int, k: int, heavy_only: bool = True) -> None:
        super().__init__(depth, width, seed)
        self.k, self.heavy_only = k, heavy_only

    def screen(self) -> Screen:
        return Screen(self, self.total() // self.k if self.heavy_only else 0, 2 * self.k)

    def rules_out_all(self) -> bool:
        """Whether some row has no counter above the threshold, so that no item is."""
        high, low = divmod(self.screen().threshold, 1 << 64)
        lows, highs = self.counters.units[..., 0], self.counters.units[..., 1]
        return not ((highs > high) | ((highs == high) & (lows > low))).any(axis=1).all()

    def next_pass(self) -> Recount | None:
        self.check_not_negative()
        margin = rounding_margin(self.weights) if self.heavy_only else 0
        return None if self.rules_out_all() and not margin else Recount.through(self.screen(), margin)


class TrackingCountMin(ScreeningCountMin):
    """For one pass without deletions: keeps the items whose estimates are above m/k as the rows go by.

    A heavy item is above it from its last row on, and is heavy in at least one of any two parts that are merged.
    """

    saved = (*CountMin.saved, "candidates")

    def __init__(self, depth: int, width: int, seed: int, k: int) -> None:
        super().__init__(depth, width, seed, k)
        self.candidates = Candidates()

    def screen(self) -> Screen:
        return super().screen().lowered(rounding_margin(self.weights))

    def update(self, batch: Batch) -> None:
        super().update(batch)
        self.candidates.update(batch, self.screen())

    def merge(self, other: Self) -> None:
        super().merge(other)
        self.candidates.merge(other.candidates, self.screen())


def shape_for_all_items(error: float, delta: float) -> tuple[int, int]:
    """The depth and width at which no item's estimate is more than error·m too high, except with probability delta."""
    return CountMin.depth_for(delta / MOST_ITEMS), math.ceil(_ROW_ODDS / error)


def list_positive_counts(recount: Recount) -> list[Entry]:
    entries = recount.entries()
    if any(entry.weight < -recount.weights.slack_units for entry in entries):
        raise _negative_frequency()
    return [entry for entry in entries if entry.weight > 0]


def refuse_negative(counters: Units, weights: FixedPoint) -> None:
    """Raise if a counter is further below zero than the rounding of weights can explain."""
    negative = counters[counters[..., 1].view(np.int64) < 0]
    if min(units_as_integers(negative), default=0) < -weights.slack_units:
        raise _negative_frequency()


def _negative_frequency() -> DataError:
    return DataError(
        "an item's net weight is negative, which count_min cannot take",
        hint="FREQUENCY with method='count_sketch' counts items of either sign, and in two passes SPARSE lists them",
    )


def answer_without_recount(state: ScreeningCountMin) -> Answer:
    """The answer from a first pass alone: there is nothing to list, or the query was stopped."""
    return answer_with_entries([], state.weights, exact=True) if state.rules_out_all() else STOPPED_BEFORE_RECOUNT


class FrequencyCountMin(Frequency):
    """The count of each item asked for, never too low and at most eps·m too high, where m is the total weight.

    The table has 8/eps columns and log₈(100/delta) rows, so that the promise covers 100 items at once. A longer list
    gets more rows or, in a one-pass query or a saved sketch, wider bounds. It supports deletions if no item ends with a
    negative weight; this is an error if it makes a counter negative, but a small one can go unnoticed.

    Cormode and Muthukrishnan, "An improved data stream summary: the count-min sketch and its applications" (2005).
    """

    example = "SELECT FREQUENCY(item, of=[1, 2, 50], method='count_min') FROM ZIPF(rows=100000, universe=10000, s=1.2)"
    inputs = HASH
    parameters = (OF, EPS)
    deletions = True
    priority = 40

    def plan(self) -> Plan:
        error, delta = self.args["eps"], self.args["delta"]
        depth, width = CountMin.depth_for(delta / self.planned_items), math.ceil(_ROW_ODDS / error)
        plan = Plan(
            CountMin,
            {"depth": depth, "width": width, "seed": self.context.seed},
            bytes=CountMin.bytes_for(depth, width),
            guarantee=f"f ≤ count ≤ f + {error:g}·m for the total weight m, with probability {1 - delta:.15g}",
            columns=COLUMNS,
        )
        return self.count_first(plan)

    def trace(self, rows: Sequence[Batch]) -> Trace:
        from sql_stream_plugins.frequency.linear.count_min_trace import trace_table

        return trace_table(CountMin, rows, self.args["eps"], self.args["delta"], self.context.seed)

    def answer(self, state: CountMin) -> Answer:
        if self.context.deletions:
            state.check_not_negative()
        delta = self.args["delta"]
        eps_held = state.eps_at(delta / len(self.probes))
        error = round_error_down(eps_held * state.total(), self.context.weighted)
        entries = state.entries([probe.item for probe in self.probes], self.hashes, error)
        all_absent = not self.context.deletions and not any(entry.upper for entry in entries)
        return answer_with_entries(
            entries, state.weights, exact=all_absent, delta=delta, note=self.note_on_length(eps_held)
        )


class HeavyCountMin(Heavy):
    """Exactly the items with more than m/k of the net weight m, largest first, with their exact counts.

    The first pass builds a table of 8/min(eps, 1/2k) columns and log₈(2³²/delta) rows. The second counts the items that
    it estimates above m/k; with probability 1 − delta there are at most 2k, and if there are more the answer says so.
    No item may end with a negative weight: this is an error if it makes a counter negative, but a small one can go
    unnoticed. One pass is enough only without deletions; the list may then hold some lighter items too, and each count
    may be up to m·min(eps, 1/2k) too high.

    Cormode and Muthukrishnan, "An improved data stream summary: the count-min sketch and its applications" (2005).
    """

    example = "SELECT HEAVY(item, k=20, method='count_min') FROM ZIPF(rows=100000, universe=10000, s=1.2)"
    parameters = (HEAVY_K, EPS)
    deletions = True
    priority = 10

    def plan(self) -> Plan:
        k, delta = self.args["k"], self.args["delta"]
        depth = CountMin.depth_for(delta / MOST_ITEMS)
        width = _ROW_ODDS * max(2 * k, math.ceil(1 / self.args["eps"]))
        shape = {"depth": depth, "width": width, "seed": self.context.seed, "k": k}
        size = screening_bytes(depth, width, k)
        heavy = f"with more than 1/{k:,} of the weight m"
        if self.context.allows(2):
            guarantee = f"exactly the items {heavy}, with exact counts, if no item's net weight is negative"
            plan = Plan(ScreeningCountMin, shape, bytes=size, guarantee=guarantee, passes=2, columns=COLUMNS)
            return self.count_first(plan, keeps_items=True)
        if self.context.deletions:
            raise Refusal(
                "under deletions it needs a second pass to name the items, and only one is allowed",
                hint="TOP needs only one",
            )
        guarantee = f"every item {heavy}, at most m/{width // _ROW_ODDS:,} too high, with probability {1 - delta:.15g}"
        return Plan(TrackingCountMin, shape, bytes=size, guarantee=guarantee, columns=COLUMNS)

    def trace(self, rows: Sequence[Batch]) -> Trace:
        from sql_stream_plugins.frequency.linear.count_min_trace import trace_table

        error = self.args["eps"] if "eps" in self.given else 1 / self.args["k"]
        return trace_table(CountMin, rows, error, self.args["delta"], self.context.seed)

    def answer(self, state: ScreeningCountMin | Recount) -> Answer:
        if isinstance(state, TrackingCountMin):
            return self._answer_in_one_pass(state)
        if not isinstance(state, Recount):
            threshold = state.screen().threshold
            return allow_for_missed_items(answer_without_recount(state), state.weights, threshold, threshold)
        entries = list_positive_counts(state)
        if not state.candidates.best_refused:
            return state.heavy_answer()
        answer = answer_with_entries(entries, state.weights, exact=False, delta=self.args["delta"], note=_OUT_OF_ROOM)
        return state.allow_for_missed_items(answer)

    def answer_counts(self, counts: "ExactCounts") -> Answer:
        refuse_negative(counts.units, counts.weights)
        k = self.args["k"]
        largest, threshold = list_largest(counts, k), max(sum(units_as_integers(counts.units)), 0) // k
        answer = answer_with_entries(
            [entry for entry in largest if entry.weight > threshold], counts.weights, exact=True
        )
        left_out = max((entry.weight for entry in largest if entry.weight <= threshold), default=0)
        return allow_for_missed_items(answer, counts.weights, threshold, left_out)

    def _answer_in_one_pass(self, state: TrackingCountMin) -> Answer:
        total, delta = state.total(), self.args["delta"]
        error = round_error_down(state.eps_at(delta / MOST_ITEMS) * total, self.context.weighted)
        entries, threshold = state.entries(state.candidates.items, state.candidates.keys, error), total // state.k
        heavy = sort_largest_first(entry for entry in entries if entry.upper > threshold)
        note = _OUT_OF_ROOM if state.candidates.best_refused else None
        answer = answer_with_entries(heavy, state.weights, exact=not (heavy or note), delta=delta, note=note)
        left_out = max((entry.upper for entry in entries if entry.upper <= threshold), default=0)
        return allow_for_missed_items(answer, state.weights, threshold, left_out)


class SparseCountMin(Sparse):
    """At most k items and counts g, with ‖g − f‖₁ ≤ (1 + 3·eps)·Err, where Err is the weight outside the k largest.

    In a table of 8k·(1 + 1/(3·eps)) columns, a row puts an item with one of the k largest, or with more than
    3·eps·Err/k of the rest, at most one time in 8; log₈(2³²/delta) rows make every estimate that good. A second pass
    counts the 2k largest estimates exactly and keeps the best k, so each listed count is at most that much below the
    best choice. The answer is exact if every unlisted item's estimate is below the smallest listed count. It needs both
    passes. No deletions.

    Cormode and Muthukrishnan, "An improved data stream summary: the count-min sketch and its applications" (2005).
    """

    example = "SELECT SPARSE(item, k=5, eps=0.1) FROM ZIPF(rows=100000, universe=10000, s=1.2)"
    parameters = (SPARSE_K, eps(0.001, "a third of the share by which the error may exceed the least possible"))
    priority = 20

    def plan(self) -> Plan:
        depth = CountMin.depth_for(self.args["delta"] / MOST_ITEMS)
        width = self.args["k"] * math.ceil(_ROW_ODDS * (1 + 1 / (3 * self.args["eps"])))
        return self.two_pass_plan(ScreeningCountMin, depth, width, heavy_only=False)

    def answer(self, state: ScreeningCountMin | Recount) -> Answer:
        if not isinstance(state, Recount):
            return answer_without_recount(state)
        entries = state.entries()[: self.args["k"]]
        exact = state.candidates.outranks_refused(entries[-1].weight if entries else 0)
        return answer_with_entries(entries, state.weights, exact=exact, delta=self.args["delta"])
