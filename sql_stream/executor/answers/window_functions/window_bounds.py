"""The intervals of a window function whose rows hold estimates.

A rank is bounded by the rows that surely come before, and those that may. The other functions need the order to be the
true one, and then run again on the ends of their argument. Nothing is known if a row may belong to another partition,
or may not belong to the result at all.
"""

from collections.abc import Sequence

import numpy as np

from sql_stream.answer_columns import PARTS, part_column
from sql_stream.columns import Column, Frame, Mask
from sql_stream.columns.sort import SortColumn
from sql_stream.doubt import Doubt, describe_risk
from sql_stream.executor.answers.estimates.ranking import sort_both_ends
from sql_stream.executor.answers.window_functions.frame_aggregates import aggregate_frames, none_in_frames, sum_frames
from sql_stream.executor.answers.window_functions.partitions import SortedRows
from sql_stream.executor.answers.window_functions.window_values import apply_filter, pick_rows, scale_places, take_picks
from sql_stream.expressions import Expr
from sql_stream.expressions.estimates.estimate_nodes import interval_of, parts_of, risk_of
from sql_stream.expressions.estimates.interval import Interval, is_ordered
from sql_stream.plan.window_plan import ANSWER, PICKS, RANKS, WindowFunction
from sql_stream.plugin import Floats, Integers

_RISING = ("sum", "avg", "min", "max")


