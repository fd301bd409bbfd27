"""Tell a sketch call's inputs from its parameters."""

from decimal import Decimal
from typing import Any

from sql_stream.errors import QueryError, Span, did_you_mean
from sql_stream.expressions import constant_value, is_constant
from sql_stream.expressions.nodes import plain_decimal
from sql_stream.language import syntax
from sql_stream.planner.calls.candidates import Candidate, candidates, named_candidate
from sql_stream.planner.environment import Environment
from sql_stream.plugin import ItemParameter, OrderedParameter, Parameter, Takes
from sql_stream.plugin.constants import Spelled
from sql_stream.value_class import value_class


@value_class
class Arguments:
    function: str
    inputs: tuple[syntax.Expression, ...]
    given: dict[str, Any]
    # From method='…'.
    chosen: Candidate | None
    # Whether the first input of the function is a vertex.
    on_edges: bool
    span: Span


def split_arguments(call: syntax.Call, function: str, env: Environment) -> Arguments:
    call = env.translate(call)
    if call.order_by:
        hint = "PERCENTILE_DISC(q) and PERCENTILE_CONT(q) take WITHIN GROUP" if function == "quantile" else None
        raise QueryError(f"{function.upper()} does not take ORDER BY", call.span, hint)
    if call.distinct:
        raise QueryError(f"{function.upper()} does not take DISTINCT", call.span)
    chosen, rest = _method_argument(call, function, env)
    known = next(candidates(function, env), [])
    known = known if chosen is None or chosen in known else [chosen]
    parameters = _parameters(known, chosen)

    named: dict[str, syntax.Expression] = {}
    inputs = []
    for argument in rest:
        name, value = _as_named(argument)
        if name is None or (name not in parameters and _takes_conditions(known)):
            inputs.append(argument)
            continue
        if name not in parameters:
            parameters = _parameters([each for tier in candidates(function, env) for each in tier], chosen)
        if name not in parameters:
            listing = "its parameters are " + ", ".join([*parameters, "method"])
            hint = did_you_mean(name, [*parameters, "method"]) or listing
            raise QueryError(f"{function.upper()} has no parameter {name}", argument.span, hint)
        _give(named, name, value)

    constants: list[syntax.Expression] = []
    while inputs and is_constant(inputs[-1]):
        constants.insert(0, inputs.pop())
    if len(constants) > len(parameters):
        raise QueryError(f"{function.upper()} has only the parameters {', '.join(parameters)}", constants[-1].span)
    for name, value in zip(parameters, constants, strict=False):
        _give(named, name, value)

    given = {name: _value(node, parameters[name]) for name, node in named.items()}
    if len(inputs) == 1 and isinstance(inputs[0], syntax.Star):
        inputs = []
    on_edges = any(candidate.method.inputs[0].takes == Takes.VERTEX for candidate in known)
    return Arguments(function, tuple(inputs), given, chosen, on_edges, call.span)


def _method_argument(
    call: syntax.Call, function: str, env: Environment
) -> tuple[Candidate | None, list[syntax.Expression]]:
    """`method='x'` chooses the method, though where a function takes conditions it may also test a column."""
    chosen, rest = None, []
    for argument in call.arguments:
        name, value = _as_named(argument)
        if name != "method":
            rest.append(argument)
            continue
        spelled = ".".join(value.parts) if isinstance(value, syntax.Name) else constant_value(value)
        try:
            chosen = named_candidate(function, spelled, env)
        except QueryError as error:
            if not _takes_conditions(next(candidates(function, env), [])):
                error.span = value.span
                raise
            rest.append(argument)
    return chosen, rest


def _takes_conditions(known: list[Candidate]) -> bool:
    return any(each.takes == Takes.CONDITION for candidate in known for each in candidate.method.inputs)


def _parameters(known: list[Candidate], chosen: Candidate | None) -> dict[str, Parameter]:
    """All of the methods' parameters, in the order that bare constants fill them: delta follows the usual ones."""
    parameters: dict[str, Parameter] = {}
    for candidate in [chosen, *known] if chosen else known:
        for parameter in candidate.method.all_parameters():
            parameters.setdefault(parameter.name, parameter)
    return dict(sorted(parameters.items(), key=lambda entry: (entry[1].by_name, entry[0] == "delta")))


def _as_named(argument: syntax.Expression) -> tuple[str | None, syntax.Expression]:
    match argument:
        case syntax.Operation("=", (syntax.Name((name,), quoted=False), value)):
            return name.lower(), value
    return None, argument


def _give(named: dict[str, syntax.Expression], name: str, value: syntax.Expression) -> None:
    if name in named:
        raise QueryError(f"{name} is given twice", value.span)
    if not is_constant(value):
        raise QueryError(f"{name} must be a constant", value.span, "text goes in single quotes")
    named[name] = value


def _value(node: syntax.Expression, parameter: Parameter) -> Any:
    if isinstance(node, syntax.ListLiteral):
        return [_value(item, parameter) for item in node.items]
    value = constant_value(node)
    if isinstance(parameter, OrderedParameter) and isinstance(node, syntax.Literal) and isinstance(value, float):
        written = plain_decimal(node.spelling)
        return value if written in (None, Decimal(repr(value))) else written
    if (
        isinstance(parameter, ItemParameter)
        and isinstance(node, syntax.Literal)
        and node.spelling not in (None, str(value))
    ):
        return Spelled(node.spelling)
    return value
