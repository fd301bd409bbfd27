"""What the methods of HEAVY, TOP, FREQUENCY and SPARSE have in common."""

from fractions import Fraction
from itertools import pairwise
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
    as_weight,
    units_as_integers,
)
from sql_stream_plugins.frequency.counter_table import CounterTable
from sql_stream_plugins.frequency.entries import COLUMNS, Entry, answer_with_entries, list_largest
from sql_stream_plugins.frequency.recount import screening_bytes

if TYPE_CHECKING:
    from sql_stream.plugin import ExactCounts

HEAVY_K = Number("k", "list the items above 1/k of the total weight", 100, whole=True, at_least=1, at_most=10**12)
SPARSE_K = Number("k", "the most items to list", 10, whole=True, at_least=1, at_most=10**12)
TOP_N = Number("n", "how many items to list", 10, whole=True, at_least=1, read_time=True)
OF = ItemParameter("of", "the item, or list of items, to look up", read_time=True, many=True)

# A saved sketch can be asked about any items later, so it is sized for its bounds to hold for this many at once.
ORDINARY_LIST = 100
# A sketch that picks items itself must estimate every item of the stream well. It is sized for this many.
MOST_ITEMS = 2**32

ORDER_IN_DOUBT = "these are the top items, but their order is not certain; lower eps"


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


class Top(Method):
    summary = "The n most frequent items, with their counts"
    purpose = "Use it for the busiest pages, clients or keys, when there are too many different ones for `GROUP BY`."
    merges = weights = True
    lower_bound = (
        "the exact most frequent items need memory for every distinct item; "
        "use GROUP BY with ORDER BY COUNT(*) DESC, or in two passes HEAVY"
    )


def describe_short_list(listed: int, wanted: int) -> str:
    return f"only {listed:,} items are listed, one for each counter: lower eps to list {wanted:,}"


def describe_doubtful_members(most_left_out: float) -> str:
    return f"membership and order are not certain: an item left out may count up to {most_left_out:,}; lower eps"


def describe_doubt(top: list[Entry], rest: list[Entry], others: int) -> str | None:
    """What is not certain about a list, if an item without an entry weighs at most `others`."""
    if top[-1].lower <= others or not all(_is_surely_before(top[-1], other) for other in rest):
        return describe_doubtful_members(as_weight(max([others, *(other.upper for other in rest)])))
    if not all(_is_surely_before(first, second) for first, second in pairwise(top)):
        return ORDER_IN_DOUBT
    return None


def _is_surely_before(first: Entry, second: Entry) -> bool:
    """Whether two ranked entries are certainly in order. Exact counts that tie are ordered by item."""
    return first.lower > second.upper or (second.exact and first.lower >= second.upper)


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
        return answer_with_entries(entries, counts.weights, exact=True, signed=self.context.deletions)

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
        return answer_with_entries(
            list_largest(counts, self.args["k"]), counts.weights, exact=True, signed=self.context.deletions
        )


def round_error_down(bound: Fraction | float, weighted: bool) -> int:
    """A bound on an error, in units. Without weights every count is whole, so the bound is rounded down too."""
    error = int(bound)
    return error if weighted else error - error % UNITS_PER_ONE