class WindowBounds:
    def __init__(self, function: WindowFunction, rows: SortedRows, frame: Frame) -> None:
        """`frame` is in the order of `rows`. It has the function's values, or an aggregate's answer with its parts."""
        self._function, self._rows, self._frame, self._value = function, rows, frame, frame[ANSWER]
        self._keys = [key.expression for key in function.sorting.order_by if function.follows_order]
        self._partitions = rows.partitions.start, rows.partitions.end
        self._keys_settled = none_in_frames(~self._are_settled(self._keys), *self._partitions)

    def find_parts(self, doubt: Doubt, notes: list[str]) -> Frame:
        """`doubt` is that of the clauses which chose the rows."""
        function, placed_by = self._function, self._function.sorting.partition_by
        risk = sum_frames(risk_of(self._keys, self._frame), *self._partitions)
        risk += doubt.risk + risk_of(placed_by, self._frame).sum()
        if doubt.rows or not self._are_settled(placed_by).all():
            interval = Interval.unknown(self._value, np.zeros(len(risk), bool))
            cause = "estimates left its rows in doubt"
        elif function.name in RANKS:
            interval, cause = self._bound_ranks(), ""
            if count := int(np.count_nonzero(~interval.settled)):
                notes.append(
                    f"{function.text} has {count:,} row{'s' * (count != 1)} in doubt: it orders by estimates whose"
                    " intervals overlap"
                )
        else:
            interval, own_risk = self._bound_values()
            in_order = self._keys_settled if function.frame.range_ends else self._find_proved_partitions()
            lower, upper = (end.null_unless(in_order) for end in (interval.lower, interval.upper))
            interval, risk = Interval(self._value, lower, upper, interval.settled & in_order), risk + own_risk
            cause = "its input is made from estimates" if in_order.all() else "estimates leave its order in doubt"
        if not interval.bounded.all():
            notes.append(f"{function.text}: it has no bounds, because {cause}")
        notes += describe_risk(function.text, float(risk[interval.bounded].max(initial=0)))
        return parts_of(interval, np.clip(risk, 0, 1))

    def _are_settled(self, expressions: Sequence[Expr]) -> Mask:
        settled = np.ones(self._frame.height, bool)
        for each in expressions:
            if each.estimated:
                settled &= interval_of(each, self._frame).settled
        return settled

    def _count_places(self, break_ties: bool) -> tuple[list[Integers], list[Integers]]:
        """The least and the most of two counts: the rows before each row, and the rows up to its last peer."""
        rows = self._rows
        keys = [column for key in self._function.sorting.order_by for column in sort_both_ends(key, self._frame)]
        keys += [SortColumn(Column.of(np.tile(rows.order, 2)))] if break_ties else []
        earliest, latest = rows.rank_pairs(keys)
        all_earliest, all_latest, first = np.sort(earliest), np.sort(latest), rows.partitions.start
        # A row's own two ends must not count as another row.
        own = earliest < latest
        before = [np.searchsorted(all_latest, earliest), np.searchsorted(all_earliest, latest) - own]
        up_to = [np.searchsorted(all_latest, earliest, "right") + own, np.searchsorted(all_earliest, latest, "right")]
        return [each - first for each in before], [each - first for each in up_to]

    def _find_proved_partitions(self) -> Mask:
        """The rows of the partitions whose order, ties included, is the same for all values in the intervals."""
        if self._keys_settled.all():
            return self._keys_settled
        before, up_to = self._count_places(break_ties=False)
        return none_in_frames((before[0] != before[1]) | (up_to[0] != up_to[1]), *self._partitions)

    def _bound_ranks(self) -> Interval:
        name, settled = self._function.name, self._find_proved_partitions()
        if settled.all():
            return Interval.certain(self._value)
        before, up_to = self._count_places(break_ties=name in ("row_number", "ntile"))
        if name == "dense_rank":
            # All the rows that surely come before may tie with each other.
            before[0] = np.minimum(before[0], 1)
        places = up_to if name == "cume_dist" else [each + 1 for each in before]
        lower, upper = (scale_places(self._function, each, self._rows) for each in places)
        return Interval.between(self._value, lower, upper, settled)

    def _bound_values(self) -> tuple[Interval, Floats]:
        """With the chance of failure that the arguments add. It takes the order to be the true one."""
        if self._function.aggregate:
            if part_column(ANSWER, "risk") not in self._frame.columns:
                return Interval.certain(self._value), np.zeros(len(self._value))
            lower, upper, settled, risk = (self._frame[part_column(ANSWER, part)] for part in PARTS)
            return Interval(self._value, lower, upper, settled.values), risk.values
        return self._bound_picks() if self._function.name in PICKS else self._bound_aggregate()

    def _bound_picks(self) -> tuple[Interval, Floats]:
        function, frame = self._function, self._frame
        intervals = [interval_of(each, frame) for each in function.arguments]
        parts = [parts_of(each, risk_of([own], frame)) for each, own in zip(intervals, function.arguments, strict=True)]
        picks = pick_rows(function, self._rows, intervals[0].value)
        lower, upper, settled, risk = (take_picks([each[part] for each in parts], picks) for part in PARTS)
        if not function.ignore_nulls:
            return Interval(self._value, lower, upper, settled.values_or(True)), risk.values_or(0)
        # A value without bounds may truly be NULL, or the other way round, and another row would then be picked.
        known = none_in_frames(~intervals[0].bounded, *self._partitions)
        interval = Interval(
            self._value, lower.null_unless(known), upper.null_unless(known), settled.values_or(True) & known
        )
        return interval, risk.values_or(0) + sum_frames(parts[0]["risk"].values, *self._partitions)

    def _bound_aggregate(self) -> tuple[Interval, Floats]:
        function, frame = self._function, self._frame
        frames, kept = self._rows.find_frames(function.frame), apply_filter(function, frame)
        conditions = [function.filter] if function.filter else []
        risk = sum_frames(risk_of([*function.arguments, *conditions], frame), *frames)
        known = none_in_frames(~self._are_settled(conditions), *frames)
        if not function.arguments:
            return Interval.unknown(self._value, known), risk
        argument, counted = interval_of(function.arguments[0], frame), True if kept is None else kept
        known &= none_in_frames(~argument.bounded & counted, *frames)
        settled = known if function.name == "count" else known & none_in_frames(~argument.settled & counted, *frames)
        if function.name not in _RISING or not is_ordered(self._value):
            return Interval.unknown(self._value, settled), risk
        lower, upper = (
            aggregate_frames(function.name, end.null_unless(kept), *frames).null_unless(known)
            for end in (argument.lower, argument.upper)
        )
        return Interval.between(self._value, lower, upper, settled), risk
