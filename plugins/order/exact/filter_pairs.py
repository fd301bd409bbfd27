"""The filters of a later Munro-Paterson pass, which let through only the rows that may still be an answer."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from sql_stream.plugin import Floats, Numbers
from sql_stream_plugins.order import _order
from sql_stream_plugins.order.positions import Bracket
from sql_stream_plugins.order.ranks import Ranks, running_weight


class Filters:
    """A pair of filters for each position, and the weight of the rows that they have stopped.

    The filters cut the line into stretches: below the first cut, on it, between it and the next, and so on.
    """

    # The most that one position adds to `size`.
    BYTES_EACH = 192

    def __init__(self, brackets: Sequence[Bracket], dtype: str) -> None:
        self._brackets = brackets
        pairs = np.array([(each.lower, each.upper) for each in brackets if not each.exact], dtype)
        self._cuts = np.unique(pairs)
        self._stopped = np.zeros(2 * len(self._cuts) + 1)
        self._open = np.zeros(len(self._stopped), np.uint8)
        for first, last in self._cuts.searchsorted(pairs):
            self._open[2 * first + 2 : 2 * last + 1 : 2] = 1

    def sift(self, values: Numbers, weights: Floats | None) -> tuple[Numbers, Floats | None]:
        """The rows strictly between a pair of filters. The others are weighed."""
        totals, lost = np.zeros((2, len(self._stopped)))
        passing = np.empty(len(values), np.int64)
        passing = passing[: _order.sift(values, weights, self._cuts, self._open, totals, lost, passing)]
        self._stopped += np.where(self._open, 0, totals)
        return values[passing], None if weights is None else weights[passing]

    def merge(self, other: Self) -> None:
        self._stopped += other._stopped

    def outside(self) -> Ranks:
        """The ranks of the filters among the stopped rows."""
        sums = running_weight(self._stopped)
        return Ranks(self._cuts, sums[1:-1:2].copy(), sums[2::2].copy(), float(sums[-1]))

    def confine(self, brackets: Sequence[Bracket]) -> list[Bracket]:
        """This pass's brackets, kept within those of the pass before."""
        return [new.within(old.lower, old.upper) for new, old in zip(brackets, self._brackets, strict=True)]

    def match_brackets(self, brackets: Sequence[Bracket]) -> bool:
        """Whether these brackets would give the same filters again."""
        return all(new[1:] == old[1:] for new, old in zip(brackets, self._brackets, strict=True))

    def size(self) -> int:
        return self.BYTES_EACH * len(self._brackets)
