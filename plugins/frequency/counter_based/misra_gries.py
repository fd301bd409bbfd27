"""Misra and Gries, "Finding repeated elements" (1982), merged as in Agarwal et al., "Mergeable summaries" (2012).

Keep c counters. An item adds one to its counter, and starts one if it has none. If that makes too many, every counter
loses one, and those that reach zero are dropped:

>>> def misra_gries(stream, c):
...     counters = {}
...     for item in stream:
...         counters[item] = counters.get(item, 0) + 1
...         if len(counters) > c:
...             counters = {kept: count - 1 for kept, count in counters.items() if count > 1}
...     return counters
>>> misra_gries("abacabadabae", c=2)
{'a': 3}

The compiled loop in misra_gries.pxi gives the same counters when it is fed one row at a time:

>>> from sql_stream.plugin import as_weight
>>> from sql_stream.plugin.trial import Trial
>>> state = Trial(TopMisraGries, [list("abacabadabae")], {"n": 2, "eps": 0.5}).final_state(batch_size=1)
>>> {item: as_weight(count) for item, count in zip(state.items.all(), units_as_integers(state.counts)) if count}
{'a': 3}

With weights, batches and merges it makes many decrements in one step: it takes the (c+1)-th largest count from every
counter. That removes at least c+1 times as much weight as it takes from any one item, so in a stream of weight m the
total decrement is at most m/(c+1). An item's true frequency f then satisfies

    count + taken  ≤  f  ≤  count + decrement

where `taken` is the part of the decrement made since the item's counter was started. An item counted from its first
row is therefore known exactly, and one with no counter has f ≤ decrement.

The state is the decrement and, for each counter, the item's hash and value, its count, and what was taken from it.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from sql_stream.plugin import (
    Answer,
    Answers,
    Batch,
    GroupStates,
    Hashes,
    Integers,
    Plan,
    State,
    Trace,
    Units,
    as_weight,
    eps,
    read_array,
    read_list,
    require_saved,
    units_as_integers,
)
from sql_stream_plugins.frequency import _frequency
from sql_stream_plugins.frequency.candidate_items import Candidates
from sql_stream_plugins.frequency.counter_based.counter_items import CounterItems
from sql_stream_plugins.frequency.entries import COLUMNS, OVERHEAD_BYTES, Entry, answer_with_entries, sort_largest_first
from sql_stream_plugins.frequency.frequency_methods import (
    HEAVY_K,
    OF,
    TOP_N,
    Frequency,
    Heavy,
    Top,
    describe_doubt,
    describe_doubtful_heavy,
    describe_short_list,
)
from sql_stream_plugins.frequency.recount import CANDIDATE_BYTES, Recount, allow_for_missed_items, rounding_margin
from sql_stream_plugins.frequency.row_weights import Weights

EPS = eps(0.001, "the widest gap between a count's bounds, as a share of the total weight")


class MisraGries(State):
    """The counters. With `k`, it asks for a second pass unless the counts of all items above m/k are exact."""

    saved = ("weights", "decrement", "keys", "counts", "taken")
    saved_like_new = ("decrement",)

    def __init__(self, counters: int, k: int | None = None) -> None:
        self.counters, self.k = counters, k
        self.weights = Weights()
        self.decrement = 0
        self.keys: Hashes = np.zeros(0, np.uint64)
        self.items = CounterItems()
        self.counts: Units = np.zeros((0, 2), np.uint64)
        self.taken: Units = self.counts

    def update(self, batch: Batch) -> None:
        kept, started = self._count_rows(batch.hashes, self.weights.units_or_none(batch), None)
        self.items.renew(kept, batch, started)

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self.decrement += other.decrement
        kept, started = self._count_rows(other.keys, other.counts, other.taken)
        self.items = CounterItems(self.items.at(kept) + other.items.at(started))

    def save(self) -> dict[str, Any]:
        return super().save() | {"items": self.items.all()}

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        held = len(read_array(saved, "keys", np.uint64, None))
        self.items = CounterItems(read_list(saved, "items", held))
        high_words = (read_array(saved, name, np.uint64, held, 2)[:, 1] for name in ("counts", "taken"))
        require_saved(held <= self.counters and all(words.max(initial=0) < 2**63 for words in high_words), "counts")

    def next_pass(self) -> Recount | None:
        margin = rounding_margin(self.weights)
        if self.k is None or not (self.decrement or margin):
            return None
        heavy = self.find_heavy_candidates(self.k, margin)
        if not margin and all(entry.exact for entry in heavy.values()):
            return None
        candidates = Candidates(np.array(list(heavy), np.uint64), [entry.item for entry in heavy.values()])
        threshold = self.weights.mass // self.k
        return Recount(threshold, max(self.decrement, threshold - margin), candidates)

    def for_groups(self) -> GroupStates:
        from sql_stream_plugins.frequency.counter_based.misra_gries_groups import MisraGriesGroups

        return MisraGriesGroups(self.counters, self.k)

    def entries(self) -> dict[int, Entry]:
        """Each counter's entry, by its item's hash. The estimate is the weight seen since the counter was started."""
        counts, taken = units_as_integers(self.counts), units_as_integers(self.taken)
        return {
            key: Entry(item, count + lost, count + lost, count + self.decrement)
            for key, item, count, lost in zip(self.keys.tolist(), self.items.all(), counts, taken, strict=True)
        }

    def find_heavy_candidates(self, k: int, margin: int = 0) -> dict[int, Entry]:
        return {key: entry for key, entry in self.entries().items() if (entry.upper + margin) * k > self.weights.mass}

    def size(self) -> int:
        return super().size() + self.items.size()

    def _count_rows(self, keys: Hashes, weights: Units | None, taken: Units | None) -> tuple[Integers, Integers]:
        """Run the loop over some rows. Gives the old counters that are left, and the rows that started the others."""
        self.keys, self.counts, self.taken, origins, decrement = _frequency.misra_gries(
            self.counters, self.keys, self.counts, self.taken, keys, weights, taken
        )
        self.decrement += decrement
        old = int(origins.searchsorted(0))
        return origins[:old], origins[old:]


def _make_plan(counters: int, promise: str, k: int | None = None) -> Plan:
    return Plan(
        MisraGries,
        {"counters": counters} if k is None else {"counters": counters, "k": k},
        bytes=counters * CANDIDATE_BYTES + OVERHEAD_BYTES,
        guarantee=promise if k else f"{promise}, each between certain bounds at most m/{counters + 1:,} apart",
        passes=2 if k else 1,
        columns=COLUMNS,
    )


def _trace_counters(rows: Sequence[Batch], k: int) -> Trace:
    def steps(state: MisraGries) -> Iterator[dict[str, object]]:
        for row in rows:
            state.update(row)
            counts = zip(state.items.all(), units_as_integers(state.counts), strict=True)
            counters = {item: as_weight(count) for item, count in counts if count}
            yield {"counters": counters, "decrements": as_weight(state.decrement)}

    k = max(k, 2)
    return Trace(f"k − 1 = {k - 1:,} counters, each at most m/{k:,} too low", steps(MisraGries(k - 1)))


class HeavyMisraGries(Heavy):
    """Exactly the items with more than m/k of the total weight m, largest first, with their exact counts.

    The first pass keeps max(k, 1/eps) counters, which cannot miss a heavy item. A second pass recounts the candidates,
    unless their counts are already exact. With only one pass allowed, the list holds every heavy item and perhaps some
    others, and each count's bounds are certain and at most m·min(eps, 1/k) apart. No deletions. Weights are kept to
    9 decimal places, and longer ones leave the answer inexact only if an item is within that rounding of m/k. If such
    an item is left out, the confidence is 0 and a note says why.

    Misra and Gries, "Finding repeated elements" (1982).
    """

    parameters = (HEAVY_K, EPS)
    deterministic = True
    priority = 20

    def plan(self) -> Plan:
        k = self.args["k"]
        counters = max(k, math.ceil(1 / self.args["eps"]))
        if self.context.allows(2):
            return _make_plan(counters, f"exactly the items with more than 1/{k:,} of the weight, with exact counts", k)
        return _make_plan(counters, f"a list that has every item with more than 1/{k:,} of the weight m")

    def trace(self, rows: Sequence[Batch]) -> Trace:
        return _trace_counters(rows, self.args["k"])

    def answer(self, state: MisraGries | Recount) -> Answer:
        if isinstance(state, Recount):
            return state.heavy_answer()
        k = self.args["k"]
        entries = sort_largest_first(state.find_heavy_candidates(k).values())
        doubtful = sum(entry.lower * k <= state.weights.mass for entry in entries)
        note = describe_doubtful_heavy(doubtful) if doubtful else None
        answer = answer_with_entries(entries, state.weights, exact=all(entry.exact for entry in entries), note=note)
        if not state.weights.rounded:
            return answer
        threshold = state.weights.mass // k
        left_out = (entry.upper for entry in state.entries().values() if entry.upper <= threshold)
        return allow_for_missed_items(answer, state.weights, threshold, max([state.decrement, *left_out]))

    def answer_many(self, states: Any, groups: Integers) -> Answers:
        from sql_stream_plugins.frequency.counter_based.group_lists import list_heavy

        return list_heavy(states, groups, self.args["k"])


class TopMisraGries(Top):
    """The n most frequent items, largest first, in one pass.

    It keeps 1/eps counters, or n if that is more. Each count's bounds are certain and at most eps·m apart, where m is
    the total weight; on a skewed stream the leading counts are usually exact. A note says when the bounds are too wide
    to be sure of the list or its order. A saved sketch lists no more items than it has counters. No deletions.

    Misra and Gries, "Finding repeated elements" (1982).
    """

    example = "SELECT TOP(item, n=5) FROM ZIPF(rows=100000, universe=10000, s=1.2)"
    parameters = (TOP_N, EPS)
    deterministic = order_dependent = True

    def plan(self) -> Plan:
        counters = max(math.ceil(1 / self.args["eps"]), self.args["n"])
        return _make_plan(counters, f"the {self.args['n']:,} largest counts of the total weight m")

    def trace(self, rows: Sequence[Batch]) -> Trace:
        for_eps = math.ceil(1 / self.args["eps"]) if "eps" in self.given else 0
        return _trace_counters(rows, max(for_eps, self.args["n"] + 1))

    def answer(self, state: MisraGries) -> Answer:
        n = self.args["n"]
        ranked = sort_largest_first(state.entries().values())
        top = ranked[:n]
        doubt = self._describe_doubt(state, top, ranked[n:]) if state.decrement else None
        return answer_with_entries(
            top, state.weights, exact=not doubt and all(entry.exact for entry in top), note=doubt
        )

    def answer_many(self, states: Any, groups: Integers) -> Answers:
        from sql_stream_plugins.frequency.counter_based.group_lists import list_top

        return list_top(states, groups, self.args["n"])

    def _describe_doubt(self, state: MisraGries, top: list[Entry], rest: list[Entry]) -> str | None:
        if len(top) < self.args["n"]:
            return describe_short_list(len(top), self.args["n"])
        return describe_doubt(top, rest, state.decrement)


class FrequencyMisraGries(Frequency):
    """The count of each item asked for, never too high and at most eps·m too low, where m is the total weight.

    It keeps 1/eps counters. The bounds are certain, for any number of items. No deletions.

    Misra and Gries, "Finding repeated elements" (1982).
    """

    example = (
        "SELECT FREQUENCY(item, of=[1, 2, 50], method='misra_gries') FROM ZIPF(rows=100000, universe=10000, s=1.2)"
    )
    parameters = (OF, EPS)
    deterministic = order_dependent = True
    priority = 20

    def plan(self) -> Plan:
        return _make_plan(math.ceil(1 / self.args["eps"]), "counts out of the total weight m")

    def trace(self, rows: Sequence[Batch]) -> Trace:
        return _trace_counters(rows, math.ceil(1 / self.args["eps"]))

    def answer(self, state: MisraGries) -> Answer:
        counted, uncounted = state.entries(), Entry(None, 0, 0, state.decrement)
        entries = [counted.get(probe.hash, uncounted)._replace(item=probe.item) for probe in self.probes]
        return answer_with_entries(entries, state.weights, exact=all(entry.exact for entry in entries))

    def answer_many(self, states: Any, groups: Integers) -> Answers:
        from sql_stream_plugins.frequency.counter_based.group_lists import list_frequencies

        return list_frequencies(states, groups, self.probes)
