"""The groups of a query and what is accumulated for them, as one thread or worker has seen them in one pass."""

from collections import Counter
from collections.abc import Iterator
from copy import copy, deepcopy

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.column import keep_rows
from sql_stream.errors import BadRows
from sql_stream.executor.batches.bad_rows import UNUSABLE, add_location, renumbering_bad_rows, usable_rows
from sql_stream.executor.batches.prepare import Feed, Prepared, combine_masks
from sql_stream.executor.batches.windows import Watermark, assign_windows
from sql_stream.executor.groups.exact import Exact
from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.executor.groups.extremes import Extreme
from sql_stream.executor.groups.group_keys import Groups
from sql_stream.executor.groups.sketches import Sketches
from sql_stream.memory_guard import over_the_limit
from sql_stream.plan.aggregation import Aggregation, ExactSlot, Slot
from sql_stream.plugin import Accumulator, Booleans, Integers


def new_accumulator(slot: Slot, grouped: bool) -> Accumulator:
    if not isinstance(slot, ExactSlot):
        if not (grouped and slot.may_hold_groups_together):
            return Sketches(slot)
        from sql_stream.executor.groups.sketches_together import SketchesTogether

        return SketchesTogether(slot)
    aggregate = AGGREGATES[slot.function]
    if issubclass(aggregate, Extreme) and slot.type and slot.type.undecided and slot.type.spelling:
        from sql_stream.executor.groups.undecided_extreme import UndecidedExtreme

        return UndecidedExtreme(aggregate, slot.type.spelling)
    return aggregate()


class GroupTable:
    def __init__(self, aggregation: Aggregation, merges_groups: bool = False) -> None:
        """`merges_groups` says that it will absorb many groups, even if it has no keys itself."""
        self.aggregation = aggregation
        self.pass_number = 1
        self.groups = Groups(len(aggregation.keys))
        # By slot. A later pass has only those that need it, and shares the first pass's groups without adding any.
        grouped = merges_groups or bool(aggregation.keys)
        self.accumulators = {index: new_accumulator(slot, grouped) for index, slot in enumerate(aggregation.slots)}
        self.skipped: Counter[str] = Counter()

    @property
    def active(self) -> list[int]:
        return list(self.accumulators)

    @property
    def lacks_subtotals(self) -> bool:
        return self.aggregation.subtotals is not None

    def update(self, prepared: Prepared, watermark: Watermark | None = None) -> None:
        self.skipped += prepared.skipped
        if not prepared.count:
            return
        may_lack_groups = self.pass_number > 1 or self.aggregation.window is not None
        for groups in self._groupings(prepared, watermark):
            has_group = groups >= 0 if may_lack_groups and groups is not None and groups.min() < 0 else None
            for index, accumulator in self.accumulators.items():
                feed = prepared.feeds[index]
                try:
                    self._feed(accumulator, feed if has_group is None else _filter_feed(feed, has_group), groups)
                except BadRows as error:
                    raise add_location(error, prepared.locate) from None

    def absorb(self, other: "GroupTable", wanted: Integers | None = None) -> None:
        """Add the groups of another table from the same pass: all, or those wanted. They are used up."""
        everything = np.arange(len(other.groups))
        targets = everything
        if self.pass_number == 1:
            targets = self.groups.absorb(other.groups, everything if wanted is None else wanted)
        for index, accumulator in self.accumulators.items():
            accumulator.absorb(other.accumulators[index], targets)
        if wanted is None:
            self.skipped += other.skipped

    def settle(self) -> None:
        for sketches in self._sketches().values():
            sketches.settle()

    def next_pass(self, latest: "GroupTable") -> "GroupTable | None":
        """A table for the states that want to see the rows again, of those that took part in the latest pass."""
        wanted = {
            index: following
            for index, sketches in latest._sketches().items()
            if (following := sketches.next_pass()) is not None
        }
        if not wanted:
            return None
        table = copy(self)
        table.pass_number, table.accumulators, table.skipped = latest.pass_number + 1, dict(wanted), Counter()
        return table

    def adopt(self, later: "GroupTable") -> None:
        for index, sketches in later._sketches().items():
            self._sketches()[index].adopt(sketches)

    def clone(self) -> "GroupTable":
        table = copy(self)
        table.accumulators, table.skipped = deepcopy(self.accumulators), self.skipped.copy()
        if self.pass_number == 1:
            table.groups = deepcopy(self.groups)
        return table

    def size(self) -> int:
        groups = self.groups.size() if self.pass_number == 1 else 0
        return groups + sum(accumulator.size() for accumulator in self.accumulators.values())

    def check_memory(self, used: int, limit: int) -> None:
        """Refuse to go on if the query, of which this is a part, holds too much."""
        if used > limit:
            raise over_the_limit(*self.describe_largest_holder(), limit)

    def describe_largest_holder(self) -> tuple[str, str]:
        """For an error: what holds most of the memory, and how to make it hold less."""
        largest = max(self.accumulators.values(), key=lambda accumulator: accumulator.size(), default=None)
        if isinstance(largest, Exact) and largest.memory_advice:
            holder, advice = largest.memory_advice
        elif self.aggregation.distinct_for:
            holder = f"{self.aggregation.distinct_for}, at {len(self.groups):,} different rows,"
            advice = "select fewer columns, filter with WHERE, or count the rows in fixed memory with DISTINCT(x)"
        elif self.aggregation.keys:
            holder = f"GROUP BY, at {len(self.groups):,} groups,"
            advice = "group by less, filter with WHERE, allow a larger eps, or find the largest groups with TOP"
        else:
            holder = largest.slot.plugin.function.upper() if isinstance(largest, Sketches) else "the query"
            advice = "use fewer --threads, or a larger eps if it takes one"
        return holder, advice

    def _sketches(self) -> dict[int, Sketches]:
        return {index: each for index, each in self.accumulators.items() if isinstance(each, Sketches)}

    def _groupings(self, prepared: Prepared, watermark: Watermark | None) -> Iterator[Integers | None]:
        """Each row's group, or -1. With hopping windows a row has several, and this gives them in turn."""
        window, keys = self.aggregation.window, list(prepared.keys)
        if window is None or prepared.times is None:
            yield self._find_groups(keys) if keys else None
            return
        for starts, inside in assign_windows(window, prepared.times, watermark):
            keys[window.key] = starts
            groups = np.full(prepared.count, -1)
            groups[inside] = self._find_groups(keys if inside.all() else [key.filter(inside) for key in keys])
            yield groups

    def _find_groups(self, keys: list[Column]) -> Integers:
        return self.groups.add(keys) if self.pass_number == 1 else self.groups.find(keys)

    def _feed(self, accumulator: Accumulator, feed: Feed, groups: Integers | None) -> None:
        if not len(feed.rows):
            return
        own = groups if groups is None or feed.mask is None else keep_rows(groups, feed.mask)
        try:
            with renumbering_bad_rows(feed.mask):
                accumulator.update(feed.rows, own)
        except BadRows as error:
            if not (self.aggregation.skips_errors and len(error.rows)):
                raise
            self.skipped[UNUSABLE] += len(error.rows)
            usable = usable_rows(error, len(feed.rows if feed.mask is None else feed.mask))
            self._feed(accumulator, _filter_feed(feed, usable), groups)


def _filter_feed(feed: Feed, mask: Booleans) -> Feed:
    """The mask is over all the prepared rows."""
    own = mask if feed.mask is None else mask[feed.mask]
    return Feed(feed.rows.take(np.flatnonzero(own)), combine_masks(feed.mask, own))
