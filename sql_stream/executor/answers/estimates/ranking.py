"""Count the rows that an ORDER BY on estimates may have put on the wrong side of its LIMIT or OFFSET.

Each row has an earliest place, with its keys at their most favourable ends, and a latest one. It is surely among the
first k if at most k rows, itself included, can come before its latest place. It is possibly among them if fewer than k
rows must come before its earliest.
"""

from threading import Lock

import numpy as np

from sql_stream.columns import Column, Frame, Mask
from sql_stream.columns.combine import concat, concat_frames
from sql_stream.columns.sort import SortColumn, order_keys, sort_rows
from sql_stream.doubt import Decision, Doubt
from sql_stream.executor.answers.ordering import sort_columns
from sql_stream.expressions.estimates.estimate_nodes import columns_for_intervals, interval_of, risk_of
from sql_stream.expressions.estimates.interval import is_ordered
from sql_stream.plan.order import Order, SortKey
from sql_stream.plugin import Integers

CLAUSE = "ORDER BY … LIMIT"
_POSITION = "position"
_FEWEST_ROWS_TO_TRIM = 1 << 16
_FIRST, _LAST = np.int64(-(2**63)), np.int64(2**63 - 1)


class Ranking(Decision):
    """It takes rows a batch at a time, and holds only those that may lie before the last cut."""

    def __init__(self, order: Order) -> None:
        super().__init__(CLAUSE)
        self._order = order
        self._expressions = [key.expression for key in order.keys]
        self.columns = columns_for_intervals(self._expressions)
        self._last_cut = order.offset if order.end is None else order.end
        self._held: list[Frame] = []
        self._trim_at = _FEWEST_ROWS_TO_TRIM
        self._lock = Lock()

    def observe(self, frame: Frame, start: int = 0) -> None:
        """`start` orders the batches, because ties keep their places."""
        columns = {name: frame[name] for name in self.columns} | {_POSITION: Column.of(start + np.arange(frame.height))}
        risk = float(risk_of(self._expressions, frame).sum())
        candidates = self._drop_by_first_key(Frame(columns, frame.height)).compact()
        with self._lock:
            self.found += Doubt(risk=risk)
            if sum(each.height for each in self._held) > self._trim_at:
                held = concat_frames(self._held)
                self._held = [held.filter(_find_among_first(self._last_cut + 1, *self._rank(held))[1])]
                self._trim_at = 2 * self._held[0].height + _FEWEST_ROWS_TO_TRIM
            self._held.append(candidates)

    def doubt(self) -> Doubt:
        with self._lock:
            held = concat_frames(self._held) if self._held else None
        if not (held and held.height) or all(interval_of(each, held).settled.all() for each in self._expressions):
            return self.found
        places, end = self._rank(held), held.height if self._order.end is None else self._order.end
        surely_skipped, possibly_skipped = _find_among_first(self._order.offset, *places)
        surely_within, possibly_within = _find_among_first(end, *places)
        kept = max(min(end, held.height) - self._order.offset, 0)
        if not kept:
            return self.found
        surely, possibly = (surely_within & ~possibly_skipped).sum(), (possibly_within & ~surely_skipped).sum()
        return self.found + Doubt(kept - int(surely), int(possibly) - kept)

    def _rank(self, frame: Frame) -> list[Integers]:
        """Numbers that sort as the rows' earliest places do, and as their latest."""
        columns = [column for key in self._order.keys for column in sort_both_ends(key, frame)]
        rows = sort_rows([*columns, SortColumn(concat([frame[_POSITION]] * 2))])
        ranks = np.empty(len(rows), np.int64)
        ranks[rows] = np.arange(len(rows))
        return np.split(ranks, 2)

    def _drop_by_first_key(self, frame: Frame) -> Frame:
        """Leave out most of the rows that are surely past the last cut, without sorting."""
        if frame.height <= self._last_cut + 1:
            return frame
        unbounded, *columns = sort_both_ends(self._order.keys[0], frame)
        if not columns:
            return frame
        column, descending, nulls_first = columns[0]
        ranks = ~order_keys(column) if descending else order_keys(column)
        ranks = np.where(column.is_valid(), ranks, _FIRST if nulls_first else _LAST)
        ranks[unbounded.column.values < 0], ranks[unbounded.column.values > 0] = _FIRST, _LAST
        earliest, latest = np.split(ranks, 2)
        return frame.filter(earliest <= np.partition(latest, self._last_cut)[self._last_cut])


def sort_both_ends(key: SortKey, frame: Frame) -> list[SortColumn]:
    """Columns with every row twice: at its earliest, and then at its latest. A row with no bounds may be anywhere."""
    interval = interval_of(key.expression, frame)
    unbounded = (~interval.bounded).astype(np.int8)
    if key.expression.estimated and is_ordered(interval.value):
        ends = [interval.upper, interval.lower] if key.descending else [interval.lower, interval.upper]
        columns = [concat(ends)]
    else:
        columns = [concat([each, each]) for each in sort_columns(key, frame)]
    keys = [SortColumn(each, key.descending, key.nulls_first) for each in columns if each.null_count < len(each)]
    return [SortColumn(Column.of(np.concatenate([-unbounded, unbounded]))), *keys]


def _find_among_first(count: int, earliest: Integers, latest: Integers) -> tuple[Mask, Mask]:
    """The rows that are surely among the first `count`, and those that possibly are."""
    if not 0 < count < len(earliest):
        return (np.full(len(earliest), count > 0),) * 2
    return latest < np.partition(earliest, count)[count], earliest < np.partition(latest, count - 1)[count - 1]
