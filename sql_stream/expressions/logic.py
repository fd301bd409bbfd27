"""AND, OR, CASE and COALESCE. Each guards its later operands: a bad value counts only in a row that needs it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sql_stream.columns import Column, Frame, Mask, dtypes
from sql_stream.columns.combine import choose, concat, spread
from sql_stream.columns.compare import is_true
from sql_stream.errors import BadRows, Span
from sql_stream.expressions.nodes import BOOLEAN, Constant, Expr, apply, fold_constants
from sql_stream.expressions.types.coercion import as_condition
from sql_stream.expressions.types.conversions import align, null_if_missing
from sql_stream.expressions.unification import unify
from sql_stream.schema import Type
from sql_stream.value_class import value_class


def evaluate_where(expression: Expr, frame: Frame, mask: Mask) -> Column:
    """Values for the rows of the mask; the others may be anything. All rows are tried first, as that copies nothing."""
    try:
        return expression.evaluate(frame)
    except BadRows as error:
        if len(error.rows) and mask[int(error.rows[0])]:
            rows = np.asarray(error.rows)
            error.rows = rows[mask[rows]].tolist()
            raise
    try:
        values = expression.evaluate(frame.filter(mask))
    except BadRows as error:
        error.rows = np.flatnonzero(mask)[list(error.rows)].tolist()
        raise
    return spread(values, mask)


def is_null(values: Column) -> Column:
    return Column.of(~values.is_valid())


def negate(condition: Column) -> Column:
    return condition.with_values(dtypes.BOOLEAN, np.logical_not(condition.values))


def has_truth(condition: Column, truth: bool) -> Column:
    """IS TRUE or IS FALSE."""
    return Column.of(is_true(condition if truth else negate(condition)))


def combine_truths(left: Column, right: Column, settled_by: bool) -> Column:
    """OR or AND, in which NULL stands for unknown."""
    settled = has_truth(left, settled_by).values | has_truth(right, settled_by).values
    known = None if left.valid is None and right.valid is None else settled | (left.is_valid() & right.is_valid())
    return Column.of(settled if settled_by else ~settled, known)


@value_class
class Connective(Expr):
    """AND is settled by a false operand, and OR by a true one."""

    settled_by: bool
    operands: tuple[Expr, ...]
    type: Type = BOOLEAN

    def children(self) -> Sequence[Expr]:
        return self.operands

    def evaluate(self, frame: Frame) -> Column:
        result = self.operands[0].evaluate(frame)
        for operand in self.operands[1:]:
            values = evaluate_where(operand, frame, ~has_truth(result, self.settled_by).values)
            result = combine_truths(result, values, self.settled_by)
        return result


@value_class
class Choice(Expr):
    """The result of the first condition that holds. There is one more result, for when none does."""

    conditions: tuple[Expr, ...]
    results: tuple[Expr, ...]
    type: Type

    def children(self) -> Sequence[Expr]:
        return self.conditions + self.results

    def evaluate(self, frame: Frame) -> Column:
        undecided = np.ones(frame.height, bool)
        masks = []
        for condition in self.conditions:
            masks.append(is_true(evaluate_where(condition, frame, undecided)) & undecided)
            undecided = undecided & ~masks[-1]
        if (constants := self._constant_results) is not None:
            codes = np.zeros(frame.height, np.int32)
            for number, mask in enumerate([*masks[1:], undecided], 1):
                codes += mask * np.int32(number)
            return Column.coded(codes, constants)
        chosen = evaluate_where(self.results[-1], frame, undecided)
        for result, mask in zip(self.results, masks, strict=False):
            values, chosen = align([evaluate_where(result, frame, mask), chosen])
            chosen = choose(mask, values, chosen)
        return chosen

    @cached_property
    def _constant_results(self) -> Column | None:
        """The results as a dictionary, if they are all constants."""
        columns = [result.column for result in self.results if isinstance(result, Constant)]
        return concat(align(columns)) if len(columns) == len(self.results) else None


@value_class
class FirstPresent(Expr):
    operands: tuple[Expr, ...]
    type: Type

    def children(self) -> Sequence[Expr]:
        return self.operands

    def evaluate(self, frame: Frame) -> Column:
        result = self.operands[0].evaluate(frame)
        for operand in self.operands[1:]:
            missing = ~result.is_valid()
            values, result = align([evaluate_where(operand, frame, missing), result])
            result = choose(missing, values, result)
        return result


def all_of(span: Span, *operands: Expr) -> Expr:
    return fold_constants(Connective(False, tuple(as_condition(each, span) for each in operands)))


def any_of(span: Span, *operands: Expr) -> Expr:
    return fold_constants(Connective(True, tuple(as_condition(each, span) for each in operands)))


def choice(span: Span, conditions: Sequence[Expr], results: Sequence[Expr]) -> Expr:
    results = unify(results, span)
    return fold_constants(
        Choice(tuple(as_condition(each, span) for each in conditions), tuple(results), results[0].type)
    )


def first_present(span: Span, *operands: Expr) -> Expr:
    """Beside a number, NA and its like in a column of numbers are missing too."""
    if any(each.type.numeric and not each.type.written for each in operands):
        operands = tuple(
            apply(null_if_missing, [each], each.type) if each.type.numeric and each.type.written else each
            for each in operands
        )
    unified = unify(operands, span)
    return fold_constants(FirstPresent(tuple(unified), unified[0].type))
