"""From syntax to typed expressions."""

from collections.abc import Callable
from functools import partial
from typing import Any

from sql_stream.columns import Column, Frame
from sql_stream.columns.python_values import value_at
from sql_stream.columns.text_ops import join_texts
from sql_stream.errors import DataError, LimitError, QueryError, Span
from sql_stream.expressions import arithmetic, comparison, logic
from sql_stream.expressions.casts import cast, is_text_type
from sql_stream.expressions.functions import FUNCTIONS, find_function
from sql_stream.expressions.nodes import BOOLEAN, OTHER, TEXT, Constant, Expr, apply
from sql_stream.expressions.scalars import patterns, time_functions
from sql_stream.expressions.types.coercion import as_condition, as_text, inherit_zone
from sql_stream.language import syntax

Resolver = Callable[[syntax.Expression], Expr | None]
# Aliases that build on each other make an expression deeper and larger than its syntax.
_MOST_DEPTH = syntax.MOST_DEPTH + 20
_MOST_NODES = 100_000


def bind(node: syntax.Expression, resolve: Resolver) -> Expr:
    """`resolve` is asked first about every node, and gives None for those that it leaves to this function."""
    too_deep = f"the expression is nested deeper than the limit of {syntax.MOST_DEPTH} levels"
    try:
        expression = resolve(node) or _bind_node(node, resolve)
    except QueryError as error:
        error.span = error.span or node.span
        raise
    except DataError as error:
        raise QueryError(error.message, node.span, error.hint) from error
    except RecursionError:
        raise LimitError(too_deep, node.span) from None
    if expression.depth > _MOST_DEPTH:
        raise LimitError(too_deep, node.span)
    if expression.size > _MOST_NODES:
        raise LimitError(f"the expression has more than the limit of {_MOST_NODES:,} terms", node.span)
    return expression


def is_constant(node: syntax.Expression) -> bool:
    return not any(map(_varies, node.walk()))


def constant_value(node: syntax.Expression) -> Any:
    """A Python value, or a list of them."""
    if isinstance(node, syntax.ListLiteral):
        return [constant_value(item) for item in node.items]
    if varying := next(filter(_varies, node.walk()), None):
        raise QueryError("a constant is needed here", varying.span, "text goes in single quotes")
    constant = bind(node, lambda _: None)
    return constant.value if isinstance(constant, Constant) else value_at(constant.evaluate(Frame({}, 1)), 0)


def _varies(node: syntax.Node) -> bool:
    return isinstance(
        node, syntax.Name | syntax.Star | syntax.WindowCall | syntax.InnerQuery | syntax.PlannedQuery
    ) or (isinstance(node, syntax.Call) and not find_function(node.function))


def _bind_node(node: syntax.Expression, resolve: Resolver) -> Expr:
    match node:
        case syntax.Literal(value, spelling):
            return Constant.of(value, spelling)
        case syntax.Operation(name, operands):
            bound = [bind(each, resolve) for each in operands]
            return inherit_zone(_find_operator(name)(node.span, *bound), bound)
        case syntax.Cast(operand, type_name, lenient):
            return _bind_cast(node.span, bind(operand, resolve), type_name, lenient)
        case syntax.Case(branches, otherwise):
            conditions = [bind(each.condition, resolve) for each in branches]
            results = [bind(each.result, resolve) for each in branches]
            results.append(bind(otherwise, resolve) if otherwise else Constant.of(None))
            return inherit_zone(logic.choice(node.span, conditions, results), results)
        case syntax.Call():
            return _bind_call(node, resolve)
        case syntax.WindowCall():
            hint = "QUALIFY filters on window functions, and an outer query can group or aggregate them"
            raise QueryError(
                "a window function can stand only in the select list, QUALIFY and ORDER BY, and not within another",
                node.span,
                hint,
            )
        case syntax.ListLiteral(items):
            return _find_operator("list")(node.span, *[bind(each, resolve) for each in items])
        case syntax.PlannedQuery(operands=tested):
            answer: Expr = node.bind(node.span, [bind(each, resolve) for each in tested])
            return answer
        case syntax.InnerQuery():
            raise QueryError("a subquery cannot stand here", node.span)
        case syntax.Name(parts):
            raise QueryError(f"there is no column {'.'.join(parts)}", node.span)
    raise QueryError("* cannot stand here", node.span)


