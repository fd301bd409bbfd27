"""Write syntax back as SQL, in one spelling: to name columns, to compare expressions, and to save a query."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta

from sql_stream.language import syntax
from sql_stream.language.words import RESERVED

# How the source spells a column, if it knows it.
Speller = Callable[[syntax.Name], str | None]


def sql_of(node: syntax.Expression, spelled: Speller = lambda name: None) -> str:
    def sql(node: syntax.Expression) -> str:
        match node:
            case syntax.Literal(value, spelling):
                return spelling or _constant(value)
            case syntax.ListLiteral(items):
                return f"[{', '.join(map(sql, items))}]"
            case syntax.Name(parts, quoted):
                known = spelled(node)
                return (
                    sql_of_name(known)
                    if known
                    else ".".join(sql_of_name(part if quoted else part.lower()) for part in parts)
                )
            case syntax.Operation(operator, operands):
                return _operation(
                    operator,
                    [f"({sql(each)})" if isinstance(each, syntax.Operation) else sql(each) for each in operands],
                )
            case syntax.Case(branches, otherwise):
                whens = " ".join(f"WHEN {sql(each.condition)} THEN {sql(each.result)}" for each in branches)
                return f"CASE {whens}{f' ELSE {sql(otherwise)}' if otherwise else ''} END"
            case syntax.Cast(operand, type_name, lenient):
                return f"{'try_cast' if lenient else 'cast'}({sql(operand)} AS {type_name})"
            case syntax.Call(function, arguments, distinct, condition):
                call = f"{function}({'distinct ' * distinct}{', '.join(map(argument, arguments))})"
                return f"{call} FILTER (WHERE {sql(condition)})" if condition else call
        return "*"

    def argument(node: syntax.Expression) -> str:
        match node:
            case syntax.Operation(
                "=", (syntax.Name((name,), quoted=False), syntax.Literal() | syntax.ListLiteral() as value)
            ):
                return f"{name.lower()}={sql(value)}"
        return sql(node)

    return sql(node)


def sql_of_name(name: str) -> str:
    plain = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and name.upper() not in RESERVED
    return name if plain else _quoted(name, '"')


def sql_of_query(query: syntax.Select, spelled: Speller) -> str:
    """What a query does with its groups. How it chose and weighed its rows is left out."""
    items = (
        sql_of(item.expression, spelled) + (f" AS {sql_of_name(item.alias)}" if item.alias else "")
        for item in query.items
    )
    orderings = (
        sql_of(each.expression, spelled) + " DESC" * each.descending + " NULLS FIRST" * each.nulls_first
        for each in query.order_by
    )
    clauses = {
        "SELECT": ", ".join(items),
        "FROM": "stream",
        "GROUP BY": ", ".join(sql_of(key, spelled) for key in query.group_by),
        "HAVING": sql_of(query.having, spelled) if query.having else None,
        "ORDER BY": ", ".join(orderings),
        "LIMIT": None if query.limit is None else str(query.limit),
        "OFFSET": query.offset,
    }
    return " ".join(f"{keyword} {text}" for keyword, text in clauses.items() if text)


def _operation(operator: str, operands: list[str]) -> str:
    first, *rest = operands
    word = operator.upper()
    if operator == "in":
        return f"{first} IN ({', '.join(rest)})"
    if operator == "between":
        return f"{first} BETWEEN {rest[0]} AND {rest[1]}"
    if operator in ("like", "ilike"):
        return f"{first} {word} {' ESCAPE '.join(rest)}"
    if rest:
        return f" {word} ".join(operands)
    if operator.startswith("is "):
        return f"{first} {word}"
    return f"-{first}" if operator == "-" and not first.startswith("-") else f"{word} {first}"


def _constant(value: object) -> str:
    if isinstance(value, str):
        return _quoted(value, "'")
    if isinstance(value, date):
        return f"cast('{value}' AS {'timestamp' if isinstance(value, datetime) else 'date'})"
    if isinstance(value, timedelta):
        return f"cast('{value // timedelta(microseconds=1)} microseconds' AS interval)"
    return "NULL" if value is None else str(value).upper()


def _quoted(text: str, quote: str) -> str:
    return quote + text.replace(quote, 2 * quote) + quote
