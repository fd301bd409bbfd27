"""Use an expression where a number, a condition, a time or text is needed."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.convert import to_float, to_microseconds
from sql_stream.errors import AmbiguousRows, BadRows, DataError, QueryError, Span
from sql_stream.expressions.nodes import (
    BOOLEAN,
    DATE,
    INTEGER,
    NULL,
    NUMBER,
    OTHER,
    TEXT,
    TIMESTAMP,
    ColumnRef,
    Constant,
    Expr,
    apply,
)
from sql_stream.expressions.types import conversions
from sql_stream.language.unparse import quote_name
from sql_stream.schema import Kind, Spelling, Type
from sql_stream.sources.values.amounts import strip_hint
from sql_stream.sources.values.time_formats import epoch_hint

_DESCRIPTIONS = {
    Kind.NULL: "NULL",
    Kind.BOOLEAN: "a boolean",
    Kind.INTEGER: "an integer",
    Kind.NUMBER: "a number",
    Kind.DATE: "a date",
    Kind.TIMESTAMP: "a timestamp",
    Kind.TEXT: "text",
    Kind.OTHER: "an interval, a list or the like",
}


def is_text(expression: Expr) -> bool:
    """Whether the values are strings, whatever they spell."""
    return expression.type.written or expression.type == TEXT


def spelling_of(expression: Expr) -> Spelling:
    return expression.type.spelling or Spelling()


def described(expression: Expr) -> str:
    return _DESCRIPTIONS[expression.type.kind]


def as_number(expression: Expr, span: Span) -> Expr:
    kind = expression.type.kind
    if kind == Kind.BOOLEAN:
        return _convert(conversions.widen, as_condition(expression, span), INTEGER, span)
    if is_text(expression):
        kernel = conversions.parse_floats if kind == Kind.NUMBER else conversions.parse_numbers
        result = INTEGER if kind == Kind.INTEGER else NUMBER
        number = _convert(kernel, expression, result, span, spelling_of(expression))
        if isinstance(expression, Constant) and isinstance(number, Constant) and number.value is not None:
            return replace(Constant.of(number.value, expression.value), spelling=None)
        return number
    if kind == Kind.NULL:
        return _convert(conversions.widen, expression, INTEGER, span)
    if expression.type.numeric:
        return expression
    hint = "EPOCH(ts) gives a time as seconds" if expression.type.temporal else "EPOCH(x) gives an interval as seconds"
    raise _mismatch("a number", expression, span, hint)


def as_condition(expression: Expr, span: Span) -> Expr:
    if expression.type == BOOLEAN:
        return expression
    if expression.type.numeric or expression.type == NULL:
        return _convert(conversions.is_nonzero, as_number(expression, span), BOOLEAN, span)
    if is_text(expression):
        return _convert(conversions.parse_booleans, expression, BOOLEAN, span)
    raise _mismatch("a condition", expression, span)


def as_time(expression: Expr, span: Span) -> Expr:
    """Dates stay dates."""
    if expression.type.kind != Kind.DATE:
        return as_timestamp(expression, span)
    if not expression.type.written:
        return expression
    return _convert(conversions.dates_if_whole, as_timestamp(expression, span), DATE, span)


def as_timestamp(expression: Expr, span: Span) -> Expr:
    if expression.type.numeric:
        # The hint depends on the size of the numbers, so the error waits for the first of them.
        name = quote_name(expression.name) if isinstance(expression, ColumnRef) else "x"
        return apply(_refuse_as_times, [expression], TIMESTAMP, spelling_of(expression), name, span)
    if is_text(expression):
        times = _convert(conversions.parse_times, expression, TIMESTAMP, span, spelling_of(expression))
        return inherit_zone(times, [expression])
    if expression.type.temporal or expression.type == NULL:
        return inherit_zone(_convert(to_microseconds, expression, TIMESTAMP, span), [expression])
    raise _mismatch("a date or time", expression, span)


def with_zone(times: Expr, zoned: bool) -> Expr:
    """The same times, marked as instants or as readings of a clock."""
    return replace(times, type=replace(times.type, zoned=zoned))  # type: ignore[type-var]


def inherit_zone(result: Expr, operands: Sequence[Expr]) -> Expr:
    """A time that is computed from an instant is an instant, unless its own operation says otherwise."""
    is_open = result.type.kind == Kind.TIMESTAMP and result.type.zoned is None and not result.type.is_zoned
    return with_zone(result, True) if is_open and any(each.type.is_zoned for each in operands) else result


def as_text(expression: Expr, span: Span) -> Expr:
    if expression.type == TEXT:
        return expression
    if isinstance(expression, Constant) and expression.spelling and expression.type == NUMBER:
        return Constant.of(expression.spelling)
    if expression.type == OTHER and (expression.type.item or expression.type.map_value):
        joined = "ARRAY_TO_STRING(list, ', ') joins a list's items, and " * bool(expression.type.item)
        raise QueryError("text is needed here, not a list or a map", span, f"{joined}x -> '$' gives JSON")
    return _convert(conversions.format_values, expression, TEXT, span, expression.type == INTEGER)


def as_ordered(expression: Expr, span: Span, lenient: bool = False) -> Expr:
    """Written text as the kind that it was guessed to be. If `lenient`, a number or time that is not one is NULL."""
    if expression.type == OTHER:
        return apply(_refuse_nested, [expression], OTHER, span)
    if expression.type.undecided or not expression.type.written:
        return expression
    if lenient and (expression.type.numeric or expression.type.temporal):
        strict = as_ordered(expression, span).type
        return apply(_parse_leniently, [expression], strict, spelling_of(expression), strict.kind)
    if expression.type.numeric:
        return as_number(expression, span)
    if expression.type.temporal:
        return as_time(expression, span)
    return (as_condition if expression.type.kind == Kind.BOOLEAN else as_text)(expression, span)


def refusing_ambiguity(written: Expr) -> Expr:
    """Written numbers or times as they are, but with an error for a second currency or an unclear zone."""
    return apply(_refuse_ambiguity, [written], written.type, spelling_of(written), written.type.numeric)


def require_one_unit(operands: Sequence[Expr], span: Span) -> None:
    """For numbers that are to be added or compared."""
    spellings = {spelling.unit: spelling for spelling in map(spelling_of, operands) if spelling.unit}
    if len(spellings) > 1:
        raise QueryError(f"cannot mix {' with '.join(spellings)}", span, strip_hint(next(iter(spellings.values()))))


def _refuse_nested(values: Column, span: Span) -> Column:
    if values.dtype is dtypes.NESTED:
        raise QueryError("a list, a map or a record has no smallest or largest value", span, "name one of its fields")
    return values


def _refuse_ambiguity(text: Column, spelling: Spelling, is_numeric: bool) -> Column:
    try:
        (conversions.parse_numbers if is_numeric else conversions.parse_times)(text, spelling)
    except BadRows as error:
        if isinstance(error, AmbiguousRows):
            raise
    return text


def _parse_leniently(text: Column, spelling: Spelling, kind: Kind) -> Column:
    if kind in (Kind.INTEGER, Kind.NUMBER):
        return (conversions.parse_floats if kind == Kind.NUMBER else conversions.parse_numbers)(text, spelling, True)
    times = conversions.parse_times(text, spelling, lenient=True)
    return conversions.dates_if_whole(times) if kind == Kind.DATE else times


def _refuse_as_times(values: Column, spelling: Spelling, name: str, span: Span) -> Column:
    numbers = values if values.dtype.is_numeric else conversions.parse_numbers(values, spelling, lenient=True)
    if not len(present := to_float(numbers.drop_nulls()).values):
        return Column.nulls(len(values), dtypes.TIMESTAMP)
    raise QueryError("a date or time is needed here, not a number", span, epoch_hint(np.median(present), name))


def _convert(kernel: Callable[..., Column], expression: Expr, result: Type, span: Span, *options: Hashable) -> Expr:
    try:
        return apply(kernel, [expression], result, *options)
    except DataError as error:
        raise QueryError(error.message, span) from error


def _mismatch(wanted: str, expression: Expr, span: Span, hint: str | None = None) -> QueryError:
    return QueryError(f"{wanted} is needed here, not {described(expression)}", span, hint)
