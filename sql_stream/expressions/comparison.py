"""Comparisons, and the kind in which their operands meet."""

from collections.abc import Sequence
from typing import Any

from sql_stream.columns import Column, dtypes, polars_bridge
from sql_stream.columns.compare import OPERATORS, compare, is_in, is_true
from sql_stream.columns.convert import cast
from sql_stream.columns.python_values import from_python
from sql_stream.errors import QueryError, Span
from sql_stream.expressions import conversions
from sql_stream.expressions.coercion import as_condition, as_number, as_text, as_timestamp, described, spelling_of
from sql_stream.expressions.logic import any_of, combine_truths
from sql_stream.expressions.nodes import BOOLEAN, INT64, NULL, OTHER, TEXT, TIMESTAMP, Constant, Expr, apply

COMPARATORS = (*OPERATORS, "is distinct from")


def bind_comparison(comparator: str, span: Span, left: Expr, right: Expr) -> Expr:
    equality = comparator in ("=", "<>", "is distinct from")
    return apply(compare_columns, comparable([left, right], span, equality), BOOLEAN, comparator)


def between(span: Span, operand: Expr, low: Expr, high: Expr) -> Expr:
    operand, *ends = comparable([operand, low, high], span, equality=False)
    return apply(is_between, [operand, *ends], BOOLEAN)


def in_list(span: Span, operand: Expr, *items: Expr) -> Expr:
    if not items:
        return Constant.of(False)
    if not all(isinstance(item, Constant) for item in items) or any(each.type == OTHER for each in (operand, *items)):
        return any_of(span, *(bind_comparison("=", span, operand, item) for item in items))
    operand, *constants = comparable([operand, *items], span, equality=True)
    return apply(is_in_list, [operand], BOOLEAN, tuple(each.value for each in constants if isinstance(each, Constant)))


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
    time = apply(conversions.parse_times, [operand], TIMESTAMP, spelling, True)
    if isinstance(time, Constant) and time.value is None:
        raise QueryError(f"{operand.value!r} is not a date or time", span)
    return time


def compare_columns(left: Column, right: Column, comparator: str) -> Column:
    if left.dtype is dtypes.TIME and right.dtype is dtypes.TEXT:
        right = polars_bridge.from_polars(polars_bridge.to_polars(right).str.to_time())
    left, right = conversions.align([left, right])
    if comparator in OPERATORS:
        return compare(left, comparator, right)
    differ = is_true(compare(left, "<>", right))
    return Column.of(differ | (left.is_valid() != right.is_valid()))


def is_between(values: Column, low: Column, high: Column) -> Column:
    return combine_truths(compare_columns(values, low, ">="), compare_columns(values, high, "<="), settled_by=False)


def is_in_list(values: Column, items: tuple[Any, ...]) -> Column:
    present = [item for item in items if item is not None]
    if values.dtype.is_integer:
        present = [int(item) for item in present if item % 1 == 0 and abs(item) < 2**127]
        values = conversions.widen(values) if all(item in INT64 for item in present) else cast(values, dtypes.INT128)
    elif values.dtype.is_numeric:
        present, values = list(map(float, present)), conversions.widen(values)
    values, listed = conversions.align([values, from_python(present)])
    found = values.with_values(dtypes.BOOLEAN, is_in(values, listed))
    return found.null_unless(found.values) if None in items else found
