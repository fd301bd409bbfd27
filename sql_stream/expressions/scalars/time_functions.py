"""Arithmetic on dates, times and intervals, and the functions of time that need more than a line."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import timedelta

import numpy as np

from sql_stream.columns import Column, Mask, dtypes, valid_in_all
from sql_stream.columns.convert import MICROSECONDS_PER_DAY as _DAY
from sql_stream.columns.convert import to_float, to_microseconds
from sql_stream.columns.polars_bridge import evaluate, pl
from sql_stream.columns.text_ops import join_texts, text_column
from sql_stream.errors import QueryError, Span
from sql_stream.expressions.arithmetic import calculate
from sql_stream.expressions.durations import parse_duration, parse_months
from sql_stream.expressions.nodes import (
    DATE,
    INTEGER,
    OTHER,
    TIMESTAMP,
    Constant,
    Expr,
    apply,
    refuse_rows,
)
from sql_stream.expressions.rounding import round_numbers
from sql_stream.expressions.scalars.time_buckets import UNIT_LENGTHS, UNITS, floor_to_multiple, floor_to_unit
from sql_stream.expressions.types.coercion import as_number, as_timestamp, described
from sql_stream.expressions.types.conversions import dates_if_whole, null_if_infinite, widen
from sql_stream.schema import Kind
from sql_stream.sources.values.read_times import read_times_in_format

_MICROSECOND = timedelta(microseconds=1)
# The years 1 to 9999, in microseconds since 1970.
_EARLIEST, _LATEST = -62_135_596_800_000_000, 253_402_300_799_999_999
_CALENDAR_PARTS: dict[str, Callable[[pl.Expr], pl.Expr]] = {
    "year": lambda ts: ts.dt.year(),
    "isoyear": lambda ts: ts.dt.iso_year(),
    "quarter": lambda ts: ts.dt.quarter(),
    "month": lambda ts: ts.dt.month(),
    "week": lambda ts: ts.dt.week(),
    "day": lambda ts: ts.dt.day(),
    "dayofweek": lambda ts: ts.dt.weekday() % 7,
    "isodow": lambda ts: ts.dt.weekday(),
    "dayofyear": lambda ts: ts.dt.ordinal_day(),
}
# Each part of the time of day, and how many of it make the next.
_CLOCK_PARTS = {"hour": 24, "minute": 60, "second": 60}
PARTS = [*_CALENDAR_PARTS, *_CLOCK_PARTS]
# As in DuckDB and PostgreSQL, these count from the start of the minute.
_FRACTIONS = {"millisecond": 60_000, "microsecond": 60_000_000}
_SYNONYMS = {
    **dict.fromkeys(["dow", "weekday"], "dayofweek"),
    **dict.fromkeys(["ms", "msec"], "millisecond"),
    **dict.fromkeys(["us", "usec"], "microsecond"),
    "doy": "dayofyear",
    "dayofmonth": "day",
    "weekofyear": "week",
    "hr": "hour",
    "min": "minute",
    "sec": "second",
}
# DuckDB's meanings of some codes, for STRFTIME.
_WRITTEN_CODES = {"%c": "%Y-%m-%d %H:%M:%S", "%x": "%Y-%m-%d", "%n": "%9f", "%z": "+00", "%Z": "UTC"}
# For STRPTIME: the codes that give each part, and what the part is without them.
_DEFAULT_PARTS = {"YyCGFDcxsv+": ("%Y", "1900"), "mbBhjUWVFDcxsv+": ("%m", "01"), "dejUWVFDcxsv+": ("%d", "01")}


def is_temporal(expression: Expr) -> bool:
    return expression.type.temporal or expression.type == OTHER


def calculate_times(sign: str, span: Span, left: Expr, right: Expr) -> Expr:
    """An operand of Kind.OTHER is taken for an interval. One of whole months is held as its text."""
    if sign in "+*" and (right.type.temporal or not is_temporal(left)) and left.type.kind != Kind.TEXT:
        left, right = right, left
    if sign == "+" and left.type == OTHER and right.type.numeric:
        # The number is probably an epoch, and using it as a time gives the hint for that.
        left, right = right, left
    if left.type == OTHER:
        if sign in ("+", "-") and right.type == OTHER:
            return apply(_to_lengths, [calculate(sign, span, _microseconds(left), _microseconds(right))], OTHER)
        if sign in ("*", "/") and not is_temporal(right):
            return apply(_to_lengths, [calculate(sign, span, _microseconds(left), right)], OTHER)
    elif sign in ("+", "-") and right.type == OTHER:
        return _shift(sign, span, as_timestamp(left, span), right)
    elif sign in ("+", "-") and left.type.kind == Kind.DATE and right.type.kind in (Kind.INTEGER, Kind.NULL):
        days = apply(_to_lengths, [calculate("*", span, right, Constant.of(_DAY))], OTHER)
        return apply(dates_if_whole, [_shift(sign, span, as_timestamp(left, span), days)], DATE)
    elif sign == "-" and not right.type.numeric:
        gap = calculate("-", span, *(_microseconds(as_timestamp(each, span)) for each in (left, right)))
        if left.type.kind == right.type.kind == Kind.DATE:
            return calculate("//", span, gap, Constant.of(_DAY))
        return apply(_to_lengths, [gap], OTHER)
    hint = "add an interval, as in ts + INTERVAL '1 hour', or take seconds with EPOCH(ts)"
    raise QueryError(f"{sign} does not work on {described(left)} and {described(right)}", span, hint)


def epoch(span: Span, value: Expr, unit: str = "second") -> Expr:
    microseconds = _microseconds(value if value.type == OTHER else _finite(as_timestamp(value, span)))
    if unit == "second":
        return calculate("/", span, microseconds, Constant.of(UNIT_LENGTHS[unit]))
    return calculate("//", span, microseconds, Constant.of(UNIT_LENGTHS[unit]))


def from_epoch(span: Span, count: Expr, unit: str = "second") -> Expr:
    microseconds = calculate("*", span, as_number(count, span), Constant.of(UNIT_LENGTHS[unit]))
    hint = "EPOCH_MS(x) reads milliseconds since 1970" if unit == "second" else None
    return apply(_to_instants, [microseconds], TIMESTAMP, hint)


def epoch_ms(span: Span, value: Expr) -> Expr:
    return (from_epoch if value.type.numeric else epoch)(span, value, "millisecond")


def date_part(span: Span, unit: str, value: Expr) -> Expr:
    unit = _unit(unit, [*PARTS, *_FRACTIONS, "epoch"])
    if value.type == OTHER and unit != "epoch":
        raise QueryError("an interval has no parts here", span, "EPOCH(x) gives its whole length in seconds")
    return (
        epoch(span, value)
        if unit == "epoch"
        else apply(_extract_part, [_finite(as_timestamp(value, span))], INTEGER, unit)
    )


def date_trunc(span: Span, unit: str, times: Expr) -> Expr:
    return apply(floor_to_unit, [times], TIMESTAMP, _unit(unit, UNITS))


def date_diff(unit: str, start: pl.Expr, end: pl.Expr) -> pl.Expr:
    """How many boundaries of the unit lie between."""
    unit = _unit(unit, UNITS)
    if unit == "week":
        days = date_diff("day", start, end)
        return days.abs() // 7 * days.sign()
    if unit in UNIT_LENGTHS:
        return end.dt.epoch("us") // UNIT_LENGTHS[unit] - start.dt.epoch("us") // UNIT_LENGTHS[unit]
    months = parse_months(f"1 {unit}")
    first, last = ((each.dt.year() * 12 + each.dt.month() - 1) // months for each in (start, end))
    return last - first


def make_date(span: Span, *parts: Expr) -> Expr:
    return apply(_make_dates, parts, DATE)


def make_timestamp(span: Span, year: Expr, month: Expr, day: Expr, *clock: Expr) -> Expr:
    return apply(_at_time_of_day, [make_date(span, year, month, day), *clock], TIMESTAMP)


def tumble(span: Span, value: Expr, length: Expr) -> Expr:
    if not (isinstance(length, Constant) and isinstance(length.value, str | timedelta)):
        raise QueryError("a window's length must be a constant such as '1 minute'", span)
    size = parse_duration(length.value) if isinstance(length.value, str) else length.value
    if size < _MICROSECOND:
        raise QueryError("a window must be longer than zero", span)
    times = from_epoch(span, value) if value.type.numeric else as_timestamp(value, span)
    return times if size == _MICROSECOND else apply(floor_to_multiple, [times], TIMESTAMP, size // _MICROSECOND)


def chrono_format(time_format: str) -> str:
    """Polars spells fractions of a second in its own way."""
    return re.sub("%.", lambda code: {"%f": "%6f", "%g": "%3f"}.get(code[0], code[0]), time_format)


def write_with_format(times: pl.Expr, time_format: str) -> pl.Expr:
    return times.dt.to_string(
        chrono_format(re.sub("%.", lambda code: _WRITTEN_CODES.get(code[0], code[0]), time_format))
    )


def parse_with_format(text: Column, time_format: str, lenient: bool) -> Column:
    """What the format leaves out is taken from midnight on 1900-01-01, as in DuckDB."""
    used = set(re.findall(r"%[-_0#:.]?(.)", time_format))
    missing = [part for codes, part in _DEFAULT_PARTS.items() if used.isdisjoint(codes)]
    missing += [("%M", "00")] if used & set("HIkl") and "M" not in used else []
    codes, defaults = ("".join(f"{part[side]}|" for part in missing) for side in (0, 1))
    completed = join_texts([text_column([defaults]), text]) if missing else text
    times = read_times_in_format(completed, codes + chrono_format(time_format).replace(".%6f", "%.f"), lenient=lenient)
    if not lenient:
        refuse_rows(text.is_valid() & ~times.is_valid(), f"does not fit the format {time_format!r}", text)
    return times


def _unit(spelled: str, known: list[str]) -> str:
    unit = _SYNONYMS.get(spelled.lower(), spelled.lower().removesuffix("s"))
    if unit not in known:
        from sql_stream.expressions.misspellings import suggest_spelling

        hint = (suggest_spelling(unit, known) or ", ".join(known)).lower()
        raise QueryError(f"there is no unit {spelled!r} here", hint=hint)
    return unit


def _shift(sign: str, span: Span, times: Expr, length: Expr) -> Expr:
    if isinstance(length, Constant) and isinstance(length.value, str) and (months := parse_months(length.value)):
        return apply(_add_months, [times], TIMESTAMP, months if sign == "+" else -months)
    return apply(_to_instants, [calculate(sign, span, _microseconds(times), _microseconds(length))], TIMESTAMP)


def _finite(times: Expr) -> Expr:
    return apply(null_if_infinite, [times], TIMESTAMP)


def _microseconds(value: Expr) -> Expr:
    if isinstance(value, Constant) and isinstance(value.value, str):
        value = Constant.of(parse_duration(value.value))
    return apply(_count_microseconds, [value], INTEGER)


def _count_microseconds(values: Column) -> Column:
    if values.dtype.is_duration or values.dtype.is_timestamp:
        return values.with_values(dtypes.INT64, to_microseconds(values).values)
    refuse_rows(values.is_valid(), "is not a time or an interval", values)
    return Column.nulls(len(values), dtypes.INT64)


def _round_to_ticks(microseconds: Column, dtype: dtypes.DType) -> Column:
    values = round_numbers(microseconds).values_or(0) if microseconds.dtype.is_decimal else microseconds.values_or(0)
    return microseconds.with_values(dtype, (np.rint(values) if values.dtype.kind == "f" else values).astype(np.int64))


def _is_outside(numbers: Column, least: float, most: float) -> Mask:
    values = (to_float(numbers) if numbers.dtype.is_decimal else numbers).values
    return ~((values >= least) & (values <= most)) & numbers.is_valid()  # type: ignore[no-any-return]


def _to_instants(microseconds: Column, hint: str | None = None) -> Column:
    outside = _is_outside(microseconds, _EARLIEST, _LATEST)
    refuse_rows(outside, "the time is outside the years 1 to 9999", hint=hint)
    return _round_to_ticks(microseconds, dtypes.TIMESTAMP)


def _to_lengths(microseconds: Column) -> Column:
    refuse_rows(
        _is_outside(microseconds, _EARLIEST - _LATEST, _LATEST - _EARLIEST), "the interval is over 10,000 years"
    )
    return _round_to_ticks(microseconds, dtypes.DURATION)


def _make_dates(*parts: Column) -> Column:
    """Through text, because Polars' own constructor does not say which rows are bad."""
    spelled = evaluate(lambda *numbers: pl.concat_str(numbers, separator="-"), *parts)
    dates = evaluate(lambda text: text.str.to_date("%Y-%m-%d", strict=False, cache=False), spelled)
    bad = ~dates.is_valid() | _is_outside(dates, _EARLIEST // _DAY, _LATEST // _DAY)
    refuse_rows(spelled.is_valid() & bad, "is not a date in the years 1 to 9999", spelled)
    return dates


def _at_time_of_day(dates: Column, hour: Column, minute: Column, seconds: Column) -> Column:
    """As in DuckDB and PostgreSQL, 24:00:00 and a 60th second run over into what follows."""
    minutes = hour.values_or(0) * 60 + minute.values_or(0)
    within_day = minutes * UNIT_LENGTHS["minute"] + seconds.values_or(0) * UNIT_LENGTHS["second"]
    bad = _is_outside(hour, 0, 24) | _is_outside(minute, 0, 59) | _is_outside(seconds, 0, 60) | (within_day > _DAY)
    refuse_rows(bad & dates.is_valid(), "the hour, minute and seconds are not a time of day")
    ticks = to_microseconds(dates).values + np.rint(np.where(bad, 0, within_day)).astype(np.int64)
    return _to_instants(Column.of(ticks, valid_in_all(dates, hour, minute, seconds)))


def _add_months(times: Column, months: int) -> Column:
    times = _to_instants(times)
    return _to_instants(evaluate(lambda each: each.dt.offset_by(f"{months}mo"), times))


def _extract_part(times: Column, unit: str) -> Column:
    if count := _CLOCK_PARTS.get(unit) or _FRACTIONS.get(unit):
        return times.with_values(dtypes.INT64, times.values // UNIT_LENGTHS[unit] % count)
    return widen(evaluate(_CALENDAR_PARTS[unit], times))
