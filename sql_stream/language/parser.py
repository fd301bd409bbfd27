"""Parse scripts, and say what may come next in an unfinished one."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sql_stream.errors import LimitError, QueryError, Span
from sql_stream.language import syntax
from sql_stream.language.building.builder import Builder
from sql_stream.language.lark_parser import Recognizer, StatementParser
from sql_stream.language.lexer import END, Token, split_statements
from sql_stream.language.syntax_errors import explain_unexpected_token
from sql_stream.language.tables import KEYWORDS
from sql_stream.language.words import choose_terminal

MOST_CHARACTERS = 1_000_000
# Trying a terminal copies the parser's stack, so an unbounded stack would make parsing quadratic.
_MOST_STACK_DEPTH = 10_000


class Expected(NamedTuple):
    keywords: frozenset[str] = frozenset()
    expression: bool = False
    source: bool = False


def parse_script(
    text: str, file: str | None = None, params: Mapping[str, object] | None = None
) -> list[syntax.Statement | QueryError]:
    """Each statement is parsed by itself, and a bad one is returned as its error. Passing a limit raises LimitError."""
    if len(text) > MOST_CHARACTERS:
        hint = "long lists of values are better read from a file"
        raise LimitError(f"{file or 'the query'} is over the limit of {MOST_CHARACTERS:,} characters", hint=hint)
    builder = Builder(text.removeprefix("\ufeff"), file, params or {})
    parsed: list[syntax.Statement | QueryError] = []
    for tokens in filter(None, split_statements(builder.script)):
        try:
            parsed.append(_parse_statement(tokens, builder))
        except QueryError as error:
            parsed.append(error)
    return parsed


def predict_next(tokens: Sequence[Token]) -> Expected:
    """What may follow the first tokens of a statement. Nothing may, if they already hold a mistake."""
    point = Recognizer()
    for index in range(len(tokens)):
        choice = choose_terminal(point, tokens, index)
        if choice is None or point.depth > _MOST_STACK_DEPTH:
            return Expected()
        _, point = choice
    terminals = point.list_next_terminals()
    # Only an expression can start with CASE.
    return Expected(KEYWORDS & terminals, expression="CASE" in terminals, source=point.can_start_rule("source"))


def _parse_statement(tokens: list[Token], builder: Builder) -> syntax.Statement:
    tokens = [*tokens, Token(END, "", tokens[-1].end, tokens[-1].end)]
    parser = StatementParser(builder.build)
    point = previous_point = Recognizer()
    for index, token in enumerate(tokens):
        span = Span(builder.script, token.start, token.end, builder.file)
        if point.depth > _MOST_STACK_DEPTH:
            raise LimitError(syntax.TOO_DEEP, span)
        choice = choose_terminal(point, tokens, index)
        if choice is None:
            expected = point.list_next_terminals()
            raise explain_unexpected_token(tokens[: index + 1], expected, previous_point.list_next_terminals(), span)
        previous_point = point
        terminal, point = choice
        statement: syntax.Statement = parser.feed_token(terminal, token)
    return statement
