"""Read a method's arguments from its example query."""

from dataclasses import dataclass, field
from typing import Any

from sql_stream.errors import QueryError
from sql_stream.executor.groups.exact_aggregates import AGGREGATES
from sql_stream.expressions import FUNCTIONS, constant_value, is_constant
from sql_stream.language import parse_script, syntax
from sql_stream.plugin import Method


@dataclass(frozen=True)
class ExampleCall:
    args: dict[str, Any] = field(default_factory=dict)
    # How many input expressions it names.
    inputs: int = 0


def example_call(method: type[Method]) -> ExampleCall:
    """The example's first sketch call."""
    for statement in parse_script(method.example, file=f"the example of {method.__name__}"):
        if isinstance(statement, QueryError):
            raise statement
        for node in statement.walk():
            if isinstance(node, syntax.Call) and node.function not in FUNCTIONS and node.function not in AGGREGATES:
                return _split(node, [parameter.name for parameter in method.all_parameters()])
    return ExampleCall()


def _split(call: syntax.Call, parameters: list[str]) -> ExampleCall:
    named, bare, inputs = {}, [], 0
    for argument in call.arguments:
        match argument:
            case syntax.Operation("=", (syntax.Name((name,)), value)) if name.lower() in (*parameters, "method"):
                named[name.lower()] = value
            case _ if is_constant(argument):
                bare.append(argument)
            case _:
                inputs += 1
    given = dict(zip(parameters, bare, strict=False)) | named
    args = {name: constant_value(node) for name, node in given.items() if name != "method"}
    # The engine deals with eps=0 and delta=0, and a method never sees them.
    return ExampleCall({name: value for name, value in args.items() if value or name not in ("eps", "delta")}, inputs)
