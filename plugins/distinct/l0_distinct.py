"""DISTINCT under deletions, read from the sketch that `shared/support.py` describes."""

from typing import TYPE_CHECKING

import numpy as np

from sql_stream.plugin import Answer, Plan
from sql_stream_plugins.distinct.distinct_method import Distinct

if TYPE_CHECKING:
    from sql_stream.plugin import ExactCounts
    from sql_stream_plugins.shared.support import Support


class DistinctL0(Distinct):
    """Counts the items whose net weight is not zero, so it supports deletions.

    The count is within 1±eps with probability 1−delta, and exact while at most a few hundred items remain (more at a
    smaller eps), however many were deleted. It keeps about 30 levels of (0.75·z/eps)² words, where z is the normal
    quantile of delta/2: far more than hll. Weights are kept to 9 decimal places, and with deletions any that had to be
    rounded widen the bounds.

    After Kane, Nelson and Woodruff, "An optimal algorithm for the distinct elements problem" (2010).
    """

    example = "SELECT DISTINCT(item, eps=0.05, method='l0') FROM RANGE(100000) WEIGHT BY item % 3 - 1 WITH DELETIONS"
    deletions = True
    priority = 20

    def plan(self) -> Plan:
        # Every DISTINCT imports this module, so the sketch is loaded only once this method is chosen.
        from sql_stream_plugins.shared.support import Support

        width = Support.width_for(self.args["eps"], self.args["delta"])
        shape = {"width": width, "seed": self.context.seed}
        guarantee = f"{self.promise()}, under deletions too"
        return self.count_first(Plan(Support, shape, bytes=Support.bytes_for(width), guarantee=guarantee))

    def answer(self, state: "Support") -> Answer:
        value, lower, upper = state.estimate(self.args["delta"])
        if lower == upper:
            answer = Answer.exactly(int(value))
        else:
            occupied = int(np.count_nonzero(state.buckets))
            answer = self.estimated(value, lower, upper, at_least=occupied, at_most=state.rows)
        return self._allow_for_rounding(answer, state)

    def answer_counts(self, counts: "ExactCounts") -> Answer:
        return self._allow_for_rounding(Answer.exactly(len(counts.survivors())), counts)

    def _allow_for_rounding(self, answer: Answer, state: "Support | ExactCounts") -> Answer:
        return state.weights.allow_for_cancelling(answer, (0, state.rows)) if self.context.deletions else answer
