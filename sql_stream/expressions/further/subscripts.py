"""x[place], x['key'] and x[first:last], on lists, maps, records, JSON and text."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from sql_stream.columns import Column, dtypes
from sql_stream.columns.column import broadcast_length
from sql_stream.columns.polars_bridge import evaluate, from_polars, pl, to_polars
from sql_stream.columns.python_values import from_python, to_python
from sql_stream.errors import QueryError, Span, did_you_mean
from sql_stream.expressions.casts import cast
from sql_stream.expressions.further import json_paths, lists
from sql_stream.expressions.further.lists import apply_nested, as_list, on_lists
from sql_stream.expressions.nodes import TEXT, Constant, Expr, apply, refuse_rows
from sql_stream.expressions.types.coercion import as_text, is_text
from sql_stream.schema import UNDECIDED, Field, Type


def take_item(span: Span, value: Expr, key: Expr) -> Expr:
    if value.type.map_value:
        return _take_inside(_look_up, [value, key], value.type.map_value)
    if isinstance(key, Constant) and isinstance(key.value, str):
        return _take_field(span, value, key.value)
    place = cast(span, key, "integer")
    if is_text(value) and not value.type.item:
        return apply(_slice_text, [as_text(value, span), place, place], TEXT)
    items = as_list(value, span)
    assert items.type.item
    return _take_inside(_take_item, [items, place], items.type.item)


def take_slice(span: Span, value: Expr, first: Expr, last: Expr) -> Expr:
    ends = [cast(span, each, "integer") for each in (first, last)]
    if not is_text(value):
        items = as_list(value, span)
        return apply_nested(_slice_lists, [items, *ends], items.type)
    if value.type.item:
        return apply(_slice_arrays, [value, *ends], value.type)
    return apply(_slice_text, [as_text(value, span), *ends], TEXT)


def _take_inside(kernel: Callable[..., Column], operands: list[Expr], planned: Type, *options: str) -> Expr:
    return apply_nested(lists.conform_items, [apply_nested(kernel, operands, planned, *options)], planned, planned)


def _find_field(record: Expr, name: str) -> Expr | None:
    """A field of a record, or of JSON text that was seen to hold objects."""
    fields = record.type.fields
    alike = [each for each in fields if each.name == name] or [
        each for each in fields if each.name.lower() == name.lower()
    ]
    if fields and is_text(record):
        field = alike[0] if alike else Field(name, UNDECIDED)
        return json_paths.take_text(record, (field.name,), field.type)
    return _take_inside(_read_field, [record], alike[0].type, alike[0].name) if alike else None


def find_nested_field(record: Expr, path: Sequence[str]) -> Expr | None:
    found: Expr | None = record
    for name in path:
        found = found and _find_field(found, name)
    return found


def _take_field(span: Span, value: Expr, name: str) -> Expr:
    if field := _find_field(value, name):
        return field
    if is_text(value):
        return json_paths.take_text(as_text(value, span), (name,), UNDECIDED)
    if not value.type.fields:
        raise QueryError(f"only a record, a map or JSON text has a key such as {name!r}", span)
    names = [each.name for each in value.type.fields]
    hint = did_you_mean(name, names) or "its fields are " + ", ".join(names)
    raise QueryError(f"the record has no field {name}", span, hint)


def _read_field(records: Column, name: str) -> Column:
    if records.dtype is not dtypes.NESTED:
        refuse_rows(records.is_valid(), "is not a record", records)
        return Column.nulls(len(records))
    return from_polars(to_polars(records).struct.unnest().get_column(name)).null_unless(records.valid)


def _look_up(maps: Column, key: Column) -> Column:
    return on_lists(lambda each, wanted: each.map.get(wanted), maps, key)


def _take_item(items: Column, place: Column) -> Column:
    def build(each: pl.Expr, at: pl.Expr) -> pl.Expr:
        return each.list.get(pl.when(at > 0).then(at - 1).when(at < 0).then(at), null_on_oob=True)

    return on_lists(build, items, place)


def _find_stretch(size: pl.Expr, first: pl.Expr, last: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """The offset and the length of a slice, which includes both its ends."""
    size = size.cast(pl.Int64)
    start = pl.when(first < 0).then(size + first).otherwise(first - 1).clip(0).fill_null(0)
    end = pl.when(last < 0).then(size + last + 1).otherwise(last)
    return start, (end - start).clip(0).fill_null(0)


def _slice_text(text: Column, *ends: Column) -> Column:
    def build(each: pl.Expr, first: pl.Expr, last: pl.Expr) -> pl.Expr:
        part = each.str.slice(*_find_stretch(each.str.len_chars(), first, last))
        return pl.when(first.is_not_null() & last.is_not_null()).then(part)

    return evaluate(build, text, *ends)


def _slice_lists(items: Column, *ends: Column) -> Column:
    def build(each: pl.Expr, first: pl.Expr, last: pl.Expr) -> pl.Expr:
        part = each.list.slice(*_find_stretch(each.list.len(), first, last))
        return pl.when(first.is_not_null() & last.is_not_null()).then(part)

    return on_lists(build, items, *ends)


def _slice_arrays(text: Column, *ends: Column) -> Column:
    """A slice of a JSON array is JSON too, so that its numbers stay numbers."""
    count = broadcast_length(text, *ends)
    rows = zip(
        lists.read_arrays(text.broadcast(count)), *(to_python(end.broadcast(count)) for end in ends), strict=True
    )
    slices = [
        None
        if None in (array, first, last)
        else json_paths.write_json(array[first - (first > 0) : last if last >= 0 else last + 1 or None])
        for array, first, last in rows
    ]
    return from_python(slices, dtypes.TEXT)
