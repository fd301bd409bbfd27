"""Read the buckets that deletions have left. Their weights are exact, but their least and greatest values are gone."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from sql_stream.plugin import UNITS_PER_ONE, Answer, DataError, FixedPoint, Numbers, Units, as_weight, units_as_integers
from sql_stream_plugins.order.ddsketch.bucket_ranks import BucketRanks
from sql_stream_plugins.order.extent import Extent
from sql_stream_plugins.order.positions import Bracket, Position, Value


class NetExtent(Extent):
    """The extent after deletions. Its ends are only bounds on the values that are left, so they are no answer."""

    def find_at_ends(self, position: Position) -> None:
        return None


class NetRanks(BucketRanks):
    def __init__(self, seen: Extent, weights: FixedPoint, ends: Numbers, units: Units) -> None:
        """`seen` covers every row, deleted or not. The buckets come in any order."""
        order = np.argsort(ends[1])
        net = units_as_integers(units[order])
        if min(net, default=0) < -weights.slack_units:
            raise DataError(
                "more weight was deleted than inserted for some value, and a negative weight has no rank",
                hint="each deletion must repeat a value that is inserted, and pass the same WHERE",
            )
        is_left = np.array([weight > 0 for weight in net], bool)
        self._sums = list(accumulate(weight for weight in net if weight > 0))
        self._seen, self._weights = seen, weights
        extent = NetExtent()
        vars(extent).update(vars(seen), total=as_weight(self._sums[-1]) if self._sums else 0)
        extent.whole = not (weights.rounded or any(total % UNITS_PER_ONE for total in self._sums))
        super().__init__(extent, ends[:, order[is_left]], np.array([total / UNITS_PER_ONE for total in self._sums]))
        if self._sums:
            outer = self.extent.widen_for_rounding(Bracket(0, self._find_edges(0)[0], self._find_edges(-1)[1]))
            self.extent.least, self.extent.greatest = outer.lower, outer.upper

    @property
    def inner_ends(self) -> tuple[Value, Value]:
        inner = self.extent.widen_for_rounding(Bracket(0, self.lowers[-1].item(), self.uppers[0].item()))
        return inner.upper, inner.lower

    @property
    def total_doubt(self) -> float:
        # An integer zero keeps whole counts whole.
        return self._weights.slack or 0

    def slack(self, questions: int) -> float:
        # Rounding may have moved both a sum and the total that it is compared with.
        return 2 * self._weights.slack

    def describe_doubt(self) -> str | None:
        return self._weights.note

    def allow_for_cancelling(self, answer: Answer) -> Answer:
        """Weaken the answer if the weight that is left is within the rounding: perhaps no value is left."""
        is_left = bool(self._sums) and self._sums[-1] > self._weights.slack_units
        if is_left or not self._weights.rounded:
            return answer
        return self._weights.allow_for_cancelling(replace(answer, note=None))

    def brackets(self, positions: Sequence[Position]) -> list[Bracket]:
        """Rounding may have erased a tiny weight beyond the outer buckets, so a rank near an end gets a wider bound."""
        found, doubt = super().brackets(positions), 2 * self._weights.slack_units
        for place, rank in enumerate(map(self._rank_in_units, positions) if doubt else ()):
            if rank - doubt <= 0:
                found[place] = found[place]._replace(lower=self._seen.least)
            if rank + doubt > self._sums[-1]:
                found[place] = found[place]._replace(upper=self._seen.greatest)
        return found

    def find_buckets(self, position: Position) -> list[int]:
        rank, doubt = self._rank_in_units(position), 2 * self._weights.slack_units
        return [min(bisect_left(self._sums, each), len(self._sums) - 1) for each in (rank, rank - doubt, rank + doubt)]

    def share_in_doubt(self, positions: Sequence[Position]) -> float:
        """The largest share of the weight in a bucket that holds a position and may hold several values."""
        places = [self.find_buckets(position)[0] for position in positions if self._sums]
        weights = np.diff(self.through, prepend=0)
        return max((weights[at] / self.through[-1] for at in places if self.lowers[at] < self.uppers[at]), default=0)

    def _rank_in_units(self, position: Position) -> int:
        if position.between_rows and self.extent.whole:
            return position.whole_rank(self._sums[-1] // UNITS_PER_ONE) * UNITS_PER_ONE
        return position.whole_rank(self._sums[-1])
