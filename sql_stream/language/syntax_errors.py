"""Explain why a statement does not parse."""

import re
from dataclasses import replace

from sql_stream.errors import QueryError, Span, did_you_mean
from sql_stream.language.lexer import END, Token
from sql_stream.language.tables import KEYWORDS
from sql_stream.language.words import RESERVED

_CLAUSES = ("FROM", "WEIGHT", "WHERE", "GROUP", "HAVING", "WINDOW", "QUALIFY", "ORDER", "LIMIT", "OFFSET", "EMIT")
_CLAUSE_ORDER = (
    "the order is SELECT, FROM, WEIGHT BY, WHERE, GROUP BY, HAVING, WINDOW, QUALIFY, ORDER BY, LIMIT, OFFSET, EMIT"
)
_SET_OPERATORS = ("UNION", "EXCEPT", "INTERSECT")
_COMPARATORS = ("=", "==", "<>", "!=", "<", "<=", ">", ">=", "~", "~*", "!~", "!~*")
_UNCLOSED = {
    "string": "this text has no closing '",
    "quoted": 'this name has no closing "',
    "comment": "this comment has no closing */",
}
_DESCRIPTIONS = {
    "name": "a name",
    "label": "a name",
    "number": "a number",
    "string": "text in single quotes",
    END: "the end of the statement",
}
_HINTS_FOR_OTHER_DIALECTS = {
    **dict.fromkeys(("INSERT", "UPDATE", "DELETE", "ALTER"), "sources are only ever read"),
    **dict.fromkeys(("TABLE", "MATERIALIZED"), "CREATE VIEW name AS SELECT … names a query"),
    **dict.fromkeys("‘’“”`", "text goes in straight single quotes, and a column's name in straight double quotes"),
    **dict.fromkeys(("ISNULL", "NOTNULL"), "write IS NULL or IS NOT NULL"),
    "OVER": "OVER follows a call, as in SUM(x) OVER (ORDER BY ts)",
    "EXCLUDE": "EXCLUDE follows *. A window's frame takes none: subtract the row's own value, or use two frames",
    "{": "there are no records or maps in braces; read_csv takes names=['a', 'b'], and CAST changes a column's type",
    "&": "write AND between conditions; there are no operations on bits",
    "!": "write NOT",
    "#": "a comment starts with --",
    "?": "a parameter is written $name",
    ":": "a call's parameter is written name=value",
}
# What other engines accept, by the last tokens that were read: its name, and what to write instead.
_REFUSED_PHRASES = {
    r"LATERAL \( (SELECT|FROM)": ("LATERAL (SELECT …)", "JOIN to a subquery with GROUP BY, or with QUALIFY"),
    r"(LIMIT|OFFSET) (\(|[0-9]+ [-+*/])": (
        "subquery or expression in LIMIT or OFFSET",
        "write a number, or QUALIFY ROW_NUMBER() OVER (ORDER BY …) <= (SELECT …)",
    ),
    r"(SELECT|\() ALL \S+( \S+)?": ("ALL before a value", "ALL is the default, so leave it out"),
    r"\* RENAME": ("* RENAME", "write * EXCLUDE (old), old AS new, which puts that column last"),
    r"USING SAMPLE|TABLESAMPLE \S+": ("sampling of a table", "SAMPLE(x, n=100) draws values from the rows"),
    r"^PIVOT|PIVOT \( .*": ("PIVOT", "write a column for each value, such as SUM(x) FILTER (WHERE key = 'a') AS a"),
    r"^UNPIVOT|UNPIVOT \( .*": ("UNPIVOT", "write a SELECT for each column, joined by UNION ALL"),
}
_MOST_TOKENS_IN_PHRASE = 40
_MOST_LISTED = 10


def explain_unexpected_token(
    tokens: list[Token], expected: set[str], expected_earlier: set[str], span: Span
) -> QueryError:
    """The error for the last of the tokens. `expected_earlier` is the terminals that fitted one token earlier."""
    token, previous = tokens[-1], tokens[max(len(tokens) - 2, 0)]
    if token.unclosed:
        return QueryError(_UNCLOSED[token.kind], replace(span, end=span.start + 1))
    recent = " ".join(each.upper if each.kind != "string" else "'" for each in tokens[-_MOST_TOKENS_IN_PHRASE:])
    for pattern, (name, hint) in _REFUSED_PHRASES.items():
        if re.search(rf"(^| )({pattern})$", recent):
            return QueryError(f"there is no {name}", span, hint)
    return _explain_other_token(token, previous, expected, expected_earlier, span)


