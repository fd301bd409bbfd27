"""Guess from a sample what a column of text holds, and how it is spelled."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from sql_stream.columns import Column
from sql_stream.columns.combine import choose
from sql_stream.columns.python_values import to_python
from sql_stream.columns.text_ops import byte_lengths, text_column
from sql_stream.schema import Kind, Spelling, Type
from sql_stream.sources.values import time_formats
from sql_stream.sources.values.amounts import (
    UNITS_WITH_A_COMMA,
    UNITS_WITH_A_POINT,
    add_unit,
    split_amount,
    strip_units,
)
from sql_stream.sources.values.read_numbers import count_numbers
from sql_stream.sources.values.read_times import count_times
from sql_stream.sources.values.unreadable import MISSING
from sql_stream.value_class import value_class

# If this share of a column's values are numbers or times, so is the column, and its other values are errors.
_LEAST_SHARE = 0.9
# A longer value can only be text, and is not copied to find that out.
_LONGEST_VALUE = 1 << 20
_SAMPLE_VALUES = 2000
_MARKS = [(".", None), (",", None), (".", ","), (",", "."), (",", " "), (".", " "), (".", "'")]
_NUMBER_LIKE = re.compile(r"[+\-−]?(?:[.,]?\d[\d.,'’ \xa0\u202f]*(?:e[+-]?\d+)?|inf(?:inity)?)", re.I | re.ASCII)


@value_class
class Habits:
    """What is known of a whole file's spelling, from READ's options or from its other columns."""

    decimal: str | None = None
    thousands: str | None = None
    date_format: str | None = None
    # These come from the other columns, and apply only where a column's own values are ambiguous.
    usual_decimal: str | None = None
    usual_day_first: bool | None = None
    # Whether 1.234 may well be a whole number, as it may between semicolons.
    doubts_points: bool = False


def guess_type(sample: Column, habits: Habits | None = None) -> Type:
    return _guess_from_values(_distinct_values(sample), habits or Habits())


def guess_types(samples: Sequence[Column], habits: Habits) -> list[Type]:
    """The types of one file's columns. An unambiguous column decides the spelling of the ambiguous ones."""
    columns = [_distinct_values(sample) for sample in samples]
    types = [_guess_from_values(values, replace(habits, doubts_points=True)) for values in columns]
    sure = [(one.kind, one.spelling) for one in types if one.spelling and not one.spelling.doubt]
    decimals = {
        spelling.decimal
        for kind, spelling in sure
        if kind == Kind.NUMBER or (kind == Kind.INTEGER and spelling.thousands in (",", "."))
    }
    orders = {time_formats.day_first(spelling.time_format) for _, spelling in sure} - {None}
    if len(sure) == len(types) and decimals != {","}:
        return types
    habits = replace(
        habits,
        usual_decimal=decimals.pop() if len(decimals) == 1 else None,
        usual_day_first=orders.pop() if len(orders) == 1 else None,
    )
    return [_guess_from_values(values, habits) for values in columns]


@lru_cache(4096)
def is_value(text: str) -> bool:
    """Whether a field looks like a number, a date or a boolean, and so not like a column's name."""
    text = text.strip()
    is_number = _NUMBER_LIKE.fullmatch(text) or _is_amount(text)
    return bool(is_number) or text.lower() in ("true", "false") or _is_time(text)


def _is_amount(text: str) -> bool:
    """(1) may number a column, but (12.00) is money."""
    number, unit = split_amount(text)
    return bool(unit) or (number != text and not number.lstrip("-").isdigit())


def _is_time(text: str) -> bool:
    return bool(re.match(time_formats.ROUGHLY, text) and time_formats.formats_for(text))