def _bind_call(call: syntax.Call, resolve: Resolver) -> Expr:
    name = call.function.upper()
    if not (function := find_function(call.function)):
        from sql_stream.expressions.misspellings import suggest_spelling

        raise QueryError(f"there is no function {name}", call.span, suggest_spelling(call.function, FUNCTIONS))
    if call.distinct or call.filter:
        raise QueryError(f"{name} is not an aggregate, so it takes neither DISTINCT nor FILTER", call.span)
    if call.order_by:
        raise QueryError(f"{name} is not an aggregate, so it takes no ORDER BY", call.span)
    operands = [bind(each, resolve) for each in call.arguments]
    return inherit_zone(function.bind(call.span, operands, [each.span for each in call.arguments]), operands)


def _find_operator(name: str) -> Callable[..., Expr]:
    if name in _OPERATORS:
        return _OPERATORS[name]
    from sql_stream.expressions.further.further_functions import FURTHER_OPERATORS

    return FURTHER_OPERATORS[name]


def _match(options: str, negated: bool, span: Span, *operands: Expr) -> Expr:
    matches = FUNCTIONS["regexp_matches"].bind(span, [*operands, Constant.of(options)], [span] * 3)
    return apply(logic.negate, [matches], BOOLEAN) if negated else matches


def _calculate(sign: str, span: Span, left: Expr, right: Expr | None = None) -> Expr:
    if right is None:
        sign, right = "*", Constant.of(-1)
    temporal = time_functions.is_temporal(left) or time_functions.is_temporal(right)
    return (time_functions.calculate_times if temporal else arithmetic.calculate)(sign, span, left, right)


def _is(truth: bool, span: Span, operand: Expr) -> Expr:
    return apply(logic.has_truth, [as_condition(operand, span)], BOOLEAN, truth)


def _is_null(span: Span, operand: Expr) -> Expr:
    return apply(logic.is_null, [operand], BOOLEAN)


def _is_list(value: Expr) -> bool:
    return value.type == OTHER and value.type.item is not None


def _bind_cast(span: Span, operand: Expr, type_name: str, lenient: bool) -> Expr:
    if _is_list(operand) and is_text_type(type_name):
        from sql_stream.expressions.further import json_paths, lists

        return json_paths.as_json(operand, span) if type_name.startswith("json") else lists.format_list(span, operand)
    return cast(span, operand, type_name, lenient)


def _bind_concatenation(span: Span, *parts: Expr) -> Expr:
    if any(map(_is_list, parts)):
        from sql_stream.expressions.further.lists import concatenate_lists

        return concatenate_lists(span, *parts)
    return apply(_concatenate, [as_text(part, span) for part in parts], TEXT)


def _concatenate(*parts: Column) -> Column:
    return join_texts(parts)


_OPERATORS: dict[str, Callable[..., Expr]] = {
    **{sign: partial(_calculate, sign) for sign in ("+", "-", "*", "/", "//", "%", "^")},
    **{comparator: partial(comparison.bind_comparison, comparator) for comparator in comparison.COMPARATORS},
    "||": _bind_concatenation,
    "and": logic.all_of,
    "or": logic.any_of,
    "not": lambda span, operand: apply(logic.negate, [as_condition(operand, span)], BOOLEAN),
    "is null": _is_null,
    "is true": partial(_is, True),
    "is false": partial(_is, False),
    "in": comparison.in_list,
    "between": comparison.between,
    "like": partial(patterns.like, False),
    "ilike": partial(patterns.like, True),
    **{sign: partial(_match, "i" * ("*" in sign), "!" in sign) for sign in ("~", "~*", "!~", "!~*")},
}
