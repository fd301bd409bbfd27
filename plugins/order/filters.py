"""The filters of a later Munro-Paterson pass, which let through only the rows that may still be an answer."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from sql_stream.plugin import Floats, Numbers
from sql_stream_plugins.order.positions import Bracket
from sql_stream_plugins.order.ranks import Ranks, running_weight
from sql_stream_plugins.order.rows import sort_rows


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
        self._open = np.zeros(len(self._stopped), bool)
        for first, last in self._cuts.searchsorted(pairs):
            self._open[2 * first + 2 : 2 * last + 1 : 2] = True

    def sift(self, values: Numbers, weights: Floats | None) -> tuple[Numbers, Floats | None]:
        """The rows strictly between a pair of filters. The others are weighed."""
        values, weights = sort_rows(*self._within_outer_cuts(values, weights))
        edges = np.column_stack([values.searchsorted(self._cuts, "left"), values.searchsorted(self._cuts, "right")])
        edges = np.concatenate([[0], edges.ravel(), [len(values)]])
        sizes = np.diff(edges)
        self._stopped += np.where(self._open, 0, sizes if weights is None else np.diff(running_weight(weights)[edges]))
        passing = np.repeat(self._open, sizes)
        return values[passing], None if weights is None else weights[passing]

    def merge(self, other: Self) -> None:
        self._stopped += other._stopped

    def outside(self) -> Ranks:
        """The ranks of the filters among the stopped rows."""
        sums = running_weight(self._stopped)
        return Ranks(self._cuts, sums[1:-1:2].copy(), sums[2::2].copy(), float(sums[-1]))

    def confine(self, brackets: Sequence[Bracket]) -> list[Bracket]:
        """This pass's brackets, kept within those of the pass before."""
        return [
            Bracket(*(min(max(end, old.lower), old.upper) for end in new[:3]), True)
            for new, old in zip(brackets, self._brackets, strict=True)
        ]

    def are(self, brackets: Sequence[Bracket]) -> bool:
        """Whether these brackets would give the same filters again."""
        return all(new[1:] == old[1:] for new, old in zip(brackets, self._brackets, strict=True))

    def size(self) -> int:
        return self.BYTES_EACH * len(self._brackets)

    def _within_outer_cuts(self, values: Numbers, weights: Floats | None) -> tuple[Numbers, Floats | None]:
        """Stop most rows with two comparisons each, so that they need no sorting."""
        below, above = values < self._cuts[0], values > self._cuts[-1]
        for stretch, rows in ((0, below), (-1, above)):
            self._stopped[stretch] += np.count_nonzero(rows) if weights is None else (weights * rows).sum()
        within = np.flatnonzero(~(below | above))
        return values[within], None if weights is None else weights[within]
