"""CAST and TRY_CAST."""

import re

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.convert import to_date, to_float
from sql_stream.errors import QueryError, Span, did_you_mean
from sql_stream.expressions import conversions
from sql_stream.expressions.arithmetic import round_half_away, round_numbers
from sql_stream.expressions.coercion import as_condition, as_number, as_text, as_timestamp, is_text, spelling_of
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
from sql_stream.schema import Kind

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
            return apply(_to_integers, [_number(operand, span, lenient)], INTEGER, name, decimal, lenient)
        case Kind.NUMBER:
            number = apply(to_float, [_number(operand, span, lenient)], NUMBER)
            if name not in ("decimal", "numeric") or not sizes:
                return number
            return apply(round_numbers, [number], NUMBER, int(min(float(sizes[1]), 38)) if sizes[1:] else 0)
        case Kind.BOOLEAN if is_text(operand) and not operand.type.numeric:
            return apply(conversions.parse_booleans, [operand], BOOLEAN, lenient)
        case Kind.BOOLEAN:
            return as_condition(_number(operand, span, lenient), span)
        case Kind.TIMESTAMP:
            return _timestamp(operand, span, lenient)
        case Kind.DATE:
            return apply(to_date, [_timestamp(operand, span, lenient)], DATE)
        case Kind.OTHER:
            return _interval(operand, span)
    hint = did_you_mean(name, map(str.upper, _KINDS)) or "try BIGINT, DOUBLE, TEXT, BOOLEAN, DATE or TIMESTAMP"
    raise QueryError(f"there is no type {name.upper()}", span, hint)


def _number(operand: Expr, span: Span, lenient: bool) -> Expr:
    if is_text(operand) and operand.type.kind != Kind.BOOLEAN:
        return apply(conversions.parse_numbers, [operand], NUMBER, spelling_of(operand), lenient)
    return as_number(operand, span)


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
    whole, allowed = conversions.widen(numbers).values, _INTEGERS[type_name]
    if whole.dtype.kind == "f":
        whole = round_half_away(whole) if decimal or numbers.dtype.is_decimal else np.rint(whole)
    fits = (whole >= allowed.start) & (whole < allowed.stop)
    if not lenient:
        hint = "BIGINT holds 64 bits and HUGEINT 128"
        refuse_rows(numbers.is_valid() & ~fits, f"does not fit {type_name.upper()}", numbers, hint)
    whole = np.where(fits, whole, 0)
    if allowed.stop <= 2**63:
        return numbers.with_values(dtypes.INT64, whole.astype(np.int64)).null_unless(fits)
    return numbers.with_values(dtypes.INT128, np.array(list(map(int, whole.tolist())), object)).null_unless(fits)
