"""Use an expression where a number, a condition, a time or text is needed."""

from collections.abc import Callable, Hashable

from sql_stream.columns import Column
from sql_stream.columns.convert import to_microseconds
from sql_stream.errors import DataError, QueryError, Span
from sql_stream.expressions import conversions
from sql_stream.expressions.nodes import BOOLEAN, DATE, INTEGER, NULL, NUMBER, TEXT, TIMESTAMP, Constant, Expr, apply
from sql_stream.schema import Kind, Spelling, Type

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
        return Constant.of(number.value) if isinstance(number, Constant) and number.value is not None else number
    if kind == Kind.NULL:
        return _convert(conversions.widen, expression, INTEGER, span)
    if expression.type.numeric:
        return expression
    hint = "EPOCH(ts) gives a time as seconds" if expression.type.temporal else None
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
        raise _mismatch("a date or time", expression, span, "TO_TIMESTAMP(x) reads seconds since 1970")
    if is_text(expression):
        return _convert(conversions.parse_times, expression, TIMESTAMP, span, spelling_of(expression))
    if expression.type.temporal or expression.type == NULL:
        return _convert(to_microseconds, expression, TIMESTAMP, span)
    raise _mismatch("a date or time", expression, span)


def as_text(expression: Expr, span: Span) -> Expr:
    if expression.type == TEXT:
        return expression
    if isinstance(expression, Constant) and expression.spelling and expression.type == NUMBER:
        return Constant.of(expression.spelling)
    return _convert(conversions.format_values, expression, TEXT, span, expression.type == INTEGER)


def as_ordered(expression: Expr, span: Span) -> Expr:
    """Written text as the kind that it was guessed to be."""
    if expression.type.undecided or not expression.type.written:
        return expression
    if expression.type.numeric:
        return as_number(expression, span)
    if expression.type.temporal:
        return as_time(expression, span)
    return (as_condition if expression.type.kind == Kind.BOOLEAN else as_text)(expression, span)


def _convert(kernel: Callable[..., Column], expression: Expr, result: Type, span: Span, *options: Hashable) -> Expr:
    try:
        return apply(kernel, [expression], result, *options)
    except DataError as error:
        raise QueryError(error.message, span) from error


def _mismatch(wanted: str, expression: Expr, span: Span, hint: str | None = None) -> QueryError:
    return QueryError(f"{wanted} is needed here, not {described(expression)}", span, hint)
