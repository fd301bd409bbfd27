"""Lengths of time, such as '90 seconds' and '1h 30m'."""

import re
from datetime import timedelta

from sql_stream.errors import QueryError

_SECONDS = {
    **dict.fromkeys(["microsecond", "us"], 1e-6),
    **dict.fromkeys(["millisecond", "ms"], 1e-3),
    **dict.fromkeys(["second", "sec", "s"], 1),
    **dict.fromkeys(["minute", "min", "m"], 60),
    **dict.fromkeys(["hour", "hr", "h"], 3600),
    **dict.fromkeys(["day", "d"], 86_400),
    **dict.fromkeys(["week", "w"], 604_800),
}
_MONTHS = {"month": 1, "mon": 1, "quarter": 3, "year": 12}
_PART = r"\s*([+-]?[0-9]{1,15}(?:\.[0-9]+)?)\s*([a-z]+)\s*"
_CLOCK = r"(-?)([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?\s*$"
_LONGEST = timedelta(days=3_000_000)


def parse_duration(text: str) -> timedelta:
    """A fixed length, which months and years are not."""
    parts = _parts(text)
    if any(unit in _MONTHS for _, unit in parts):
        raise QueryError(f"{text!r} has no fixed length", hint="use days, or DATE_TRUNC('month', ts)")
    if not parts or any(unit not in _SECONDS for _, unit in parts):
        raise QueryError(f"{text!r} is not a length of time", hint="write it as '30 seconds', '1 hour' or '7 days'")
    seconds = sum(amount * _SECONDS[unit] for amount, unit in parts)
    if abs(seconds) > _LONGEST.total_seconds():
        raise QueryError(f"{text!r} is longer than the limit of {_LONGEST.days:,} days")
    return timedelta(seconds=seconds)


def parse_months(text: str) -> int | None:
    """The months in a length that is made only of whole months and years."""
    parts = _parts(text)
    if parts and all(unit in _MONTHS and amount.is_integer() and abs(amount) < 100_000 for amount, unit in parts):
        return sum(int(amount) * _MONTHS[unit] for amount, unit in parts)
    return None


def _parts(text: str) -> list[tuple[float, str]]:
    if len(text) > 200:
        return []
    text = re.sub(_CLOCK, _spell_clock, text.lower()) if ":" in text else text.lower()
    if re.sub(_PART, "", text):
        return []
    return [
        (float(amount), unit if unit in _SECONDS else unit.removesuffix("s"))
        for amount, unit in re.findall(_PART, text)
    ]


def _spell_clock(clock: re.Match[str]) -> str:
    sign, hours, minutes, seconds = clock.groups("0")
    return f"{sign}{hours}h {sign}{minutes}m {sign}{seconds}s"
