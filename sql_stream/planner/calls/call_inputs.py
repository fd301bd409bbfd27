"""Bind a call's input expressions to the inputs that a method declares."""

from collections.abc import Sequence
from dataclasses import replace

from sql_stream.columns import Column, dtypes
from sql_stream.columns.polars_bridge import pl
from sql_stream.errors import DataError, QueryError, Refusal, Span
from sql_stream.expressions import ColumnRef, Expr, as_condition, as_number, as_time
from sql_stream.expressions.nodes import Apply
from sql_stream.plan.aggregation import BoundInput
from sql_stream.planner.scope import SourceScope
from sql_stream.plugin import Input, Takes
from sql_stream.plugin.signatures import spell_arguments
from sql_stream.schema import Kind, Type
from sql_stream.sources.endpoints import find_endpoints


def whole_record(declared: Sequence[Input], scope: SourceScope) -> list[Expr]:
    """The inputs of a call that names none."""
    columns: list[Expr] = [ColumnRef(column.name, column.type) for column in scope.source.columns]
    required = [each for each in declared if not each.optional]
    if declared[0].takes == Takes.VERTEX and len(columns) >= len(required) == 2:
        return _choose_endpoints(scope)
    if columns and len(required) == 1 and (declared[0].takes.variadic or len(columns) == 1):
        scope.source.take_whole()
        return columns
    # Empty input has any column that is asked for.
    stand_ins = [scope.source.late_column((f"c{place}",)) for place in range(1, len(required) + 1)]
    if len(columns) < len(required) and all(stand_ins):
        return [ColumnRef(column.name, column.type) for column in stand_ins if column]
    raise Refusal(f"name its input: {spell_arguments(declared)}", hint=f"{scope.source.name}: {scope.listing()}")


def _choose_endpoints(scope: SourceScope) -> list[Expr]:
    """Columns named like the ends of an edge win over the first two."""
    columns = [column for column in scope.source.columns if not column.type.temporal]
    places = None if scope.source.two_sided else find_endpoints([column.name for column in columns])
    ends = [columns[place] for place in places] if places else scope.source.columns[:2]
    if ends != scope.source.columns[:2]:
        scope.env.note(f"the edges of {scope.source.name} were read from columns {ends[0].name} and {ends[1].name}")
    references: list[Expr] = [ColumnRef(column.name, column.type) for column in ends]
    if len(odd := [place for place, column in enumerate(ends) if column.type.kind == Kind.OTHER]) == 1:
        end = ends[odd[0]]
        references[odd[0]] = Apply(_refuse_lists, (references[odd[0]],), end.type, (scope.source.name, end.name))
    return references


def _refuse_lists(values: Column, source: str, name: str) -> Column:
    """The planner cannot tell a list from other odd types, so this is checked as the rows are read."""
    if values.dtype is dtypes.NESTED and isinstance(values.values.dtype, pl.List):
        raise DataError(
            f"{source} is an adjacency list, not an edge list: {name} holds lists",
            hint="write it as an edge list first; or, if each list is one vertex, name both columns in the call",
        )
    return values


def bind_inputs(declared: Sequence[Input], expressions: list[Expr], span: Span, saving: bool) -> tuple[BoundInput, ...]:
    required = sum(not each.optional for each in declared)
    spare = len(expressions) - len(declared)
    if len(expressions) < required or (spare > 0 and not declared[0].takes.variadic):
        raise Refusal(f"it takes the inputs {spell_arguments(declared)}, and {len(expressions)} are given")
    first = max(spare, 0) + 1
    shares = [expressions[:first], *([expression] for expression in expressions[first:])]
    bound = [
        BoundInput(each.name, each.takes, tuple(_converted(each.takes, expression, span) for expression in share))
        for each, share in zip(declared, shares, strict=False)
    ]
    # A saved sketch keeps floats, so that it can merge with one whose decimals had other places.
    if declared[0].in_units and not saving and (digits := bound[0].expressions[0].type.digits):
        bound[0] = replace(bound[0], places=digits[1])
    return tuple(bound)


def input_types(bound: BoundInput) -> tuple[Type, ...]:
    return tuple(expression.type for expression in bound.expressions)


def keep_sides_apart(
    inputs: tuple[BoundInput, ...], scope: SourceScope, names_vertices: bool
) -> tuple[BoundInput, ...]:
    """A two-sided graph may number both sides from 1."""
    if not (scope.source.two_sided and inputs[0].takes == Takes.VERTEX):
        return inputs
    left, right = ((ColumnRef(column.name, column.type),) for column in scope.source.columns[:2])
    start = f"{scope.source.name} is a two-sided graph"
    if names_vertices or {inputs[0].expressions, inputs[1].expressions} != {left, right}:
        scope.env.note(f"{start}, but here an id on both sides is one vertex; 'L' || c1, 'R' || c2 keeps them apart")
        return inputs
    scope.env.note(f"{start}, so an id on the left and the same id on the right are two vertices")
    return tuple(
        replace(bound, other_side=bound.takes == Takes.VERTEX and bound.expressions == right) for bound in inputs
    )


def _converted(takes: Takes, expression: Expr, span: Span) -> Expr:
    # NULL is left as it is where the input may be numbers or times, so that its sketch merges with either.
    if takes.hashed or (takes == Takes.ORDERED and expression.type.kind == Kind.NULL):
        return expression
    if takes == Takes.CONDITION:
        return as_condition(expression, span)
    if takes == Takes.ORDERED and expression.type.temporal:
        return as_time(expression, span)
    if expression.type.kind == Kind.OTHER:
        raise QueryError("this call needs numbers", span, "EPOCH(x) gives an interval as seconds")
    return as_number(expression, span)
