"""CAST and TRY_CAST."""

import re
from typing import Any

import numpy as np

from sql_stream.columns import Column, Mask, dtypes
from sql_stream.columns.convert import split_mixed_numbers, to_date, to_double, to_fractional, to_text
from sql_stream.columns.decimals import count_units, digits_at_scale, float_digits_at_scale, narrow_integers
from sql_stream.columns.dtypes import MOST_DIGITS, DType
from sql_stream.columns.text_ops import byte_lengths
from sql_stream.errors import QueryError, Span
from sql_stream.expressions.durations import parse_duration, parse_months
from sql_stream.expressions.nodes import (
    BOOLEAN,
    DATE,
    INTEGER,
    NUMBER,
    OTHER,
    TIMESTAMP,
    Constant,
    Expr,
    apply,
    refuse_rows,
)
from sql_stream.expressions.rounding import round_half_away, round_numbers
from sql_stream.expressions.types import conversions
from sql_stream.expressions.types.coercion import (
    as_condition,
    as_number,
    as_text,
    as_timestamp,
    is_text,
    spelling_of,
    with_zone,
)
from sql_stream.schema import Kind, Spelling
from sql_stream.sources.values.read_numbers import read_every_digit

_INTEGERS = {
    **dict.fromkeys(["tinyint", "int1"], range(-(2**7), 2**7)),
    **dict.fromkeys(["smallint", "int2"], range(-(2**15), 2**15)),
    **dict.fromkeys(["integer", "int", "int4"], range(-(2**31), 2**31)),
    **dict.fromkeys(["bigint", "int8", "long"], range(-(2**63), 2**63)),
    "hugeint": range(-(2**127), 2**127),
    "utinyint": range(2**8),
    "usmallint": range(2**16),
    "uinteger": range(2**32),
    "ubigint": range(2**64),
}
_KINDS = {
    **dict.fromkeys(_INTEGERS, Kind.INTEGER),
    **dict.fromkeys(["double", "float", "float4", "float8", "real", "decimal", "numeric"], Kind.NUMBER),
    **dict.fromkeys(["text", "varchar", "string", "char", "json", "jsonb"], Kind.TEXT),
    **dict.fromkeys(["boolean", "bool"], Kind.BOOLEAN),
    **dict.fromkeys(["timestamp", "timestamptz", "datetime"], Kind.TIMESTAMP),
    "date": Kind.DATE,
    "interval": Kind.OTHER,
}
_SHORT_TEXT = 15


def is_text_type(type_name: str) -> bool:
    return _KINDS.get(type_name.partition("(")[0]) == Kind.TEXT


def cast(span: Span, operand: Expr, type_name: str, lenient: bool = False) -> Expr:
    name, *sizes = re.findall(r"[^(),]+", type_name)
    match _KINDS.get(name):
        case Kind.TEXT:
            return as_text(operand, span)
        case Kind.INTEGER:
            # As in DuckDB, a decimal's half goes away from zero, and a float's to the even side.
            decimal = operand.type.kind == Kind.TEXT or (isinstance(operand, Constant) and bool(operand.spelling))
            return apply(_to_integers, [_number(operand, span, lenient)], INTEGER, name, decimal, lenient)
        case Kind.NUMBER if name in ("decimal", "numeric"):
            return _decimal(operand, span, sizes, lenient)
        case Kind.NUMBER:
            return apply(to_double, [_number(operand, span, lenient)], NUMBER)
        case Kind.BOOLEAN if is_text(operand) and not operand.type.numeric:
            return apply(conversions.parse_booleans, [operand], BOOLEAN, lenient)
        case Kind.BOOLEAN:
            return as_condition(_number(operand, span, lenient), span)
        case Kind.TIMESTAMP:
            return with_zone(_timestamp(operand, span, lenient), name == "timestamptz")
        case Kind.DATE:
            return apply(to_date, [_timestamp(operand, span, lenient)], DATE)
        case Kind.OTHER:
            return _interval(operand, span)
    from sql_stream.expressions.misspellings import suggest_spelling

    hint = suggest_spelling(name, _KINDS) or "try BIGINT, DOUBLE, TEXT, BOOLEAN, DATE or TIMESTAMP"
    if name == "time":
        hint = "STRFTIME(ts, '%H:%M:%S') gives the time of day as text"
    raise QueryError(f"there is no type {name.upper()}", span, hint)


def _number(operand: Expr, span: Span, lenient: bool) -> Expr:
    if is_text(operand) and operand.type.kind != Kind.BOOLEAN:
        return apply(conversions.parse_numbers, [operand], NUMBER, spelling_of(operand), lenient)
    return as_number(operand, span)


