"""Plan what an aggregate query does with its groups: keys, select list, HAVING and order."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING

from sql_stream.answer_columns import split_part_column
from sql_stream.errors import QueryError, Span
from sql_stream.expressions import ColumnRef, Expr, as_condition, bind, constant_value, parse_duration
from sql_stream.language import syntax
from sql_stream.plan.aggregation import Aggregation, Window
from sql_stream.plan.order import Order, SortKey
from sql_stream.plan.query_plan import Finishing, call_column, key_column
from sql_stream.planner.calls.slots import Calls
from sql_stream.planner.environment import HOP
from sql_stream.planner.naming import column_names
from sql_stream.planner.order_by import means_all, selected, sort_key
from sql_stream.planner.scope import GROUPING, Scope, asks_for_bound
from sql_stream.result import OutputColumn
from sql_stream.schema import Kind, Type
from sql_stream.value_class import value_class

if TYPE_CHECKING:
    from sql_stream.expressions.estimates.tracing import Tracer
    from sql_stream.plan.final_steps import FinalSteps

# It is given the scope, the columns that hold estimates, and whether estimates chose the groups.
StepPlanner = Callable[["GroupScope", set[str], bool], "FinalSteps"]
TUMBLE = "tumble"
_MICROSECOND = timedelta(microseconds=1)
MOST_WINDOWS_PER_ROW = 1000


@value_class
class Keys:
    nodes: list[syntax.Expression]
    expressions: list[Expr]
    window: Window | None
    # The places of the keys in each grouping set, if there are several sets.
    sets: tuple[frozenset[int], ...] = ()


def plan_keys(query: syntax.Select, scope: Scope, windows: tuple[str, ...]) -> Keys:
    """`windows` are the functions whose keys the executor makes itself."""
    by_sql = [{scope.sql(node): node for node in each} for each in list_keys(query, scope)]
    all_keys = {sql: node for each in by_sql for sql, node in each.items()}
    nodes, places = list(all_keys.values()), {sql: place for place, sql in enumerate(all_keys)}
    sets = tuple(frozenset(places[sql] for sql in each) for each in by_sql)
    expressions, window = [], None
    for index, node in enumerate(nodes):
        if isinstance(node, syntax.Call) and node.function in windows:
            if window:
                raise QueryError("a query can group by only one window", node.span)
            window = _window(index, node, scope)
            expressions.append(window.time)
        else:
            expressions.append(scope.bind(node))
    return Keys(nodes, expressions, window, sets if len(sets) > 1 else ())


def list_keys(query: syntax.Select, scope: Scope) -> list[list[syntax.Expression]]:
    """The keys of each grouping set, with positions, aliases and ALL written out."""
    key_sets = [query.group_by]
    if any(isinstance(node, syntax.GroupingSets | syntax.KeyList) for node in query.group_by):
        from sql_stream.planner.grouping_sets import list_key_sets

        key_sets = list_key_sets(query.group_by)
    return [_key_nodes(each, query.items, scope) for each in key_sets]


def add_subtotals(aggregation: Aggregation, query: syntax.Select, keys: Keys, memory: int) -> Aggregation:
    if not keys.sets:
        return aggregation
    from sql_stream.planner.grouping_sets import plan_subtotals

    span = query.group_by[-1].span
    return replace(aggregation, subtotals=plan_subtotals(keys.sets, keys.window, memory, span))


def _key_nodes(
    group_by: Sequence[syntax.Expression], items: Sequence[syntax.SelectItem], scope: Scope
) -> list[syntax.Expression]:
    nodes: list[syntax.Expression] = []
    for node in group_by:
        if means_all(node, scope):
            nodes += _list_plain_items(items, scope)
        else:
            nodes.append(node if isinstance(node, syntax.Name) and scope.column(node) else selected(node, items))
    return nodes


def _list_plain_items(items: Sequence[syntax.SelectItem], scope: Scope) -> list[syntax.Expression]:
    """The keys of GROUP BY ALL: the items that need no group, not even through the alias of an earlier item."""
    plain: list[syntax.Expression] = []
    aliases: set[str] = set()

    def needs_group(node: syntax.Node) -> bool:
        if isinstance(node, syntax.Name):
            return ".".join(node.parts).lower() in aliases and not scope.column(node)
        return scope.env.is_aggregate(node) or isinstance(node, syntax.WindowCall) or _is_grouping(node)

    for item in items:
        if not any(map(needs_group, item.expression.walk())):
            plain.append(item.expression)
        elif item.alias:
            aliases.add(item.alias.lower())
    return plain


def _is_grouping(node: syntax.Node) -> bool:
    return isinstance(node, syntax.Call) and node.function in GROUPING


def _window(key: int, call: syntax.Call, scope: Scope) -> Window:
    if len(call.arguments) != (3 if call.function == HOP else 2):
        raise QueryError("a window is TUMBLE(ts, '1 minute') or HOP(ts, '10 minutes', '1 minute')", call.span)
    moment, *length_nodes = call.arguments
    # Engines disagree on the order of HOP's two lengths, so the longer is the size.
    lengths = sorted(map(_length, length_nodes))
    if lengths[-1] > MOST_WINDOWS_PER_ROW * lengths[0]:
        raise QueryError(f"a row would lie in more than the limit of {MOST_WINDOWS_PER_ROW:,} windows", call.span)
    return Window(key, scope.bind(as_instant(moment, call.span)), size=lengths[-1], slide=lengths[0])


def as_instant(moment: syntax.Expression, span: Span) -> syntax.Expression:
    """A timestamp from whatever a window takes for a time."""
    return syntax.Call(TUMBLE, (moment, syntax.Literal("1 microsecond", span=span)), span=span)


def _length(node: syntax.Expression) -> int:
    value = constant_value(node)
    try:
        length = value if isinstance(value, timedelta) else parse_duration(str(value))
    except QueryError as error:
        error.span = node.span
        raise
    if length < _MICROSECOND:
        raise QueryError("a window must be longer than zero", node.span)
    return length // _MICROSECOND


def plan_finishing(
    query: syntax.Select, keys: Keys, calls: Calls, plan_steps: StepPlanner | None
) -> tuple[list[OutputColumn], Finishing]:
    groups = GroupScope(keys, calls, _explain_distinct(query))
    steps = plan_steps(groups, set(), False) if plan_steps else None
    outputs = [groups.output(item.expression) for item in query.items]
    columns = [
        _output_column(name, output, calls, len(keys.expressions))
        for name, output in zip(column_names(query.items, calls.scope), outputs, strict=True)
    ]
    # HAVING comes before the steps, so it gets a scope without their columns.
    having = as_condition(GroupScope(keys, calls).bind(query.having), query.having.span) if query.having else None
    own = [sort_key(groups.bind(selected(each.expression, query.items)), each) for each in query.order_by]
    order = Order((*own, *groups.order_by_keys().keys), query.offset, query.limit)
    by_window = bool(query.order_by) or query.limit is not None or bool(query.offset)
    return columns, Finishing(calls.calls, outputs, having, order, by_window, steps=steps)


def _explain_distinct(query: syntax.Select) -> str | None:
    """Why a column is no key, where the query's DISTINCT is the likely cause."""
    if query.distinct:
        return "SELECT DISTINCT can be ordered only by what it selects"
    first = query.items[0]
    is_sketch = isinstance(first.expression, syntax.Call) and first.expression.function == "distinct"
    return (
        "DISTINCT(x) counts values; write SELECT DISTINCT x, y without brackets"
        if is_sketch and not query.group_by
        else None
    )


