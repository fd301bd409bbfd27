"""Convert the values at the leaves of a nested column that Polars would give as bytes, clamp or lose."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sql_stream.columns.convert import MICROSECONDS_PER_DAY
from sql_stream.columns.polars_bridge import pl, select_where, to_polars
from sql_stream.sources.columnar.parquet.faults import Unreadable
from sql_stream.sources.columnar.parquet.schema_tree import Leaf


def convert_leaves(values: pl.Series, leaves: Iterator[Leaf | None]) -> pl.Series:
    """`leaves` has an entry for each leaf, in the schema's order: None to leave it as it is."""
    dtype, is_present = values.dtype, values.is_not_null()
    if isinstance(dtype, pl.Map):
        return convert_leaves(values.map.entries(), leaves).list.to_map()
    if isinstance(dtype, pl.Struct):
        fields = [convert_leaves(field, leaves).alias(field.name) for field in values.struct.unnest()]
        return select_where(pl.DataFrame(fields).to_struct(), is_present)
    if isinstance(dtype, pl.List | pl.Array):
        lists = values.arr.to_list() if isinstance(dtype, pl.Array) else values
        lengths = lists.list.len().fill_null(0).cast(pl.Int64)
        items = convert_leaves(lists.filter(lengths > 0).explode(), leaves)
        # Slicing one long list would copy it for each row, so the items are grouped by their row instead.
        owners = np.repeat(np.arange(len(lists)), lengths.to_numpy())
        filled = (
            pl.DataFrame({"row": owners, "items": items}).group_by("row", maintain_order=True).agg("items")["items"]
        )
        # The first entry is an empty list, for the rows that have no items.
        with_empty = pl.concat([items.clear().implode(), filled])
        return select_where(with_empty.gather((lengths > 0).cum_sum() * (lengths > 0)), is_present)
    leaf = next(leaves, None)
    if leaf and dtype.is_integer():
        return _convert_times(values, leaf)
    return _convert_bytes(values, leaf) if leaf and dtype == pl.Binary else values


def _convert_times(values: pl.Series, leaf: Leaf) -> pl.Series:
    times = leaf.to_column(values.fill_null(0).to_numpy(), values.is_not_null().to_numpy())
    if times.values.max(initial=0) >= 1000 * MICROSECONDS_PER_DAY:
        raise Unreadable("the time 24:00 is not supported inside a list, a map or a record")
    return to_polars(times)


def _convert_bytes(values: pl.Series, leaf: Leaf) -> pl.Series:
    blank = bytes(leaf.storage.itemsize)
    stored = np.frombuffer(bytearray(b"".join(values.fill_null(blank).to_list())), leaf.storage)
    return to_polars(leaf.to_column(stored, values.is_not_null().to_numpy()))
