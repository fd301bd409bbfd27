"""Decide what a token is where it stands: the same word may be a keyword, a name or an alias."""

from sql_stream.language.automaton import TABLES, Stack, tried
from sql_stream.language.tokens import Token

# Only these need quotes to name a column.
RESERVED = frozenset(
    {"AND", "AS", "CASE", "ELSE", "FALSE", "FROM", "NOT", "NULL", "OR", "SELECT", "THEN", "TRUE", "WHEN", "WHERE"}
    | {"CURRENT_DATE", "CURRENT_TIMESTAMP"}
)
JOINS = frozenset({"JOIN", "INNER", "LEFT", "RIGHT", "FULL", "CROSS", "NATURAL"})
# Taking one of these for an alias without AS would hide a mistake.
_NOT_ALIASES = (
    RESERVED
    | JOINS
    | {"GROUP", "HAVING", "ORDER", "LIMIT", "OFFSET", "EMIT", "UNION", "EXCEPT", "INTERSECT", "WITH", "OVER", "BY"}
    | {"IS", "IN", "BETWEEN", "LIKE", "ILIKE", "ISNULL", "NOTNULL", "ASC", "DESC"}
)


def terminal_of(token: Token, following: Token, stack: Stack) -> str | None:
    """The first reading that fits, or of several the first that the following token fits too."""
    fitting = [(reading, after) for reading in _readings(token) if (after := tried(stack, reading))]
    if token.upper == "DISTINCT" and following.text == "(":
        fitting = [(reading, after) for reading, after in fitting if reading != "DISTINCT"]
    if len(fitting) > 1:
        for reading, after in fitting:
            if any(tried(after, each) for each in _readings(following)):
                return reading
    return fitting[0][0] if fitting else None


def _readings(token: Token) -> list[str]:
    if token.kind != "WORD":
        return [token.text if token.kind == "SYMBOL" else token.kind]
    word = token.upper
    possible = {word: word in TABLES.keywords, "NAME": word not in RESERVED, "ALIAS": word not in _NOT_ALIASES}
    return [reading for reading, fits in possible.items() if fits] + ["LABEL"]
