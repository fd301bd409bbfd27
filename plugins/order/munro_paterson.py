"""Exact selection in several passes: Munro and Paterson, "Selection and Sorting with Limited Storage" (1980).

Guarantee: the exact quantiles. With p passes the space is about the p-th root of the number of rows.

Each wanted position lies between two filters, at first the ends of the stream. A pass counts the weight outside the
filters and on them, and builds a sample of the rows strictly between. The sample's rank bounds give narrower filters
for the next pass, until the rows between them fit in memory. Ties cost nothing, as rows on a filter are only counted.

Layout: `pending` holds rows as they came. When it overflows it is sorted and thinned to `sample_size` values, which
enter `levels` as a carry enters a binary counter: two samples of one level are merged, thinned, and move up. Each
thinning widens the rank bounds by 1/`sample_size` of the weight. The bounds are carried along with the values, so
neither the length of the stream nor distinct values are assumed. The first pass also keeps a shortlist for each q,
which in rows that have no trend usually makes a second pass needless.
"""

import math
from collections.abc import Sequence
from copy import deepcopy
from typing import NamedTuple, Self

from sql_stream.plugin import Batch, Floats, Numbers, Plan, Refusal, Saveable
from sql_stream_plugins.order.filter_pairs import Filters
from sql_stream_plugins.order.pending_rows import PendingRows, sort_rows
from sql_stream_plugins.order.positions import Bracket, Position, positions_of
from sql_stream_plugins.order.quantile import FIXED_Q, Median, Quantile, Selection
from sql_stream_plugins.order.ranks import BYTES_PER_ENTRY, Ranks
from sql_stream_plugins.order.shortlist import Shortlist
from sql_stream_plugins.order.summary import OVERHEAD_BYTES, Selector

_LEVELS = 16
_MOST_SHORTLISTS = 8
# More memory than this is taken only to meet a limit on passes, or for a long list of q.
_USUAL_MEMORY = 32 << 20
_USUAL_ROWS = 200_000_000
_USUAL_BATCH = 1 << 16


