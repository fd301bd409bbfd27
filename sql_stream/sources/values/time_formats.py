"""Tell the strptime format of a date or time from its look."""

import re

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_WEEKDAY = r"(?P<weekday>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*(?P<after_weekday>,? ))?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
# Hours ahead of UTC. Abbreviations that are common in several zones, such as CST, IST and AST, are left out.
ZONE_OFFSETS = {
    name: hours
    for hours, names in {
        -10: "HST", -9: "AKST", -8: "PST AKDT", -7: "MST PDT", -6: "MDT", -5: "EST CDT", -4: "EDT", -3.5: "NST",
        -3: "ADT BRT ART", -2.5: "NDT", 0: "UTC UT GMT Z WET", 1: "CET MET WEST BST WAT", 2: "CEST MEST EET SAST CAT",
        3: "EEST MSK EAT IDT", 5: "PKT", 7: "WIB ICT", 8: "HKT SGT AWST WITA", 9: "JST KST WIT", 9.5: "ACST",
        10: "AEST", 10.5: "ACDT", 11: "AEDT", 12: "NZST", 13: "NZDT",
    }.items()
    for name in names.split()
}  # fmt: skip
_ABBREVIATION = "|".join([*ZONE_OFFSETS, "CST", "IST", "AST", "GST", "SST"])
# CET, UTC+2 or Europe/Berlin, but not a word such as INFO or POST.
_ZONE_NAME = rf"(?-i:{_ABBREVIATION}|(?:UTC|GMT)[+-]\d\d?(?::?\d\d)?|(?:[A-Z][a-z]+|US)/[A-Z][\w/+-]{{1,28}})"
_CLOCK = (
    r"(?:(?P<gap>T|,? +|:|_)\d\d?:\d\d(?P<seconds>:\d\d(?P<fraction>[.,]\d+)?)?(?P<half> ?[ap]m)?"
    r"(?P<zone> ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?))?"
    rf"(?:(?P<before_name> |\[| \(){_ZONE_NAME}(?P<after_name>[\])]?))?)?"
)
# Each look of a date, and the formats that it may stand for: day first, then month first.
_DATES = [
    (r"\d{4}(?P<mark>[-/.])\d\d?(?P=mark)\d\d?", ["%Y{mark}%m{mark}%d"]),
    (r"\d\d?\.\d\d?\.(?P<year>\d{4})", ["%d.%m.{year}"]),
    (r"\d\d\.\d\d\.(?P<year>\d\d)", ["%d.%m.{year}"]),
    (r"\d\d?(?P<mark>[-/])\d\d?(?P=mark)" + _YEAR, ["%d{mark}%m{mark}{year}", "%m{mark}%d{mark}{year}"]),
    (rf"\d\d?(?P<mark>[-/ ]|\. ){_MONTH}(?P<then>[-/]|[.,]? ){_YEAR}", ["%d{mark}%B{then}{year}"]),
    (rf"{_MONTH}(?P<mark>[-/]|\.? +)\d\d?(?P<then>[-/]|,? )(?P<year>\d{{4}})", ["%B{mark}%d{then}{year}"]),
]
# Matches every text that `formats_for` knows, and is cheap.
ROUGHLY = rf"(?i)^(?:\d{{1,4}}[-/.]\d\d?[-/.]\d|.{{0,16}}{_MONTH}.{{0,6}}\d\d)"


def formats_for(text: str) -> list[str]:
    """The formats that a text may be in: none, one, or the day-first and the month-first reading."""
    for look, formats in _DATES:
        # The clock's pattern is slow to compile, so it is not made a part of each date's.
        day = re.match(rf"(?ai){_WEEKDAY}{look}(?!\d)", text)
        if day and (clock := re.fullmatch(_CLOCK, text[day.end() :], re.IGNORECASE | re.ASCII)):
            parts = day.groupdict() | clock.groupdict()
            parts["year"] = "%y" if len(parts.get("year") or "") == 2 else "%Y"
            weekday = "%A" + parts["after_weekday"] if parts["weekday"] else ""
            return [weekday + date.format(**parts) + _clock_format(parts) for date in formats]
    return []


def _clock_format(parts: dict[str, str]) -> str:
    if not parts["gap"]:
        return ""
    clock = parts["gap"] + ("%I:%M" if parts["half"] else "%H:%M")
    if fraction := parts["fraction"]:
        clock += ":%S%.f" if fraction[0] == "." else f":%S,%{len(fraction) - 1}f"
    elif parts["seconds"]:
        clock += ":%S"
    if half := parts["half"]:
        clock += half[:-2] + "%p"
    if zone := parts["zone"]:
        clock += zone if zone[-1].isalpha() else " " * zone.startswith(" ") + "%#z"
    if parts["before_name"]:
        clock += parts["before_name"] + "%Z" + parts["after_name"]
    return clock


def day_first(time_format: str | None) -> bool | None:
    """Whether a format has the day before the month; None if it leaves 03/04/2024 open."""
    match = re.match(r"(?:%[aA],? )?%-?([dem])\W%-?[dem]", time_format or "")
    return match[1] != "m" if match else None


def epoch_hint(number: float, name: str = "x") -> str:
    """How to make a time of a number, in the unit that would put it near the present."""
    if re.fullmatch(r"(19|20)\d\d(0\d|1[012])[0-3]\d", digits := f"{number:.0f}"):
        return f"STRPTIME({name}, '%Y%m%d') reads dates such as {digits}"
    if abs(number) < 1e11 or number != number:
        return f"TO_TIMESTAMP({name}) reads seconds since 1970"
    if abs(number) < 1e14:
        return f"EPOCH_MS({name}) reads milliseconds since 1970"
    divisor, unit = (1000, "microseconds") if abs(number) < 1e17 else (1_000_000, "nanoseconds")
    return f"EPOCH_MS({name} // {divisor}) reads {unit} since 1970"


def has_clock(time_format: str) -> bool:
    return bool(re.search("%-?[HIkTRsc+]", time_format))
