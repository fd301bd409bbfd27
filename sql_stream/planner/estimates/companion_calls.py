"""Bound an aggregate of estimates with extra calls, its companions, which merge and save as any other call does.

A call that is monotone in its input lies between the same call on the lower ends and on the upper ends. A companion's
input is named after the call's own, which is how it is found again in a saved sketch.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sql_stream.columns import Column, Frame
from sql_stream.columns.convert import to_float
from sql_stream.errors import QueryError
from sql_stream.expressions import Constant, Expr
from sql_stream.expressions.estimates.estimate_nodes import Part, columns_for_intervals, interval_of, risk_of
from sql_stream.expressions.nodes import BOOLEAN, INTEGER, NUMBER
from sql_stream.language import syntax
from sql_stream.plan.estimates_plan import Companions
from sql_stream.planner.calls.call_arguments import split_arguments
from sql_stream.planner.calls.exact_calls import choose_exact
from sql_stream.planner.calls.slots import Calls
from sql_stream.saved.header import COMPANION_MARK, SavedCall
from sql_stream.schema import Type
from sql_stream.value_class import value_class

_RISING_AGGREGATES = ("sum", "avg", "min", "max", "bool_and", "bool_or")
_ENDS = ("lower", "upper")


@value_class
class _RowMeasure(Expr):
    """A number for each row, whose sum tells how far a call's rows can be trusted."""

    measure: str
    inputs: tuple[Expr, ...]
    # The call's FILTER.
    condition: Expr
    # The query's WEIGHT BY, if every row should count once. SUM multiplies by the weight, so this divides by it.
    weight: Expr | None
    type: Type

    def columns(self) -> frozenset[str]:
        return columns_for_intervals([*self.inputs, self.condition]).union(self.weight.columns() if self.weight else ())

    def evaluate(self, frame: Frame) -> Column:
        values = self._measure(frame)
        if self.type == INTEGER:
            return Column.of(values.astype(np.int64))
        return Column.of(values / (to_float(self.weight.evaluate(frame)).values if self.weight else 1.0))

    def _measure(self, frame: Frame) -> Any:
        condition = interval_of(self.condition, frame)
        if self.measure == "risk":
            of_all = risk_of([*self.inputs, self.condition], frame)
            return np.where(condition.possibly_true, of_all, risk_of([self.condition], frame))
        inputs = [interval_of(each, frame) for each in self.inputs]
        match self.measure:
            case "sure rows":
                return np.all([condition.surely_true, *(each.bounded & ~each.surely_null for each in inputs)], axis=0)
            case "possible rows":
                return np.all([condition.possibly_true, *(~each.surely_null for each in inputs)], axis=0)
        known = [each.settled if self.measure == "unsettled rows" else each.bounded for each in inputs]
        return condition.possibly_true & ~np.all([condition.settled, *known], axis=0)


def plan_companions(calls: Calls, index: int, weight: Expr | None, deletions: bool) -> Companions | None:
    """Add the companions of a call on a source's rows. None if the call uses no estimate."""
    call, tracer = calls.nodes[index], calls.scope.tracer()
    columns = [name for each in calls.slots[calls.calls[index].slot].expressions() for name in each.columns()]
    whole_record = [syntax.Name((name,), quoted=True, span=call.span) for name in columns]
    inputs = tuple(map(tracer.trace, _list_inputs(calls, call) or whole_record))
    condition = tracer.trace_condition(call.filter) if call.filter else Constant.of(True)
    if not any(each.estimated for each in (*inputs, condition)):
        return None

    def define(measure: str) -> Expr:
        if measure in _ENDS:
            return Part(inputs[0], measure)
        if measure in ("sure rows", "possible rows"):
            return _RowMeasure(measure, inputs, condition, None, INTEGER)
        return _RowMeasure(measure, inputs, condition, weight, NUMBER)

    # BOOL_AND and BOOL_OR of numbers are not monotone: -1 and 1 are true, and 0 is false.
    tests_numbers = calls.calls[index].function.startswith("bool_") and inputs[0].type != BOOLEAN
    return add_companions(calls, index, deletions or len(inputs) > 1 or tests_numbers, define)


def add_companions(
    calls: Calls, index: int, unbounded: bool, define: Callable[[str], Expr] | None = None
) -> Companions:
    """`define` gives each companion's input, unless they come from a saved sketch."""
    add, planned = partial(_add_companion, calls, index, define), calls.calls[index]
    companions = Companions(add("risk"), add("unsettled rows"))
    trend = planned.sketch.method.trend if planned.sketch else int(planned.function in _RISING_AGGREGATES)
    if unbounded or not (trend or planned.function == "count"):
        return companions
    if not trend:
        return replace(companions, ends=(add("sure rows"), add("possible rows")))
    try:
        lower, upper = map(add, _ENDS[::trend])
        return replace(companions, ends=(lower, upper), unbounded=add("unbounded rows"))
    except QueryError:
        # The saved call was of another function, or the method cannot take the ends.
        return companions


def name_input(measure: str, record: SavedCall) -> str:
    condition = f" where {record.filter}" if record.filter else ""
    return f"{COMPANION_MARK}{measure} of {', '.join(record.inputs) or '*'}{condition}"


def _add_companion(calls: Calls, index: int, define: Callable[[str], Expr] | None, measure: str) -> int:
    call, known = calls.nodes[index], len(calls.calls)
    name = syntax.Name((name_input(measure, calls.records[index]),), quoted=True, span=call.span)
    if define:
        calls.scope.computed[name.parts[0]] = define(measure)
    companion = syntax.Call("sum", (name,), span=call.span)
    if measure in _ENDS:
        inputs = set(map(id, _list_inputs(calls, call)))
        parameters = (each for each in call.arguments if id(each) not in inputs and not isinstance(each, syntax.Star))
        companion = replace(call, arguments=(name, *parameters))
    place = calls.add(companion)
    if place >= known:
        text = f"{measure}{' bound' * (measure in _ENDS)} of {call.span.public_text}"
        calls.calls[place] = replace(calls.calls[place], text=text)
    return place


def _list_inputs(calls: Calls, call: syntax.Call) -> Sequence[syntax.Expression]:
    if function := calls.scope.env.sketch_function(call):
        return split_arguments(call, function, calls.scope.env).inputs
    return choose_exact(call)[1]
