"""Comparisons, and the kind in which their operands meet."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from functools import lru_cache
from typing import Any

import numpy as np

from sql_stream.columns import Column, DType, Mask, dtypes, polars_bridge
from sql_stream.columns.compare import OPERATORS, compare, compare_numbers, is_in, is_true
from sql_stream.columns.convert import split_mixed_numbers, to_double
from sql_stream.columns.decimals import EXACT, exact_number, narrow_integers
from sql_stream.columns.python_values import from_python
from sql_stream.errors import QueryError, Span
from sql_stream.expressions.durations import parse_months
from sql_stream.expressions.logic import any_of, combine_truths
from sql_stream.expressions.nodes import BOOLEAN, NULL, OTHER, TEXT, TIMESTAMP, Constant, Expr, apply
from sql_stream.expressions.types import conversions
from sql_stream.expressions.types.coercion import (
    as_condition,
    as_number,
    as_text,
    as_timestamp,
    described,
    require_one_unit,
    spelling_of,
)
from sql_stream.expressions.types.decimal_types import adopt_decimals
from sql_stream.sources.values.amounts import split_amount
from sql_stream.sources.values.time_formats import formats_for

COMPARATORS = (*OPERATORS, "is distinct from")


def bind_comparison(comparator: str, span: Span, left: Expr, right: Expr) -> Expr:
    equality = comparator in ("=", "<>", "is distinct from")
    return apply(compare_columns, comparable([left, right], span, equality), BOOLEAN, comparator)


def between(span: Span, operand: Expr, low: Expr, high: Expr) -> Expr:
    operand, *ends = comparable([operand, low, high], span, equality=False)
    return apply(is_between, [operand, *ends], BOOLEAN)


def in_list(span: Span, operand: Expr, *items: Expr) -> Expr:
    if not items:
        return Constant.of(False)
    if not all(isinstance(item, Constant) for item in items) or any(each.type == OTHER for each in (operand, *items)):
        return any_of(span, *(bind_comparison("=", span, operand, item) for item in items))
    operand, *constants = comparable([operand, *items], span, equality=True)
    return apply(is_in_list, [operand], BOOLEAN, tuple(each.value for each in constants if isinstance(each, Constant)))


def comparable(operands: Sequence[Expr], span: Span, equality: bool) -> list[Expr]:
    """A typed operand decides the kind. Among text alone, the guessed kinds do."""
    typed = {each.type for each in operands if not each.type.written} - {NULL, TEXT}
    if OTHER in typed:
        if len(typed) > 1:
            raise QueryError(f"cannot compare {' with '.join(dict.fromkeys(map(described, operands)))}", span)
        return list(map(_with_fixed_length, operands))
    if (typed or not equality) and any(each.type.numeric for each in operands) and any(map(_is_quoted_time, operands)):
        return [as_timestamp(each, span) for each in operands]
    if not typed:
        return _comparable_text(operands, span, equality)
    if any(each.temporal for each in typed):
        return [as_timestamp(each, span) for each in operands]
    if typed == {BOOLEAN}:
        return [as_condition(each, span) for each in operands]
    return adopt_decimals(_as_numbers(operands, span))


def _with_fixed_length(operand: Expr) -> Expr:
    """An interval of months is held as text. As in DuckDB and PostgreSQL, it compares as 30 days for each."""
    if isinstance(operand, Constant) and operand.type == OTHER and isinstance(operand.value, str):
        return Constant.of(timedelta(days=30 * (parse_months(operand.value) or 0)))
    return operand


def _comparable_text(operands: Sequence[Expr], span: Span, equality: bool) -> list[Expr]:
    columns = [each for each in operands if not isinstance(each, Constant) and each.type != NULL]
    decided = [each for each in columns if not each.type.undecided]
    if decided and all(each.type.temporal for each in decided):
        try:
            return [_time_like(each, decided[0], span) for each in operands]
        except QueryError:
            if not equality:
                raise
    elif decided and all(each.type.numeric for each in decided) and (len(columns) > 1 or not equality):
        return _as_numbers(operands, span)
    return [as_text(each, span) for each in operands]


def _as_numbers(operands: Sequence[Expr], span: Span) -> list[Expr]:
    """A quoted amount, such as '9,50 €', is spelled as the column beside it is."""
    require_one_unit(operands, span)
    column = next((each.type for each in operands if spelling_of(each).unit), None)

    def like_column(operand: Expr) -> Expr:
        is_amount = isinstance(operand, Constant) and isinstance(operand.value, str) and split_amount(operand.value)[1]
        return replace(operand, type=column) if column and is_amount else operand  # type: ignore[type-var]

    return [as_number(like_column(each), span) for each in operands]


def _is_quoted_time(operand: Expr) -> bool:
    return isinstance(operand, Constant) and isinstance(operand.value, str) and bool(formats_for(operand.value))


def _time_like(operand: Expr, column: Expr, span: Span) -> Expr:
    """A quoted time may be spelled as the column is."""
    if not (isinstance(operand, Constant) and operand.value is not None):
        return as_timestamp(operand, span)
    spelling = spelling_of(column)
    if spelling.doubt:
        # The column's own conversion will refuse, and can say where.
        return Constant(None, TIMESTAMP)
    time = apply(conversions.parse_times, [operand], TIMESTAMP, spelling, True)
    if isinstance(time, Constant) and time.value is None:
        raise QueryError(f"{operand.value!r} is not a date or time", span)
    return time


def compare_columns(left: Column, right: Column, comparator: str) -> Column:
    if left.dtype is dtypes.TIME and right.dtype is dtypes.TEXT:
        right = polars_bridge.from_polars(polars_bridge.to_polars(right).str.to_time())
    if comparator not in OPERATORS:
        return Column.of(is_true(compare_columns(left, right, "<>")) | (left.is_valid() != right.is_valid()))
    if left.dtype.is_numeric and right.dtype.is_numeric:
        return compare_numbers(left, comparator, right)
    left, right = conversions.align([left, right])
    return compare(left, comparator, right)


def is_between(values: Column, low: Column, high: Column) -> Column:
    return combine_truths(compare_columns(values, low, ">="), compare_columns(values, high, "<="), settled_by=False)


def is_in_list(values: Column, items: tuple[Any, ...]) -> Column:
    present = [item for item in items if item is not None]
    if values.dtype.is_numeric:
        is_listed = _is_among_numbers(values, tuple(present))
    else:
        is_listed = is_in(*conversions.align([values, from_python(present)]))
    found = values.with_values(dtypes.BOOLEAN, is_listed)
    return found.null_unless(found.values) if None in items else found


def _is_among_numbers(numbers: Column, items: tuple[Any, ...]) -> Mask:
    if numbers.dtype is dtypes.MIXED_NUMBERS:
        integers, floats = split_mixed_numbers(numbers)
        return np.where(integers.is_valid(), _is_among_numbers(integers, items), _is_among_numbers(floats, items))
    return is_in(numbers, _store_items(items, numbers.dtype))


@lru_cache(64)
def _store_items(items: tuple[Any, ...], dtype: DType) -> Column:
    """In a dtype, those of some numbers that a value of that dtype can equal."""
    exact = [exact_number(item) for item in items]
    if dtype.is_float:
        with np.errstate(over="ignore"):
            nearest = Column.of(np.array(list(map(float, exact))).astype(dtype.storage))
        pairs = zip(map(exact_number, to_double(nearest).values.tolist()), exact, strict=True)
        return nearest.filter(np.array([stored == item or item.is_nan() for stored, item in pairs], bool))
    units = [item.scaleb(dtype.scale, EXACT) for item in exact if item.is_finite()]
    whole = [int(each) for each in units if each == int(each)]
    if not dtype.is_integer or dtype is dtypes.INT128:
        return Column(dtype, narrow_integers(np.array(whole, object)))
    limits = np.iinfo(dtype.storage)
    return Column(dtype, np.array([each for each in whole if limits.min <= each <= limits.max], dtype.storage))