def _explain_other_token(
    token: Token, previous: Token, expected: set[str], expected_earlier: set[str], span: Span
) -> QueryError:
    hint = _explain_common_mistake(token, previous, expected) or _suggest_keyword(token, expected)
    # A misspelt keyword is accepted as an alias, so the parser fails only at the token after it.
    if not hint and "alias" in expected_earlier and (hint := _suggest_keyword(previous, expected_earlier)):
        return QueryError(f"unexpected {previous.text}", replace(span, start=previous.start, end=previous.end), hint)
    shown = token.text if len(token.text) <= 40 else token.text[:39] + "…"
    found = "the statement ends too soon" if token.kind == END else f"unexpected {shown}"
    wanted = _describe_expected(expected)
    return QueryError(
        f"{found}: expected {wanted}" if wanted else found, span, hint or _suggest_punctuation(token, expected)
    )


def _explain_common_mistake(token: Token, previous: Token, expected: set[str]) -> str | None:
    after_source = "WEIGHT" in expected
    if token.upper == "WITH" and previous.upper == "TIMESTAMP":
        return "write TIMESTAMPTZ"
    if previous.upper == "SIMILAR" and token.upper == "TO":
        return "write LIKE, or REGEXP_FULL_MATCH(text, pattern) for a regular expression"
    if token.upper == "WITH":
        return "WITH DELETIONS follows WEIGHT BY, and WITH ROLLUP follows GROUP BY. There is no WITH ORDINALITY"
    if previous.upper == "LAST" and token.kind == "string":
        return "write the length without quotes, as in LAST 5 MINUTES"
    if previous.upper == "IN" and token.kind in ("word", "quoted") and token.upper != "SELECT":
        return "the values go in brackets; for a column of lists, write LIST_CONTAINS(list, x)"
    if previous.upper == "TOP" and token.kind == "number":
        return f"LIMIT {token.text} keeps the first rows, and TOP(x, {token.text}) finds the commonest values"
    if token.upper in _SET_OPERATORS and "EMIT" in expected:
        return f"a side of {token.upper} that has its own ORDER BY or LIMIT goes in brackets"
    if previous.upper in ("ALL", "UNION") and token.upper == "BY":
        return "there is no UNION BY NAME: the sides' columns are matched by position"
    if token.upper == "SELECT" and "SELECT" not in expected:
        return "a subquery needs brackets of its own" if previous.text == "(" else "is a ; missing before it?"
    if token.text in (".", "/", "*", "-", "~") and (
        after_source or previous.upper in ("FROM", "DESCRIBE", "SUMMARIZE")
    ):
        return "a file's name goes in single quotes"
    # If IS fits, an expression has just ended. A comparator is refused there only if that expression is a comparison.
    if token.text in _COMPARATORS and "IS" in expected:
        return "comparisons do not chain: join them with AND, or use brackets. A call takes a condition without a name"
    if token.upper in RESERVED and "name" in expected:
        return f'if it is a name, write "{token.text}"'
    if token.upper in _CLAUSES and END in expected:
        return _CLAUSE_ORDER
    if token.kind == "size":
        return "a name that starts with a digit goes in double quotes"
    return _HINTS_FOR_OTHER_DIALECTS.get(token.upper)


def _suggest_keyword(token: Token, expected: set[str]) -> str | None:
    if token.kind != "word" or token.upper in expected:
        return None
    return did_you_mean(token.text, sorted(expected & KEYWORDS))


def _suggest_punctuation(token: Token, expected: set[str]) -> str | None:
    if ")" in expected and (token.kind == END or token.upper in _CLAUSES):
        return "is a ) missing?"
    if "," in expected and token.kind in ("word", "quoted", "string", "number"):
        return "is a comma missing? A name with spaces goes in double quotes"
    return None


def _describe_expected(expected: set[str]) -> str | None:
    if "CASE" in expected:
        return "an expression"
    if {"(", "name", "string"} <= expected:
        return "a source, such as stream or 'file.csv'"
    shown = sorted({_DESCRIPTIONS.get(each, each) for each in expected - {"quoted", "parameter", "alias", "size"}})
    if len(shown) > _MOST_LISTED or not shown:
        return next((closer for closer in ("THEN", "END", ")", "]") if closer in expected), None)
    return " or ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
