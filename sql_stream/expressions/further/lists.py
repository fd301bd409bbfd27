"""Make lists, and look into them. Places count from 1, and from -1 at the end.

A list is a Polars list, or else text that is written as a JSON array, as a column of a JSON file is.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sql_stream.columns import Column, Frame, dtypes
from sql_stream.columns.column import broadcast_length, valid_in_all
from sql_stream.columns.combine import concat, replace_rows
from sql_stream.columns.compare import is_true
from sql_stream.columns.polars_bridge import evaluate, from_polars, pl, to_polars
from sql_stream.columns.python_values import to_python
from sql_stream.columns.text_ops import byte_lengths, text_column
from sql_stream.errors import BadRows, QueryError, Span
from sql_stream.expressions.comparison import bind_comparison
from sql_stream.expressions.further.json_paths import read_json, unquote
from sql_stream.expressions.nodes import (
    BOOLEAN,
    INTEGER,
    NULL,
    OTHER,
    TEXT,
    Apply,
    ColumnRef,
    Constant,
    Expr,
    apply,
    refuse_rows,
)
from sql_stream.expressions.scalars import patterns
from sql_stream.expressions.text_sizes import make_text
from sql_stream.expressions.types.coercion import as_ordered, as_text, described, is_text
from sql_stream.expressions.types.conversions import format_values, widen
from sql_stream.expressions.unification import unify
from sql_stream.memory_guard import require_memory
from sql_stream.plugin.arrays import Integers
from sql_stream.schema import UNDECIDED, Type
from sql_stream.sources.stored_types import conform

# What Polars may need to cut a text into pieces, each of which has a view of its own.
_BYTES_PER_BYTE_SPLIT = 6
# It marks the cuts of a regular expression. Unicode sets it aside for such uses.
_CUT = "\ufdd0"
# An item that could not be told from the text of the list around it.
_NEEDS_QUOTES = r"""(?i)^(null)?$|^[\t-\r ]|[\t-\r ]$|[\[\](){},:='"\\]"""


def list_of(item: Type) -> Type:
    return replace(OTHER, item=item)


def apply_nested(kernel: Callable[..., Column], operands: Sequence[Expr], result: Type, *options: Hashable) -> Expr:
    """As `apply`, but a list or a record never becomes a Constant, which must be hashable."""
    if result != OTHER:
        return apply(kernel, operands, result, *options)
    nested = Apply(kernel, tuple(operands), result, options)
    if all(isinstance(each, Constant) for each in operands):
        # A bad constant is an error of the query, and not of some row.
        nested.evaluate(Frame({}, 1))
    return nested


def conform_items(items: Column, planned: Type) -> Column:
    """The lists of a later file, or of another branch of a CASE, may hold another type than was planned for."""
    return conform(Frame({"of items": items}, len(items)), {"of items": planned}, "in a nested value")["of items"]


def as_list(value: Expr, span: Span) -> Expr:
    """An expression whose values are Polars lists, and whose type has an `item`."""
    if value.type == OTHER and value.type.item:
        return value
    if is_text(value) or value.type == NULL:
        return apply_nested(_parse_lists, [as_text(value, span)], list_of(value.type.item or UNDECIDED))
    raise QueryError(f"a list is needed here, not {'this' if value.type == OTHER else described(value)}", span)


def make_list(span: Span, *items: Expr) -> Expr:
    unified = [as_ordered(each, span) if each.type.written else each for each in unify(items, span)]
    return apply_nested(_make_lists, unified, list_of(unified[0].type if unified else NULL))


def split_text(span: Span, text: Expr, separator: Expr) -> Expr:
    return apply_nested(_split, [text, separator], list_of(TEXT))


def split_at_pattern(span: Span, text: Expr, pattern: str, options: str = "") -> Expr:
    regex = patterns.regex(pattern, options)
    if pl.Series([""]).str.contains(regex).item():
        raise QueryError(f"{pattern!r} matches empty text", span, "STRING_SPLIT(text, '') gives the characters")
    return apply_nested(_split_at_matches, [text], list_of(TEXT), regex)


def extract_all(span: Span, text: Expr, pattern: str) -> Expr:
    return apply_nested(_extract_all, [text], list_of(TEXT), patterns.regex(pattern))


def count_items(span: Span, value: Expr) -> Expr:
    return apply(_count_items, [as_list(value, span)], INTEGER)


def join_items(span: Span, value: Expr, separator: str) -> Expr:
    return apply(_join_items, [as_list(value, span)], TEXT, separator)


def format_list(span: Span, value: Expr) -> Expr:
    """CAST to text, spelled as DuckDB spells it."""
    if value.type.item == OTHER:
        raise QueryError("only a list of plain values can be cast to text", span, "list -> '$' gives JSON")
    return apply(_format_lists, [value], TEXT)


def concatenate_lists(span: Span, *values: Expr) -> Expr:
    """The || operator."""
    if any(each.type not in (OTHER, NULL) and not each.type.item for each in values):
        raise QueryError(
            "|| joins a list only to another list", span, "write list || [value], or CAST the list to text"
        )
    lists = [as_list(each, span) for each in values]
    types = [NULL if value.type == NULL else each.type.item or NULL for value, each in zip(values, lists, strict=True)]
    items = unify([apply(conform_items, [ColumnRef("item", each)], each, each) for each in types], span)
    return apply_nested(_concatenate_lists, lists, list_of(items[0].type), tuple(items))


def find_item(span: Span, value: Expr, wanted: Expr) -> Expr:
    return _search(_find_item, INTEGER, span, value, wanted)


def has_item(span: Span, value: Expr, wanted: Expr) -> Expr:
    return _search(_has_item, BOOLEAN, span, value, wanted)


def on_lists(build: Callable[..., pl.Expr], lists: Column, *others: Column) -> Column:
    """Run a Polars expression. A batch of nothing but NULLs may not be stored as lists."""
    if lists.dtype is not dtypes.NESTED:
        refuse_rows(lists.is_valid(), "is not a list", lists)
        return Column.nulls(broadcast_length(lists, *others))
    if isinstance(lists.values.dtype, pl.Array):
        lists = from_polars(to_polars(lists).arr.to_list())
    return evaluate(build, lists, *others)


def read_arrays(text: Column) -> list[Any]:
    """Python lists, and None for NULL."""
    arrays = [None if each is None else read_json(each) for each in to_python(text)]
    is_bad = np.array([not isinstance(each, list | None) for each in arrays], bool)
    refuse_rows(is_bad, "is not a list", text, "STRING_SPLIT(text, ',') makes a list of the parts of a text")
    return arrays


def _search(kernel: Callable[..., Column], result: Type, span: Span, value: Expr, wanted: Expr) -> Expr:
    """Items are compared as = compares them."""
    lists = as_list(value, span)
    assert lists.type.item
    other = wanted if isinstance(wanted, Constant) else ColumnRef("wanted", wanted.type)
    items = apply(conform_items, [ColumnRef("item", lists.type.item)], lists.type.item, lists.type.item)
    return apply(kernel, [lists, wanted], result, bind_comparison("=", span, items, other))


def _parse_lists(text: Column) -> Column:
    lists = [each and list(map(unquote, each)) for each in read_arrays(text)]
    return from_polars(pl.Series(lists, dtype=pl.List(pl.String)))


def _make_lists(*items: Column) -> Column:
    if not items:
        return from_polars(pl.Series([[]], dtype=pl.List(pl.Null)))
    count = broadcast_length(*items)
    return _gather_lists(concat([each.broadcast(count) for each in items]), np.tile(np.arange(count), len(items)))


def _gather_lists(items: Column, owners: Integers) -> Column:
    """A list of the items of each owner, in the order in which the owners first appear."""
    frame = pl.DataFrame({"owner": owners, "item": to_polars(items)})
    return from_polars(frame.group_by("owner", maintain_order=True).agg("item").get_column("item"))


def flatten_lists(lists: Column) -> tuple[Column, Integers]:
    """The items of all lists, and the length of each list."""
    lengths = _count_items(lists).values_or(0).astype(np.int64)
    if not lengths.any():
        return Column.nulls(0), lengths
    return on_lists(lambda each: each.explode(), lists.filter(lengths > 0)), lengths


def _cut_text(build: Callable[..., pl.Expr], text: Column, *others: Column) -> Column:
    return make_text(lambda: evaluate(build, text, *others), _BYTES_PER_BYTE_SPLIT * int(byte_lengths(text).sum()))


def _split(text: Column, separator: Column) -> Column:
    def build(whole: pl.Expr, mark: pl.Expr) -> pl.Expr:
        is_whole = ((whole == "") & (mark != "")) | (mark.is_null() & whole.is_not_null())
        return pl.when(is_whole).then(pl.concat_list(whole)).otherwise(whole.str.split(mark))

    return _cut_text(build, text, separator)


def _split_at_matches(text: Column, pattern: str) -> Column:
    has_mark = evaluate(lambda each: each.str.contains(_CUT, literal=True), text)
    refuse_rows(is_true(has_mark), "a text with the noncharacter U+FDD0 cannot be split at a pattern")
    return _cut_text(lambda each: each.str.replace_all(pattern, _CUT).str.split(_CUT), text)


def _extract_all(text: Column, pattern: str) -> Column:
    return _cut_text(lambda each: each.str.extract_all(pattern), text)


def _count_items(lists: Column) -> Column:
    return widen(on_lists(lambda each: each.list.len(), lists))


def _join_items(lists: Column, separator: str, spell: Callable[[Column], Column] = format_values) -> Column:
    items, lengths = flatten_lists(lists)
    require_memory(3 * len(items) * len(separator.encode(errors="replace")))
    texts = _gather_lists(spell(items), np.repeat(np.arange(len(lengths)), lengths))
    joined = evaluate(lambda each: each.list.join(separator, ignore_nulls=True), texts)
    empty = text_column([""]).broadcast(len(lengths))
    return replace_rows(empty, np.flatnonzero(lengths), joined).null_unless(lists.valid)


def _format_lists(lists: Column) -> Column:
    def quote(item: pl.Expr) -> pl.Expr:
        quoted = "'" + item.str.replace_all(r"['\\]", r"\$0") + "'"
        return pl.when(item.str.contains(_NEEDS_QUOTES)).then(quoted).otherwise(item).fill_null("NULL")

    joined = _join_items(lists, ", ", lambda items: evaluate(quote, format_values(items)))
    return evaluate(lambda each: "[" + each + "]", joined)


def _concatenate_lists(*arguments: Any) -> Column:
    """The lists, and last, for each of them, the expression that gives its items the common type."""
    *lists, conversions = arguments
    count = broadcast_length(*lists)
    parts, owners = [], []
    for each, conversion in zip(lists, conversions, strict=True):
        items, lengths = flatten_lists(each.broadcast(count))
        parts.append(conversion.evaluate(Frame({"item": items}, len(items))).broadcast(len(items)))
        owners.append(np.repeat(np.arange(count), lengths))
    found = pl.DataFrame({"owner": np.concatenate(owners), "item": to_polars(concat(parts))}).group_by("owner").all()
    rows = pl.DataFrame({"owner": np.arange(count)}).join(found, on="owner", how="left", maintain_order="left")
    return from_polars(rows.get_column("item").fill_null([])).null_unless(valid_in_all(*lists))


def _find_item(lists: Column, wanted: Column, equality: Expr) -> Column:
    count = broadcast_length(lists, wanted)
    items, lengths = flatten_lists(lists.broadcast(count))
    owners, places = np.repeat(np.arange(count), lengths), np.zeros(count, np.int64)
    if len(owners):
        columns = {"item": items, "wanted": wanted.broadcast(count).take(owners)}
        try:
            matches = np.flatnonzero(is_true(equality.evaluate(Frame(columns, len(owners)))))
        except BadRows as error:
            error.rows, error.column = np.unique(owners[list(error.rows)]).tolist(), None
            raise
        found, firsts = np.unique(owners[matches], return_index=True)
        places[found] = matches[firsts] - (np.cumsum(lengths) - lengths)[found] + 1
    return Column.of(places, places > 0)


def _has_item(lists: Column, wanted: Column, equality: Expr) -> Column:
    return Column.of(_find_item(lists, wanted, equality).is_valid(), valid_in_all(lists, wanted))
