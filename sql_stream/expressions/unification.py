"""Give one type to the branches of a CASE, a COALESCE or a UNION ALL."""

from collections.abc import Callable, Sequence

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.convert import cast, to_double, to_fractional
from sql_stream.columns.python_values import value_at
from sql_stream.errors import QueryError, Span
from sql_stream.expressions.arithmetic import combine_exactly
from sql_stream.expressions.nodes import INTEGER, NULL, NUMBER, TEXT, Constant, Expr, apply
from sql_stream.expressions.types import conversions
from sql_stream.expressions.types.coercion import (
    as_condition,
    as_number,
    as_text,
    as_time,
    as_timestamp,
    described,
    is_text,
)
from sql_stream.expressions.types.decimal_types import adopt_decimals, combined_type
from sql_stream.schema import Kind, Spelling, Type

Coercion = Callable[[Expr, Span], Expr]


def unify(expressions: Sequence[Expr], span: Span) -> list[Expr]:
    known = [each for each in expressions if each.type != NULL]
    if not known:
        return list(expressions)
    if len({each.type for each in known}) > 1:
        written = _written_type(known, span)
        known = (
            [_as_written(each, written, span) for each in known] if written else _convert_to_common_kind(known, span)
        )
    common, unified = known[0].type, iter(known)
    dtype = dtypes.TEXT if common.written else dtypes.BY_KIND.get(common.kind, dtypes.NULL)
    return [apply(cast, [each], common, dtype) if each.type == NULL else next(unified) for each in expressions]


def _written_type(expressions: list[Expr], span: Span) -> Type | None:
    """The type under which all can stay as they are written, if there is one."""
    written = [each.type for each in expressions if each.type.written]
    if not written or not all(is_text(each) or each.type == INTEGER for each in expressions):
        return None
    neutral = (each.type.undecided or each.type == INTEGER or isinstance(each, Constant) for each in expressions)
    if all(each.undecided for each in written) and all(neutral):
        return written[0]
    spellings = {each.spelling for each in written if each.kind != Kind.TEXT} or {written[0].spelling}
    kind = _common_kind(expressions, span)
    units = {spelling.unit for spelling in spellings if spelling} - {None}
    if len(units) > 1 and kind != Kind.TEXT:
        # They stay as written, so that the other unit is refused wherever they are used as numbers.
        return Type(kind, next(each.spelling for each in written if each.spelling and each.spelling.unit))
    if len(spellings) > 1 or (units == {"%"} and any(each.type == INTEGER for each in expressions)):
        return Type(Kind.TEXT, Spelling()) if kind == Kind.TEXT else None
    return Type(kind, spellings.pop())


def _common_kind(expressions: list[Expr], span: Span) -> Kind:
    """Undecided columns go along with the others, as quoted constants do if they can. The last resort is text."""
    quoted = [each for each in expressions if isinstance(each, Constant) and each.type == TEXT]
    kinds = {each.type.kind for each in expressions if not (each.type.undecided or each in quoted)}
    for kind, family, coerce in _FAMILIES:
        if kinds <= family:
            try:
                fits = all(coerce(each, span).type.kind in family for each in quoted)
            except QueryError:
                fits = False
            if fits:
                return kind
    return Kind.TEXT


def _convert_to_common_kind(expressions: list[Expr], span: Span) -> list[Expr]:
    if any(each.type.kind == Kind.OTHER for each in expressions):
        kinds = " with ".join(dict.fromkeys(map(described, expressions)))
        raise QueryError(f"cannot mix {kinds}", span, "CAST makes them alike")
    kind = _common_kind(expressions, span)
    if kind == Kind.NUMBER:
        return _as_fractional(adopt_decimals([as_number(each, span) for each in expressions]))
    coerce = next((coerce for each, _, coerce in _FAMILIES if each == kind), as_text)
    return [coerce(each, span) for each in expressions]


def _as_written(expression: Expr, written: Type, span: Span) -> Expr:
    return apply(conversions.unchanged, [as_text(expression, span)], written)


def _as_fractional(numbers: list[Expr]) -> list[Expr]:
    """Decimals if all are exact, and otherwise floats."""
    common = combined_type(numbers)
    if common.digits:
        return [apply(_to_scale, [each], common, common.digits[1]) for each in numbers]
    return [apply(to_double if each.type.digits else to_fractional, [each], NUMBER) for each in numbers]


def _to_scale(numbers: Column, scale: int) -> Column:
    """Decimals with at least so many places."""
    return combine_exactly(numbers, Column(dtypes.decimal(dtypes.MOST_DIGITS, scale), np.zeros(1, np.int64)), "+")


def _as_date(expression: Expr, span: Span) -> Expr:
    time = as_time(expression, span)
    if isinstance(time, Constant) and time.value and time.type.kind == Kind.TIMESTAMP:
        return Constant.of(value_at(conversions.dates_if_whole(time.column), 0))
    return time


_FAMILIES: list[tuple[Kind, set[Kind], Coercion]] = [
    (Kind.BOOLEAN, {Kind.BOOLEAN}, as_condition),
    (Kind.INTEGER, {Kind.BOOLEAN, Kind.INTEGER}, as_number),
    (Kind.NUMBER, {Kind.BOOLEAN, Kind.INTEGER, Kind.NUMBER}, as_number),
    (Kind.DATE, {Kind.DATE}, _as_date),
    (Kind.TIMESTAMP, {Kind.DATE, Kind.TIMESTAMP}, as_timestamp),
]