def _decimal(operand: Expr, span: Span, sizes: list[str], lenient: bool) -> Expr:
    if isinstance(operand, Constant) and operand.exact is not None:
        operand = Constant.of(operand.exact)
    if not sizes:
        return operand if operand.type.digits else apply(to_fractional, [_number(operand, span, lenient)], NUMBER)
    precision, scale, *others = [*map(float, sizes), *[0.0] * (len(sizes) == 1)]
    if others or precision % 1 or scale % 1 or not (1 <= precision <= MOST_DIGITS and 0 <= scale <= precision):
        raise QueryError(f"DECIMAL(p, s) has from 1 to {MOST_DIGITS} digits, of which s follow the point", span)
    dtype = dtypes.decimal(int(precision), int(scale))
    if is_text(operand) and operand.type.kind != Kind.BOOLEAN:
        return apply(_parse_decimals, [operand], dtype.type, spelling_of(operand), dtype, lenient)
    return apply(_to_decimals, [as_number(operand, span)], dtype.type, dtype, lenient)


def _parse_decimals(text: Column, spelling: Spelling, dtype: DType, lenient: bool) -> Column:
    """A short text has no more digits than its float keeps. A longer one is read again, digit by digit."""
    text = to_text(text)
    floats = to_double(conversions.parse_floats(text, spelling, lenient))
    digits, is_finite = _count_units(floats, dtype.scale)
    if len(rows := np.flatnonzero((byte_lengths(text) > _SHORT_TEXT) & is_finite & (floats.values_or(0) != 0))):
        digits = digits.astype(object)
        digits[rows] = [count_units(each, dtype.scale) for each in read_every_digit(text.take(rows), spelling)]
    return _fit_decimals(floats, digits, is_finite, dtype, lenient)


def _to_decimals(numbers: Column, dtype: DType, lenient: bool) -> Column:
    return _fit_decimals(numbers, *_count_units(conversions.widen(numbers), dtype.scale), dtype, lenient)


def _fit_decimals(numbers: Column, digits: Any, is_finite: Mask, dtype: DType, lenient: bool) -> Column:
    fits = is_finite & (digits < 10**dtype.precision) & (digits > -(10**dtype.precision))
    if not lenient:
        refuse_rows(numbers.is_valid() & ~fits, f"does not fit DECIMAL({dtype.precision}, {dtype.scale})", numbers)
    return numbers.with_values(dtype, narrow_integers(np.where(fits, digits, 0))).null_unless(fits)


def _count_units(numbers: Column, scale: int) -> tuple[Any, Mask]:
    """Each number in units of 10^-scale, and whether it is finite."""
    if numbers.dtype is dtypes.MIXED_NUMBERS:
        integers, floats = split_mixed_numbers(numbers)
        digits, is_finite = _count_units(floats, scale)
        return digits.astype(object) + digits_at_scale(integers, scale).astype(object), is_finite
    if not numbers.dtype.is_float:
        return digits_at_scale(numbers, scale), np.ones(len(numbers), bool)
    is_finite = np.isfinite(values := numbers.values_or(0))
    return float_digits_at_scale(np.where(is_finite, values, 0), scale), is_finite


def _timestamp(operand: Expr, span: Span, lenient: bool) -> Expr:
    if is_text(operand):
        return apply(conversions.parse_times, [operand], TIMESTAMP, spelling_of(operand), lenient)
    return as_timestamp(operand, span)


def _interval(operand: Expr, span: Span) -> Expr:
    if operand.type == OTHER:
        return operand
    if not (isinstance(operand, Constant) and isinstance(operand.value, str)):
        raise QueryError("an interval is a constant such as '1 hour'", span, "multiply one: n * INTERVAL '1 hour'")
    months = parse_months(operand.value)
    return Constant(f"{months} months" if months else parse_duration(operand.value), OTHER)


def _to_integers(numbers: Column, type_name: str, decimal: bool, lenient: bool) -> Column:
    wide, allowed = conversions.widen(numbers), _INTEGERS[type_name]
    whole = digits_at_scale(wide, 0) if wide.dtype.is_decimal else wide.values
    if wide.dtype is dtypes.MIXED_NUMBERS:
        whole = round_numbers(wide).values
    elif wide.dtype.is_float:
        whole = round_half_away(whole) if decimal else np.rint(whole)
    fits = (whole >= allowed.start) & (whole < allowed.stop)
    if not lenient:
        hint = "BIGINT holds 64 bits and HUGEINT 128"
        refuse_rows(numbers.is_valid() & ~fits, f"does not fit {type_name.upper()}", numbers, hint)
    whole = np.where(fits, whole, 0)
    if allowed.stop <= 2**63:
        return numbers.with_values(dtypes.INT64, whole.astype(np.int64)).null_unless(fits)
    return numbers.with_values(dtypes.INT128, np.array(list(map(int, whole.tolist())), object)).null_unless(fits)
