"""LIKE and regular expressions. Polars matches in linear time, whatever the pattern."""

from __future__ import annotations

import re

from sql_stream.columns import Column
from sql_stream.columns.polars_bridge import evaluate, pl
from sql_stream.columns.text_ops import matches_pieces
from sql_stream.errors import QueryError, Span
from sql_stream.expressions.nodes import BOOLEAN, Constant, Expr, apply
from sql_stream.expressions.types.coercion import as_text

_WILDCARDS = {"%": ".*", "_": "."}


def like(caseless: bool, span: Span, text: Expr, pattern: Expr, escape: Expr | None = None) -> Expr:
    text, pattern = as_text(text, span), as_text(pattern, span)
    flags = "(?is)" if caseless else "(?s)"
    match pattern, escape:
        case Constant(str(constant)), None if not caseless and "_" not in constant:
            return apply(matches_pieces, [text], BOOLEAN, tuple(constant.split("%")))
        case Constant(str(constant)), None:
            return apply(_matches, [text], BOOLEAN, flags + _like_as_regex(constant, None))
        case Constant(str(constant)), Constant(str(mark)) if len(mark) == 1:
            return apply(_matches, [text], BOOLEAN, flags + _like_as_regex(constant, mark))
        case _, None:
            return apply(_like_each, [text, pattern], BOOLEAN, flags)
    raise QueryError("ESCAPE takes one character, after a constant pattern", span)


def regex(pattern: str, options: str = "") -> str:
    """The pattern with DuckDB's option letters worked in. It is compiled here, so that a bad one fails early."""
    if unknown := set(options) - set("cigsl"):
        raise QueryError(
            f"there is no option {min(unknown)!r}", hint="i ignores case, g replaces all, s lets . match a newline"
        )
    pattern = pl.escape_regex(pattern) if "l" in options else pattern
    try:
        pl.Series([""]).str.contains(pattern)
    except pl.exceptions.PolarsError as error:
        reason = re.search(r"^error: (.*)", str(error), re.MULTILINE)
        raise QueryError(
            f"{pattern!r} is not a regular expression: {reason[1] if reason else 'it is too large'}"
        ) from error
    return f"(?{'i' * (options.rfind('i') > options.rfind('c'))}{'s' * ('s' in options)}:{pattern})"


def extract(text: pl.Expr, pattern: str, group: int = 0, options: str = "") -> pl.Expr:
    if group < 0:
        raise QueryError("groups are numbered from 1, and 0 is the whole match")
    return pl.when(text.is_not_null()).then(text.str.extract(regex(pattern, options), group).fill_null(""))


def replace(text: pl.Expr, pattern: str, replacement: str, options: str = "") -> pl.Expr:
    replacement = re.sub(
        r"\\([0-9\\])", lambda code: code[1] if code[1] == "\\" else f"${{{code[1]}}}", replacement.replace("$", "$$")
    )
    return (text.str.replace_all if "g" in options else text.str.replace)(regex(pattern, options), replacement)


def _like_as_regex(pattern: str, escape: str | None) -> str:
    parts, characters = [], iter(pattern)
    for character in characters:
        if character != escape:
            parts.append(_WILDCARDS.get(character) or pl.escape_regex(character))
        elif escaped := next(characters, None):
            parts.append(pl.escape_regex(escaped))
        else:
            raise QueryError("a pattern cannot end with its ESCAPE character")
    return f"^{''.join(parts)}$"


def _matches(text: Column, pattern: str) -> Column:
    return evaluate(lambda each: each.str.contains(pattern), text)


def _like_each(text: Column, patterns: Column, flags: str) -> Column:
    def build(each: pl.Expr, pattern: pl.Expr) -> pl.Expr:
        return each.str.contains(f"{flags}^" + pattern.str.escape_regex().str.replace_many(_WILDCARDS) + "$")

    return evaluate(build, text, patterns)
