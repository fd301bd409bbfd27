"""Turn columns into the form that each kind of input promises."""

import math
from collections.abc import Sequence

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.columns.compare import is_true
from sql_stream.columns.convert import to_double, to_float, to_microseconds
from sql_stream.columns.decimals import narrow_integers
from sql_stream.errors import BadRows
from sql_stream.plugin.arrays import Numbers
from sql_stream.plugin.inputs import Takes


def to_ordered(column: Column, places: int | None) -> tuple[Numbers, float]:
    """An ORDERED input, and what `Batch.rounded_from` says of it. `places` are those of `Context`."""
    if places is None and not (column.dtype.is_decimal or column.dtype is dtypes.MIXED_NUMBERS):
        return to_array(Takes.ORDERED, [to_double(column) if column.dtype.is_float else column]), math.inf
    from sql_stream.plugin.decimal_inputs import fit_numbers

    return fit_numbers(column, places)


def to_array(takes: Takes, columns: Sequence[Column]) -> Numbers:
    """An input that is not items, from columns that hold no NULL unless it is a condition."""
    if takes == Takes.POINT:
        points = np.column_stack([to_float(column).values for column in columns])
        if not np.isfinite(points).all():
            rows = np.flatnonzero(~np.isfinite(points).all(axis=1))
            raise BadRows(f"the point {points[rows[0]].tolist()} has a coordinate that is not finite", rows.tolist())
        return points
    (column,) = columns
    if takes == Takes.CONDITION:
        return is_true(column)
    values: Numbers
    if takes == Takes.ORDERED and (column.dtype is dtypes.DATE or column.dtype.is_timestamp):
        values = to_microseconds(column).values
    elif takes == Takes.ORDERED and column.dtype.is_integer:
        values = _to_64_bits(column.values)
    else:
        values = to_float(column).values
    return values


def _to_64_bits(integers: Numbers) -> Numbers:
    integers = narrow_integers(integers)
    if integers.dtype == np.int64:
        return integers
    if integers.min() >= 0 and integers.max() < 2**64:
        return integers.astype(np.uint64)
    rows = np.flatnonzero((integers < -(2**63)) | (integers >= 2**63)).tolist()
    raise BadRows(f"{integers[rows[0]]} does not fit 64 bits", rows, hint="CAST it AS DOUBLE")
