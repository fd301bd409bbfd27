"""GENERATE_SERIES, and RANGE with a start: evenly spaced numbers or times, as a query on RANGE(n)."""

from datetime import date, datetime, time, timedelta
from typing import Any

from sql_stream.errors import QueryError
from sql_stream.expressions import constant_value
from sql_stream.language import syntax

_USAGE = "it takes a start, a stop and a step: whole numbers, or two times and an interval such as INTERVAL 1 DAY"


def select_series(call: syntax.Call) -> syntax.Select:
    """GENERATE_SERIES includes its stop, and RANGE does not."""
    span, is_range = call.span, call.function == "range"
    values = [_as_timestamp(constant_value(each)) for each in call.arguments]
    values = {1: [0, *values, 1], 2: [*values, 1]}.get(len(values), values)
    if list(map(type, values)) not in ([int, int, int], [datetime, datetime, timedelta]):
        raise QueryError(f"{call.function.upper()} cannot take these arguments", span, _USAGE)
    start, stop, step = values
    if not step:
        raise QueryError(f"the step of {call.function.upper()} cannot be zero", span)
    count = -((start - stop) // step) if is_range else (stop - start) // step + 1
    unit: syntax.Expression = call.arguments[2] if len(call.arguments) == 3 else syntax.Literal(1, span=span)
    offset = syntax.Operation("*", (syntax.Name(("item",), span=span), unit), span=span)
    value = syntax.Operation("+", (syntax.Literal(start, span=span), offset), span=span)
    rows = syntax.TableFunction(syntax.Call("range", (syntax.Literal(max(count, 0), span=span),), span=span), span=span)
    return syntax.Select((syntax.SelectItem(value, "item" if is_range else call.function, span=span),), rows, span=span)


def _as_timestamp(value: Any) -> Any:
    return datetime.combine(value, time()) if type(value) is date else value
