"""What the methods of HEAVY, FREQUENCY and SPARSE have in common."""

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from sql_stream.plugin import (
    UNITS_PER_ONE,
    Answer,
    Hashes,
    ItemParameter,
    Method,
    Number,
    Plan,
    Probe,
    Refusal,
    units_as_integers,
)
from sql_stream_plugins.frequency.counter_table import CounterTable
from sql_stream_plugins.frequency.entries import COLUMNS, Entry, list_largest, listing
from sql_stream_plugins.frequency.recount import screening_bytes

if TYPE_CHECKING:
    from sql_stream.plugin import ExactCounts

HEAVY_K = Number("k", "list the items above 1/k of the total weight", 100, whole=True, at_least=1, at_most=10**12)
SPARSE_K = Number("k", "the most items to list", 10, whole=True, at_least=1, at_most=10**12)
OF = ItemParameter("of", "the item, or list of items, to look up", read_time=True, many=True)

# A sketch is sized so that its promise covers a list this long all at once, whatever is asked of it later.
ORDINARY_LIST = 100
# A promise about the items that a sketch itself picks out must cover all in the stream. This many are provided for.
MOST_ITEMS = 2**32


class Heavy(Method):
    summary = "The items that make up more than 1/k of the stream, with their counts"
    purpose = (
        "Use it to find every item above a threshold: `k=100` lists those with more than 1% of the rows. `TOP` lists "
        "a fixed number instead."
    )
    example = "SELECT HEAVY(item, k=20) FROM ZIPF(rows=100000, universe=10000, s=1.2)"
    merges = weights = exact = order_dependent = True


def describe_doubtful_heavy(doubtful: int) -> str:
    return f"{doubtful:,} of the items listed may not be heavy: a second pass would tell"


class LookUp(Method):
    """A function that is asked about the items in `of`."""

    merges = weights = True

    @property
    def probes(self) -> tuple[Probe, ...]:
        return tuple(self.args["of"])

    @property
    def hashes(self) -> Hashes:
        return np.array([probe.hash for probe in self.probes], np.uint64)

    @property
    def planned_items(self) -> int:
        """The length of list to size for. A sketch that may be saved cannot depend on the list."""
        return max(ORDINARY_LIST, len(self.probes)) if self.context.allows(2) else ORDINARY_LIST


class Frequency(LookUp):
    summary = "How often each of the given items occurs"
    purpose = (
        "Use it to look up counts afterwards: a saved sketch can be asked about any item, including one that you did "
        "not think of at the time."
    )
    lower_bound = (
        "exact counts of items that are chosen afterwards need memory for every distinct item; "
        "use COUNT(*) FILTER (WHERE x = …), or allow an eps above 0"
    )

    def answer_counts(self, counts: "ExactCounts") -> Answer:
        found = zip(self.probes, units_as_integers(counts.look_up(self.hashes)), strict=True)
        entries = [Entry(probe.item, count, count, count) for probe, count in found]
        return listing(entries, counts.weights, exact=True, signed=self.context.deletions)

    def note_on_length(self, eps_held: float) -> str | None:
        """A caution if the list is so long that bounds which hold for all of it are wider than was asked."""
        if eps_held <= self.args["eps"] * (1 + 1e-6):
            return None
        return f"to hold for all {len(self.probes):,} items at once, the bounds are those of eps={eps_held:.2g}"


class Sparse(Method):
    summary = "The k items and counts that best stand for the whole frequency vector"
    purpose = (
        "Use it to find the biggest changes between two periods: weigh one period's rows by 1 and the other's by -1, "
        "under `WITH DELETIONS`. It lists the counts that are largest in size, of either sign."
    )
    merges = weights = True
    lower_bound = "the exact k largest need memory for every distinct item; use GROUP BY, or allow some error"

    def two_pass_plan(self, state: type[CounterTable], depth: int, width: int, **more_shape: bool) -> Plan:
        if not self.context.allows(2):
            raise Refusal(
                "it needs a second pass to name the items, and only one is allowed", hint="TOP needs only one"
            )
        k, factor = self.args["k"], 1 + 3 * self.args["eps"]
        guarantee = (
            f"at most {k:,} items with exact counts, whose ℓ₁ error is within {factor:.10g} times the least possible, "
            f"with probability {1 - self.args['delta']:.15g}"
        )
        shape = {"depth": depth, "width": width, "seed": self.context.seed, "k": k, **more_shape}
        size = screening_bytes(depth, width, k)
        plan = Plan(state, shape, bytes=size, guarantee=guarantee, passes=2, columns=COLUMNS)
        return self.count_first(plan, keeps_items=True)

    def answer_counts(self, counts: "ExactCounts") -> Answer:
        return listing(list_largest(counts, self.args["k"]), counts.weights, exact=True, signed=self.context.deletions)


def attainable(bound: Fraction | float, weighted: bool) -> int:
    """A bound on an error, in units, rounded down to what an error can be: without weights, a whole number."""
    error = int(bound)
    return error if weighted else error - error % UNITS_PER_ONE
