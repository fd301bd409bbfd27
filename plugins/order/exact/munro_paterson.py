"""Exact selection in several passes: Munro and Paterson, "Selection and Sorting with Limited Storage" (1980).

Guarantee: the exact quantiles. With p passes the space is about the p-th root of the number of rows.

Each wanted position lies between two filters, at first the ends of the stream. A pass counts the weight outside the
filters and on them, and builds a sample of the rows strictly between. The sample's rank bounds give narrower filters
for the next pass, until the rows between them fit in memory. Ties cost nothing, as rows on a filter are only counted.

Layout: `pending` holds rows as they came. When it overflows, that run of rows is reduced to a sample, which enters
`levels` as a carry enters a binary counter: two samples of one level are merged, thinned to `sample_size` values, and
move up. Each thinning widens the rank bounds by 1/`sample_size` of the weight. The bounds are carried along with the
values, so neither the length of the stream nor distinct values are assumed.

The first pass has two short cuts. It samples a run by counting its rows into buckets instead of sorting them, which
widens the bounds by 1/`resolution` of the weight (buckets.py). And it keeps a shortlist for each q, which usually
makes a second pass unnecessary if the rows have no trend (shortlist.py).
"""

from collections.abc import Sequence
from copy import deepcopy
from typing import Self

import numpy as np

from sql_stream.plugin import Batch, Floats, Numbers, Saveable
from sql_stream_plugins.order.exact.buckets import Buckets, Grid
from sql_stream_plugins.order.exact.filter_pairs import Filters
from sql_stream_plugins.order.exact.shortlist import Shortlist
from sql_stream_plugins.order.pending_rows import PendingRows
from sql_stream_plugins.order.positions import Bracket, Position, Shares, positions_of
from sql_stream_plugins.order.ranks import BYTES_PER_ENTRY, Ranks
from sql_stream_plugins.order.summary import Selector

LEVELS = 16
_MOST_SHORTLISTS = 8
# A smaller batch is quicker to sort with others than to count into buckets.
_LEAST_BUCKETED_BATCH = 1024


