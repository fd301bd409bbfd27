"""Decide which terminal a token is where it stands: the same word may be a keyword, a name or an alias."""

from collections.abc import Sequence

from sql_stream.language.lark_parser import Recognizer
from sql_stream.language.lexer import Token
from sql_stream.language.tables import KEYWORDS, TABLES

# Only these need quotes to name a column.
RESERVED = frozenset(TABLES.excluded_words["name"])
_NOT_ALIASES = frozenset(TABLES.excluded_words["alias"])


def choose_terminal(point: Recognizer, tokens: Sequence[Token], index: int) -> tuple[str, Recognizer] | None:
    """The terminal for `tokens[index]` and the point after it, or None if the token cannot come next.

    Of several that fit, the one that lets most of the following tokens fit wins. A tie goes to the keyword.
    """
    fitting = _find_fitting(point, tokens, index)
    if len(fitting) > 1 and index + 1 < len(tokens):
        # A following word may not settle it: the LIMIT of `LIMIT 5` starts a clause, but is also a valid name.
        lookahead = 2 if tokens[index + 1].kind == "word" else 1
        # `(with IN (a))` tests a column, and `(WITH t (a) AS …` starts a query.
        lookahead = 5 if tokens[index].upper == "WITH" else lookahead
        if _continues_list(tokens, index):
            fitting.reverse()
        return max(fitting, key=lambda choice: _count_fitting_tokens(choice[1], tokens, index + 1, lookahead))
    return fitting[0] if fitting else None


def _count_fitting_tokens(point: Recognizer, tokens: Sequence[Token], index: int, most: int) -> int:
    if most == 0 or index == len(tokens):
        return 0
    points = [after for _, after in _find_fitting(point, tokens, index)]
    return max((1 + _count_fitting_tokens(after, tokens, index + 1, most - 1) for after in points), default=0)


def _find_fitting(point: Recognizer, tokens: Sequence[Token], index: int) -> list[tuple[str, Recognizer]]:
    terminals = _list_terminals(tokens[index])
    # Wherever an expression can start, DISTINCT( is a call of the sketch.
    if "DISTINCT" in terminals:
        is_call = index + 1 < len(tokens) and tokens[index + 1].text == "(" and point.try_terminal("name")
        terminals = terminals[1:] if is_call else ["_distinct_rows", *terminals]
    return [(terminal, after) for terminal in terminals if (after := point.try_terminal(terminal))]


def _list_terminals(token: Token) -> list[str]:
    if token.unclosed:
        return []
    if token.kind != "word":
        return [token.text if token.kind == "symbol" else token.kind]
    word = token.upper
    possible = {word: word in KEYWORDS, "name": word not in RESERVED, "alias": word not in _NOT_ALIASES, "label": True}
    return [terminal for terminal, is_possible in possible.items() if is_possible]


def _continues_list(tokens: Sequence[Token], index: int) -> bool:
    """In `a, having - 1` and `a, union FROM t` the word is a column, although a clause may follow a trailing comma."""
    if tokens[index].upper in ("UNION", "EXCEPT", "INTERSECT"):
        return tokens[index - 1].text == "," and tokens[index + 1].upper == "FROM"
    is_clause = tokens[index].upper in ("HAVING", "QUALIFY")
    return is_clause and tokens[index - 1].text == "," and tokens[index + 1].text != "("
