"""The groups of ROLLUP, CUBE and GROUPING SETS, made by merging the states of the finest groups."""

from collections.abc import Iterator
from copy import deepcopy

import numpy as np

from sql_stream.columns import Column
from sql_stream.executor.batches.prepare import Prepared
from sql_stream.executor.batches.windows import Watermark
from sql_stream.executor.groups.group_keys import Groups
from sql_stream.executor.groups.group_table import GroupTable
from sql_stream.plugin import Integers


class SubtotalTable(GroupTable):
    """A key that a group's set lacks is NULL. One more key, the set's number, keeps that apart from a NULL in the data.

    The first pass fills an ordinary table, by all the keys. A later pass gives each row to its group in every set.
    """

    def __init__(self, finest: GroupTable, wanted: Integers | None = None) -> None:
        """Merge all the groups of a table, or those wanted. That table stays as it is."""
        super().__init__(finest.aggregation, merges_groups=True)
        subtotals = finest.aggregation.subtotals
        assert subtotals
        self.groups, self.skipped = Groups(len(finest.aggregation.keys) + 1), finest.skipped
        self._finest = finest.groups
        # For each set, the group here of each of the finest groups. The extra -1 is for a row that has no group.
        self._targets = [np.full(len(finest.groups) + 1, -1) for _ in subtotals.sets]
        wanted = np.arange(len(finest.groups)) if wanted is None else wanted
        keys = [key.take(wanted) for key in finest.groups.key_columns()]
        for number, (kept, targets) in enumerate(zip(subtotals.sets, self._targets, strict=True)):
            # The grand total has its row even if there is no input.
            count = len(wanted) if kept else 1
            own = [key if place in kept else Column.nulls(count, key.dtype) for place, key in enumerate(keys)]
            if count:
                targets[wanted] = self.groups.add([*own, Column.of(np.full(count, number))])
            for index, accumulator in self.accumulators.items():
                accumulator.absorb(deepcopy(finest.accumulators[index]), targets[:-1])
            self.settle()
            self.check_memory(finest.size() + self.size(), subtotals.memory)

    @property
    def lacks_subtotals(self) -> bool:
        return False

    def _groupings(self, prepared: Prepared, watermark: Watermark | None) -> Iterator[Integers | None]:
        for finest in super()._groupings(prepared, watermark):
            for targets in self._targets:
                yield targets[np.zeros(prepared.count, np.int64) if finest is None else finest]

    def _find_groups(self, keys: list[Column]) -> Integers:
        return self._finest.find(keys)
