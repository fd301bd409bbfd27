"""Arithmetic on numbers. Integers widen to 128 bits as they need to, and never wrap."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from sql_stream.errors import Span
from sql_stream.expressions.coercion import as_number
from sql_stream.expressions.conversions import aligned, cast, widened
from sql_stream.expressions.nodes import INT64, INTEGER, NUMBER, Constant, Expr, apply, refuse, select

_GROWING: dict[str, Callable[[Any, Any], Any]] = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_FLOAT = pl.Float64()
# From here on a float has no fraction.
_WHOLE_FLOATS = 2.0**52


def calculate(sign: str, span: Span, left: Expr, right: Expr) -> Expr:
    operands = [as_number(left, span), as_number(right, span)]
    result = INTEGER if all(each.type == INTEGER for each in operands) else NUMBER
    if sign in _GROWING:
        return apply(_grown, operands, result, sign)
    if sign in ("/", "^"):
        return apply(_divided if sign == "/" else _raised, operands, NUMBER)
    return apply(_quotient if sign == "//" else _remainder, operands, result, result == INTEGER)


def absolute(numbers: pl.Series) -> pl.Series:
    numbers = widened(numbers)
    return numbers.abs() if numbers.dtype.is_float() else _grown(numbers, numbers.sign(), "*")


def rounded(numbers: pl.Series, digits: int = 0) -> pl.Series:
    """Halves go away from zero."""
    numbers = widened(numbers)
    if numbers.dtype.is_float():
        scale = pl.Series([10.0 ** min(abs(digits), 308)])
        scaled = _divided(numbers, scale) if digits < 0 else numbers * scale
        whole = scaled.round(0, mode="half_away_from_zero")
        return (whole * scale if digits < 0 else _divided(whole, scale)).zip_with(scaled.abs() < _WHOLE_FLOATS, numbers)
    if digits >= 0 or digits < -38:
        return numbers if digits >= 0 else numbers * 0
    step = Constant.of(10**-digits).single()
    halves = _grown(numbers.sign(), Constant.of(10**-digits // 2).single(), "*")
    return _grown(_quotient(_grown(numbers, halves, "+"), step, whole=True), step, "*")


def truncated(numbers: pl.Series) -> pl.Series:
    return numbers.abs().floor() * numbers.sign() if numbers.dtype.is_float() else numbers


def _grown(left: pl.Series, right: pl.Series, sign: str) -> pl.Series:
    combine = _GROWING[sign]
    left, right = aligned([widened(left), widened(right)])
    if left.dtype.is_integer():
        extremes = [
            combine(one or 0, other or 0) for one in (left.min(), left.max()) for other in (right.min(), right.max())
        ]
        if not all(extreme in INT64 for extreme in extremes):
            left, right = left.cast(pl.Int128), right.cast(pl.Int128)
        if max(map(abs, extremes)) >= 2**127:
            rough = combine(left.cast(_FLOAT), right.cast(_FLOAT))
            refuse(rough.abs() >= 2.0**127 * (1 - 2.0**-50), "an integer overflows 128 bits", hint="CAST it AS DOUBLE")
    result: pl.Series = combine(left, right)
    return result


def _divided(left: pl.Series, right: pl.Series) -> pl.Series:
    # Polars multiplies by the reciprocal of a single divisor, which makes 49 / 49 less than 1.
    right = right.new_from_index(0, len(left)) if len(right) == 1 else right
    return cast(left, _FLOAT) / cast(right, _FLOAT).rechunk()


def _raised(left: pl.Series, right: pl.Series) -> pl.Series:
    return select(pl.Expr.pow, cast(left, _FLOAT), cast(right, _FLOAT))


def _quotient(left: pl.Series, right: pl.Series, whole: bool) -> pl.Series:
    """Between integers, towards zero."""
    left, right = aligned([widened(left), widened(right)])
    _refuse_zero(left, right)
    if not whole:
        return _divided(left, right)
    if left.dtype.is_float():
        return truncated(_divided(left, right))
    dividend, divisor = aligned([absolute(left), absolute(right)])
    return (dividend // divisor) * left.sign() * right.sign()


def _remainder(left: pl.Series, right: pl.Series, whole: bool) -> pl.Series:
    """It has the sign of the dividend."""
    left, right = aligned([widened(left), widened(right)])
    if whole:
        _refuse_zero(left, right)
    if left.dtype.is_float():
        return _float_remainder(left, right)
    rest = left % right
    if (left < 0).any() or (right < 0).any():
        return (rest - right).zip_with((rest != 0) & ((left < 0) != (right < 0)), rest)
    return rest


def _float_remainder(left: pl.Series, right: pl.Series) -> pl.Series:
    """Polars computes it through a division, which is not exact."""
    with np.errstate(invalid="ignore"):
        rest = pl.Series(np.fmod(left.to_numpy(), right.to_numpy()))
    return rest.set(left.is_null() | right.is_null(), None)


def _refuse_zero(left: pl.Series, right: pl.Series) -> None:
    if (zero := right == 0).any():
        refuse(zero & left.is_not_null(), "division by zero", hint="NULLIF(divisor, 0) gives NULL instead")
