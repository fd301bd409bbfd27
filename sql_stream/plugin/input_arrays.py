"""Turn columns into the form that each kind of input promises."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from sql_stream.errors import BadRows
from sql_stream.plugin.arrays import Numbers
from sql_stream.plugin.inputs import Takes


def to_array(takes: Takes, columns: Sequence[pl.Series]) -> Numbers:
    """An input that is not items, from columns that hold no NULL."""
    if takes == Takes.POINT:
        points = np.column_stack([column.cast(pl.Float64).to_numpy() for column in columns])
        if not np.isfinite(points).all():
            rows = np.flatnonzero(~np.isfinite(points).all(axis=1))
            raise BadRows(f"the point {points[rows[0]].tolist()} has a coordinate that is not finite", rows.tolist())
        return points
    (column,) = columns
    if takes == Takes.CONDITION:
        return column.cast(pl.Boolean).to_numpy()
    if takes == Takes.ORDERED:
        if column.dtype.is_temporal():
            return column.dt.epoch("us").to_numpy()
        if column.dtype.is_integer():
            return _exact_integers(column)
    return (column if column.dtype == pl.Float64 else column.cast(pl.Float64)).to_numpy()


def _exact_integers(column: pl.Series) -> Numbers:
    if column.dtype == pl.Int64:
        return column.to_numpy()
    for dtype in (pl.Int64, pl.UInt64):
        narrow = column.cast(dtype, strict=False)
        if not narrow.null_count():
            return narrow.to_numpy()
    rows = column.cast(pl.Int64, strict=False).is_null().arg_true().to_list()
    raise BadRows(f"{column[rows[0]]} does not fit 64 bits", rows, hint="CAST it AS DOUBLE")
