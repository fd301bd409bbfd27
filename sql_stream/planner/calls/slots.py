"""Plan the aggregate calls of a query, sharing a slot wherever two need the same state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from sql_stream.errors import QueryError, Refusal, Span, without_secrets
from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.expressions import Expr, as_condition, as_number, as_ordered
from sql_stream.language import syntax
from sql_stream.language.unparse import quote_name, unparse_expression
from sql_stream.plan.aggregation import BoundInput, ExactSlot, SketchSlot, Slot
from sql_stream.plan.query_plan import Call, Sketch
from sql_stream.planner.calls.call_arguments import Arguments, split_arguments
from sql_stream.planner.calls.call_inputs import bind_inputs, input_types, keep_sides_apart, whole_record
from sql_stream.planner.calls.candidates import named_candidate
from sql_stream.planner.calls.choose_method import Demands, choose
from sql_stream.planner.calls.exact_calls import choose_exact
from sql_stream.planner.scope import Scope, SourceScope
from sql_stream.plugin import NUMBER, Context, ItemParameter, Method, Rewrite, Takes, Yields
from sql_stream.saved.header import SavedCall
from sql_stream.schema import Kind, Type

_KINDS = {Yields.NUMBER: Kind.NUMBER, Yields.BOOLEAN: Kind.BOOLEAN, Yields.TEXT: Kind.TEXT, Yields.RECORD: Kind.OTHER}
_CONVERSIONS: dict[str, Callable[[Expr, Span], Expr]] = {
    "any": lambda expression, span: expression,
    "number": as_number,
    "condition": as_condition,
    "ordered": as_ordered,
}
_MOST_REWRITES = 4


class Calls(ABC):
    """The calls planned so far, each with the record that SAVE SKETCH would keep of it."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.slots: list[Slot] = []
        self.calls: list[Call] = []
        self.records: list[SavedCall] = []
        # The syntax of each call that was added by it.
        self.nodes: dict[int, syntax.Call] = {}
        self._known: dict[str, int] = {}
        self._places: dict[Slot, int] = {}

    @abstractmethod
    def _plan_sketch(self, call: syntax.Call, arguments: Arguments) -> None: ...

    @abstractmethod
    def _plan_exact(self, call: syntax.Call, function: str, inputs: tuple[syntax.Expression, ...]) -> None: ...

    def add(self, call: syntax.Call) -> int:
        """The call's place in `calls`."""
        call = self.scope.env.translate(call)
        text = self.scope.sql(call)
        if text not in self._known:
            try:
                if function := self.scope.env.sketch_function(call):
                    self._plan_sketch(call, split_arguments(call, function, self.scope.env))
                else:
                    self._plan_exact(call, *choose_exact(call))
            except QueryError as error:
                error.span = error.span or call.span
                raise
            self._known[text] = len(self.calls) - 1
            self.nodes[self._known[text]] = call
        return self._known[text]

    def _record(self, call: syntax.Call, function: str, inputs: tuple[syntax.Expression, ...]) -> SavedCall:
        condition = unparse_expression(call.filter) if call.filter else None
        return SavedCall(function, {}, list(map(unparse_expression, inputs)), not inputs, condition, [], slot=0)

    def _place(self, slot: Slot) -> int:
        if slot not in self._places:
            self._places[slot] = len(self.slots)
            self.slots.append(slot)
        return self._places[slot]


