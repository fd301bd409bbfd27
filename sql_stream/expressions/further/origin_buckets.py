"""TIME_BUCKET, whose buckets start from an origin."""

from datetime import datetime, timedelta

from sql_stream.columns.convert import MICROSECONDS_PER_DAY, to_date
from sql_stream.errors import QueryError, Span
from sql_stream.expressions.casts import cast
from sql_stream.expressions.durations import parse_months
from sql_stream.expressions.nodes import DATE, OTHER, TIMESTAMP, Constant, Expr, apply
from sql_stream.expressions.scalars.time_buckets import floor_to_months, floor_to_multiple
from sql_stream.expressions.scalars.time_functions import calculate_times
from sql_stream.expressions.types.coercion import as_timestamp
from sql_stream.schema import Kind

# DuckDB's and TimescaleDB's: a Monday, so that weeks start on one, and for months the first of that year.
_ORIGIN, _ORIGIN_OF_MONTHS = datetime(2000, 1, 3), datetime(2000, 1, 1)
_EPOCH, _MICROSECOND = datetime(1970, 1, 1), timedelta(microseconds=1)


def time_bucket(span: Span, length: Expr, value: Expr, origin: Expr | None = None) -> Expr:
    """The third argument is a time at which a bucket starts, an interval to move the buckets by, or a time zone."""
    if not (isinstance(length, Constant) and isinstance(length.value, str | timedelta)):
        raise QueryError("a bucket's length must be a constant such as INTERVAL '5 minutes'", span)
    size, times = cast(span, length, "interval"), as_timestamp(value, span)
    assert isinstance(size, Constant)
    if origin and not (isinstance(origin, Constant) and origin.value is not None):
        raise QueryError("the origin, offset or time zone of a bucket must be a constant", span)
    if isinstance(origin, Constant) and origin.type.kind == Kind.TEXT and origin.value[:1].isalpha():
        return _floor_in_zone(span, size.value, times, origin.value)
    if origin and origin.type == OTHER:
        starts = _floor_times(span, size.value, calculate_times("-", span, times, origin))
        starts = calculate_times("+", span, starts, origin)
    else:
        starts = _floor_times(span, size.value, times, origin and as_timestamp(origin, span))
    return apply(to_date, [starts], DATE) if value.type.kind == Kind.DATE else starts


def _floor_in_zone(span: Span, size: str | timedelta, times: Expr, zone: str) -> Expr:
    """Days and months follow the zone's calendar. Shorter buckets keep their length when its clocks change."""
    from sql_stream.expressions.further.local_times import to_instant, to_local

    if isinstance(size, timedelta) and size // _MICROSECOND % MICROSECONDS_PER_DAY:
        return _floor_times(span, size, times, to_instant(Constant.of(_ORIGIN), zone))
    return to_instant(_floor_times(span, size, to_local(times, zone)), zone)


def _floor_times(span: Span, size: str | timedelta, times: Expr, origin: Expr | None = None) -> Expr:
    """A size in months comes as text."""
    start = origin.value if isinstance(origin, Constant) else _ORIGIN_OF_MONTHS if isinstance(size, str) else _ORIGIN
    steps = (parse_months(size) or 0) if isinstance(size, str) else size // _MICROSECOND
    if steps <= 0 or not isinstance(start, datetime):
        raise QueryError("a bucket must be longer than zero, and its origin a finite time", span)
    if isinstance(size, str):
        return apply(floor_to_months, [times], TIMESTAMP, steps, 12 * (start.year - 1970) + start.month - 1)
    return apply(floor_to_multiple, [times], TIMESTAMP, steps, (start - _EPOCH) // _MICROSECOND % steps)
