"""Plan the calls of UNNEST in a select list."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from sql_stream.errors import QueryError
from sql_stream.expressions import ColumnRef, Expr, constant_value
from sql_stream.language import syntax
from sql_stream.plan.unnest_plan import UnnestedAnswer, UnnestedList, Unnesting
from sql_stream.planner.added_columns.operands import convert_traced, list_with_parts
from sql_stream.planner.added_columns.window_frames import Binder
from sql_stream.planner.environment import is_unnest
from sql_stream.planner.scope import Scope
from sql_stream.schema import Type

# The plan for a sketch's list, if the argument is one.
AnswerFinder = Callable[[syntax.Call], UnnestedAnswer | None]


def read_arguments(call: syntax.Call) -> tuple[syntax.Expression, bool]:
    """What is taken apart, and whether what lies inside is taken apart too."""
    match call.arguments:
        case _ if call.distinct or call.filter or call.order_by:
            pass
        case (value,):
            return value, False
        case (value, syntax.Operation("=", (syntax.Name((name,)), switch))):
            if name.lower() != "recursive":
                raise QueryError(f"UNNEST has no option {name}", call.span, "it has recursive=true")
            return value, bool(constant_value(switch))
    hint = "several lists go side by side as UNNEST(a), UNNEST(b) in the select list"
    raise QueryError("UNNEST takes one list, as in UNNEST(tags)", call.span, hint)


def spread_items(
    items: Sequence[syntax.SelectItem], scope: Scope, bind: Binder, find_answer: AnswerFinder = lambda call: None
) -> tuple[syntax.SelectItem, ...]:
    """Write out the items that stand for several columns: UNNEST of a sketch's list, or of records."""

    def spread(item: syntax.SelectItem) -> list[syntax.SelectItem]:
        call = item.expression
        if not is_unnest(call) or scope.sql(call) in scope.added:
            return [item]
        value, recursive = read_arguments(call)
        if answer := find_answer(call):
            return [syntax.SelectItem(select_key(call, key), key, span=item.span) for key in answer.types]
        if any(is_unnest(node) or isinstance(node, syntax.WindowCall) for node in value.walk_own()):
            return [item]
        type_ = bind(value).type
        if not (type_.item and recursive) and (type_.item or not type_.fields):
            return [item]
        while type_.item:
            value, type_ = replace(call, arguments=(value,)), type_.item
        name = item.alias or scope.sql(call)
        return [
            syntax.SelectItem(node, name, span=item.span) for node, name in _list_fields(value, name, type_, recursive)
        ]

    spread_out = tuple(each for item in items for each in spread(item))
    scope.add_aliases(spread_out)
    return spread_out


def select_key(node: syntax.Expression, key: str) -> syntax.Expression:
    return syntax.Operation("[]", (node, syntax.Literal(key, span=node.span)), span=node.span)


def list_levels(nodes: Sequence[syntax.Node], scope: Scope) -> list[list[syntax.Call]]:
    """The calls that are still to be planned, in sets that go side by side. The outermost calls are the last set."""
    levels: list[list[syntax.Call]] = []
    while calls := {scope.sql(call): call for node in nodes for call in _find_outermost(node, scope)}:
        levels.insert(0, list(calls.values()))
        nodes = [argument for call in calls.values() for argument in call.arguments]
    return levels


def plan_level(
    calls: Sequence[syntax.Call], level: int, scope: Scope, trace: Binder, find_answer: AnswerFinder = lambda call: None
) -> tuple[Unnesting, dict[str, Expr]]:
    """The plan, and the columns that it adds by their SQL."""
    inputs: dict[str, Expr] = {}
    columns: dict[str, Expr] = {}
    lists, answers = [], []
    for call in calls:
        if answer := find_answer(call):
            answers.append(answer)
            for key, type_ in answer.types.items():
                columns[scope.sql(select_key(call, key))] = ColumnRef(answer.name_column(key), type_)
            continue
        value, recursive = read_arguments(call)
        planned, own_inputs, item = plan_list(call, trace(value), f"{scope.sql(call)} at level {level}")
        if recursive and (item.type.item or item.type.fields):
            raise QueryError("UNNEST with recursive=true must be a select item by itself", call.span)
        lists.append(planned)
        inputs, columns[scope.sql(call)] = inputs | own_inputs, item
    return Unnesting(inputs, tuple(lists), tuple(answers)), columns


def plan_list(call: syntax.Call, value: Expr, column: str) -> tuple[UnnestedList, dict[str, Expr], Expr]:
    """The plan, its inputs, and the column of its items."""
    from sql_stream.expressions.further.lists import as_list

    lists = convert_traced(as_list, value, call.arguments[0].span)
    assert lists.type.item
    planned = UnnestedList(column, call.span.public_text, lists.estimated)
    return planned, list_with_parts(column, lists), ColumnRef(column, lists.type.item)


def _find_outermost(node: syntax.Node, scope: Scope) -> Iterator[syntax.Call]:
    if is_unnest(node):
        if scope.sql(node) not in scope.added:
            yield node
    elif not (isinstance(node, syntax.Select | syntax.WindowCall) or scope.env.is_aggregate(node)):
        for child in node.children():
            yield from _find_outermost(child, scope)


def _list_fields(
    node: syntax.Expression, name: str, type_: Type, recursive: bool
) -> Iterator[tuple[syntax.Expression, str]]:
    if not type_.fields:
        yield node, name
    for field in type_.fields:
        inside = field.type if recursive else replace(field.type, fields=())
        yield from _list_fields(select_key(node, field.name), field.name, inside, recursive)
