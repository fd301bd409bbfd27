"""ROUND, TRUNC, FLOOR and CEIL. Integers and decimals are rounded exactly."""

from dataclasses import replace
from typing import Any

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.convert import to_fractional
from sql_stream.columns.decimals import digits_at_scale, narrow_integers
from sql_stream.columns.dtypes import MOST_DIGITS
from sql_stream.errors import Span
from sql_stream.expressions.arithmetic import combine_exactly, on_mixed_numbers
from sql_stream.expressions.nodes import NUMBER, Constant, Expr, apply
from sql_stream.expressions.types.conversions import widen
from sql_stream.schema import Type

# From here on a float has no fraction.
_WHOLE_FLOATS = 2.0**52


def bind_round(span: Span, number: Expr, places: int = 0) -> Expr:
    return apply(round_numbers, [number], _with_places(number.type, max(places, 0)), places)


def bind_whole(direction: str, span: Span, number: Expr) -> Expr:
    """`direction` is floor, ceil or trunc. As in DuckDB, only the last leaves an integer an integer."""
    whole = apply(round_to_whole, [number], _with_places(number.type, 0), direction)
    return whole if direction == "trunc" or number.type.digits else apply(to_fractional, [whole], NUMBER)


def round_numbers(numbers: Column, places: int = 0) -> Column:
    """Halves go away from zero."""
    numbers = widen(numbers)
    if numbers.dtype is dtypes.MIXED_NUMBERS:
        return on_mixed_numbers(lambda part: round_numbers(part, places), numbers)
    if numbers.dtype.is_float:
        scale, values = 10.0 ** min(abs(places), 308), numbers.values
        with np.errstate(all="ignore"):
            scaled = values / scale if places < 0 else values * scale
            whole = round_half_away(scaled)
            result = whole * scale if places < 0 else whole / scale
        return numbers.with_values(dtypes.FLOAT64, np.where(np.abs(scaled) < _WHOLE_FLOATS, result, values))
    if places >= numbers.dtype.scale:
        return numbers
    digits = digits_at_scale(numbers, max(places, -MOST_DIGITS - 1))
    if numbers.dtype.is_decimal:
        rounded = numbers.with_values(dtypes.decimal(MOST_DIGITS, max(places, 0)), digits)
    else:
        rounded = numbers.with_values(dtypes.INT128 if digits.dtype == object else dtypes.INT64, digits)
    return (
        rounded if places >= 0 else combine_exactly(rounded, Constant.of(10 ** min(-places, MOST_DIGITS)).column, "*")
    )


def round_half_away(floats: Any) -> Any:
    whole = np.trunc(floats)
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(floats - whole) >= 0.5, whole + np.sign(floats), whole)


def round_to_whole(numbers: Column, direction: str) -> Column:
    numbers = widen(numbers)
    if numbers.dtype is dtypes.MIXED_NUMBERS:
        return on_mixed_numbers(lambda part: round_to_whole(part, direction), numbers)
    if numbers.dtype.is_float:
        return numbers.with_values(dtypes.FLOAT64, getattr(np, direction)(numbers.values))
    if not numbers.dtype.scale:
        return numbers
    one = 10**numbers.dtype.scale
    digits = numbers.values.astype(object) if one >= 2**63 else numbers.values
    goes_up = (digits % one != 0) & (digits < 0 if direction == "trunc" else direction == "ceil")
    return numbers.with_values(dtypes.decimal(MOST_DIGITS, 0), narrow_integers(digits // one + goes_up))


def _with_places(number: Type, places: int) -> Type:
    if not number.digits or places >= number.digits[1]:
        return number
    precision, scale = number.digits
    return replace(number, digits=(precision - scale + places + 1, places))