class MunroPaterson(Selector):
    def __init__(self, q: tuple[float, ...] | None, sample_size: int, run_length: int, capacity: int) -> None:
        """The first pass holds up to `run_length` rows as they came, and later passes up to `capacity`."""
        super().__init__()
        self.q, self.sample_size, self.run_length, self.capacity = q, sample_size, run_length, capacity
        self.filters: Filters | None = None
        self.pending = PendingRows()
        self.levels: dict[int, Ranks] = {}
        shares = {position.share for position in positions_of(q)}
        affordable = len(shares) <= _MOST_SHORTLISTS and capacity >= 2 * run_length
        self.shortlists = {share: Shortlist(float(share), run_length // len(shares)) for share in shares if affordable}

    def update(self, batch: Batch) -> None:
        self._keep(*(self.filters.sift(*self.extent.rows_of(batch)) if self.filters else self.extent.admit(batch)))

    def merge(self, other: Self) -> None:
        if self.filters and other.filters:
            self.filters.merge(other.filters)
        else:
            self.extent.merge(other.extent)
        for share, shortlist in self.shortlists.items():
            shortlist.merge(other.shortlists[share], self.extent.dtype)
        self._keep(*other.pending.joined(self.extent.dtype))
        for level, sample in other.levels.items():
            self._carry(sample, level)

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
        extent = self.extent
        pending = self.pending.sorted(extent.dtype)
        ranks = Ranks.of_sorted(*pending)
        for _, sample in sorted(self.levels.items()):
            ranks = ranks.merged(sample, extent.dtype)
        if self.filters:
            ranks = ranks.merged(self.filters.outside(), extent.dtype)
        found = [ranks.bracket(extent.rank(position), extent.rank_doubt) for position in positions]
        if self.filters:
            return self.filters.confine(found)
        return [
            bracket if bracket.exact else self._on_shortlist(position, pending) or bracket
            for position, bracket in zip(positions, found, strict=True)
        ]

    def caution(self) -> str:
        if self.extent.rank_doubt:
            return "the weights add up to more than 2^53, too much to tell the values between the bounds apart"
        return "the passes ended before the exact answer was found, so only its bounds are certain"

    def size(self) -> int:
        samples = BYTES_PER_ENTRY * sum(map(len, self.levels.values()))
        parts: list[Saveable | Filters | Shortlist | None] = [
            self.extent,
            self.pending,
            self.filters,
            *self.shortlists.values(),
        ]
        return samples + sum(part.size() for part in parts if part is not None)

    def _on_shortlist(self, position: Position, pending: tuple[Numbers, Floats | None]) -> Bracket | None:
        if position.share not in self.shortlists:
            return None
        shortlist = deepcopy(self.shortlists[position.share])
        shortlist.add(*pending)
        return shortlist.find(self.extent.rank(position), self.extent.rank_doubt, self.extent.dtype)

    def _keep(self, values: Numbers, weights: Floats | None) -> None:
        if len(values) > self.run_length:
            run = sort_rows(values, weights)
        else:
            self.pending.add(values, weights)
            if len(self.pending) <= self.run_length:
                return
            run = self.pending.drain(self.extent.dtype)
        for shortlist in self.shortlists.values():
            shortlist.add(*run)
        self._carry(Ranks.sample_of_sorted(*run, self.sample_size), 0)

    def _carry(self, sample: Ranks, level: int) -> None:
        while level in self.levels:
            sample = sample.merged(self.levels.pop(level), self.extent.dtype).reduced(self.sample_size)
            level = min(level + 1, _LEVELS - 1)
        self.levels[level] = sample


class _Layout(NamedTuple):
    """One way to spend some memory, and the passes that it should take."""

    sample_size: int
    run_length: int
    capacity: int
    bytes: int
    passes: int


class _ByMunroPaterson(Selection):
    priority = 50
    exact = True
    deterministic = True

    def plan(self) -> Plan:
        context = self.context
        if not context.allows(2):
            raise Refusal("an exact answer in small memory takes at least 2 passes", hint="give an eps, for one pass")
        layout = self._smallest_layout()
        if not context.allows(layout.passes) and context.estimated_rows is not None:
            raise Refusal(
                f"it needs {layout.passes} passes in this much memory, and the limit is {context.passes}",
                hint="raise --memory or --passes, or give an eps",
            )
        return Plan(
            MunroPaterson,
            {"q": self.shares} | {name: getattr(layout, name) for name in ("sample_size", "run_length", "capacity")},
            bytes=layout.bytes,
            guarantee="exact",
            passes=min(layout.passes, context.passes or layout.passes),
            columns=self.columns,
        )

    def _smallest_layout(self) -> _Layout:
        """The usual layout, or if that takes too many passes the first larger one that does not, or the largest."""
        scale = 1
        while True:
            memory = min(self.context.memory, _USUAL_MEMORY * scale)
            layout = self._layout(memory, scale)
            if self.context.allows(layout.passes) or (memory == self.context.memory and scale >= 1024):
                return layout
            scale *= 2

    def _layout(self, memory: int, scale: int) -> _Layout:
        wanted, grouped = len(self.shares or [0.5]), self.context.grouped
        rows = _USUAL_ROWS if self.context.estimated_rows is None else self.context.estimated_rows
        # Below this size a pass might not halve the weight between the filters.
        least_size = 4 * (_LEVELS + 1) * wanted
        # Samples that grow as a square root balance the first pass's memory against the second's.
        usual_size = math.sqrt(wanted) * (1024 if grouped else max(4096, math.sqrt(rows / 2)))
        size = max(least_size, min(int(usual_size * scale), memory // (2 * _LEVELS * BYTES_PER_ENTRY)))
        reserved = _LEVELS * (size + 3) * BYTES_PER_ENTRY + 2 * wanted * Filters.BYTES_EACH + OVERHEAD_BYTES
        row_bytes = 16 if self.context.weighted else 8
        capacity = max(8 * size, min(memory - reserved, 256 * size * row_bytes * (16 if grouped else 1)) // row_bytes)
        run_length = min(capacity, 8 * size if grouped else 1 << 17)
        passes, candidates = 1, float(rows)
        while passes < 2 or candidates > capacity:
            thinnings = 2 + math.log2(max(1, candidates / max(run_length, _USUAL_BATCH)))
            passes, candidates = passes + 1, candidates * min(1 if passes == 1 else 0.5, wanted * thinnings / size)
        return _Layout(size, run_length, capacity, reserved + capacity * row_bytes, passes)


class QuantileMunroPaterson(_ByMunroPaterson, Quantile):
    """The exact quantile of any number of rows in flat memory, by Munro and Paterson's algorithm (1980).

    It is the smallest value whose cumulative weight reaches q·m, where m is the total weight and q is read as an exact
    decimal. A list of q gives rows `q value lower upper`. Numbers, dates and times are ordered, 64-bit integers stay
    exact, infinities are values and NaN is skipped. Sums of fractional weights that agree to 12 digits count as equal.
    Times are kept to the microsecond, so finer digits are dropped from the answer.

    A few billion rows take two passes, in at most 32 MB a thread. One pass is enough for up to 131,072 rows, and often
    for far more if they have no trend. Less --memory costs more passes, and a limit on --passes more memory. If the
    passes end early the answer has true bounds and is not marked exact. With an eps, or where only one pass is
    possible, kll answers instead.
    """

    example = "SELECT QUANTILE(item, q=[0.25, 0.5, 0.75]) FROM RANGE(1000000)"
    parameters = (FIXED_Q,)


class MedianMunroPaterson(_ByMunroPaterson, Median):
    """The exact median of any number of rows in flat memory, by Munro and Paterson's algorithm (1980).

    Where the weight divides evenly between two values, as with an even count, it is their mean. (Opposite infinities
    have no mean, and give the lower.) Passes and memory are those of QUANTILE: usually two, in at most 32 MB a thread.
    With an eps, or where only one pass is possible, kll answers instead. Times are kept to the microsecond.
    """

    example = "SELECT MEDIAN(item) FROM RANGE(1000000)"
