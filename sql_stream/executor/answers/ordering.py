"""Put the rows of an answer in a query's order."""

import numpy as np

from sql_stream.columns import Column, Frame, dtypes
from sql_stream.columns.sort import SortColumn, sort_rows
from sql_stream.errors import AmbiguousRows, BadRows
from sql_stream.executor.batches.bad_rows import usable_rows
from sql_stream.expressions import Expr, evaluate_where
from sql_stream.plan.order import Order, SortKey
from sql_stream.plugin import Integers
from sql_stream.schema import Spelling
from sql_stream.sources.values.read_numbers import read_numbers
from sql_stream.sources.values.read_times import read_times


def sort_up_to_limit(order: Order, frame: Frame) -> Integers:
    """The frame's rows in order, including those that OFFSET will drop. Ties keep their places."""
    keys = [
        SortColumn(each, key.descending, key.nulls_first) for key in order.keys for each in sort_columns(key, frame)
    ]
    return sort_rows(keys, order.end) if keys and frame.height > 1 else np.arange(frame.height)[: order.end]


def choose_rows(order: Order, frame: Frame) -> Integers:
    return sort_up_to_limit(order, frame)[order.offset :]


def convert_leniently(conversion: Expr, frame: Frame) -> Column:
    """The converted values, with NULL for those that do not convert."""
    usable = np.ones(frame.height, bool)
    while True:
        try:
            return evaluate_where(conversion, frame, usable)
        except BadRows as error:
            if isinstance(error, AmbiguousRows) or not usable[np.asarray(error.rows, np.int64)].any():
                raise
            usable &= usable_rows(error, frame.height)


def sort_columns(key: SortKey, frame: Frame) -> list[Column]:
    values = key.expression.evaluate(frame)
    if key.expression.type.undecided and values.dtype is dtypes.TEXT:
        # Numbers, then times, then text: an order that no later row can change, so a LIMIT may drop rows early.
        spelling = key.expression.type.spelling or Spelling()
        return [read_numbers(values, spelling, lenient=True), read_times(values, spelling, lenient=True), values]
    if key.converted is None:
        return [] if values.dtype is dtypes.NULL else [values]
    converted = convert_leniently(key.converted, frame)
    return [converted, values] if converted.null_count > values.null_count else [converted]
