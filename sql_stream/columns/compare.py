"""Compare columns of one dtype. NaN equals itself and lies above every number, as in PostgreSQL."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from sql_stream.columns import _columns, dtypes, polars_bridge
from sql_stream.columns.column import Column, Mask, valid_in_all

OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_MOST_ITEMS_COMPARED_IN_TURN = 8


def compare(left: Column, comparator: str, right: Column) -> Column:
    """NULL where either side is. A side of one row stands for a constant."""
    holds = OPERATORS[comparator]
    if dtypes.NESTED in (left.dtype, right.dtype):
        return polars_bridge.evaluate(holds, left, right)
    if left.dtype.has_views:
        result = holds(_columns.compare_texts(left.expand(), right.expand(), comparator in ("=", "<>")), 0)
    else:
        result = holds(left.values, right.values)
        if left.dtype.is_float:
            left_nan, right_nan = np.isnan(left.values), np.isnan(right.values)
            if left_nan.any() or right_nan.any():
                result = np.where(left_nan | right_nan, holds(left_nan, right_nan), result)
    return Column(dtypes.BOOLEAN, result, valid_in_all(left, right))


def is_in(column: Column, items: Column) -> Mask:
    """Where the value is one of the items, none of which is NULL. What NULL rows give is not defined."""
    if len(items) <= _MOST_ITEMS_COMPARED_IN_TURN:
        found = np.zeros(len(column), bool)
        for place in range(len(items)):
            found |= compare(column, "=", items.take(slice(place, place + 1))).values
        return found
    if column.dtype.has_views:
        return _columns.find_texts(column.expand(), items)
    found = np.isin(column.values, items.values)
    return found | np.isnan(column.values) if items.dtype.is_float and np.isnan(items.values).any() else found


def is_true(condition: Column) -> Mask:
    """Where a condition holds. NULL does not."""
    values, valid = condition.values.astype(bool, copy=False), condition.valid
    return values if valid is None else values & valid  # type: ignore[no-any-return]
