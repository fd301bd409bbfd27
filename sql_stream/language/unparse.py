"""Write syntax back as SQL, always in the same spelling. It names columns, compares expressions and saves queries."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta

from sql_stream.language import syntax
from sql_stream.language.words import RESERVED

# Gives a column's name as the source spells it, or None if the source has no such column.
Speller = Callable[[syntax.Name], str | None]


def unparse_expression(node: syntax.Expression, spell_column: Speller = lambda name: None) -> str:
    def unparse(node: syntax.Expression) -> str:
        match node:
            case syntax.Literal(value, spelling):
                return spelling or _unparse_constant(value)
            case syntax.ListLiteral(items):
                return f"[{', '.join(map(unparse, items))}]"
            case syntax.Name(parts, quoted):
                known = spell_column(node)
                return (
                    quote_name(known)
                    if known
                    else ".".join(quote_name(part if quoted else part.lower()) for part in parts)
                )
            case syntax.Operation(operator, operands):
                return _unparse_operation(
                    operator,
                    [
                        f"({unparse(each)})" if isinstance(each, syntax.Operation) else unparse(each)
                        for each in operands
                    ],
                )
            case syntax.Case(branches, otherwise):
                whens = " ".join(f"WHEN {unparse(each.condition)} THEN {unparse(each.result)}" for each in branches)
                return f"CASE {whens}{f' ELSE {unparse(otherwise)}' if otherwise else ''} END"
            case syntax.Cast(operand, type_name, lenient):
                return f"{'try_cast' if lenient else 'cast'}({unparse(operand)} AS {type_name})"
            case syntax.Call(function, arguments, distinct, condition):
                inside = "distinct " * distinct + ", ".join(map(unparse_argument, arguments))
                if node.order_by:
                    order = ", ".join(_unparse_ordering(each, spell_column) for each in node.order_by)
                    inside += f") WITHIN GROUP (ORDER BY {order}" if node.within_group else f" ORDER BY {order}"
                call = f"{function}({inside})"
                return f"{call} FILTER (WHERE {unparse(condition)})" if condition else call
            case syntax.WindowCall(call_node, window, ignore_nulls):
                call = unparse(call_node)[:-1] + " IGNORE NULLS)" if ignore_nulls else unparse(call_node)
                return f"{call} OVER {_unparse_window(window, spell_column)}"
            case syntax.KeyList(keys):
                return f"({', '.join(map(unparse, keys))})"
            case syntax.GroupingSets(kind, parts):
                return f"{kind.upper()} ({', '.join(map(unparse, parts))})"
            case syntax.InnerQuery(use, query, operands):
                return _unparse_subquery(use, query.span.public_text, list(map(unparse, operands)))
            case syntax.PlannedQuery(use, text, operands):
                return _unparse_subquery(use, text, list(map(unparse, operands)))
        return "*"

    def unparse_argument(node: syntax.Expression) -> str:
        match node:
            case syntax.Operation(
                "=", (syntax.Name((name,), quoted=False), syntax.Literal() | syntax.ListLiteral() as value)
            ):
                return f"{name.lower()}={unparse(value)}"
        return unparse(node)

    return unparse(node)


def quote_name(name: str) -> str:
    """In double quotes, if it needs them."""
    plain = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and name.upper() not in RESERVED
    return name if plain else _add_quotes(name, '"')


def unparse_query(query: syntax.Select, spell_column: Speller) -> str:
    """The query for a saved sketch. Its source, WHERE and WEIGHT BY are left out: the sketch has applied them."""
    items = (
        unparse_expression(item.expression, spell_column) + (f" AS {quote_name(item.alias)}" if item.alias else "")
        for item in query.items
    )
    orderings = (_unparse_ordering(each, spell_column) for each in query.order_by)
    clauses = {
        "SELECT": ", ".join(items),
        "FROM": "stream",
        "GROUP BY": ", ".join(unparse_expression(key, spell_column) for key in query.group_by),
        "HAVING": unparse_expression(query.having, spell_column) if query.having else None,
        "WINDOW": ", ".join(
            f"{quote_name(each.name)} AS {_unparse_window(each.window, spell_column)}" for each in query.windows
        ),
        "QUALIFY": unparse_expression(query.qualify, spell_column) if query.qualify else None,
        "ORDER BY": ", ".join(orderings),
        "LIMIT": None if query.limit is None else str(query.limit),
        "OFFSET": query.offset,
    }
    return " ".join(f"{keyword} {text}" for keyword, text in clauses.items() if text)


def _unparse_ordering(ordering: syntax.Ordering, spell_column: Speller) -> str:
    direction = " DESC" * ordering.descending + " NULLS FIRST" * ordering.nulls_first
    return unparse_expression(ordering.expression, spell_column) + direction


def _unparse_window(window: syntax.Window, spell_column: Speller) -> str:
    def unparse(node: syntax.Expression) -> str:
        return unparse_expression(node, spell_column)

    def unparse_end(end: syntax.FrameEnd) -> str:
        if end.side == "current":
            return "CURRENT ROW"
        return f"{unparse(end.distance) if end.distance else 'UNBOUNDED'} {end.side.upper()}"

    parts = [quote_name(window.base)] if window.base else []
    if window.partition_by:
        parts.append(f"PARTITION BY {', '.join(map(unparse, window.partition_by))}")
    if window.order_by:
        parts.append(f"ORDER BY {', '.join(_unparse_ordering(each, spell_column) for each in window.order_by)}")
    if frame := window.frame:
        parts.append(f"{frame.unit.upper()} BETWEEN {unparse_end(frame.start)} AND {unparse_end(frame.end)}")
    return f"({' '.join(parts)})"


def _unparse_operation(operator: str, operands: list[str]) -> str:
    first, *rest = operands
    word = operator.upper()
    if operator == "in":
        return f"{first} IN ({', '.join(rest)})"
    if operator in ("[]", "[:]"):
        return f"{first}[{':'.join(rest)}]"
    if operator == "between":
        return f"{first} BETWEEN {rest[0]} AND {rest[1]}"
    if operator in ("like", "ilike"):
        return f"{first} {word} {' ESCAPE '.join(rest)}"
    if rest:
        return f" {word} ".join(operands)
    if operator.startswith("is "):
        return f"{first} {word}"
    return f"-{first}" if operator == "-" and not first.startswith("-") else f"{word} {first}"


def _unparse_subquery(use: str, text: str, operands: list[str]) -> str:
    if use != "in":
        return f"{'EXISTS' * (use == 'exists')}({text})"
    tested = ", ".join(operands)
    return f"{tested if len(operands) == 1 else f'({tested})'} IN ({text})"


def _unparse_constant(value: object) -> str:
    if isinstance(value, str):
        return _add_quotes(value, "'")
    if isinstance(value, date):
        return f"cast('{value}' AS {'timestamp' if isinstance(value, datetime) else 'date'})"
    if isinstance(value, timedelta):
        return f"cast('{value // timedelta(microseconds=1)} microseconds' AS interval)"
    return "NULL" if value is None else str(value).upper()


def _add_quotes(text: str, quote: str) -> str:
    return quote + text.replace(quote, 2 * quote) + quote
