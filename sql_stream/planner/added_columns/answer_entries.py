"""What the keys of a sketch's list hold. They mean the same in every family: see the plugins' guide."""

from sql_stream.doubt import SilentChoice
from sql_stream.errors import QueryError
from sql_stream.expressions.nodes import BOOLEAN, NUMBER, OTHER, TEXT
from sql_stream.language import syntax
from sql_stream.plan.query_plan import Sketch
from sql_stream.plan.unnest_plan import UnnestedAnswer
from sql_stream.planner.added_columns.unnest_calls import read_arguments
from sql_stream.planner.calls.slots import Calls, input_value_type
from sql_stream.plugin import ItemParameter, Yields
from sql_stream.schema import UNDECIDED, Type

_POINTS = Type(OTHER.kind, item=NUMBER)
_FIXED_TYPES = {"count": NUMBER, "weight": NUMBER, "q": NUMBER, "present": BOOLEAN, "set": TEXT}
_FROM_INPUT = ("item", "of", "low", "high")
_MEASURES = ("value", "count", "present")
# With one of these keys, the call says which entries there are.
_ASKED_FOR = frozenset(("q", "of", "set", "low"))


def find_answer(calls: Calls, unnest: syntax.Call) -> UnnestedAnswer | None:
    """The plan for UNNEST of a sketch, which may be named by its alias; None for any other argument."""
    value, scope = read_arguments(unnest)[0], calls.scope
    if isinstance(value, syntax.Name) and not scope.column(value):
        value = scope.aliased(value) or value
    if not (isinstance(value, syntax.Call) and scope.env.sketch_function(value)):
        return None
    index = calls.add(value)
    sketch = calls.calls[index].sketch
    if not (sketch and sketch.plan.columns):
        raise QueryError(f"{value.function.upper()} gives one value here, and UNNEST needs a list", value.span)
    keys, method = sketch.plan.columns, sketch.method
    probes = any(isinstance(each, ItemParameter) and each.name in method.given for each in method.parameters)
    choice = None if probes or _ASKED_FOR.intersection(keys) else SilentChoice("UNNEST")
    measure = next((key for key in _MEASURES if key in keys), None)
    text = unnest.span.public_text
    return UnnestedAnswer(index, text, {key: _find_type(key, sketch) for key in keys}, measure, choice)


def _find_type(key: str, sketch: Sketch) -> Type:
    method = sketch.method
    if key in ("value", "lower", "upper"):
        gives_input = "value" in sketch.plan.columns and method.yields == Yields.INPUT
        return input_value_type(method) if gives_input else NUMBER
    if key in _FROM_INPUT:
        return input_value_type(method)
    if key in ("u", "v") and len(set(method.context.types)) == 1:
        return method.context.types[0]
    if key in ("point", "center"):
        return _POINTS
    return _FIXED_TYPES.get(key, UNDECIDED)
