"""Compare columns of one dtype, or numbers of any. NaN equals itself and lies above every number, as in PostgreSQL."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from sql_stream.columns import _columns, dtypes, polars_bridge
from sql_stream.columns.column import Column, Mask, valid_in_all
from sql_stream.columns.convert import cast, common_dtype, has_long_integers, to_double, to_float
from sql_stream.columns.decimals import SHORT_DIGITS, exact_number, largest_size
from sql_stream.columns.python_values import to_python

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
        if left.dtype.is_float or left.dtype is dtypes.MIXED_NUMBERS:
            left_nan, right_nan = left.values != left.values, right.values != right.values
            if left_nan.any() or right_nan.any():
                result = np.where(left_nan | right_nan, holds(left_nan, right_nan), result)
    return Column(dtypes.BOOLEAN, result, valid_in_all(left, right))


def compare_numbers(left: Column, comparator: str, right: Column) -> Column:
    """Exactly, whatever their dtypes. A float stands for the number that it prints as."""
    sides = [left, right]
    if all(side.dtype.is_integer or side.dtype.is_decimal for side in sides):
        dtype = common_dtype(sides)
        assert dtype
        return compare(cast(left, dtype), comparator, cast(right, dtype))
    if left.dtype is right.dtype and left.dtype.is_float:
        return compare(left, comparator, right)
    # Rounding keeps the order, so only the rows that tie once they are rounded need a closer look.
    is_narrow = dtypes.FLOAT32 in (left.dtype, right.dtype)
    first, second = map(_to_narrow_float if is_narrow else to_float, sides)
    result = compare(first, comparator, second)
    if not (is_narrow or _may_tie_by_rounding(left, right)):
        return result
    ties = np.flatnonzero((first.values == second.values) & result.is_valid())
    if not len(ties):
        return result
    left, right = (side if len(side) == 1 else side.take(ties) for side in sides)
    if is_narrow:
        left, right = (to_double(side) if side.dtype.is_float else side for side in (left, right))
        result.values[ties] = compare_numbers(left, comparator, right).values
    else:
        exact = (np.array(list(map(exact_number, to_python(side))), object) for side in (left, right))
        result.values[ties] = OPERATORS[comparator](*exact)
    return result


def _to_narrow_float(numbers: Column) -> Column:
    if numbers.dtype is dtypes.FLOAT32:
        return numbers
    with np.errstate(over="ignore"):
        return numbers.with_values(dtypes.FLOAT32, to_float(numbers).values.astype(np.float32))


def _may_tie_by_rounding(left: Column, right: Column) -> bool:
    if decimals := [side for side in (left, right) if side.dtype.is_decimal]:
        return any(map(has_long_integers, (left, right))) or largest_size(decimals[0].values) >= SHORT_DIGITS
    shorter = min(left, right, key=len)
    return bool((np.abs(to_float(shorter).values) >= dtypes.LARGEST_EXACT_FLOAT).any())


def is_in(column: Column, items: Column) -> Mask:
    """Where the value is one of the items, none of which is NULL. What NULL rows give is not defined."""
    if len(items) <= _MOST_ITEMS_COMPARED_IN_TURN:
        found = np.zeros(len(column), bool)
        for place in range(len(items)):
            found |= compare(column, "=", items.take(slice(place, place + 1))).values
        return found
    if column.dtype.has_views:
        return _columns.find_texts(column.expand(), items)
    if object in (column.values.dtype, items.values.dtype):
        return np.fromiter(map(set(items.values.tolist()).__contains__, column.values.tolist()), bool, len(column))
    found = np.isin(column.values, items.values)
    return found | np.isnan(column.values) if items.dtype.is_float and np.isnan(items.values).any() else found


def is_true(condition: Column) -> Mask:
    """Where a condition holds. NULL does not."""
    values, valid = condition.values.astype(bool, copy=False), condition.valid
    return values if valid is None else values & valid  # type: ignore[no-any-return]
