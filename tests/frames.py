"""Tests write their data as Polars frames or Python lists. These turn them into the engine's, and back."""

from sql_stream.columns import Frame
from sql_stream.columns.polars_bridge import dtype_of, from_polars
from sql_stream.columns.python_values import to_python


def frame_from(table):
    return Frame({series.name: from_polars(series) for series in table}, table.height)


def type_of(polars_dtype):
    return dtype_of(polars_dtype).type


def tuples_of(frame):
    return list(zip(*map(to_python, frame.columns.values()), strict=True)) if frame.columns else [()] * frame.height
