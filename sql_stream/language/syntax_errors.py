"""Explain why a statement does not parse."""

from dataclasses import replace

from sql_stream.errors import QueryError, Span, did_you_mean
from sql_stream.language.automaton import TABLES
from sql_stream.language.tokens import END, Token
from sql_stream.language.words import JOINS, RESERVED

_CLAUSES = ("FROM", "WEIGHT", "WHERE", "GROUP", "HAVING", "ORDER", "LIMIT", "OFFSET", "EMIT")
_CLAUSE_ORDER = "the order is SELECT, FROM, WEIGHT BY, WHERE, GROUP BY, HAVING, ORDER BY, LIMIT, OFFSET, EMIT EVERY"
_NO_JOINS = "there are no joins; UNION ALL puts one source after another"
_COMPARATORS = ("=", "==", "<>", "!=", "<", "<=", ">", ">=", "~")
_UNCLOSED = {
    "'": "this text has no closing '",
    '"': 'this name has no closing "',
    "/": "this comment has no closing */",
}
_DESCRIPTIONS = {
    "NAME": "a name",
    "LABEL": "a name",
    "NUMBER": "a number",
    "STRING": "text in single quotes",
    END: "the end of the statement",
}
_FOREIGN = {
    **dict.fromkeys(JOINS, _NO_JOINS),
    **dict.fromkeys(("INSERT", "UPDATE", "DELETE", "DROP", "ALTER"), "sources are only ever read"),
    **dict.fromkeys(("TABLE", "VIEW"), "CREATE STREAM name AS SELECT … names a query"),
    **dict.fromkeys(("EXCEPT", "INTERSECT"), "there is only UNION ALL; OVERLAP measures what two sets share"),
    **dict.fromkeys("‘’“”`", "text goes in straight single quotes, and a column's name in straight double quotes"),
    **dict.fromkeys(("ISNULL", "NOTNULL"), "write IS NULL or IS NOT NULL"),
    "OVER": "there are no window functions; GROUP BY TUMBLE(ts, '1 minute') gives windows of time",
    "&": "write AND",
    "!": "write NOT",
    "#": "a comment starts with --",
    "?": "a parameter is written $name",
    ":": "a call's parameter is written name=value",
}
_MOST_LISTED = 10


def refuse_select_distinct(token: Token, following: Token, span: Span) -> None:
    if token.upper == "DISTINCT" and following.text != "(":
        hint = "DISTINCT(x) estimates how many values there are, and SELECT x … GROUP BY x lists them"
        raise QueryError("there is no SELECT DISTINCT", span, hint)


def unexpected(tokens: list[Token], expected: set[str], expected_earlier: set[str], span: Span) -> QueryError:
    """The error for the last of the tokens. `expected_earlier` is what could have stood in place of the one before."""
    token, previous = tokens[-1], tokens[max(len(tokens) - 2, 0)]
    if token.kind == "UNCLOSED":
        return QueryError(_UNCLOSED[token.text[0]], replace(span, end=span.start + 1))
    hint = _known_mistake(token, previous, expected) or _misspelt(token, expected)
    # A misspelt keyword passes for an alias, and the fault shows only at the next token.
    if not hint and "ALIAS" in expected_earlier and (hint := _misspelt(previous, expected_earlier)):
        return QueryError(f"unexpected {previous.text}", replace(span, start=previous.start, end=previous.end), hint)
    shown = token.text if len(token.text) <= 40 else token.text[:39] + "…"
    found = "the statement ends too soon" if token.kind == END else f"unexpected {shown}"
    wanted = _wanted(expected)
    return QueryError(f"{found}: expected {wanted}" if wanted else found, span, hint or _general_hint(token, expected))


def _known_mistake(token: Token, previous: Token, expected: set[str]) -> str | None:
    after_source = "WEIGHT" in expected
    if token.upper == "WITH":
        if "SELECT" in expected:
            return "there is no WITH; use CREATE STREAM name AS SELECT …, or a subquery in FROM"
        return "WITH DELETIONS follows WEIGHT BY"
    if previous.upper == "TOP" and token.kind == "NUMBER":
        return f"LIMIT {token.text} keeps the first rows, and TOP(x, {token.text}) finds the commonest values"
    if previous.upper == "UNION":
        return "there is only UNION ALL"
    if token.upper == "SELECT" and "SELECT" not in expected:
        return "a subquery can stand only in FROM" if previous.text == "(" else "is a ; missing before it?"
    if after_source and token.text == ",":
        return _NO_JOINS
    if token.text in (".", "/", "*", "-", "~") and (
        after_source or previous.upper in ("FROM", "DESCRIBE", "SUMMARIZE")
    ):
        return "a file's name goes in single quotes"
    # IS can follow any whole expression, and a comparator can too unless the expression is a comparison.
    if token.text in _COMPARATORS and "IS" in expected:
        return "comparisons do not chain: join them with AND, or use brackets. A call takes a condition without a name"
    if previous.text == "," and token.upper == "FROM":
        return 'remove the comma before it, or write "from" if it is a column'
    if token.upper in RESERVED and "NAME" in expected:
        return f'if it is a name, write "{token.text}"'
    if token.upper in _CLAUSES and END in expected:
        return _CLAUSE_ORDER
    if token.kind == "SIZE":
        return "a name that starts with a digit goes in double quotes"
    return _FOREIGN.get(token.upper)


def _misspelt(token: Token, expected: set[str]) -> str | None:
    if token.kind != "WORD" or token.upper in expected:
        return None
    return did_you_mean(token.text, sorted(expected & TABLES.keywords))


def _general_hint(token: Token, expected: set[str]) -> str | None:
    if ")" in expected and (token.kind == END or token.upper in _CLAUSES):
        return "is a ) missing?"
    if "," in expected and token.kind in ("WORD", "QUOTED", "STRING", "NUMBER"):
        return "is a comma missing? A name with spaces goes in double quotes"
    return None


def _wanted(expected: set[str]) -> str | None:
    if "CASE" in expected:
        return "an expression"
    if {"(", "NAME", "STRING"} <= expected:
        return "a source, such as stream or 'file.csv'"
    shown = sorted({_DESCRIPTIONS.get(each, each) for each in expected - {"QUOTED", "PARAMETER", "ALIAS", "SIZE"}})
    if len(shown) > _MOST_LISTED or not shown:
        return next((closer for closer in ("THEN", "END", ")", "]") if closer in expected), None)
    return " or ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
