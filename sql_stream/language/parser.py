"""Parse scripts, and say what may come next in an unfinished one."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from sql_stream.errors import LimitError, QueryError, Span
from sql_stream.language import syntax
from sql_stream.language.automaton import EMPTY, TABLES, acceptable, pushed, tried
from sql_stream.language.builder import Builder
from sql_stream.language.syntax_errors import refuse_select_distinct, unexpected
from sql_stream.language.tokens import END, Token, statements, tokenize
from sql_stream.language.words import terminal_of

KEYWORDS = TABLES.keywords
MOST_CHARACTERS = 1_000_000
_KINDS = {"expression": "CASE", "name": "NAME", "alias": "LABEL", "number": "NUMBER", "text": "STRING", "end": END}


class Expected(NamedTuple):
    keywords: frozenset[str]
    # Of: expression, source, name, alias, number, text, end.
    kinds: frozenset[str]


def parse_script(
    text: str, file: str | None = None, params: Mapping[str, object] | None = None
) -> list[syntax.Statement | QueryError]:
    """Each statement is parsed by itself, and a bad one stands as its error. Passing a limit raises LimitError."""
    if len(text) > MOST_CHARACTERS:
        hint = "long lists of values are better read from a file"
        raise LimitError(f"{file or 'the query'} is over the limit of {MOST_CHARACTERS:,} characters", hint=hint)
    builder = Builder(text.removeprefix("\ufeff"), file, params or {})
    parsed: list[syntax.Statement | QueryError] = []
    for tokens in filter(None, statements(builder.script)):
        try:
            parsed.append(_statement(tokens, builder))
        except QueryError as error:
            parsed.append(error)
    return parsed


def is_complete(text: str) -> bool:
    """Whether the text ends with a semicolon that is outside quotes and comments."""
    return [token.text for token in tokenize(text)][-1:] == [";"]


def expected_next(text_before_cursor: str) -> Expected:
    """What may stand at the cursor. A word that touches the cursor is taken to be still unfinished."""
    *_, tokens = statements(text_before_cursor)
    if tokens and tokens[-1].kind in ("WORD", "UNCLOSED") and tokens[-1].end == len(text_before_cursor):
        tokens.pop()
    stack = EMPTY
    # No reading fits the stand-in for what comes next, so a last word that can be a keyword is one.
    for token, following in pairwise([*tokens, Token("UNCLOSED", "", 0, 0)]):
        terminal = terminal_of(token, following, stack)
        if not (terminal and (after := tried(stack, terminal))):
            return Expected(frozenset(), frozenset())
        stack = after
    terminals = acceptable(stack)
    kinds = {kind for kind, terminal in _KINDS.items() if terminal in terminals}
    if "source" in TABLES.shifts[stack.state]:
        kinds.add("source")
    return Expected(frozenset(terminals & KEYWORDS), frozenset(kinds))


def _statement(tokens: list[Token], builder: Builder) -> syntax.Statement:
    end = Token(END, "", tokens[-1].end, tokens[-1].end)
    tokens = [*tokens, end]
    stack = earlier = EMPTY
    for place, (token, following) in enumerate(pairwise([*tokens, end])):
        span = Span(builder.script, token.start, token.end, builder.file)
        if place and tokens[place - 1].upper == "SELECT":
            refuse_select_distinct(token, following, span)
        terminal = terminal_of(token, following, stack)
        if terminal is None:
            raise unexpected(tokens[: place + 1], acceptable(stack), acceptable(earlier), span)
        earlier, stack = stack, pushed(stack, terminal, token, builder.build)
    statement: syntax.Statement = stack.below.values[0]
    return statement
