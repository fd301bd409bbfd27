"""The names of an answer's columns."""

from collections import Counter
from collections.abc import Sequence

from sql_stream.language import syntax
from sql_stream.language.unparse import unparse_expression
from sql_stream.planner.calls.call_arguments import split_arguments
from sql_stream.planner.scope import Scope


def column_names(items: Sequence[syntax.SelectItem], scope: Scope) -> list[str]:
    """An alias, else a call's function and inputs; with its parameters too where names would collide."""
    short = [item.alias or _short_name(item.expression, scope) for item in items]
    counts = Counter(short)
    names: dict[str, None] = {}
    for item, name in zip(items, short, strict=True):
        if counts[name] > 1 and not item.alias and isinstance(item.expression, syntax.Call):
            name = unparse_expression(item.expression)
        unique, copy = name, 0
        while unique in names or (copy and unique in counts):
            copy += 1
            unique = f"{name}_{copy}"
        names[unique] = None
    return list(names)


def _short_name(node: syntax.Expression, scope: Scope) -> str:
    if isinstance(node, syntax.Name):
        return scope.spelled(node) or ".".join(node.parts)
    if not (isinstance(node, syntax.Call) and scope.env.is_aggregate(node)):
        return unparse_expression(node)
    function = scope.env.sketch_function(node)
    inputs = split_arguments(node, function, scope.env).inputs if function else node.arguments
    inputs = inputs or tuple(each.expression for each in node.order_by)
    shown = ", ".join(unparse_expression(each) for each in inputs if not isinstance(each, syntax.Star))
    return f"{node.function}({'distinct ' * node.distinct}{shown})" if shown else node.function
