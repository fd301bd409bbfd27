"""Arithmetic on dates, times and intervals, and the functions of time that need more than a line."""

import re
from collections.abc import Callable
from datetime import timedelta

import polars as pl

from sql_stream.errors import QueryError, Span, did_you_mean
from sql_stream.expressions.arithmetic import calculate
from sql_stream.expressions.coercion import as_number, as_timestamp, described
from sql_stream.expressions.conversions import dates_if_whole, widened
from sql_stream.expressions.durations import parse_duration, parse_months
from sql_stream.expressions.nodes import (
    DATE,
    INTEGER,
    MICROSECONDS,
    OTHER,
    TIMESTAMP,
    Constant,
    Expr,
    apply,
    refuse,
    select,
)
from sql_stream.schema import Kind
from sql_stream.sources.values.type_guess import parse_times

_MICROSECOND = timedelta(microseconds=1)
_DAY = 86_400_000_000
# The years 1 to 9999, in microseconds since 1970.
_EARLIEST, _LATEST = -62_135_596_800_000_000, 253_402_300_799_999_999
_LENGTHS = {
    "microsecond": 1,
    "millisecond": 1000,
    "second": 10**6,
    "minute": 60 * 10**6,
    "hour": 3600 * 10**6,
    "day": _DAY,
}
_STEPS = {unit: f"{length}us" for unit, length in _LENGTHS.items()} | {
    "week": "1w",
    "month": "1mo",
    "quarter": "1q",
    "year": "1y",
}
PARTS: dict[str, Callable[[pl.Expr], pl.Expr]] = {
    "year": lambda ts: ts.dt.year(),
    "isoyear": lambda ts: ts.dt.iso_year(),
    "quarter": lambda ts: ts.dt.quarter(),
    "month": lambda ts: ts.dt.month(),
    "week": lambda ts: ts.dt.week(),
    "day": lambda ts: ts.dt.day(),
    "dayofweek": lambda ts: ts.dt.weekday() % 7,
    "isodow": lambda ts: ts.dt.weekday(),
    "dayofyear": lambda ts: ts.dt.ordinal_day(),
    "hour": lambda ts: ts.dt.hour(),
    "minute": lambda ts: ts.dt.minute(),
    "second": lambda ts: ts.dt.second(),
}
_SYNONYMS = {"dow": "dayofweek", "doy": "dayofyear"}


def is_temporal(expression: Expr) -> bool:
    return expression.type.temporal or expression.type == OTHER


def calculate_times(sign: str, span: Span, left: Expr, right: Expr) -> Expr:
    """An operand of Kind.OTHER is taken for an interval. One of whole months is held as its text."""
    if sign in "+*" and (right.type.temporal or not is_temporal(left)) and left.type.kind != Kind.TEXT:
        left, right = right, left
    if left.type == OTHER:
        if sign in ("+", "-") and right.type == OTHER:
            return apply(_lengths, [calculate(sign, span, _microseconds(left), _microseconds(right))], OTHER)
        if sign in ("*", "/") and not is_temporal(right):
            return apply(_lengths, [calculate(sign, span, _microseconds(left), right)], OTHER)
    elif sign in ("+", "-") and right.type == OTHER:
        return _shifted(sign, span, as_timestamp(left, span), right)
    elif sign in ("+", "-") and left.type.kind == Kind.DATE and right.type.kind in (Kind.INTEGER, Kind.NULL):
        days = apply(_lengths, [calculate("*", span, right, Constant.of(_DAY))], OTHER)
        return apply(dates_if_whole, [_shifted(sign, span, as_timestamp(left, span), days)], DATE)
    elif sign == "-" and not right.type.numeric:
        gap = calculate("-", span, *(_microseconds(as_timestamp(each, span)) for each in (left, right)))
        if left.type.kind == right.type.kind == Kind.DATE:
            return calculate("//", span, gap, Constant.of(_DAY))
        return apply(_lengths, [gap], OTHER)
    hint = "add an interval, as in ts + INTERVAL '1 hour', or take seconds with EPOCH(ts)"
    raise QueryError(f"{sign} does not work on {described(left)} and {described(right)}", span, hint)


def epoch(span: Span, value: Expr, unit: str = "second") -> Expr:
    microseconds = _microseconds(value if value.type == OTHER else as_timestamp(value, span))
    if unit == "second":
        return calculate("/", span, microseconds, Constant.of(_LENGTHS[unit]))
    return calculate("//", span, microseconds, Constant.of(_LENGTHS[unit]))


def from_epoch(span: Span, count: Expr, unit: str = "second") -> Expr:
    return apply(_instants, [calculate("*", span, as_number(count, span), Constant.of(_LENGTHS[unit]))], TIMESTAMP)


def epoch_ms(span: Span, value: Expr) -> Expr:
    return (from_epoch if value.type.numeric else epoch)(span, value, "millisecond")


def date_part(span: Span, unit: str, value: Expr) -> Expr:
    unit = _unit(unit, [*PARTS, "epoch"])
    return epoch(span, value) if unit == "epoch" else apply(_part, [as_timestamp(value, span)], INTEGER, unit)


def date_trunc(unit: str, times: pl.Expr) -> pl.Expr:
    return times.dt.truncate(_STEPS[_unit(unit, list(_STEPS))])


