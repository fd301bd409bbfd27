"""Arithmetic on numbers. Integers widen to 128 bits and decimals to 38 digits as they need to, and never wrap."""

import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from sql_stream.columns import Column, dtypes, valid_in_all
from sql_stream.columns.convert import cast, split_mixed_numbers, to_double
from sql_stream.columns.decimals import (
    EXACT,
    decimal_dtype_of,
    digits_at_scale,
    drop_trailing_zeros,
    largest_size,
    narrow_integers,
)
from sql_stream.columns.dtypes import MOST_DIGITS
from sql_stream.errors import Span
from sql_stream.expressions.nodes import INT64, INTEGER, NUMBER, Constant, Expr, apply, refuse_rows
from sql_stream.expressions.types.coercion import as_number, require_one_unit
from sql_stream.expressions.types.conversions import align, widen
from sql_stream.expressions.types.decimal_types import adopt_decimals, combined_type, exact_value

_GROWING: dict[str, Callable[[Any, Any], Any]] = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_ON_DECIMALS = {"+": EXACT.add, "-": EXACT.subtract, "*": EXACT.multiply}


def calculate(sign: str, span: Span, left: Expr, right: Expr) -> Expr:
    if sign in ("+", "-"):
        require_one_unit([left, right], span)
    operands = [as_number(left, span), as_number(right, span)]
    if sign in ("/", "^"):
        return apply(on_floats, operands, NUMBER, np.divide if sign == "/" else np.power)
    whole = all(each.type == INTEGER for each in operands)
    if sign == "//":
        return apply(_quotient, operands, INTEGER if whole else NUMBER, whole)
    operands = adopt_decimals(operands)
    result = INTEGER if whole else combined_type(operands, sign)
    if sign == "%":
        return apply(_remainder, operands, result, whole)
    combined = apply(combine_exactly, operands, result, sign)
    first, second = map(exact_value, operands)
    if isinstance(combined, Constant) and result == NUMBER and first is not None and second is not None:
        exact = _ON_DECIMALS[sign](first, second)
        return replace(combined, exact=exact if decimal_dtype_of([exact]) else None)
    return combined


def on_floats(*arguments: Any) -> Column:
    """Some columns, and then a numpy function to call on their values as floats."""
    *columns, function = arguments
    with np.errstate(all="ignore"):
        return Column.of(function(*(to_double(column).values for column in columns)), valid_in_all(*columns))


def on_mixed_numbers(kernel: Callable[..., Column], *columns: Column) -> Column:
    """Call a kernel on integers in the rows that have nothing else, and on floats in the rest."""
    parts = [split_mixed_numbers(cast(column, dtypes.MIXED_NUMBERS))[0] for column in columns]
    integers, floats = kernel(*parts), kernel(*map(to_double, columns))
    values = np.where(integers.is_valid(), integers.values.astype(object), floats.values.astype(object))
    return floats.with_values(dtypes.MIXED_NUMBERS, values)


def combine_exactly(left: Column, right: Column, sign: str) -> Column:
    """Add, subtract or multiply."""
    left, right = widen(left), widen(right)
    if left.dtype.is_float or right.dtype.is_float:
        return on_floats(left, right, _GROWING[sign])
    if dtypes.MIXED_NUMBERS in (left.dtype, right.dtype):
        return on_mixed_numbers(lambda *parts: combine_exactly(parts[0], parts[1], sign), left, right)
    if left.dtype.is_decimal or right.dtype.is_decimal:
        return _combine_decimals(left, right, sign)
    values, valid = _combine_integers(left.values_or(0), right.values_or(0), sign), valid_in_all(left, right)
    result = Column(dtypes.INT128 if values.dtype == object else dtypes.INT64, values, valid)
    if values.dtype == object and largest_size(values) >= 2**127:
        refuse_rows(np.abs(result.values_or(0)) >= 2**127, "an integer overflows 128 bits", hint="CAST it AS DOUBLE")
    return result


def absolute(numbers: Column) -> Column:
    numbers = widen(numbers)
    return on_floats(numbers, np.abs) if numbers.dtype.is_float else combine_exactly(numbers, sign_of(numbers), "*")


