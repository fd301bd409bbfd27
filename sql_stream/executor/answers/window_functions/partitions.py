"""Sort rows into partitions, and find each row's peers and its frame."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sql_stream.columns import Column, Frame, Mask
from sql_stream.columns.combine import concat
from sql_stream.columns.sort import SortColumn, order_keys, sort_rows
from sql_stream.executor.answers.ordering import sort_columns
from sql_stream.executor.groups.group_keys import Groups
from sql_stream.plan.window_plan import FramePlan, RangeEnd, Sorting
from sql_stream.plugin import Integers


class Runs:
    """Stretches of adjacent rows. Each array has an entry for each row, and `end` lies one past a run's last row."""

    def __init__(self, starts_run: Mask) -> None:
        self.number: Integers = np.cumsum(starts_run) - 1
        self.bounds: Integers = np.append(np.flatnonzero(starts_run), len(starts_run))

    @cached_property
    def start(self) -> Integers:
        return self.bounds[self.number]

    @cached_property
    def end(self) -> Integers:
        return self.bounds[self.number + 1]


class SortedRows:
    """One or more rows, by partition and then in the window's order. Ties keep their places.

    Everything here and in the functions counts rows in that order, until `restore` puts a column back.
    """

    def __init__(self, sorting: Sorting, frame: Frame) -> None:
        self._sorting, self._frame = sorting, frame
        keys = [each.evaluate(frame) for each in sorting.partition_by]
        self._partition_of = Groups(len(keys)).add(keys) if keys else np.zeros(frame.height, np.int8)
        self._keys = [
            SortColumn(_to_ranks(column), key.descending, key.nulls_first)
            for key in sorting.order_by
            for column in sort_columns(key, frame)
        ]
        self.order = sort_rows([SortColumn(Column.of(self._partition_of)), *self._keys])
        self.places: Integers = np.arange(frame.height)
        self.partitions = Runs(_find_changes([Column.of(self._partition_of)], self.order))

    @cached_property
    def peers(self) -> Runs:
        return Runs(_find_changes([Column.of(self._partition_of), *(key.column for key in self._keys)], self.order))

    def take(self, names: frozenset[str]) -> Frame:
        return Frame({name: self._frame[name].take(self.order) for name in names}, len(self.order))

    def restore(self, column: Column) -> Column:
        return column.take(self._inverse)

    def find_frames(self, plan: FramePlan) -> tuple[Integers, Integers]:
        """Each frame's first row, and the row after its last."""
        first, last = self.partitions.start, self.partitions.end
        starts = first if plan.start is None else np.clip(self._locate(plan, plan.start, after=False), first, last)
        return starts, last if plan.end is None else np.clip(self._locate(plan, plan.end, after=True), starts, last)

    @cached_property
    def _inverse(self) -> Integers:
        inverse = np.empty(len(self.order), np.int64)
        inverse[self.order] = self.places
        return inverse

    def _locate(self, plan: FramePlan, end: int | RangeEnd, after: bool) -> Integers:
        if isinstance(end, RangeEnd):
            return self._search_range(end, after)
        steps = max(min(end, len(self.order)), -len(self.order) - 1) + after
        if plan.counts_rows:
            return self.places + steps
        return self.peers.bounds[np.clip(self.peers.number + steps, 0, len(self.peers.bounds) - 1)]

    def _search_range(self, end: RangeEnd, after: bool) -> Integers:
        """Keys and reaches are ranked together, with the partition first, so that one search serves all rows."""
        (key,) = self._sorting.order_by
        both = concat([each.evaluate(self._frame).take(self.order) for each in (end.key, end.reach)])
        keys, reaches = self.rank_pairs([SortColumn(both, key.descending, key.nulls_first)])
        return np.searchsorted(keys, reaches, "right" if after else "left")

    def rank_pairs(self, keys: Sequence[SortColumn]) -> list[Integers]:
        """For columns that hold every row twice: two numbers a row, which compare as its partition and those keys."""
        return np.split(rank_densely([SortColumn(Column.of(np.tile(self.partitions.number, 2))), *keys]), 2)


def rank_densely(keys: Sequence[SortColumn]) -> Integers:
    """Numbers from 0 that sort as the keys do, and are equal where the keys are."""
    keys = [key._replace(column=_to_ranks(key.column)) for key in keys]
    order = sort_rows(keys)
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.cumsum(_find_changes([key.column for key in keys], order)) - 1
    return ranks


def _to_ranks(column: Column) -> Column:
    return Column.of(order_keys(column), column.valid)


def _find_changes(integers: Sequence[Column], order: Integers) -> Mask:
    """The places in the order at which a row differs from the one before it. The first is one of them."""
    changes = np.zeros(len(order), bool)
    changes[0] = True
    for column in integers:
        for values in (column.values_or(0), column.valid):
            if values is not None:
                ordered = values[order]
                changes[1:] |= ordered[1:] != ordered[:-1]
    return changes