def date_diff(unit: str, start: pl.Expr, end: pl.Expr) -> pl.Expr:
    """How many boundaries of the unit lie between."""
    unit = _unit(unit, list(_STEPS))
    if unit == "week":
        days = date_diff("day", start, end)
        return days.abs() // 7 * days.sign()
    if unit in _LENGTHS:
        return end.dt.epoch("us") // _LENGTHS[unit] - start.dt.epoch("us") // _LENGTHS[unit]
    months = parse_months(f"1 {unit}")
    first, last = ((each.dt.year() * 12 + each.dt.month() - 1) // months for each in (start, end))
    return last - first


def make_date(span: Span, *parts: Expr) -> Expr:
    return apply(_dates, parts, DATE)


def make_timestamp(span: Span, year: Expr, month: Expr, day: Expr, *clock: Expr) -> Expr:
    return apply(_at_time_of_day, [make_date(span, year, month, day), *clock], TIMESTAMP)


def tumble(span: Span, value: Expr, length: Expr) -> Expr:
    if not (isinstance(length, Constant) and isinstance(length.value, str | timedelta)):
        raise QueryError("a window's length must be a constant such as '1 minute'", span)
    size = parse_duration(length.value) if isinstance(length.value, str) else length.value
    if size < _MICROSECOND:
        raise QueryError("a window must be longer than zero", span)
    times = from_epoch(span, value) if value.type.numeric else as_timestamp(value, span)
    return times if size == _MICROSECOND else apply(_window_starts, [times], TIMESTAMP, size // _MICROSECOND)


def chrono_format(time_format: str) -> str:
    """Polars spells fractions of a second in its own way."""
    return re.sub("%.", lambda code: {"%f": "%6f", "%g": "%3f"}.get(code[0], code[0]), time_format)


def parsed_with(text: pl.Series, time_format: str, lenient: bool) -> pl.Series:
    times = parse_times(text, chrono_format(time_format).replace(".%6f", "%.f"))
    if not lenient:
        refuse(times.is_null() & text.is_not_null(), f"does not fit the format {time_format!r}", text)
    return times


def _unit(spelled: str, known: list[str]) -> str:
    unit = _SYNONYMS.get(spelled.lower(), spelled.lower().removesuffix("s"))
    if unit not in known:
        raise QueryError(f"there is no unit {spelled!r} here", hint=did_you_mean(unit, known) or ", ".join(known))
    return unit


def _shifted(sign: str, span: Span, times: Expr, length: Expr) -> Expr:
    if isinstance(length, Constant) and isinstance(length.value, str) and (months := parse_months(length.value)):
        return apply(_months_later, [times], TIMESTAMP, months if sign == "+" else -months)
    return apply(_instants, [calculate(sign, span, _microseconds(times), _microseconds(length))], TIMESTAMP)


def _microseconds(value: Expr) -> Expr:
    if isinstance(value, Constant) and isinstance(value.value, str):
        value = Constant.of(parse_duration(value.value))
    return apply(_counted, [value], INTEGER)


def _counted(values: pl.Series) -> pl.Series:
    if values.dtype == pl.Duration:
        return values.dt.total_microseconds()
    if values.dtype not in (pl.Datetime, pl.Null):
        refuse(values.is_not_null(), "is not a time or an interval", values)
        return values.is_null().cast(pl.Int64).clear(len(values))
    return values.cast(pl.Int64)


def _whole(microseconds: pl.Series) -> pl.Series:
    return (microseconds.round() if microseconds.dtype.is_float() else microseconds).cast(pl.Int64)


def _instants(microseconds: pl.Series) -> pl.Series:
    outside = (microseconds < _EARLIEST) | (microseconds > _LATEST)
    refuse(outside, "the time is outside the years 1 to 9999", hint="EPOCH_MS(x) reads milliseconds since 1970")
    return _whole(microseconds).cast(MICROSECONDS)


def _lengths(microseconds: pl.Series) -> pl.Series:
    refuse(microseconds.cast(pl.Float64).abs() > _LATEST - _EARLIEST, "the interval is over 10,000 years")
    return _whole(microseconds).cast(pl.Duration("us"))


def _dates(*parts: pl.Series) -> pl.Series:
    """Through text, because Polars' own constructor does not say which rows are bad."""
    spelled = select(lambda *numbers: pl.concat_str(numbers, separator="-"), *parts)
    dates = spelled.str.to_date("%Y-%m-%d", strict=False, cache=False)
    valid = dates.dt.year().is_between(1, 9999).fill_null(False)
    refuse(spelled.is_not_null() & ~valid, "is not a date in the years 1 to 9999", spelled)
    return dates


def _at_time_of_day(dates: pl.Series, hour: pl.Series, minute: pl.Series, seconds: pl.Series) -> pl.Series:
    """As in DuckDB and PostgreSQL, 24:00:00 and a 60th second run over into what follows."""
    within_day = (hour * 60 + minute) * _LENGTHS["minute"] + seconds * _LENGTHS["second"]
    valid = hour.is_between(0, 24) & minute.is_between(0, 59) & seconds.is_between(0, 60) & (within_day <= _DAY)
    refuse(~valid & dates.is_not_null(), "the hour, minute and seconds are not a time of day")
    return _instants(dates.cast(pl.Int64) * _DAY + _whole(within_day))


def _months_later(times: pl.Series, months: int) -> pl.Series:
    return _instants(times.dt.offset_by(f"{months}mo").cast(pl.Int64))


def _part(times: pl.Series, unit: str) -> pl.Series:
    return widened(select(PARTS[unit], times))


def _window_starts(times: pl.Series, size: int) -> pl.Series:
    return (times.cast(pl.Int64) // size * size).cast(MICROSECONDS)
