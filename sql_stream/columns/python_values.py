"""Columns from Python values, and back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from sql_stream.columns import _columns, dtypes, polars_bridge
from sql_stream.columns.column import Column, Mask
from sql_stream.columns.convert import to_microseconds, to_printed_float, to_text
from sql_stream.columns.decimals import EXACT, count_units, decimal_dtype_of, exact_number, narrow_integers
from sql_stream.columns.dtypes import DType
from sql_stream.columns.far_times import FarTime
from sql_stream.columns.polars_bridge import pl

_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_BY_TYPES: dict[frozenset[type], DType] = {
    frozenset(types): dtype
    for types, dtype in [
        ((), dtypes.NULL),
        ((bool,), dtypes.BOOLEAN),
        ((int,), dtypes.INT64),
        ((float,), dtypes.FLOAT64),
        ((int, float), dtypes.FLOAT64),
        ((str,), dtypes.TEXT),
        ((bytes,), dtypes.BINARY),
        ((date,), dtypes.DATE),
        ((datetime,), dtypes.TIMESTAMP),
        ((date, datetime), dtypes.TIMESTAMP),
        ((timedelta,), dtypes.DURATION),
    ]
}
_PYTHON_TYPES = {dtypes.DATE: date, dtypes.TIMESTAMP: datetime, dtypes.DURATION: timedelta, dtypes.TIME: str}


def from_python(values: Sequence[Any], dtype: DType | None = None) -> Column:
    """None is NULL. Without a dtype, the column has one that holds all of the values."""
    if dtype is None:
        dtype = choose_dtype(values)
    if dtype is None:
        with polars_bridge.reporting_errors():
            return polars_bridge.from_polars(pl.Series(values, strict=False))
    valid: Mask = np.fromiter((value is not None for value in values), bool, len(values))
    if dtype.has_views:
        views, buffers = _columns.views_of(list(values))
        return Column(dtype, views, valid, buffers)
    if dtype is dtypes.MIXED:
        return Column(dtype, np.fromiter(values, object, len(values)), valid)
    if dtype.is_decimal:
        digits = [count_units(exact_number(value or 0), dtype.scale) for value in values]
        return Column(dtype, narrow_integers(np.array(digits, object)), valid)
    if dtype in (dtypes.DATE, dtypes.TIMESTAMP, dtypes.DURATION):
        values = [value if value is None else _count_ticks(value, dtype) for value in values]
    stored = values if valid.all() else [0 if value is None else value for value in values]
    try:
        return Column(dtype, np.array(stored, dtype.storage), valid)
    except OverflowError:
        if not dtype.is_integer:
            raise
        return Column(dtypes.INT128, np.array(stored, object), valid)


def choose_dtype(values: Sequence[Any]) -> DType | None:
    """None if the values are nested, or have no type in common."""
    types = set(map(type, values)) - {type(None)}
    if FarTime in types:
        types = {_PYTHON_TYPES[value.dtype] for value in values if type(value) is FarTime} | types - {FarTime}
    types = {str if issubclass(kind, str) else kind for kind in types}
    if Decimal in types and types <= {Decimal, int, float}:
        return decimal_dtype_of([exact_number(value) for value in values if value is not None])
    if types == {int, float} and any(type(each) is int and abs(each) > dtypes.LARGEST_EXACT_FLOAT for each in values):
        return dtypes.MIXED_NUMBERS
    return _BY_TYPES.get(frozenset(types))


def to_python(column: Column, as_printed: bool = True) -> list[Any]:
    """A date or time that Python cannot hold, such as 'infinity', is given as its text. `as_printed` gives a 32-bit
    float as 0.1, and not as 0.10000000149.
    """
    dtype, valid = column.dtype, column.valid
    values: list[Any]
    if dtype.has_views:
        values = _columns.python_texts(column.expand(), dtype is dtypes.TEXT)
    elif dtype is dtypes.NESTED:
        from sql_stream.columns.nested_values import rebuild_nested

        return rebuild_nested(polars_bridge.to_polars(column), lambda part: _read_flat(part, as_printed))
    elif dtype is dtypes.TIME:
        values = [_time_of_day(nanoseconds) for nanoseconds in column.values_or(0).tolist()]
    elif dtype.is_duration:
        values = _python_durations(column)
    elif dtype.is_decimal:
        values = [Decimal(digits).scaleb(-dtype.scale, EXACT) for digits in column.values.tolist()]
    elif dtype is dtypes.DATE or dtype.is_timestamp:
        values = _python_times(column)
    else:
        values = (to_printed_float(column) if as_printed else column).values.tolist()
    if valid is not None:
        for row in np.flatnonzero(~valid).tolist():
            values[row] = None
    return values


def unmix(column: Column) -> Column:
    """A column of Python objects under one dtype, if its values have one."""
    return from_python(to_python(column)) if column.dtype is dtypes.MIXED else column


def value_at(column: Column, row: int) -> Any:
    return to_python(column.take(slice(row, row + 1)))[0]


def _read_flat(values: pl.Series, as_printed: bool) -> list[Any] | None:
    """None if the values must be taken apart first: Polars fails on a far time, and adds digits to a 32-bit float."""
    from sql_stream.columns.nested_values import list_dtypes

    dtype = values.dtype
    if polars_bridge.dtype_of(dtype) is dtypes.NESTED:
        needs_care = (each.is_temporal() or each in (pl.Float32, pl.Extension) for each in list_dtypes(dtype))
        return None if any(needs_care) else values.to_list()
    flat = to_python(polars_bridge.from_polars(values), as_printed)
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        return [each.replace(tzinfo=UTC) if isinstance(each, datetime) else each for each in flat]
    return flat


def _time_of_day(nanoseconds: int) -> time | FarTime:
    moment = _EPOCH + timedelta(microseconds=nanoseconds // 1000)
    return moment.time() if moment.day == 1 else FarTime.of("24:00:00", dtypes.TIME, nanoseconds)


def _python_durations(column: Column) -> list[Any]:
    ticks = to_microseconds(column).values
    values: list[Any] = ticks.view("m8[us]").tolist()
    for row in np.flatnonzero(np.abs(ticks) == dtypes.INFINITE_TIMESTAMP).tolist():
        values[row] = FarTime.of("-" * (values[row].days < 0) + "infinity", dtypes.DURATION, int(ticks[row]))
    return values


def _count_ticks(value: date | timedelta | FarTime, dtype: DType) -> int:
    if isinstance(value, FarTime):
        stored = Column(value.dtype, np.array([value.ticks], value.dtype.storage))
        return value.ticks if dtype is value.dtype else int(to_microseconds(stored).values[0])
    if isinstance(value, timedelta):
        return value // _MICROSECOND
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    since = moment - (_EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH)
    return since.days if dtype is dtypes.DATE else since // _MICROSECOND


def _python_times(column: Column) -> list[Any]:
    stored = column if column.dtype is dtypes.DATE else to_microseconds(column)
    values: list[Any] = stored.values.astype("M8[D]" if column.dtype is dtypes.DATE else "M8[us]").tolist()
    if beyond := [row for row, value in enumerate(values) if not isinstance(value, date)]:
        for row, text in zip(beyond, to_python(to_text(column.take(np.array(beyond)))), strict=True):
            values[row] = text and FarTime.of(text, stored.dtype, int(stored.values[row]))
    return values


def map_texts(text: Column, convert: Callable[[str], Any], dtype: DType = dtypes.TEXT) -> Column:
    """Each different text is converted once, and NULL stays NULL."""
    rows = to_python(text)
    results = {each: convert(each) for each in set(rows) - {None}}
    return from_python(list(map(results.get, rows)), dtype)