class MunroPaterson(Selector):
    def __init__(self, q: Shares, sample_size: int, run_length: int, capacity: int, resolution: int = 0) -> None:
        """The first pass holds up to `run_length` rows as they came, and later passes up to `capacity`.

        With a `resolution` of 0 there are no buckets, and every run is sorted.
        """
        super().__init__()
        self.q, self.sample_size, self.run_length, self.capacity = q, sample_size, run_length, capacity
        self.resolution = resolution
        self.filters: Filters | None = None
        self.buckets: Buckets | None = None
        self.pending = PendingRows()
        self.levels: dict[int, Ranks] = {}
        shares = {position.share for position in positions_of(q)}
        affordable = len(shares) <= _MOST_SHORTLISTS and capacity >= 2 * run_length
        self.shortlists = {share: Shortlist(float(share), run_length // len(shares)) for share in shares if affordable}

    def update(self, batch: Batch) -> None:
        values, weights = self.filters.sift(*self.extent.rows_of(batch)) if self.filters else self.extent.admit(batch)
        # The first run is always sorted, which keeps short streams exact and gives the shortlists their ends.
        if self.resolution and self.levels and len(values) >= _LEAST_BUCKETED_BATCH:
            values, weights = self._count_into_buckets(values, weights)
        self._add_rows(values, weights)

    def merge(self, other: Self) -> None:
        if self.buckets:
            self._end_run()
        other = other._with_buckets_emptied()
        if self.filters and other.filters:
            self.filters.merge(other.filters)
        else:
            self.extent.merge(other.extent)
        for share, shortlist in self.shortlists.items():
            shortlist.merge(other.shortlists[share], self.extent.dtype)
        self._add_rows(*other.pending.joined(self.extent.dtype))
        for level, sample in other.levels.items():
            self._carry_sample(sample, level)

    def next_pass(self) -> "MunroPaterson | None":
        if not self.levels:
            return None
        brackets = self.brackets(positions_of(self.q))
        if all(bracket.exact for bracket in brackets) or (self.filters and self.filters.match_brackets(brackets)):
            return None
        following = MunroPaterson(self.q, self.sample_size, self.capacity, self.capacity)
        following.extent, following.filters = self.extent, Filters(brackets, self.extent.dtype)
        return following

    def brackets(self, positions: Sequence[Position]) -> list[Bracket]:
        if self.buckets:
            return self._with_buckets_emptied().brackets(positions)
        extent = self.extent
        pending = self.pending.sorted(extent.dtype)
        ranks = Ranks.of_sorted(*pending)
        for _, sample in sorted(self.levels.items()):
            ranks = ranks.merged(sample, extent.dtype)
        if self.filters:
            ranks = ranks.merged(self.filters.outside(), extent.dtype)
        elif self.levels:
            # A sample from buckets may lack the ends of the stream, and the outermost brackets need them.
            ranks = ranks.merged(Ranks.of_sorted(extent.ends(), np.zeros(2)), extent.dtype)
        found = [ranks.bracket(extent.rank(position), extent.rank_doubt) for position in positions]
        if self.filters:
            return self.filters.confine(found)
        return [
            bracket if bracket.exact else self._find_on_shortlist(position, pending) or bracket
            for position, bracket in zip(positions, found, strict=True)
        ]

    def describe_doubt(self) -> str:
        if self.extent.rank_doubt:
            total = "more than 2^53" if self.extent.whole else "more digits than a float keeps"
            return f"the weights add up to {total}, too much to tell the values between the bounds apart"
        return "the passes ended before the exact answer was found, so only its bounds are certain"

    def size(self) -> int:
        samples = BYTES_PER_ENTRY * sum(map(len, self.levels.values()))
        parts: list[Saveable | Filters | Buckets | Shortlist | None] = [
            self.extent,
            self.pending,
            self.filters,
            self.buckets,
            *self.shortlists.values(),
        ]
        return samples + sum(part.size() for part in parts if part is not None)

    def _find_on_shortlist(self, position: Position, pending: tuple[Numbers, Floats | None]) -> Bracket | None:
        if position.share not in self.shortlists:
            return None
        shortlist = deepcopy(self.shortlists[position.share])
        shortlist.add(*pending)
        return shortlist.find(self.extent.rank(position), self.extent.rank_doubt, self.extent.dtype)

    def _count_into_buckets(self, values: Numbers, weights: Floats | None) -> tuple[Numbers, Floats | None]:
        """Returns the rows that the buckets refused."""
        if self.buckets and not self.buckets.suits(values):
            self._end_run()
        if not self.buckets:
            live = {share: shortlist.ends for share, shortlist in self.shortlists.items() if not shortlist.missed}
            reserved = {share: ends for share, ends in live.items() if ends is not None}
            if len(reserved) < len(live):
                return values, weights
            self.buckets = Buckets(Grid.fit(values, self.resolution), self.resolution, self.extent.dtype, reserved)
        return self.buckets.count_rows(values, weights)

    def _add_rows(self, values: Numbers, weights: Floats | None) -> None:
        self.pending.add(values, weights)
        # With buckets, the pending rows are mostly for the shortlists, and ending a run sooner lets those narrow.
        if len(self.pending) > (self.run_length // 8 if self.buckets else self.run_length):
            self._end_run()

    def _end_run(self) -> None:
        """Reduce the pending rows and the buckets to one sample."""
        run = self.pending.drain(self.extent.dtype)
        sample = Ranks.sample_of_sorted(*run, self.sample_size)
        if self.buckets:
            counted = self.buckets.ranks()
            sample = sample.merged(counted, self.extent.dtype)
            for share, below in self.buckets.weights_below_reserved().items():
                self.shortlists[share].add_outside(counted.total, below)
            self.buckets = None
        for shortlist in self.shortlists.values():
            shortlist.add(*run)
        self._carry_sample(self._thin_sample(sample), 0)

    def _with_buckets_emptied(self) -> Self:
        """This state, or if it has buckets a copy whose run has been ended."""
        if not self.buckets:
            return self
        copy = deepcopy(self)
        copy._end_run()
        return copy

    def _carry_sample(self, sample: Ranks, level: int) -> None:
        while level in self.levels:
            sample = self._thin_sample(sample.merged(self.levels.pop(level), self.extent.dtype))
            level = min(level + 1, LEVELS - 1)
        self.levels[level] = sample

    def _thin_sample(self, sample: Ranks) -> Ranks:
        return sample if len(sample) <= self.sample_size + 2 else sample.reduced(self.sample_size)
