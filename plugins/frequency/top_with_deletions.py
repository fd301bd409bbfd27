"""The two methods of TOP that allow deletions.

Every TOP imports this module, so their algorithms are loaded only once they are chosen.
"""

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from sql_stream.plugin import UNITS_PER_ONE, Answer, Plan, as_weight, eps, item_order
from sql_stream_plugins.frequency.entries import COLUMNS, OVERHEAD_BYTES, answer_with_entries, list_largest
from sql_stream_plugins.frequency.frequency_methods import TOP_N, Top, describe_doubt, describe_doubtful_members
from sql_stream_plugins.frequency.recount import CANDIDATE_BYTES, Recount, screening_bytes

if TYPE_CHECKING:
    from sql_stream.plugin import ExactCounts
    from sql_stream_plugins.frequency.counter_based.signed_misra_gries import SignedMisraGries
    from sql_stream_plugins.frequency.linear.count_min import ScreeningCountMin


class TopCountMin(Top):
    """The n items of largest net weight, with their exact counts, in two passes. This is the default under deletions.

    The first pass builds a table of 8/eps columns and log₈(2³²/delta) rows. The second counts the items with the
    largest estimates: 1/eps of them, or 2n if that is more. With probability 1 − delta no unlisted item's count exceeds
    a listed one by more than eps·m, where m is the net weight, however much was deleted. The answer is exact if every
    unlisted item's estimate is below the smallest listed count. Otherwise a note gives the largest count that an
    unlisted item may have.

    No item may end with a negative weight: this is an error if it makes a counter negative, but a small one can go
    unnoticed.

    Cormode and Muthukrishnan, "An improved data stream summary: the count-min sketch and its applications" (2005).
    """

    example = "SELECT TOP(item % 70, n=5, method='count_min') FROM RANGE(1000) WEIGHT BY 600 - item WITH DELETIONS"
    parameters = (
        TOP_N,
        eps(0.001, "the most that an item left out may exceed a listed one, as a share of the net weight"),
    )
    deletions = True
    priority = -10

    def plan(self) -> Plan:
        from sql_stream_plugins.frequency.linear.count_min import ScreeningCountMin, shape_for_all_items

        n, error, delta = self.args["n"], self.args["eps"], self.args["delta"]
        depth, width = shape_for_all_items(error, delta)
        k = max(n, math.ceil(1 / (2 * error)))
        plan = Plan(
            ScreeningCountMin,
            {"depth": depth, "width": width, "seed": self.context.seed, "k": k, "heavy_only": False},
            bytes=screening_bytes(depth, width, k),
            guarantee=f"{n:,} exact counts, none more than {error:g}·m below one left out, for the net weight m, "
            f"with probability {1 - delta:.15g}",
            passes=2,
            columns=COLUMNS,
        )
        return self.count_first(plan, keeps_items=True)

    def answer_counts(self, counts: "ExactCounts") -> Answer:
        from sql_stream_plugins.frequency.linear.count_min import refuse_negative

        refuse_negative(counts.units, counts.weights)
        top = [entry for entry in list_largest(counts, self.args["n"]) if entry.weight > 0]
        return answer_with_entries(top, counts.weights, exact=True)

    def answer(self, state: "ScreeningCountMin | Recount") -> Answer:
        from sql_stream_plugins.frequency.linear.count_min import answer_without_recount, list_positive_counts

        if not isinstance(state, Recount):
            return answer_without_recount(state)
        n, ranked, candidates = self.args["n"], list_positive_counts(state), state.candidates
        last = ranked[n - 1].weight if len(ranked) >= n else 0
        if candidates.outranks_refused(last):
            return answer_with_entries(ranked[:n], state.weights, exact=True)
        most = max(round(Fraction(candidates.best_refused) * UNITS_PER_ONE), last)
        note = describe_doubtful_members(as_weight(most))
        return answer_with_entries(ranked[:n], state.weights, exact=False, delta=self.args["delta"], note=note)


class TopSignedMisraGries(Top):
    """The n items of largest net weight, in one pass. It is the default under deletions in a one-pass query.

    It keeps 1/eps counters, or n if that is more. Each count is certainly within eps·W of the truth, where W is the
    weight inserted plus the weight deleted, so the bounds are wide if nearly everything was deleted. Counts are exact
    while the items that are present at one time fit the counters. A note says when the bounds are too wide to be sure
    of the list or its order. Items may end with a negative weight, and are then not listed.

    After Misra and Gries, "Finding repeated elements" (1982).
    """

    example = (
        "SELECT TOP(item % 70, n=5, method='signed_misra_gries') FROM RANGE(1000) WEIGHT BY 600 - item WITH DELETIONS"
    )
    parameters = (TOP_N, eps(0.001, "the error allowed in a count, as a share of the weight inserted and deleted"))
    deletions = deterministic = order_dependent = True
    priority = -20

    def plan(self) -> Plan:
        from sql_stream_plugins.frequency.counter_based.signed_misra_gries import SignedMisraGries

        n = self.args["n"]
        counters = max(math.ceil(1 / self.args["eps"]), n)
        return Plan(
            SignedMisraGries,
            {"counters": counters},
            bytes=counters * CANDIDATE_BYTES + OVERHEAD_BYTES,
            guarantee=f"the {n:,} largest counts, each certainly within 1/{counters + 1:,} of the weight inserted "
            "and deleted",
            columns=COLUMNS,
            # With a copy for each thread, an item and its deletion would both take a counter.
            single_copy=True,
        )

    def answer(self, state: "SignedMisraGries") -> Answer:
        ranked = sorted(state.entries(), key=lambda entry: (-entry.weight, item_order(entry.item)))
        n, doubt = self.args["n"], None
        top = [entry for entry in ranked[:n] if entry.weight > 0]
        if state.decrement:
            is_short = len(top) < n
            most = as_weight(state.decrement)
            doubt = describe_doubtful_members(most) if is_short else describe_doubt(top, ranked[n:], state.decrement)
        exact = not doubt and all(entry.exact for entry in top)
        return answer_with_entries(top, state.weights, exact=exact, note=doubt, signed=True)
