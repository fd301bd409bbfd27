"""Take lists, maps and records apart, for the values in them that Polars cannot convert by itself."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from sql_stream.columns.polars_bridge import pl


def list_dtypes(dtype: Any) -> Iterator[Any]:
    """A Polars type and all the types within it."""
    yield dtype
    if isinstance(dtype, pl.Struct):
        parts = [field.dtype for field in dtype.fields]
    elif isinstance(dtype, pl.Map):
        parts = [dtype.key, dtype.value]
    else:
        parts = [dtype.inner] if isinstance(dtype, pl.List | pl.Array) else []
    for part in parts:
        yield from list_dtypes(part)


def rebuild_nested(values: pl.Series, read_flat: Callable[[pl.Series], list[Any] | None]) -> list[Any]:
    """Python lists and dicts. `read_flat` gives the values of a series, or None to have it taken apart."""
    if (flat := read_flat(values)) is not None:
        return flat
    rows: list[Any]
    if isinstance(values.dtype, pl.Struct):
        fields = {field.name: rebuild_nested(field, read_flat) for field in values.struct.unnest()}
        rows = [{name: field[row] for name, field in fields.items()} for row in range(len(values))]
    elif isinstance(values.dtype, pl.Map):
        entries = rebuild_nested(values.map.entries(), read_flat)
        rows = [{_as_key(entry["key"]): entry["value"] for entry in listed or ()} for listed in entries]
    else:
        lists = values.arr.to_list() if isinstance(values.dtype, pl.Array) else values
        lengths = lists.list.len().fill_null(0)
        items = iter(rebuild_nested(lists.filter(lengths > 0).explode(), read_flat))
        rows = [list(islice(items, length)) for length in lengths]
    return [row if is_present else None for row, is_present in zip(rows, values.is_not_null(), strict=True)]


def _as_key(key: Any) -> Any:
    return str(key) if isinstance(key, list | dict) else key
