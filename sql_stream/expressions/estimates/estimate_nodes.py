"""Expressions over estimates. They evaluate as plain expressions do, and can also give each value's interval."""

from collections.abc import Sequence
from dataclasses import field
from functools import cached_property
from typing import Protocol

import numpy as np

from sql_stream.answer_columns import PARTS, BoundedColumn, part_column
from sql_stream.columns import Column, Frame
from sql_stream.expressions.estimates.interval import Interval, evaluate_or_null
from sql_stream.expressions.estimates.rules import Rule
from sql_stream.expressions.nodes import BOOLEAN, NUMBER, ColumnRef, Constant, Expr
from sql_stream.plugin import Floats
from sql_stream.schema import Type
from sql_stream.value_class import value_class


@value_class
class Estimate(Expr):
    """A column of estimates. The frame also has a column for each of the `PARTS` of its intervals."""

    plain: Expr
    estimated = True

    @property
    def type(self) -> Type:  # type: ignore[override]
        return self.plain.type

    def children(self) -> Sequence[Expr]:
        return (self.plain,)

    def evaluate(self, frame: Frame) -> Column:
        return self.plain.evaluate(frame)

    @cached_property
    def sources(self) -> frozenset[str]:
        """The columns of estimates that it is made from."""
        return self.plain.columns()

    @cached_property
    def shared(self) -> frozenset["SharedEstimate"]:
        """The subqueries' values that it is made from."""
        return frozenset()

    def interval(self, frame: Frame) -> Interval:
        (name,) = self.sources
        lower, upper, settled = (frame[part_column(name, part)] for part in ("lower", "upper", "settled"))
        return Interval(frame[name], lower, upper, settled.values)


class OneRowAnswer(Protocol):
    def get(self) -> Frame:
        """A `value`, and the `PARTS` of its interval."""


@value_class
class SharedEstimate(Estimate):
    """The value of a subquery: one estimate for all rows."""

    answer: OneRowAnswer

    @cached_property
    def shared(self) -> frozenset["SharedEstimate"]:
        return frozenset([self])

    def interval(self, frame: Frame) -> Interval:
        row = self.answer.get()
        value, lower, upper, settled = (row[name].broadcast(frame.height) for name in ("value", *PARTS[:3]))
        return Interval(value, lower, upper, settled.values)


@value_class
class Derived(Estimate):
    """An operation on operands, of which some are estimates."""

    # The operation alone, with each operand replaced by its `stand_in`.
    operation: Expr
    operands: tuple[Expr, ...]
    rule: Rule = field(compare=False)

    @cached_property
    def sources(self) -> frozenset[str]:
        return sources_of(self.operands)

    @cached_property
    def shared(self) -> frozenset["SharedEstimate"]:
        return _list_shared(self.operands)

    def interval(self, frame: Frame) -> Interval:
        def operate(columns: Sequence[Column]) -> Column:
            named = {_operand_column(place): column for place, column in enumerate(columns)}
            return evaluate_or_null(self.operation, Frame(named, frame.height))

        operands = [interval_of(each, frame) for each in self.operands]
        value = operate([each.value for each in operands])
        if all(each.settled.all() for each in operands):
            return Interval.certain(value)
        return self.rule(operate, value, operands)


@value_class
class Part(Expr):
    """One of the `PARTS` of an expression's intervals, as a plain value."""

    whole: Expr
    part: str

    @property
    def type(self) -> Type:  # type: ignore[override]
        return {"settled": BOOLEAN, "risk": NUMBER}.get(self.part, self.whole.type)

    def children(self) -> Sequence[Expr]:
        return (self.whole,)

    def columns(self) -> frozenset[str]:
        return columns_for_intervals([self.whole])

    def evaluate(self, frame: Frame) -> Column:
        if self.part == "risk":
            return Column.of(risk_of([self.whole], frame))
        interval = interval_of(self.whole, frame)
        return Column.of(interval.settled) if self.part == "settled" else getattr(interval, self.part)


@value_class
class WithBounds(Part):
    """An estimate for the answer: its values, which carry their intervals."""

    part: str = "all"

    def evaluate(self, frame: Frame) -> Column:
        value = self.whole.evaluate(frame)
        return BoundedColumn(value, parts_of(interval_of(self.whole, frame), risk_of([self.whole], frame)))


def stand_in(place: int, operand: Expr) -> Expr:
    """What takes an operand's place in an operation. A constant stays, because some functions need to see it."""
    return operand if isinstance(operand, Constant) else ColumnRef(_operand_column(place), operand.type)


def interval_of(expression: Expr, frame: Frame) -> Interval:
    if isinstance(expression, Estimate):
        return expression.interval(frame)
    return Interval.certain(evaluate_or_null(expression, frame))


def risk_of(expressions: Sequence[Expr], frame: Frame) -> Floats:
    """For each row, the chance that an estimate is outside its bounds. It adds each estimate's chance once."""
    return np.minimum(own_risk_of(expressions, frame) + shared_risk_of(expressions), 1)


def own_risk_of(expressions: Sequence[Expr], frame: Frame) -> Floats:
    """The part of the risk that each row has by itself, and that adds up over rows."""
    risks = (frame[part_column(name, "risk")].values for name in sorted(sources_of(expressions)))
    return np.minimum(sum(risks, np.zeros(frame.height)), 1)


def shared_risk_of(expressions: Sequence[Expr]) -> float:
    return float(sum(sorted(each.answer.get()["risk"].values[0] for each in _list_shared(expressions))))


def parts_of(interval: Interval, risk: Floats) -> Frame:
    parts = (interval.lower, interval.upper, Column.of(interval.settled), Column.of(risk))
    return Frame(dict(zip(PARTS, parts, strict=True)), len(risk))


def sources_of(expressions: Sequence[Expr]) -> frozenset[str]:
    return frozenset().union(*(each.sources for each in expressions if isinstance(each, Estimate)))


def columns_for_intervals(expressions: Sequence[Expr]) -> frozenset[str]:
    parts = frozenset(part_column(name, part) for name in sources_of(expressions) for part in PARTS)
    return parts.union(*(each.columns() for each in expressions))


def _list_shared(expressions: Sequence[Expr]) -> frozenset[SharedEstimate]:
    return frozenset().union(*(each.shared for each in expressions if isinstance(each, Estimate)))


def _operand_column(place: int) -> str:
    return f"operand {place}"
