"""A WHERE as a filter that a source can use.

To rule out a stretch of rows, a comparison is evaluated on the stretch's minimum and maximum by the same kernels that
evaluate it on rows, so the two cannot disagree about types.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress

import numpy as np

from sql_stream.columns import Column, Frame, Mask
from sql_stream.columns.compare import is_true
from sql_stream.columns.convert import to_date, to_double, to_microseconds
from sql_stream.columns.python_values import from_python
from sql_stream.errors import DataError
from sql_stream.expressions import comparison, logic
from sql_stream.expressions.nodes import BOOLEAN, Apply, ColumnRef, Constant, Expr
from sql_stream.expressions.scalars import time_buckets
from sql_stream.expressions.text_sizes import TooMuchText, limit_text
from sql_stream.expressions.types import conversions
from sql_stream.plugin import Condition
from sql_stream.sources.row_filter import RowFilter, ValueRanges

# A larger input never gives a smaller result.
_MONOTONE = (
    to_microseconds,
    to_date,
    to_double,
    conversions.widen,
    time_buckets.floor_to_multiple,
    time_buckets.floor_to_unit,
)
_MIRRORED = {"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_MOST_ITEMS_TRIED = 200


class WhereFilter(RowFilter):
    def __init__(self, where: Expr) -> None:
        self._where = where
        self.columns = where.columns()
        self.range_columns = frozenset(_range_columns(where))

    def select(self, frame: Frame) -> Mask | None:
        try:
            return is_true(limit_text(lambda: self._where.evaluate(frame), frame))
        except (DataError, TooMuchText):
            return None

    def may_match(self, ranges: Mapping[str, ValueRanges], count: int) -> Mask:
        return _may_hold(self._where, ranges, count)

    def may_match_values(self, frame: Frame) -> Mask:
        return _may_hold_for_values(self._where, frame)

    def without(self, columns: Collection[str]) -> "WhereFilter | None":
        parts = tuple(part for part in _conjuncts(self._where) if part.columns().isdisjoint(columns))
        return WhereFilter(logic.Connective(False, parts)) if parts else None

    def conditions(self) -> list[Condition]:
        return [
            Condition(column.name, comparator, value)
            for part in _conjuncts(self._where)
            for operand, comparator, value in _comparisons(part)
            if isinstance(column := _without_unit_change(operand), ColumnRef) and not column.type.written
        ]


def _conjuncts(condition: Expr) -> list[Expr]:
    if isinstance(condition, logic.Connective) and not condition.settled_by:
        return [part for operand in condition.operands for part in _conjuncts(operand)]
    return [condition]


def _without_unit_change(operand: Expr) -> Expr:
    return operand.operands[0] if isinstance(operand, Apply) and operand.kernel is to_microseconds else operand


def _comparisons(condition: Expr) -> Iterator[tuple[Expr, str, object]]:
    """The comparisons with a constant that a condition is the same as, taken together."""
    match condition:
        case ColumnRef() if condition.type == BOOLEAN:
            yield condition, "=", True
        case Apply(comparison.compare_columns, (operand, Constant(value)), _, (str(sign),)) if sign in _MIRRORED:
            yield from [(operand, sign, value)] * (value is not None)
        case Apply(comparison.compare_columns, (Constant(value), operand), _, (str(sign),)) if sign in _MIRRORED:
            yield from [(operand, _MIRRORED[sign], value)] * (value is not None)
        case Apply(comparison.is_between, (operand, Constant(low), Constant(high))) if None not in (low, high):
            yield from [(operand, ">=", low), (operand, "<=", high)]


def _monotone_column(operand: Expr) -> str | None:
    """The stored column with which the operand rises and falls, if there is one."""
    while isinstance(operand, Apply) and operand.kernel in _MONOTONE:
        operand = operand.operands[0]
    return operand.name if isinstance(operand, ColumnRef) and not operand.type.written else None


def _range_columns(condition: Expr) -> Iterator[str]:
    if name := _monotone_column(condition):
        yield name
    elif isinstance(condition, logic.Connective) or condition.type == BOOLEAN:
        for operand in condition.children():
            yield from _range_columns(operand)


def _may_hold_for_values(condition: Expr, frame: Frame) -> Mask:
    if condition.columns() <= frame.columns.keys():
        with suppress(DataError):
            return is_true(condition.evaluate(frame))
    if not isinstance(condition, logic.Connective):
        return np.ones(frame.height, bool)
    parts = [_may_hold_for_values(operand, frame) for operand in condition.operands]
    possible: Mask = (np.logical_or if condition.settled_by else np.logical_and).reduce(parts)
    return possible


def _may_hold(condition: Expr, ranges: Mapping[str, ValueRanges], count: int) -> Mask:
    possible = np.ones(count, bool)
    match condition:
        case logic.Connective(settled_by, operands):
            parts = [_may_hold(operand, ranges, count) for operand in operands]
            possible = (np.logical_or if settled_by else np.logical_and).reduce(parts)
        case Apply(logic.is_null, (ColumnRef(name),)) if name in ranges:
            possible = ranges[name].may_have_nulls
        case Apply(logic.negate, (Apply(logic.is_null, (ColumnRef(name),)),)) if name in ranges:
            possible = ranges[name].may_have_values
        case Apply(comparison.is_in_list, (operand,), _, (tuple(items),)) if len(items) <= _MOST_ITEMS_TRIED:
            possible = np.zeros(count, bool)
            for item in items:
                possible |= item is not None and _may_compare(operand, "=", item, ranges)
        case _:
            for operand, comparator, value in _comparisons(condition):
                possible &= _may_compare(operand, comparator, value, ranges)
    return possible


def _may_compare(operand: Expr, comparator: str, value: object, ranges: Mapping[str, ValueRanges]) -> Mask | bool:
    name = _monotone_column(operand)
    if name is None or name not in ranges:
        return True
    known, constant = ranges[name], from_python([value])
    # Statistics leave out NaN, which is greater than every number here.
    if value != value or (known.minimum.dtype.is_float and comparator in (">", ">=", "<>")):
        return known.may_have_values

    def may_be(end: Column, sign: str) -> Mask:
        result = comparison.compare_columns(operand.evaluate(Frame({name: end}, len(end))), constant, sign)
        return result.values_or(True)

    try:
        if comparator == "=":
            possible = may_be(known.minimum, "<=") & may_be(known.maximum, ">=")
        elif comparator == "<>":
            possible = may_be(known.minimum, "<>") | may_be(known.maximum, "<>")
        else:
            possible = may_be(known.minimum if comparator[0] == "<" else known.maximum, comparator)
    except DataError:
        return True
    return possible & known.may_have_values
