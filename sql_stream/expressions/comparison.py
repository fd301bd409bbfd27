"""Comparisons, and the kind in which their operands meet."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import polars as pl

from sql_stream.errors import QueryError, Span
from sql_stream.expressions import conversions
from sql_stream.expressions.coercion import as_condition, as_number, as_text, as_timestamp, described, spelling_of
from sql_stream.expressions.logic import any_of
from sql_stream.expressions.nodes import BOOLEAN, INT64, NULL, OTHER, TEXT, TIMESTAMP, Constant, Expr, apply

_COMPARISONS: dict[str, Callable[[pl.Series, pl.Series], pl.Series]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "is distinct from": pl.Series.ne_missing,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
COMPARATORS = tuple(_COMPARISONS)


def compare(comparator: str, span: Span, left: Expr, right: Expr) -> Expr:
    equality = comparator in ("=", "<>", "is distinct from")
    return apply(_compared, comparable([left, right], span, equality), BOOLEAN, comparator)


def between(span: Span, operand: Expr, low: Expr, high: Expr) -> Expr:
    operand, *ends = comparable([operand, low, high], span, equality=False)
    return apply(_between, [operand, *ends], BOOLEAN)


def among(span: Span, operand: Expr, *items: Expr) -> Expr:
    if not items:
        return Constant.of(False)
    if not all(isinstance(item, Constant) for item in items) or any(each.type == OTHER for each in (operand, *items)):
        return any_of(span, *(compare("=", span, operand, item) for item in items))
    operand, *constants = comparable([operand, *items], span, equality=True)
    return apply(_among, [operand], BOOLEAN, tuple(each.value for each in constants if isinstance(each, Constant)))


def comparable(operands: Sequence[Expr], span: Span, equality: bool) -> list[Expr]:
    """A typed operand decides the kind. Among text alone, the guessed kinds do."""
    typed = {each.type for each in operands if not each.type.written} - {NULL, TEXT}
    if OTHER in typed:
        if len(typed) > 1:
            raise QueryError(f"cannot compare {' with '.join(dict.fromkeys(map(described, operands)))}", span)
        return list(operands)
    if not typed:
        return _comparable_text(operands, span, equality)
    if any(each.temporal for each in typed):
        return [as_timestamp(each, span) for each in operands]
    coerce = as_condition if typed == {BOOLEAN} else as_number
    return [coerce(each, span) for each in operands]


def _comparable_text(operands: Sequence[Expr], span: Span, equality: bool) -> list[Expr]:
    columns = [each for each in operands if not isinstance(each, Constant) and each.type != NULL]
    decided = [each for each in columns if not each.type.undecided]
    if decided and all(each.type.temporal for each in decided):
        try:
            return [_time_like(each, decided[0], span) for each in operands]
        except QueryError:
            if not equality:
                raise
    elif decided and all(each.type.numeric for each in decided) and (len(columns) > 1 or not equality):
        return [as_number(each, span) for each in operands]
    return [as_text(each, span) for each in operands]


def _time_like(operand: Expr, column: Expr, span: Span) -> Expr:
    """A quoted time may be spelled as the column is."""
    if not (isinstance(operand, Constant) and operand.value is not None):
        return as_timestamp(operand, span)
    spelling = spelling_of(column)
    if spelling.doubt:
        # The column's own conversion will refuse, and can say where.
        return Constant(None, TIMESTAMP)
    time = apply(conversions.parsed_times, [operand], TIMESTAMP, spelling, True)
    if isinstance(time, Constant) and time.value is None:
        raise QueryError(f"{operand.value!r} is not a date or time", span)
    return time


def _compared(left: pl.Series, right: pl.Series, comparator: str) -> pl.Series:
    if left.dtype == pl.Time and right.dtype == pl.String:
        right = right.str.to_time()
    return _COMPARISONS[comparator](*conversions.aligned([left, right]))


def _between(values: pl.Series, low: pl.Series, high: pl.Series) -> pl.Series:
    return _compared(values, low, ">=") & _compared(values, high, "<=")


def _among(values: pl.Series, items: tuple[Any, ...]) -> pl.Series:
    present = [item for item in items if item is not None]
    if values.dtype.is_integer():
        present = [int(item) for item in present if item % 1 == 0 and abs(item) < 2**127]
        values = conversions.widened(values) if all(item in INT64 for item in present) else values.cast(pl.Int128)
    elif values.dtype.is_numeric():
        present, values = list(map(float, present)), conversions.widened(values)
    found = values.is_in(pl.Series(present, dtype=values.dtype).implode())
    return found | pl.Series([None], dtype=pl.Boolean) if None in items else found