def uses_own_estimates(finishing: Finishing) -> bool:
    """Whether it asks for a bound, computes with an estimate, or chooses groups by one."""
    sketches = {call_column(index) for index, call in enumerate(finishing.calls) if call.sketch}
    in_steps = finishing.steps.expressions() if finishing.steps else []
    expressions = [each for each in (*finishing.outputs, finishing.having, *in_steps) if isinstance(each, Expr)]
    if any(each.reads_estimates() for each in (*expressions, *(key.expression for key in finishing.order.keys))):
        return True
    used, sorted_by = {name for each in expressions for name in each.columns()}, finishing.order.columns()
    asks_for_part = any(split_part_column(name)[1] for name in used | sorted_by)
    makes_estimates = bool(finishing.steps and finishing.steps.makes_estimates)
    return asks_for_part or makes_estimates or bool(sketches & (used | sorted_by if finishing.order.cuts else used))


def _output_column(name: str, output: Expr | int, calls: Calls, key_count: int) -> OutputColumn:
    if not isinstance(output, int):
        reads_only_keys = output.columns() <= set(map(key_column, range(key_count)))
        return OutputColumn(name, output.type, aggregated=not reads_only_keys)
    call = calls.calls[output]
    assert call.sketch
    return OutputColumn(name, call.type, call.sketch.plugin.method, call.sketch.plan.columns)