def sign_of(numbers: Column) -> Column:
    """-1, 0 or 1, and 0 for NaN."""
    return numbers.with_values(dtypes.INT64, (numbers.values > 0).astype(np.int64) - (numbers.values < 0))


def _combine_integers(first: Any, second: Any, sign: str) -> Any:
    """As int64 where the operands are and no result can overflow, and otherwise as Python's integers."""
    combine = _GROWING[sign]
    extremes = (combine(one, other) for one in _least_and_most(first) for other in _least_and_most(second))
    if first.dtype == second.dtype == np.int64 and all(extreme in INT64 for extreme in extremes):
        return combine(first, second)
    return combine(first.astype(object), second.astype(object))


def _combine_decimals(left: Column, right: Column, sign: str) -> Column:
    scales = [left.dtype.scale, right.dtype.scale]
    scale = sum(scales) if sign == "*" else max(scales)
    first, second = (digits_at_scale(side, side.dtype.scale if sign == "*" else scale) for side in (left, right))
    digits = narrow_integers(_combine_integers(first, second, sign))
    result = Column(dtypes.decimal(MOST_DIGITS, scale), digits, valid_in_all(left, right))
    if scale <= MOST_DIGITS and (digits.dtype != object or largest_size(digits) < 10**MOST_DIGITS):
        return result
    result = drop_trailing_zeros(result)
    digits, spare_places = result.values.astype(object), max(result.dtype.scale - MOST_DIGITS, 0)
    too_long = (np.abs(digits) >= 10 ** (MOST_DIGITS + spare_places)) | (digits % 10**spare_places != 0)
    refuse_rows(too_long, f"a decimal overflows {MOST_DIGITS} digits", hint="ROUND it first, or CAST it AS DOUBLE")
    return result


def _least_and_most(integers: Any) -> tuple[int, int]:
    return (int(integers.min()), int(integers.max())) if len(integers) else (0, 0)


def _quotient(left: Column, right: Column, whole: bool) -> Column:
    """Between integers, towards zero."""
    left, right = widen(left), widen(right)
    _refuse_zero(left, right)
    if whole and left.dtype.is_integer and right.dtype.is_integer:
        return _divide_integers(*align([left, right]))[0]
    if whole and dtypes.MIXED_NUMBERS in (left.dtype, right.dtype):
        return on_mixed_numbers(lambda *parts: _quotient(parts[0], parts[1], whole), left, right)
    quotient = on_floats(left, right, np.divide)
    return on_floats(quotient, np.trunc) if whole else quotient


def _remainder(left: Column, right: Column, whole: bool) -> Column:
    """It has the sign of the dividend."""
    left, right = widen(left), widen(right)
    if whole:
        _refuse_zero(left, right)
    if left.dtype.is_float or right.dtype.is_float:
        return on_floats(left, right, np.fmod)
    if dtypes.MIXED_NUMBERS in (left.dtype, right.dtype):
        return on_mixed_numbers(lambda *parts: _remainder(parts[0], parts[1], whole), left, right)
    left, right = align([left, right])
    rest = _divide_integers(left, right.null_unless(right.values != 0))[1]
    return rest.with_values(left.dtype, narrow_integers(rest.values)) if left.dtype.is_decimal else rest


def _divide_integers(left: Column, right: Column) -> tuple[Column, Column]:
    """The quotient, rounded towards zero, and the remainder."""
    least = left.values.min(initial=0)
    if least == INT64.start:
        left, right = (side.with_values(dtypes.INT128, side.values.astype(object)) for side in (left, right))
    dividend, divisor, valid = left.values, np.where(right.values == 0, 1, right.values), valid_in_all(left, right)
    quotient = dividend // divisor
    rest = dividend - quotient * divisor
    if least < 0 or divisor.min(initial=0) < 0:
        rounded_away = (rest != 0) & ((dividend < 0) != (divisor < 0))
        quotient, rest = np.where(rounded_away, quotient + 1, quotient), np.where(rounded_away, rest - divisor, rest)
    return Column(left.dtype, quotient, valid), Column(left.dtype, rest, valid)


def _refuse_zero(left: Column, right: Column) -> None:
    if (zero := right.values_or(1) == 0).any():
        refuse_rows(zero & left.is_valid(), "division by zero", hint="NULLIF(divisor, 0) gives NULL instead")
