"""The value of a window function in each row."""

import numpy as np

from sql_stream.columns import Column, Frame, Mask
from sql_stream.columns.combine import concat
from sql_stream.columns.compare import is_true
from sql_stream.columns.sort import SortColumn
from sql_stream.executor.answers.ordering import sort_columns
from sql_stream.executor.answers.window_functions.frame_aggregates import aggregate_frames
from sql_stream.executor.answers.window_functions.partitions import SortedRows, rank_densely
from sql_stream.plan.order import SortKey
from sql_stream.plan.window_plan import PICKS, RANKS, SHIFTS, WindowFunction
from sql_stream.plugin import Integers


def compute_values(function: WindowFunction, rows: SortedRows, frame: Frame) -> Column:
    """`frame` holds the function's arguments and its filter, in the order of `rows`."""
    if function.name in RANKS:
        return scale_places(function, _find_places(function.name, rows), rows)
    arguments = [each.evaluate(frame) for each in function.arguments] or [Column.of(rows.places)]
    if function.name in PICKS:
        return take_picks(arguments, pick_rows(function, rows, arguments[0]))
    ranks = None
    if function.name in ("min", "max") and function.type.undecided:
        ranks = rank_densely(list(map(SortColumn, sort_columns(SortKey(function.arguments[0]), frame))))
    values = arguments[0].null_unless(apply_filter(function, frame))
    return aggregate_frames(function.name, values, *rows.find_frames(function.frame), ranks)


def apply_filter(function: WindowFunction, frame: Frame) -> Mask | None:
    return is_true(function.filter.evaluate(frame)) if function.filter else None


def scale_places(function: WindowFunction, places: Integers, rows: SortedRows) -> Column:
    """A ranking function's values, from the places that it counts. They rise with the places."""
    sizes = rows.partitions.end - rows.partitions.start
    match function.name:
        case "percent_rank":
            return Column.of((places - 1) / np.maximum(sizes - 1, 1))
        case "cume_dist":
            return Column.of(places / sizes)
        case "ntile":
            # The rows that are left over go to the first buckets, one each.
            small, spare = np.divmod(sizes, np.minimum(min(function.amount, len(sizes)), sizes))
            return Column.of(1 + np.maximum((places - 1) // (small + 1), (places - 1 - spare) // small))
    return Column.of(places)


def pick_rows(function: WindowFunction, rows: SortedRows, values: Column) -> Integers:
    """The row whose value each row takes, or -1."""
    counted = values.is_valid() if function.ignore_nulls else np.ones(len(values), bool)
    candidates, before = np.append(np.flatnonzero(counted), -1), np.concatenate([[0], np.cumsum(counted)])
    amount = max(min(function.amount, len(values) + 1), -len(values) - 1)
    if function.name in SHIFTS:
        if not amount:
            return rows.places
        starts, ends = rows.partitions.start, rows.partitions.end
        steps = amount if function.name == "lead" else -amount
        picks = before[1:] + steps - 1 if steps > 0 else before[:-1] + steps
    else:
        starts, ends = rows.find_frames(function.frame)
        picks = before[ends] - 1 if function.name == "last_value" else before[starts] + amount - 1
    return candidates[np.where((before[starts] <= picks) & (picks < before[ends]), picks, -1)]


def take_picks(arguments: list[Column], picks: Integers) -> Column:
    """The picked values. A row that picks none gets its own default, which is the second argument, or else NULL."""
    if len(arguments) == 1:
        return concat([arguments[0], Column.nulls(1)]).take(np.where(picks < 0, len(picks), picks))
    return concat(arguments).take(np.where(picks < 0, len(picks) + np.arange(len(picks)), picks))


def _find_places(name: str, rows: SortedRows) -> Integers:
    first = rows.partitions.start
    if name in ("row_number", "ntile"):
        return rows.places - first + 1
    if name == "dense_rank":
        return rows.peers.number - rows.peers.number[first] + 1
    return rows.peers.end - first if name == "cume_dist" else rows.peers.start - first + 1
