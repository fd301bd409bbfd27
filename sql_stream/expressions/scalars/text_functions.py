"""The functions of text that need more than a line. Positions count characters, from 1."""

from __future__ import annotations

import sys
from collections.abc import Callable

from sql_stream.columns import Column, dtypes
from sql_stream.columns.polars_bridge import evaluate, pl
from sql_stream.columns.text_ops import byte_lengths, character_counts
from sql_stream.errors import QueryError
from sql_stream.expressions.nodes import refuse_rows
from sql_stream.expressions.text_sizes import WIDEST


def measure(text: Column, in_bytes: bool) -> Column:
    return text.with_values(dtypes.INT64, byte_lengths(text) if in_bytes else character_counts(text))


def substring(text: pl.Expr, start: pl.Expr, count: pl.Expr | None = None) -> pl.Expr:
    """A negative start counts from the end, and a negative count takes what lies before the start."""
    size = text.str.len_chars().cast(pl.Int64)
    first = pl.when(start < 0).then(size + start).otherwise(start - 1)
    if count is None:
        return text.str.slice(first.clip(0))
    low = (first + count.clip(upper_bound=0)).clip(0)
    taken = text.str.slice(low, ((first + count.clip(0)).clip(0) - low).fill_null(0))
    return pl.when(count.is_not_null()).then(taken)


def split_part(text: pl.Expr, separator: pl.Expr, count: pl.Expr) -> pl.Expr:
    part = text.str.split(separator).list.get(pl.when(count > 0).then(count - 1).otherwise(count), null_on_oob=True)
    present = text.is_not_null() & separator.is_not_null() & count.is_not_null()
    return pl.when(present).then(pl.when(count != 0).then(part).fill_null(""))


def position(text: pl.Expr, part: pl.Expr) -> pl.Expr:
    before = text.str.splitn(part, 2).struct.field("field_0").str.len_chars()
    return (
        pl.when(part == "")
        .then(text.str.len_chars() * 0 + 1)
        .otherwise((before + 1) * text.str.contains(part, literal=True))
    )


def replace(text: pl.Expr, part: pl.Expr, other: pl.Expr) -> pl.Expr:
    replaced = pl.when(part == "").then(text).otherwise(text.str.split(part).list.join(other))
    return pl.when(other.is_not_null()).then(replaced)


def pad(at_start: bool, text: pl.Expr, width: int, fill: str = " ") -> pl.Expr:
    if width > WIDEST:
        raise QueryError(f"the width is over the limit of {WIDEST:,}")
    if not fill:
        raise QueryError("the fill cannot be empty")
    width = max(width, 0)
    kept = text.str.head(width)
    padding = pl.lit((fill * width)[:width]).str.head(width - kept.str.len_chars())
    return padding + kept if at_start else kept + padding


def repeat(text: Column, count: Column) -> Column:
    too_long = (character_counts(text) * count.values_or(0) > WIDEST) & text.is_valid()
    refuse_rows(too_long, f"the repeated text is over the limit of {WIDEST:,} characters")
    return evaluate(_repeat, text, count)


def _repeat(text: pl.Expr, count: pl.Expr) -> pl.Expr:
    return text.repeat_by(count.clip(0, WIDEST) * (text != "")).list.join("")


def translate(text: pl.Expr, old: str, new: str) -> pl.Expr:
    # Backwards, so that a character listed twice keeps its first replacement.
    replacements = {character: new[place : place + 1] for place, character in reversed(list(enumerate(old)))}
    return text.str.replace_many(replacements) if replacements else text


def first_code_point(text: pl.Expr) -> pl.Expr:
    """Polars gives only the bytes, so this decodes UTF-8: six bits from each later byte, the rest from the first."""
    first = text.str.head(1)
    size = first.str.len_bytes()
    packed = ("0" + first.str.encode("hex")).str.to_integer(base=16)
    bits = pl.sum_horizontal(packed // 256**place % 64 * 64**place for place in range(4))
    return pl.when(size > 1).then(bits % 2 ** (5 * size + 1)).otherwise(packed)


def characters_of(codes: Column) -> Column:
    values = codes.values_or(0)
    surrogate = (values >= 0xD800) & (values <= 0xDFFF)
    refuse_rows(surrogate | (values < 0) | (values > sys.maxunicode), "is not the code point of a character", codes)
    return evaluate(lambda code: code.cast(pl.UInt32).str.from_code_point(), codes)


def trim(method: str, text: pl.Expr, characters: pl.Expr | None = None) -> pl.Expr:
    strip: Callable[[pl.Expr | str], pl.Expr] = getattr(text.str, method)
    return strip(" ") if characters is None else pl.when(characters.is_not_null()).then(strip(characters))
