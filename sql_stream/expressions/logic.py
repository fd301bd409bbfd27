"""AND, OR, CASE and COALESCE. Each guards its later operands: a bad value counts only in a row that needs it."""

from collections.abc import Sequence

import polars as pl

from sql_stream.errors import BadRows, Span
from sql_stream.expressions.coercion import as_condition
from sql_stream.expressions.conversions import aligned, without_missing
from sql_stream.expressions.nodes import BOOLEAN, Expr, apply, folded
from sql_stream.expressions.unification import unify
from sql_stream.schema import Type
from sql_stream.value_class import value_class


def evaluate_where(expression: Expr, frame: pl.DataFrame, mask: pl.Series) -> pl.Series:
    """Values for the rows of the mask; the others may be anything. All rows are tried first, as that copies nothing."""
    mask = mask.fill_null(False)
    try:
        return expression.evaluate(frame)
    except BadRows as error:
        if len(error.rows) and mask[int(error.rows[0])]:
            rows = pl.Series(error.rows)
            error.rows = rows.filter(mask.gather(rows)).to_list()
            raise
    try:
        values = expression.evaluate(frame.filter(mask))
    except BadRows as error:
        error.rows = mask.arg_true().gather(list(error.rows)).to_list()
        raise
    return values.gather((mask.cum_sum().cast(pl.Int64) - 1).set(~mask, None))


@value_class
class Connective(Expr):
    """AND is settled by a false operand, and OR by a true one."""

    settled_by: bool
    operands: tuple[Expr, ...]
    type: Type = BOOLEAN

    def children(self) -> Sequence[Expr]:
        return self.operands

    def evaluate(self, frame: pl.DataFrame) -> pl.Series:
        result = self.operands[0].evaluate(frame)
        for operand in self.operands[1:]:
            values = evaluate_where(operand, frame, (~result if self.settled_by else result).fill_null(True))
            result = result | values if self.settled_by else result & values
        return result


@value_class
class Choice(Expr):
    """The result of the first condition that holds. There is one more result, for when none does."""

    conditions: tuple[Expr, ...]
    results: tuple[Expr, ...]
    type: Type

    def children(self) -> Sequence[Expr]:
        return self.conditions + self.results

    def evaluate(self, frame: pl.DataFrame) -> pl.Series:
        undecided = pl.Series([True]).new_from_index(0, frame.height)
        masks = []
        for condition in self.conditions:
            masks.append(evaluate_where(condition, frame, undecided).fill_null(False) & undecided)
            undecided = undecided & ~masks[-1]
        chosen = evaluate_where(self.results[-1], frame, undecided)
        for result, mask in zip(self.results, masks, strict=False):
            values, chosen = aligned([evaluate_where(result, frame, mask), chosen])
            chosen = values.zip_with(mask, chosen)
        return chosen


@value_class
class FirstPresent(Expr):
    operands: tuple[Expr, ...]
    type: Type

    def children(self) -> Sequence[Expr]:
        return self.operands

    def evaluate(self, frame: pl.DataFrame) -> pl.Series:
        result = self.operands[0].evaluate(frame)
        for operand in self.operands[1:]:
            missing = result.is_null()
            values, result = aligned([evaluate_where(operand, frame, missing), result])
            result = values.zip_with(missing, result)
        return result


def all_of(span: Span, *operands: Expr) -> Expr:
    return folded(Connective(False, tuple(as_condition(each, span) for each in operands)))


def any_of(span: Span, *operands: Expr) -> Expr:
    return folded(Connective(True, tuple(as_condition(each, span) for each in operands)))


def choice(span: Span, conditions: Sequence[Expr], results: Sequence[Expr]) -> Expr:
    results = unify(results, span)
    return folded(Choice(tuple(as_condition(each, span) for each in conditions), tuple(results), results[0].type))


def first_present(span: Span, *operands: Expr) -> Expr:
    """Beside a number, NA and its like in a column of numbers are missing too."""
    if any(each.type.numeric and not each.type.written for each in operands):
        operands = tuple(
            apply(without_missing, [each], each.type) if each.type.numeric and each.type.written else each
            for each in operands
        )
    unified = unify(operands, span)
    return folded(FirstPresent(tuple(unified), unified[0].type))
