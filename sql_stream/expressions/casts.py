"""CAST and TRY_CAST."""

import re

import polars as pl

from sql_stream.errors import QueryError, Span, did_you_mean
from sql_stream.expressions import conversions
from sql_stream.expressions.arithmetic import rounded
from sql_stream.expressions.coercion import as_condition, as_number, as_text, as_timestamp, is_text, spelling_of
from sql_stream.expressions.durations import parse_duration, parse_months
from sql_stream.expressions.nodes import BOOLEAN, DATE, INTEGER, NUMBER, OTHER, TIMESTAMP, Constant, Expr, apply, refuse
from sql_stream.schema import Kind

_INTEGERS: dict[str, pl.DataType] = {
    **dict.fromkeys(["tinyint", "int1"], pl.Int8()),
    **dict.fromkeys(["smallint", "int2"], pl.Int16()),
    **dict.fromkeys(["integer", "int", "int4"], pl.Int32()),
    **dict.fromkeys(["bigint", "int8", "long"], pl.Int64()),
    "hugeint": pl.Int128(),
    "utinyint": pl.UInt8(),
    "usmallint": pl.UInt16(),
    "uinteger": pl.UInt32(),
    "ubigint": pl.UInt64(),
}
_KINDS = {
    **dict.fromkeys(_INTEGERS, Kind.INTEGER),
    **dict.fromkeys(["double", "float", "float4", "float8", "real", "decimal", "numeric"], Kind.NUMBER),
    **dict.fromkeys(["text", "varchar", "string", "char"], Kind.TEXT),
    **dict.fromkeys(["boolean", "bool"], Kind.BOOLEAN),
    **dict.fromkeys(["timestamp", "timestamptz", "datetime"], Kind.TIMESTAMP),
    "date": Kind.DATE,
    "interval": Kind.OTHER,
}


def cast(span: Span, operand: Expr, type_name: str, lenient: bool = False) -> Expr:
    name, *sizes = re.findall(r"[^(),]+", type_name)
    match _KINDS.get(name):
        case Kind.TEXT:
            return as_text(operand, span)
        case Kind.INTEGER:
            # As in DuckDB, a decimal's half goes away from zero, and a float's to the even side.
            decimal = operand.type.kind == Kind.TEXT or (isinstance(operand, Constant) and bool(operand.spelling))
            return apply(_integers, [_number(operand, span, lenient)], INTEGER, name, decimal, lenient)
        case Kind.NUMBER:
            number = apply(conversions.cast, [_number(operand, span, lenient)], NUMBER, pl.Float64())
            if name not in ("decimal", "numeric") or not sizes:
                return number
            return apply(rounded, [number], NUMBER, int(min(float(sizes[1]), 38)) if sizes[1:] else 0)
        case Kind.BOOLEAN if is_text(operand) and not operand.type.numeric:
            return apply(conversions.parsed_booleans, [operand], BOOLEAN, spelling_of(operand), lenient)
        case Kind.BOOLEAN:
            return as_condition(_number(operand, span, lenient), span)
        case Kind.TIMESTAMP:
            return _timestamp(operand, span, lenient)
        case Kind.DATE:
            return apply(conversions.cast, [_timestamp(operand, span, lenient)], DATE, pl.Date())
        case Kind.OTHER:
            return _interval(operand, span)
    hint = did_you_mean(name, map(str.upper, _KINDS)) or "try BIGINT, DOUBLE, TEXT, BOOLEAN, DATE or TIMESTAMP"
    raise QueryError(f"there is no type {name.upper()}", span, hint)


def _number(operand: Expr, span: Span, lenient: bool) -> Expr:
    if is_text(operand) and operand.type.kind != Kind.BOOLEAN:
        return apply(conversions.parsed_numbers, [operand], NUMBER, spelling_of(operand), lenient)
    return as_number(operand, span)


def _timestamp(operand: Expr, span: Span, lenient: bool) -> Expr:
    if is_text(operand):
        return apply(conversions.parsed_times, [operand], TIMESTAMP, spelling_of(operand), lenient)
    return as_timestamp(operand, span)


def _interval(operand: Expr, span: Span) -> Expr:
    if operand.type == OTHER:
        return operand
    if not (isinstance(operand, Constant) and isinstance(operand.value, str)):
        raise QueryError("an interval is a constant such as '1 hour'", span, "multiply one: n * INTERVAL '1 hour'")
    months = parse_months(operand.value)
    return Constant(f"{months} months" if months else parse_duration(operand.value), OTHER)


def _integers(numbers: pl.Series, type_name: str, decimal: bool, lenient: bool) -> pl.Series:
    whole = conversions.widened(numbers)
    if whole.dtype.is_float():
        whole = whole.round(0, mode="half_away_from_zero" if decimal or numbers.dtype.is_decimal() else "half_to_even")
    integers = whole.cast(_INTEGERS[type_name], strict=False)
    if not lenient and integers.null_count() > numbers.null_count():
        hint = "BIGINT holds 64 bits and HUGEINT 128"
        refuse(integers.is_null() & numbers.is_not_null(), f"does not fit {type_name.upper()}", numbers, hint)
    return conversions.widened(integers)
