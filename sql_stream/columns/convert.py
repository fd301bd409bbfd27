"""Change how a column's values are stored."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from sql_stream.columns import _columns, dtypes, polars_bridge
from sql_stream.columns.column import Column
from sql_stream.columns.decimals import digits_at_scale, largest_size
from sql_stream.columns.dtypes import INFINITE_DATE, INFINITE_TIMESTAMP, TICKS_PER_SECOND, DType

MICROSECONDS_PER_DAY = 86_400_000_000


class Fraction(IntEnum):
    """How many decimals of a second a time is written with."""

    # As many as its unit has.
    ALL = 0
    # The fewest of 0, 3, 6 and 9 that lose nothing.
    GROUPS = 1
    FEWEST = 2


def to_float(column: Column) -> Column:
    """Numbers or booleans as the nearest 64-bit floats."""
    if column.dtype is dtypes.FLOAT64:
        return column
    values, scale = column.values, column.dtype.scale
    if not scale:
        return column.with_values(dtypes.FLOAT64, values.astype(np.float64))
    if values.dtype == object:
        return column.with_values(dtypes.FLOAT64, (values / 10**scale).astype(np.float64))
    return column.with_values(dtypes.FLOAT64, _columns.decimals_as_floats(values, scale))


def to_printed_float(floats: Column) -> Column:
    """Widen 32-bit floats to what they print as: 0.1, not 0.10000000149. Whole ones below 2^63 stay exact."""
    if floats.dtype is not dtypes.FLOAT32:
        return floats
    return floats.with_values(dtypes.FLOAT64, _columns.widen_as_printed(floats.values))


def to_double(numbers: Column) -> Column:
    """Numbers as the 64-bit floats that print most like them."""
    return to_float(to_printed_float(numbers))


def to_fractional(numbers: Column) -> Column:
    """For a column that may have fractions in other rows: integers become floats, unless that would round one."""
    if numbers.dtype.is_decimal or numbers.dtype is dtypes.MIXED_NUMBERS:
        return numbers
    return cast(numbers, dtypes.MIXED_NUMBERS if has_long_integers(numbers) else dtypes.FLOAT64)


def has_long_integers(numbers: Column) -> bool:
    """Whether some value is an integer that a float might round."""
    if numbers.dtype is dtypes.MIXED_NUMBERS:
        return True
    is_wide = numbers.dtype.is_integer and numbers.dtype.storage.itemsize >= 8
    return is_wide and largest_size(numbers.values_or(0)) > dtypes.LARGEST_EXACT_FLOAT


def split_mixed_numbers(numbers: Column) -> tuple[Column, Column]:
    """The integers and the floats, each with NULL in the rows of the other."""
    values = numbers.values
    is_integer = np.fromiter((type(each) is int for each in values), bool, len(values))
    integers = Column(dtypes.INT128, np.where(is_integer, values, 0), is_integer & numbers.is_valid())
    return integers, to_float(numbers).null_unless(~is_integer)


def to_microseconds(times: Column) -> Column:
    """Dates, timestamps or durations in microseconds, rounded down. What lies beyond that range becomes infinite."""
    dtype = times.dtype
    target = dtypes.DURATION if dtype.is_duration else dtypes.TIMESTAMP
    if dtype is target:
        return times
    if dtype is dtypes.NULL:
        return Column.nulls(len(times), target)
    ticks = times.values.astype(np.int64, copy=False)
    if dtype.unit == "ns":
        scaled, limit = ticks // 1000, INFINITE_TIMESTAMP - 1
    else:
        factor = MICROSECONDS_PER_DAY if dtype is dtypes.DATE else 1000
        scaled, limit = ticks * factor, INFINITE_TIMESTAMP // factor
    if len(ticks) and (ticks.max() > limit or ticks.min() < -limit):
        scaled = np.where((ticks > limit) | (ticks < -limit), np.sign(ticks) * INFINITE_TIMESTAMP, scaled)
    return times.with_values(target, scaled)


def to_date(times: Column) -> Column:
    if times.dtype is dtypes.DATE:
        return times
    ticks = to_microseconds(times).values
    days = np.where(np.abs(ticks) == INFINITE_TIMESTAMP, np.sign(ticks) * INFINITE_DATE, ticks // MICROSECONDS_PER_DAY)
    return times.with_values(dtypes.DATE, days.astype(np.int32))


def to_text(column: Column, infinity: bytes = b"inf", fraction: Fraction = Fraction.ALL) -> Column:
    """Each value as it is written. A float has the fewest digits that read back as the same number."""
    dtype = column.dtype
    if dtype is dtypes.TEXT:
        return column
    if dtype is dtypes.NULL:
        return Column.nulls(len(column), dtypes.TEXT)
    values = column.values
    if dtype is dtypes.MIXED_NUMBERS:
        integers, floats = split_mixed_numbers(column)
        rows = zip(integers.is_valid(), values, _columns.python_texts(to_text(floats, infinity), True), strict=True)
        views, buffers = _columns.views_of([str(value) if is_integer else text for is_integer, value, text in rows])
    elif dtype is dtypes.BOOLEAN:
        views, buffers = _columns.views_of(["false", "true"])
        views = views[values.view(np.uint8)]
    elif dtype.is_float:
        views, buffers = _columns.format_floats(values.astype(np.float64), dtype is dtypes.FLOAT32, infinity)
    elif dtype.is_numeric and values.dtype == object:
        views, buffers = _columns.views_of([_format_long_number(digits, dtype.scale) for digits in values])
    elif dtype.is_numeric:
        views, buffers = _columns.format_integers(values.astype(np.int64), dtype is dtypes.UINT64, dtype.scale)
    elif dtype is dtypes.DATE:
        views, buffers = _columns.format_dates(values)
    elif dtype.is_timestamp:
        views, buffers = _columns.format_timestamps(values, TICKS_PER_SECOND[dtype.unit], fraction)
    else:
        return polars_bridge.evaluate(lambda each: each.cast(polars_bridge.pl.String), column)
    return Column(dtypes.TEXT, views, column.valid, buffers)


def cast(column: Column, dtype: DType) -> Column:
    """Convert to a dtype that `common_dtype` gave, or any other that holds the values."""
    if column.dtype is dtype:
        return column
    if column.dtype is dtypes.NULL or dtype is dtypes.NULL:
        return Column.nulls(len(column), dtype)
    if dtype is dtypes.TEXT:
        return to_text(column)
    if dtype is dtypes.FLOAT64:
        return to_double(column)
    if dtype is dtypes.MIXED_NUMBERS:
        return column.with_values(
            dtype, (column if column.dtype.is_integer else to_double(column)).values.astype(object)
        )
    if dtype in (dtypes.TIMESTAMP, dtypes.DURATION):
        return to_microseconds(column)
    if dtype is dtypes.DATE:
        return to_date(column)
    if dtype.is_decimal:
        return column.with_values(dtype, digits_at_scale(column, dtype.scale))
    values = column.values.view(np.uint8) if column.dtype is dtypes.BOOLEAN else column.values
    return column.with_values(dtype, values.astype(dtype.storage))


def common_dtype(columns: Sequence[Column]) -> DType | None:
    """The dtype that holds the values of them all, if we know one."""
    known = {column.dtype for column in columns} - {dtypes.NULL}
    if len(known) <= 1:
        return known.pop() if known else dtypes.NULL
    if all(dtype.is_integer for dtype in known):
        return dtypes.INT128 if known & {dtypes.UINT64, dtypes.INT128} else dtypes.INT64
    if all(dtype.is_integer or dtype.is_decimal for dtype in known):
        return dtypes.decimal(dtypes.MOST_DIGITS, max(dtype.scale for dtype in known))
    if all(dtype.is_numeric for dtype in known):
        return dtypes.MIXED_NUMBERS if any(map(has_long_integers, columns)) else dtypes.FLOAT64
    if all(dtype is dtypes.DATE or dtype.is_timestamp for dtype in known):
        return dtypes.TIMESTAMP
    return dtypes.DURATION if all(dtype.is_duration for dtype in known) else None


def _format_long_number(digits: int, scale: int) -> str:
    if not scale:
        return str(digits)
    whole, fraction = divmod(abs(digits), 10**scale)
    return f"{'-' * (digits < 0)}{whole}.{fraction:0{scale}}"
