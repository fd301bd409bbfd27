"""Arithmetic on numbers. Integers widen to 128 bits as they need to, and never wrap."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from sql_stream.columns import Column, dtypes, valid_in_all
from sql_stream.columns.convert import cast, to_float
from sql_stream.errors import Span
from sql_stream.expressions.coercion import as_number
from sql_stream.expressions.conversions import align, widen
from sql_stream.expressions.nodes import INT64, INTEGER, NUMBER, Constant, Expr, apply, refuse_rows

_GROWING: dict[str, Callable[[Any, Any], Any]] = {"+": operator.add, "-": operator.sub, "*": operator.mul}
# From here on a float has no fraction.
_WHOLE_FLOATS = 2.0**52


def calculate(sign: str, span: Span, left: Expr, right: Expr) -> Expr:
    operands = [as_number(left, span), as_number(right, span)]
    result = INTEGER if all(each.type == INTEGER for each in operands) else NUMBER
    if sign in _GROWING:
        return apply(combine_exactly, operands, result, sign)
    if sign in ("/", "^"):
        return apply(on_floats, operands, NUMBER, np.divide if sign == "/" else np.power)
    return apply(_quotient if sign == "//" else _remainder, operands, result, result == INTEGER)


def on_floats(*arguments: Any) -> Column:
    """Some columns, and then a numpy function to call on their values as floats."""
    *columns, function = arguments
    with np.errstate(all="ignore"):
        return Column.of(function(*(to_float(column).values for column in columns)), valid_in_all(*columns))


def combine_exactly(left: Column, right: Column, sign: str) -> Column:
    """Add, subtract or multiply."""
    combine = _GROWING[sign]
    left, right = align([widen(left), widen(right)])
    if left.dtype.is_float:
        return on_floats(left, right, combine)
    first, second, valid = left.values_or(0), right.values_or(0), valid_in_all(left, right)
    extremes = [combine(one, other) for one in _least_and_most(first) for other in _least_and_most(second)]
    if left.dtype is dtypes.INT64 and all(extreme in INT64 for extreme in extremes):
        return Column(dtypes.INT64, combine(first, second), valid)
    result = Column(dtypes.INT128, combine(first.astype(object), second.astype(object)), valid)
    if max(map(abs, extremes)) >= 2**127:
        refuse_rows(np.abs(result.values_or(0)) >= 2**127, "an integer overflows 128 bits", hint="CAST it AS DOUBLE")
    return result


def absolute(numbers: Column) -> Column:
    numbers = widen(numbers)
    return on_floats(numbers, np.abs) if numbers.dtype.is_float else combine_exactly(numbers, sign_of(numbers), "*")


def sign_of(numbers: Column) -> Column:
    """-1, 0 or 1, and 0 for NaN."""
    return numbers.with_values(dtypes.INT64, (numbers.values > 0).astype(np.int64) - (numbers.values < 0))


def round_numbers(numbers: Column, digits: int = 0) -> Column:
    """Halves go away from zero."""
    numbers = widen(numbers)
    if numbers.dtype.is_float:
        scale, values = 10.0 ** min(abs(digits), 308), numbers.values
        with np.errstate(all="ignore"):
            scaled = values / scale if digits < 0 else values * scale
            whole = round_half_away(scaled)
            result = whole * scale if digits < 0 else whole / scale
        return numbers.with_values(dtypes.FLOAT64, np.where(np.abs(scaled) < _WHOLE_FLOATS, result, values))
    if digits >= 0 or digits < -38:
        return numbers if digits >= 0 else numbers.with_values(numbers.dtype, numbers.values * 0)
    step = Constant.of(10**-digits).column
    halves = combine_exactly(sign_of(numbers), Constant.of(10**-digits // 2).column, "*")
    return combine_exactly(_quotient(combine_exactly(numbers, halves, "+"), step, whole=True), step, "*")


def round_half_away(floats: Any) -> Any:
    whole = np.trunc(floats)
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(floats - whole) >= 0.5, whole + np.sign(floats), whole)


def truncate(numbers: Column) -> Column:
    return numbers.with_values(numbers.dtype, np.trunc(numbers.values)) if numbers.dtype.is_float else numbers


def _least_and_most(integers: Any) -> tuple[int, int]:
    return (int(integers.min()), int(integers.max())) if len(integers) else (0, 0)


def _quotient(left: Column, right: Column, whole: bool) -> Column:
    """Between integers, towards zero."""
    left, right = align([widen(left), widen(right)])
    _refuse_zero(left, right)
    if whole and not left.dtype.is_float:
        return _divide_integers(left, right)[0]
    quotient = on_floats(left, right, np.divide)
    return truncate(quotient) if whole else quotient


def _remainder(left: Column, right: Column, whole: bool) -> Column:
    """It has the sign of the dividend."""
    left, right = align([widen(left), widen(right)])
    if whole:
        _refuse_zero(left, right)
    if left.dtype.is_float:
        return on_floats(left, right, np.fmod)
    return _divide_integers(left, right.null_unless(right.values != 0))[1]


def _divide_integers(left: Column, right: Column) -> tuple[Column, Column]:
    """The quotient, rounded towards zero, and the remainder."""
    least = left.values.min(initial=0)
    if least == INT64.start:
        left, right = cast(left, dtypes.INT128), cast(right, dtypes.INT128)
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
