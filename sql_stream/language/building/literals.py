"""Numbers as they are spelled, and the values of $parameters."""

import os
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

from sql_stream.errors import QueryError, Span
from sql_stream.language.syntax import ListLiteral, Literal

_PLAIN_NUMBER = r"-?(0|[1-9][0-9]*)(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?"
_MOST_INTEGER_DIGITS = 39
_INTEGERS = range(-(2**127), 2**127)


class CommandLineText(str):
    """A parameter that came with no type. It is a number if it plainly spells one, and otherwise text."""


def number_literal(spelling: str, span: Span) -> Literal:
    """An integer if it is one of at most 128 bits."""
    spelling = spelling.replace("_", "")
    digits = spelling.removeprefix("-")
    whole = digits.isdecimal() and len(digits) <= _MOST_INTEGER_DIGITS and int(spelling) in _INTEGERS
    return Literal(int(spelling) if whole else float(spelling), spelling, span=span)


def text_literal(text: str, span: Span) -> Literal:
    try:
        text.encode()
    except UnicodeEncodeError:
        raise QueryError("this text is not valid Unicode", span) from None
    return Literal(text, span=span)


def parameter_literal(value: Any, span: Span) -> Literal | ListLiteral:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range | set | frozenset):
        items = sorted(value, key=repr) if isinstance(value, set | frozenset) else value
        return ListLiteral(tuple(parameter_literal(item, span) for item in items), span=span)
    if isinstance(value, CommandLineText) and re.fullmatch(_PLAIN_NUMBER, value):
        return number_literal(str(value), span)
    if isinstance(value, str | os.PathLike):
        return text_literal(str(os.fspath(value)), span)
    if isinstance(value, datetime) and value.tzinfo:
        return Literal(value.astimezone(UTC).replace(tzinfo=None), span=span)
    if value is None or isinstance(value, bool | date | timedelta):
        return Literal(value, span=span)
    if isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) < _MOST_INTEGER_DIGITS:
        return number_literal(format(value, "f"), span)
    if hasattr(value, "as_integer_ratio"):
        return number_literal(str(value if isinstance(value, int) else float(value)), span)
    hint = "a parameter is a number, text, a boolean, a date, a time, None, or a list of those"
    raise QueryError(f"{span.text} is of type {type(value).__name__}", span, hint)