class GroupScope:
    """Expressions over groups, which are built from keys and aggregates."""

    def __init__(self, keys: Keys, calls: Calls, hint: str | None = None) -> None:
        """The hint goes with the error for a column that is no key."""
        self.keys, self.calls, self.rows = keys, calls, calls.scope
        self._hint = hint
        # As in Scope.
        self.added: dict[str, Expr] = {}
        self._key_by_sql = {self.rows.sql(node): index for index, node in enumerate(keys.nodes)}

    def key(self, index: int) -> Expr:
        return ColumnRef(key_column(index), self.keys.expressions[index].type)

    def order_by_keys(self) -> Order:
        """Groups come out by key, so that their order does not depend on which thread met them first."""
        nodes, window = self.keys.nodes, self.keys.window
        by_key = sorted(range(len(nodes)), key=lambda key: not (window and key == window.key))
        order = [
            sort_key(self.key(key), syntax.Ordering(nodes[key], span=nodes[key].span), tolerant=True) for key in by_key
        ]
        by_set = [SortKey(ColumnRef(key_column(len(nodes)), Type(Kind.INTEGER)))] if self.keys.sets else []
        return Order((*order, *by_set))

    def bind(self, node: syntax.Expression) -> Expr:
        return bind(node, self._resolve)

    def tracer(self, is_estimate: Callable[[str], bool]) -> "Tracer":
        from sql_stream.expressions.estimates.tracing import Tracer

        return Tracer(self._resolve, self.rows.through_alias, is_estimate)

    def output(self, node: syntax.Expression) -> Expr | int:
        """A sketch by itself is shown as a cell; inside an expression it stands for its value."""
        if isinstance(node, syntax.Star):
            raise QueryError("* cannot stand beside aggregates or GROUP BY", node.span, "name the keys")
        if isinstance(node, syntax.Call) and self.rows.env.sketch_function(node):
            return self.calls.add(node)
        return self.bind(node)

    def _resolve(self, node: syntax.Expression) -> Expr | None:
        if self._key_by_sql and (key := self._key_by_sql.get(self.rows.sql(node))) is not None:
            return self.key(key)
        if self.added and (added := self.added.get(self.rows.sql(node))):
            return added
        if isinstance(node, syntax.Name):
            return self.rows.through_alias(node, self._resolve) or self._not_a_key(node)
        if not isinstance(node, syntax.Call):
            return None
        if _is_grouping(node):
            return self._bind_grouping(node)
        if asks_for_bound(node):
            # Which calls rest on estimates is not known yet, but every key and call can give its intervals.
            return self.tracer(lambda column: True).bind_end(node)
        if not self.rows.env.is_aggregate(node):
            self.rows.check_scalar(node)
            return None
        index = self.calls.add(node)
        call = self.calls.calls[index]
        if call.sketch and call.type.kind == Kind.OTHER:
            raise QueryError(
                f"{call.function.upper()} gives several values here, so it can only be selected", node.span
            )
        return ColumnRef(call_column(index), call.type)

    def _bind_grouping(self, call: syntax.Call) -> Expr:
        from sql_stream.planner.grouping_sets import bind_grouping

        def find_key(node: syntax.Expression) -> int | None:
            spellings = (self.rows.sql(each) for each in (node, self.rows.aliased(node) or node))
            return next((self._key_by_sql[sql] for sql in spellings if sql in self._key_by_sql), None)

        return bind_grouping(call, list(map(find_key, call.arguments)), self.keys.sets, len(self.keys.nodes))

    def _not_a_key(self, name: syntax.Name) -> Expr:
        self.rows.resolve(name)
        shown = name.parts[0] if "*" in name.span.text else name.span.text
        raise QueryError(f"{shown} must be in GROUP BY, or inside an aggregate", name.span, self._hint)
