"""Find the exact aggregate that a call asks for, and check its arguments."""

from dataclasses import replace

from sql_stream.errors import QueryError
from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.language import syntax

_WITH_A_DISTINCT_FORM = ("count", "sum", "avg")
_UNCHANGED_BY_REPEATS = ("min", "max", "arg_min", "arg_max", "any_value", "bool_and", "bool_or")


def choose_exact(call: syntax.Call) -> tuple[str, tuple[syntax.Expression, ...]]:
    """Its key in `AGGREGATES`, and its inputs."""
    match call.arguments:
        case (syntax.Call("distinct", values, filter=None, order_by=()),):
            call = replace(call, arguments=values, distinct=True)
    name, key, inputs = call.function.upper(), call.function, call.arguments
    if key not in AGGREGATES:
        from sql_stream.planner.aggregate_names import EXACT_KEYS

        key = EXACT_KEYS[key]
    if key == "mode" and len(call.order_by) == 1 and not inputs:
        return "mode greatest" if call.order_by[0].descending else "mode least", (call.order_by[0].expression,)
    if call.order_by:
        hint = "ARG_MIN(x, key) gives the x of the first row by a key" if key == "any_value" else None
        raise QueryError(f"{name} does not take ORDER BY", hint=hint)
    if key == "count" and not call.distinct and all(isinstance(each, syntax.Star) for each in inputs):
        return "count", ()
    if call.distinct and key in _WITH_A_DISTINCT_FORM:
        key += " distinct"
    elif call.distinct and key not in _UNCHANGED_BY_REPEATS:
        raise QueryError(f"{name} does not take DISTINCT", hint="GROUP BY the value in a subquery")
    has_star = any(isinstance(each, syntax.Star) for each in inputs)
    if AGGREGATES[key].takes_first:
        if len(inputs) != 2 or has_star:
            raise QueryError(f"{name} takes two inputs, as in {AGGREGATES[key].help.partition(':')[0]}")
    elif has_star or (len(inputs) > 1 and key != "count distinct"):
        raise QueryError(f"{name} takes one input, as in {name}(x)")
    return key, inputs
