"""AT TIME ZONE, which turns an instant into what the clocks of a place show, and such a reading into an instant."""

from datetime import UTC, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from sql_stream.columns import Column, dtypes
from sql_stream.errors import QueryError, Span
from sql_stream.expressions.nodes import TIMESTAMP, Constant, Expr, apply
from sql_stream.expressions.types.coercion import as_timestamp, is_text, with_zone
from sql_stream.sources.values.time_zones import Ticks, offsets_in_place

# A day inside the years that Python has, so that no offset leads out of them.
_LIMITS = np.datetime64("0001-01-02", "us"), np.datetime64("9999-12-30", "us")


def at_time_zone(span: Span, value: Expr, zone: Expr) -> Expr:
    if not (isinstance(zone, Constant) and isinstance(zone.value, str)):
        raise QueryError("a time zone is constant text, such as 'Europe/Berlin'", span)
    if is_text(value) and not value.type.temporal:
        hint = "x::TIMESTAMPTZ is an instant to show in that zone, and x::TIMESTAMP is what the clocks there showed"
        raise QueryError("AT TIME ZONE needs to know which kind of time this text is", span, hint)
    return (to_local if value.type.is_zoned else to_instant)(as_timestamp(value, span), zone.value)


def to_local(times: Expr, zone: str) -> Expr:
    return with_zone(apply(_shift_times, [times], TIMESTAMP, _find_zone(zone).key, True), False)


def to_instant(times: Expr, zone: str) -> Expr:
    return with_zone(apply(_shift_times, [times], TIMESTAMP, _find_zone(zone).key, False), True)


@cache
def _find_zone(name: str) -> ZoneInfo:
    """Engines disagree on what PST means, and on the sign of +02:00, so only the names in the database are taken."""
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = {each.lower(): each for each in available_timezones()}
    if name.lower() not in known:
        hint = "name a place, such as 'America/Los_Angeles', or add a fixed offset: ts + INTERVAL '2 hours'"
        raise QueryError(f"there is no time zone {name!r}", hint=hint)
    return ZoneInfo(known[name.lower()])


def _shift_times(times: Column, name: str, from_utc: bool) -> Column:
    ticks, zone = times.values_or(0), _find_zone(name)
    is_finite = (ticks < dtypes.INFINITE_TIMESTAMP) & (ticks > -dtypes.INFINITE_TIMESTAMP)
    finite = np.where(is_finite, ticks, 0)
    offsets = offsets_in_place(zone, finite, _look_up_instants) if from_utc else -offsets_in_place(zone, finite)
    return times.with_values(dtypes.TIMESTAMP, ticks + offsets * is_finite)


def _look_up_instants(zone: ZoneInfo, instants: Ticks) -> Ticks:
    """Clocks change on whole seconds, so each second is looked up once."""
    seconds, inverse = np.unique(np.clip(instants.view("M8[us]"), *_LIMITS).astype("M8[s]"), return_inverse=True)
    moments: list[datetime] = seconds.tolist()
    offsets = (each.replace(tzinfo=UTC).astimezone(zone).utcoffset() or timedelta() for each in moments)
    return np.array([offset // timedelta(microseconds=1) for offset in offsets], np.int64)[inverse]
