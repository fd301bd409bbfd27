"""A column as plain values and numeric arrays, for keeping it on disk during a query."""

from typing import Any

import numpy as np

from sql_stream.columns import _columns, dtypes, polars_bridge
from sql_stream.columns.column import Column
from sql_stream.columns.text_ops import byte_lengths, join_rows


def to_plain_parts(column: Column) -> tuple[Any, ...]:
    values = column.values
    if column.dtype is dtypes.NESTED:
        values = np.frombuffer(polars_bridge.to_ipc(values.to_frame()), np.uint8)
    elif column.dtype.has_views:
        values = (
            np.frombuffer(join_rows([column]), np.uint8),
            (byte_lengths(column) * column.is_valid()).astype(np.int32),
        )
    elif values.dtype == object:
        values = values.tolist()
    return column.dtype.description, values, column.valid


def from_plain_parts(description: tuple[str, str, int, int], values: Any, valid: Any) -> Column:
    dtype = dtypes.dtype_named(*description)
    if dtype is dtypes.NESTED:
        return Column(dtype, polars_bridge.pl.read_ipc_stream(values.tobytes()).to_series(), valid)
    if dtype.has_views:
        views, buffers = _columns.split_bytes(*values)
        return Column(dtype, views, valid, buffers)
    return Column(dtype, np.array(values, object) if isinstance(values, list) else values, valid)