class SourceCalls(Calls):
    """Calls on rows."""

    scope: SourceScope

    def __init__(self, scope: SourceScope, demands: Demands, context: Context, fair_share: int) -> None:
        """`fair_share` is the memory that each state may take if every call is to have as much."""
        super().__init__(scope)
        self._demands, self._context, self._fair_share = demands, context, fair_share

    def add_sketch(
        self, arguments: Arguments, inputs: list[Expr], condition: Expr | None, text: str
    ) -> tuple[BoundInput, ...]:
        """Plan a sketch of some expressions, or with none of the whole record."""

        def bound_for(method: type[Method]) -> tuple[BoundInput, ...]:
            expressions = inputs or whole_record(method.inputs, self.scope)
            return bind_inputs(method.inputs, expressions, arguments.span, self._demands.saving)

        try:
            sketch = self._choose(arguments, bound_for, self._fair_share, strict=True)
        except QueryError:
            sketch = self._choose(arguments, bound_for, self._context.memory, strict=False)
        probes = any(
            isinstance(each, ItemParameter) and each.name in sketch.method.given for each in sketch.method.parameters
        )
        bound = keep_sides_apart(bound_for(type(sketch.method)), self.scope, probes)
        slot = self._place(sketch_slot(sketch, sketch.plan.shape, bound, condition))
        self.calls.append(Call(arguments.function, text, slot, answer_type(sketch), sketch))
        return bound

    def add_exact(self, function: str, inputs: list[Expr], condition: Expr | None, text: str, span: Span) -> None:
        aggregate = AGGREGATES[function]
        if self._demands.deletions and not aggregate.deletions:
            cause = "it would have to keep every value in case the one that it chose is deleted"
            raise QueryError(f"{function.upper()} has no method that survives deletions: {cause}")
        takes = [aggregate.takes_first or aggregate.takes, *[aggregate.takes] * len(inputs)]
        inputs = [_CONVERSIONS[kind](each, span) for kind, each in zip(takes, inputs, strict=False)]
        first, last = (inputs[0].type, inputs[-1].type) if inputs else (None, None)
        slot = self._place(ExactSlot(function, tuple(inputs), condition, last))
        self.calls.append(Call(function, text, slot, aggregate.type_for(first)))

    def _plan_sketch(self, call: syntax.Call, arguments: Arguments) -> None:
        inputs = list(map(self.scope.bind, arguments.inputs))
        bound = self.add_sketch(arguments, inputs, self._condition(call), without_secrets(call.span.text))
        planned = self.calls[-1]
        assert planned.sketch
        record = self._record(call, arguments.function, arguments.inputs)
        taken = [quote_name(name) for each in bound for expression in each.expressions for name in expression.columns()]
        record = replace(record, inputs=record.inputs or taken, types=list(input_types(bound[0])), slot=planned.slot)
        self.records.append(sketch_record(record, arguments.given, planned.sketch))

    def _plan_exact(self, call: syntax.Call, function: str, inputs: tuple[syntax.Expression, ...]) -> None:
        expressions = list(map(self.scope.bind, inputs))
        if not inputs and function != "count":
            expressions = whole_record(NUMBER, self.scope)
        self.add_exact(function, expressions, self._condition(call), without_secrets(call.span.text), call.span)
        slot = self.calls[-1].slot
        types = [expression.type for expression in self.slots[slot].expressions()]
        self.records.append(replace(self._record(call, function, inputs), types=types, slot=slot))

    def _condition(self, call: syntax.Call) -> Expr | None:
        return as_condition(self.scope.bind(call.filter), call.filter.span) if call.filter else None

    def _choose(self, arguments: Arguments, bound_for: Any, memory: int, strict: bool) -> Sketch:
        def context_for(method: type[Method]) -> Context:
            bound = bound_for(method)
            names = tuple(each.name for each in bound)
            context = replace(self._context, memory=memory, by_name=arguments.chosen is not None)
            return replace(context, types=input_types(bound[0]), inputs=names, places=bound[0].places)

        function, given, chosen = arguments.function, arguments.given, arguments.chosen
        for _ in range(_MOST_REWRITES):
            choice = choose(function, given, chosen, context_for, self._demands, self.scope.env, strict)
            if not isinstance(choice, Rewrite):
                return choice
            function, given = choice.function, dict(choice.arguments)
            chosen = named_candidate(function, chosen.plugin.method, self.scope.env) if chosen else None
        raise Refusal(f"{arguments.function.upper()} is rewritten without end")


def sketch_slot(
    sketch: Sketch, shape: Mapping[str, Any], inputs: tuple[BoundInput, ...], condition: Expr | None
) -> SketchSlot:
    plan = sketch.plan
    ceiling = None if plan.grows else plan.bytes
    multipass, merges = plan.passes > 1, sketch.method.merges
    return SketchSlot(
        plan.state, dict(shape), inputs, condition, multipass, sketch.plugin, merges, ceiling, plan.exact_start
    )


def sketch_record(record: SavedCall, given: dict[str, Any], sketch: Sketch) -> SavedCall:
    method = sketch.method
    shaping = [each.name for each in method.all_parameters() if not each.read_time]
    return replace(
        record,
        given=given,
        plugin=str(sketch.plugin),
        plugin_given=dict(method.given),
        settled={name: method.args[name] for name in shaping},
        input_names=list(method.context.inputs),
        state=sketch.plan.state.__name__,
        shape=dict(sketch.plan.shape),
    )


def answer_type(sketch: Sketch) -> Type:
    method = sketch.method
    if sketch.plan.columns:
        return Type(Kind.OTHER)
    return input_value_type(method) if method.yields == Yields.INPUT else Type(_KINDS[method.yields])


def input_value_type(method: Method) -> Type:
    """Of an item or a value that an answer takes from the input."""
    types = method.context.types
    if method.inputs[0].takes == Takes.ORDERED:
        return types[0] if types[0].temporal else Type(Kind.NUMBER)
    return types[0] if len(types) == 1 else Type(Kind.OTHER)
