"""Kernels that turn a column of one kind into another. Each takes whatever dtype its kind may arrive in."""

from collections.abc import Sequence

import numpy as np

from sql_stream.columns import Column, dtypes, polars_bridge
from sql_stream.columns.combine import replace_rows
from sql_stream.columns.convert import Fraction, cast, common_dtype, to_date, to_microseconds, to_text
from sql_stream.errors import DataError
from sql_stream.schema import Spelling
from sql_stream.sources.values.read_numbers import read_booleans, read_numbers
from sql_stream.sources.values.read_times import read_times
from sql_stream.sources.values.unreadable import is_missing

# Above this a float is written with an exponent, and no longer with '.0'.
_PLAINLY_WRITTEN = 1e16


def unchanged(values: Column) -> Column:
    return values


def widen(numbers: Column) -> Column:
    """A number of the widest dtype of its family, in which it is computed."""
    dtype = numbers.dtype
    if dtype.is_decimal or dtype in (dtypes.INT128, dtypes.MIXED_NUMBERS):
        return numbers
    return cast(
        numbers, dtypes.FLOAT64 if dtype.is_float else dtypes.INT128 if dtype is dtypes.UINT64 else dtypes.INT64
    )


def align(columns: Sequence[Column]) -> list[Column]:
    """Columns of one kind, in one dtype. A numeric dtype is known only for the batch in hand."""
    dtype = common_dtype(columns)
    if dtype is None:
        known = {column.dtype for column in columns} - {dtypes.NULL}
        raise DataError(f"cannot mix the types {' and '.join(sorted(map(str, known)))}", hint="CAST makes them alike")
    return [cast(column, dtype) for column in columns]


def parse_numbers(text: Column, spelling: Spelling, lenient: bool = False) -> Column:
    return read_numbers(to_text(text), spelling, lenient=lenient)


def parse_floats(text: Column, spelling: Spelling, lenient: bool = False) -> Column:
    return read_numbers(to_text(text), spelling, lenient=lenient, as_floats=True)


def parse_times(text: Column, spelling: Spelling, lenient: bool = False) -> Column:
    return read_times(to_text(text), spelling, lenient=lenient)


def parse_booleans(text: Column, lenient: bool = False) -> Column:
    return read_booleans(to_text(text), lenient=lenient)


def null_if_missing(text: Column) -> Column:
    text = to_text(text)
    return text.null_unless(~is_missing(text))


def null_if_infinite(times: Column) -> Column:
    """An infinite time has no year, hour or other part."""
    ticks, infinity = times.values, dtypes.INFINITE_TIMESTAMP
    is_finite = ticks.max(initial=0) < infinity and ticks.min(initial=0) > -infinity
    return times if is_finite else times.null_unless((ticks < infinity) & (ticks > -infinity))


def dates_if_whole(times: Column) -> Column:
    """A column that was guessed to hold dates may hold times of day after all, and those are kept."""
    dates = to_date(times)
    return dates if np.array_equal(to_microseconds(dates).values_or(0), to_microseconds(times).values_or(0)) else times


def is_nonzero(numbers: Column) -> Column:
    return numbers.with_values(dtypes.BOOLEAN, numbers.values != 0)


def format_values(values: Column, whole: bool = False) -> Column:
    """As CAST writes them. If they are meant to be `whole`, a batch that came as floats still spells 7 as 7."""
    if values.dtype.is_timestamp:
        return to_text(to_microseconds(values), fraction=Fraction.FEWEST)
    if values.dtype.is_duration:
        return polars_bridge.evaluate(lambda lengths: lengths.dt.to_string("polars"), values)
    text = to_text(values)
    if not (whole and values.dtype.is_float):
        return text
    floats = values.values_or(np.nan)
    rows = np.flatnonzero((floats == np.floor(floats)) & (np.abs(floats) < _PLAINLY_WRITTEN))
    return replace_rows(text, rows, to_text(Column.of(floats[rows].astype(np.int64))))