def _distinct_values(sample: Column) -> list[str]:
    if any(len(buffer) > _LONGEST_VALUE for buffer in sample.buffers):
        sample = choose(byte_lengths(sample) > _LONGEST_VALUE, text_column(["a long text"]), sample)
    distinct = list(dict.fromkeys(to_python(sample)))
    spread = distinct[:: 1 + len(distinct) // _SAMPLE_VALUES]
    return [text for value in spread if value and (text := value.strip()).lower() not in MISSING]


def _guess_from_values(values: list[str], habits: Habits) -> Type:
    if not values:
        return Type(Kind.TEXT, replace(_number_spelling([], habits)[0], time_format=habits.date_format), undecided=True)
    if habits.date_format and (stated := _stated_times(values, habits.date_format)):
        return stated
    if all(value.lower() in ("true", "false") for value in values):
        return Type(Kind.BOOLEAN, Spelling())
    numbers, unit = list(filter(_NUMBER_LIKE.fullmatch, values)), None
    if len(numbers) < len(values):
        bare, unit = strip_units(values)
        numbers = list(filter(_NUMBER_LIKE.fullmatch, bare))
    usual_decimal = "." if unit in UNITS_WITH_A_POINT else habits.usual_decimal
    habits = replace(habits, doubts_points=habits.doubts_points or unit in UNITS_WITH_A_COMMA)
    spelling, readable = _number_spelling(numbers, replace(habits, usual_decimal=usual_decimal))
    if readable >= _LEAST_SHARE * len(values):
        fractional = re.search(f"[{spelling.decimal}eEiI]", "".join(numbers))
        return Type(Kind.NUMBER if fractional else Kind.INTEGER, add_unit(spelling, unit))
    # Amounts among too much other text can still be summed, if the other rows are skipped or filtered out.
    return _guess_times(values, habits) or Type(Kind.TEXT, replace(spelling, unit=unit))


def _number_spelling(numbers: list[str], habits: Habits) -> tuple[Spelling, int]:
    """The marks that read most of the numbers, and how many they read."""
    decimal = habits.decimal or {",": ".", ".": ","}.get(habits.thousands or "")
    if set("".join(numbers)).isdisjoint(".,'’ \xa0\u202f"):
        return Spelling(decimal or habits.usual_decimal or ".", habits.thousands), len(numbers)
    marks = [(point, habits.thousands or group) for point, group in _MARKS if decimal in (None, point)]
    column = text_column(numbers)
    fits = {(point, group): count_numbers(column, point, group) for point, group in marks}
    most = max(fits.values())
    best = [pair for pair, count in fits.items() if count == most]
    point, group = next((pair for pair in best if pair[0] == habits.usual_decimal), best[0])
    example = next((number for number in numbers if re.fullmatch(r".?\d+[.,]\d{3}", number)), None)
    doubt = None
    two_readings = example and not habits.usual_decimal and len({point for point, _ in best}) == 2
    if two_readings and (point == "," or habits.doubts_points):
        doubt = f"{example!r} may be a fraction or a whole number; say which with READ's decimal=',' or decimal='.'"
    return Spelling(point, group, doubt=doubt), most


def _stated_times(values: list[str], time_format: str) -> Type | None:
    if count_times(text_column(values), time_format) < _LEAST_SHARE * len(values):
        return None
    return _time_type(Spelling(time_format=time_format), [time_format])


def _guess_times(values: list[str], habits: Habits) -> Type | None:
    probes = values[:: 1 + len(values) // 50]
    looks = [formats for value in probes if _is_time(value) and (formats := time_formats.formats_for(value))]
    if not looks or len(looks) < _LEAST_SHARE * len(probes):
        return None
    formats = max(looks, key=lambda formats: (looks.count(formats), len(formats[0])))
    doubt = None
    if len(formats) == 2:
        pairs = [pair for value in values if (pair := re.search(r"(?<![\d/-])(\d\d?)[-/](\d\d?)[-/]", value))]
        day_first = time_formats.day_first(habits.date_format)
        if day_first is None and any(12 < int(pair[1]) <= 31 or 12 < int(pair[2]) <= 31 for pair in pairs):
            day_first = sum(int(pair[1]) > 12 for pair in pairs) >= sum(int(pair[2]) > 12 for pair in pairs)
        if day_first is None:
            day_first = habits.usual_day_first
        if day_first is None:
            doubt = (
                f"{pairs[0].string!r} may have the day or the month first; "
                f"say which with READ's date_format={formats[0]!r} or date_format={formats[1]!r}"
            )
        formats = formats[:1] if day_first else formats[1:]
    return _time_type(Spelling(time_format=formats[0], doubt=doubt), [look[0] for look in looks])


def _time_type(spelling: Spelling, formats: list[str]) -> Type:
    return Type(Kind.TIMESTAMP if any(map(time_formats.has_clock, formats)) else Kind.DATE, spelling)
