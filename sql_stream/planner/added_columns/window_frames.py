"""Plan what follows OVER: named windows, the sorting and the frame."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from sql_stream.errors import QueryError, did_you_mean
from sql_stream.expressions import ColumnRef, Expr, as_ordered, constant_value, is_constant, unify
from sql_stream.language import syntax
from sql_stream.plan.window_plan import FramePlan, RangeEnd, Sorting
from sql_stream.planner.added_columns.operands import Operands
from sql_stream.planner.order_by import placeable, sort_key
from sql_stream.schema import Kind

Binder = Callable[[syntax.Expression], Expr]


def name_windows(definitions: Sequence[syntax.NamedWindow]) -> dict[str, syntax.Window]:
    """Each may build on one before it."""
    named: dict[str, syntax.Window] = {}
    for each in definitions:
        if each.name in named:
            raise QueryError(f"the window {each.name} is defined twice", each.span)
        named[each.name] = complete_window(each.window, named)
    return named


def complete_window(window: syntax.Window, named: dict[str, syntax.Window]) -> syntax.Window:
    if window.base is None:
        return window
    if window.base not in named:
        hint = (
            did_you_mean(window.base, named)
            or f"define it before ORDER BY, as in WINDOW {window.base} AS (ORDER BY ts)"
        )
        raise QueryError(f"there is no window {window.base}", window.span, hint)
    base = named[window.base]
    if (
        (base.partition_by and window.partition_by)
        or (base.order_by and window.order_by)
        or (base.frame and window.frame)
    ):
        raise QueryError(f"a window can add to {window.base}, but cannot change a clause that it has", window.span)
    partition_by, order_by = window.partition_by or base.partition_by, window.order_by or base.order_by
    return syntax.Window(None, partition_by, order_by, window.frame or base.frame, span=window.span)


def plan_sorting(window: syntax.Window, trace: Binder, operands: Operands) -> Sorting:
    keys = []
    for ordering in window.order_by:
        traced = trace(ordering.expression)
        column = operands.add(traced if traced.estimated else placeable(traced, ordering))
        (name,) = column.columns()
        keys.append(replace(sort_key(ColumnRef(name, column.type), ordering), expression=column))
    return Sorting(tuple(operands.add(trace(key)) for key in window.partition_by), tuple(keys))


def plan_frame(window: syntax.Window, bind: Binder, operands: Operands) -> FramePlan:
    """By default a frame runs from the partition's start to the row's last peer. Without ORDER BY, all are peers."""
    frame = window.frame
    if frame is None:
        return FramePlan(False, None, 0 if window.order_by else None)

    def plan_end(end: syntax.FrameEnd) -> int | RangeEnd | None:
        if end.distance is None:
            return 0 if end.side == "current" and (window.order_by or frame.unit == "rows") else None
        if frame.unit == "range":
            return _plan_range_end(window, end.side, end.distance, bind, operands)
        steps = read_whole_number(end.distance, f"the distance of a {frame.unit.upper()} frame", least=0)
        return steps if end.side == "following" else -steps

    return FramePlan(frame.unit == "rows", plan_end(frame.start), plan_end(frame.end))


def read_whole_number(node: syntax.Expression, what: str, least: int | None = None) -> int:
    value = constant_value(node) if is_constant(node) else None
    if type(value) is not int or (least is not None and value < least):
        raise QueryError(
            f"{what} must be a constant whole number{f', {least} or more' * (least is not None)}", node.span
        )
    return value


def _plan_range_end(
    window: syntax.Window, side: str, distance: syntax.Expression, bind: Binder, operands: Operands
) -> RangeEnd:
    if len(window.order_by) != 1:
        raise QueryError("RANGE with a distance needs ORDER BY with one key", distance.span, "ROWS counts rows")
    (ordering,), span = window.order_by, distance.span
    key = as_ordered(bind(ordering.expression), ordering.span)
    if not (key.type.numeric or key.type.temporal or key.type.undecided or key.type.kind == Kind.NULL):
        raise QueryError(
            "RANGE with a distance needs a key that is a number or a time", ordering.span, "ROWS counts rows"
        )
    if key.type.temporal and isinstance(distance, syntax.Literal) and not distance.spelling:
        distance = syntax.Cast(distance, "interval", span=span)
    if not is_constant(distance):
        raise QueryError("the distance of a RANGE frame must be a constant", span)
    sign = "-" if (side == "preceding") != ordering.descending else "+"
    reach = bind(syntax.Operation(sign, (ordering.expression, distance), span=span))
    origin = (
        syntax.Cast(syntax.Literal("2000-01-01", span=span), "date", span=span)
        if reach.type.temporal
        else syntax.Literal(0, span=span)
    )
    moved = syntax.Operation("+", (origin, distance), span=span)
    if not constant_value(syntax.Operation(">=", (moved, origin), span=span)):
        raise QueryError("the distance of a RANGE frame must be 0 or more", span)
    return RangeEnd(*map(operands.add, unify([key, reach], span)))
