"""Take a live query's TIME_BUCKET or DATE_TRUNC key for a window, which closes as TUMBLE's does."""

from dataclasses import replace

from sql_stream.expressions import Expr
from sql_stream.expressions.nodes import Apply
from sql_stream.expressions.scalars.time_buckets import A_MONDAY, UNIT_LENGTHS, floor_to_multiple, floor_to_unit
from sql_stream.language import syntax
from sql_stream.plan.aggregation import Window
from sql_stream.planner.environment import Environment
from sql_stream.planner.grouping import Keys

_BUCKETS = ("time_bucket", "date_bin")
_TRUNCATIONS = ("date_trunc", "datetrunc")


def add_bucket_window(keys: Keys, emit: syntax.Emit | None, env: Environment) -> Keys:
    """Of several such keys the shortest is the window. DATE_TRUNC is an ordinary key except under EMIT FINAL."""
    is_final = bool(emit and not (emit.rows or emit.seconds))
    functions = _BUCKETS + _TRUNCATIONS if is_final else _BUCKETS
    calls = {
        key: node for key, node in enumerate(keys.nodes) if isinstance(node, syntax.Call) and node.function in functions
    }
    windows = list(filter(None, (_as_window(key, keys.expressions[key]) for key in calls)))
    if not windows:
        for call in calls.values():
            env.note(
                f"{call.span.text} is not a window, so its groups stay open until the input ends; "
                "TUMBLE(ts, '1 day') is one"
            )
        return keys
    window = min(windows, key=lambda each: each.size)
    expressions = [window.time if key == window.key else each for key, each in enumerate(keys.expressions)]
    return replace(keys, expressions=expressions, window=window)


def _as_window(key: int, start: Expr) -> Window | None:
    """None unless the expression rounds a time down to a fixed length."""
    if not (isinstance(start, Apply) and start.kernel in (floor_to_multiple, floor_to_unit)):
        return None
    match start.options:
        case (int(size), int(origin)):
            pass
        case ("week",):
            size, origin = 7 * UNIT_LENGTHS["day"], A_MONDAY
        case (str(unit),) if unit in UNIT_LENGTHS:
            size, origin = UNIT_LENGTHS[unit], 0
        case _:
            return None
    # Rounding to a microsecond changes no time, and gives it the key's type.
    time = replace(start, kernel=floor_to_multiple, options=(1,))
    return Window(key, time, size, size, origin)
