"""Read text, as written in a file, as times: in microseconds, in UTC with no zone."""

import re
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import Column, dtypes, polars_bridge
from sql_stream.columns.python_values import to_python
from sql_stream.columns.text_ops import dictionary_encode, has_characters, map_distinct, replace_characters, split_texts
from sql_stream.errors import BadRows, DataError, QueryError
from sql_stream.schema import Spelling
from sql_stream.sources.values import _values, time_formats
from sql_stream.sources.values.unreadable import is_missing, refuse_doubtful_spelling, unreadable_error

_MAX_TIME_SHAPES = 1000
# %Y would take the 24 of 1/2/24 for the year 24.
_LEAST_GUESSED_YEAR = 100
_INFINITIES = {"infinity": 1, "+infinity": 1, "-infinity": -1}
_DIRECTIVE = 256
# The directives that the compiled reader knows, each with the letter that it knows it by.
_LETTERS = {f"%{letter}": letter for letter in "YymdHIMSpbBaAzZ"} | {
    **{f"%-{letter}": letter for letter in "mdHIMS"},
    **{f"%{digits}f": str(digits) for digits in range(1, 10)},
    "%e": "d",
    "%h": "b",
    "%.f": ".",
    "%:z": "z",
    "%#z": "#",
}
_SHORTHANDS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%R": "%H:%M"}
_FORMAT_PART = r"%[-.:#\d]*.|\s+|."


def read_times(text: Column, spelling: Spelling, *, lenient: bool = False) -> Column:
    """Try the column's usual format, then guess a format for each value left. If `lenient`, other text is NULL."""
    refuse_doubtful_spelling(text, spelling)
    times = Column.nulls(len(text), dtypes.TIMESTAMP)
    if spelling.time_format:
        times = read_times_in_format(text, spelling.time_format, _LEAST_GUESSED_YEAR, lenient)
    if times.null_count == text.null_count:
        return times
    values, valid = times.values.copy(), times.is_valid().copy()
    present = ~is_missing(text)
    rows = np.flatnonzero(present & ~valid & has_characters(text, "0-9"))
    for time_format, chosen, trimmed in _group_by_format(text.take(rows), time_formats.day_first(spelling.time_format)):
        try:
            part = read_times_in_format(trimmed, time_format, lenient=lenient)
        except BadRows as error:
            error.rows = rows[chosen][error.rows].tolist()
            raise
        values[rows[chosen]], valid[rows[chosen]] = part.values, part.is_valid()
    if len(rows := np.flatnonzero(present & ~valid)):
        signs = map_distinct(text.take(rows), lambda each: _INFINITIES.get(each.strip().lower()), dtypes.INT64)
        values[rows], valid[rows] = signs.values * dtypes.INFINITE_TIMESTAMP, signs.is_valid()
    if not lenient and (unreadable := present & ~valid).any():
        refusal, value = unreadable_error(text, unreadable, "a date or time")
        if time_formats.formats_for(value) or re.search(r"\d:\d\d", value):
            refusal.hint = "READ's date_format=, such as '%d/%m/%Y', says how dates are written"
        elif re.fullmatch(r"\d{8,19}(\.\d+)?", value):
            refusal.hint = time_formats.epoch_hint(float(value))
        raise refusal
    return Column(dtypes.TIMESTAMP, values, valid)


def read_times_in_format(text: Column, time_format: str, least_year: int = 0, lenient: bool = False) -> Column:
    """NULL where the format does not fit, and if `lenient` where the name of a zone is not clear."""
    times, zones = _read_local_times(text, time_format, least_year)
    if zones is None:
        return times
    from sql_stream.sources.values.time_zones import apply_zones

    return apply_zones(times, zones, lenient)


def count_times(text: Column, time_format: str) -> int:
    """How many of the texts fit a format, whatever zones they name."""
    return len(text) - _read_local_times(text, time_format, 0)[0].null_count


def _read_local_times(text: Column, time_format: str, least_year: int) -> tuple[Column, Column | None]:
    """The times, and the names of their zones if those are yet to be applied."""
    steps = _compile_format(time_format)
    if steps is not None:
        values, valid, names = _values.read_times(text.expand(), steps, least_year)
        return Column(dtypes.TIMESTAMP, values, valid), names and split_texts(*names)
    if "%Z" in re.findall("%.", time_format):
        hint = "%Z works with a whole date in %Y, %m or %b, and %d, and a clock in %H or %I, %M and %S"
        raise QueryError(f"the time zone in the format {time_format!r} cannot be applied", hint=hint)
    return _read_with_polars(text, time_format, least_year), None


def _read_with_polars(text: Column, time_format: str, least_year: int) -> Column:
    """For the formats with rare directives, or with part of a date."""

    def parse(texts: "polars_bridge.pl.Expr") -> "polars_bridge.pl.Expr":
        times = texts.str.to_datetime(time_format, strict=False, time_unit="us")
        return polars_bridge.pl.when(times.dt.year() >= least_year).then(times) if least_year else times

    try:
        return polars_bridge.evaluate(parse, text)
    except DataError:
        return Column.nulls(len(text), dtypes.TIMESTAMP)


@lru_cache
def _compile_format(time_format: str) -> NDArray[np.intc] | None:
    steps: list[int] = []
    letters = ""
    longhand = re.sub("%.", lambda found: _SHORTHANDS.get(found[0], found[0]), time_format)
    for part in re.findall(_FORMAT_PART, longhand, re.DOTALL):
        if part in _LETTERS or part.isspace():
            letters += _LETTERS.get(part, " ")
            steps.append(_DIRECTIVE + ord(letters[-1]))
        elif part.startswith("%"):
            return None
        else:
            steps += part.encode(errors="replace")
    if "z" in letters or "#" in letters:
        # With an offset, the zone's name adds nothing, so the step L merely skips its letters.
        steps = [_DIRECTIVE + ord("L") if step == _DIRECTIVE + ord("Z") else step for step in steps]
    years, months, days, hours, minutes = (sum(map(letters.count, field)) for field in ("Yy", "mbB", "d", "HI", "M"))
    whole_clock = letters.count("S") <= hours == minutes <= 1 and letters.count("I") == letters.count("p")
    return np.array(steps, np.intc) if years == months == days == 1 and whole_clock else None


def _group_by_format(text: Column, day_first: bool | None) -> list[tuple[str, NDArray[np.int64], Column]]:
    """Group texts as (format, rows, trimmed texts). Texts that differ only in their digits are guessed at once."""
    shapes = dictionary_encode(replace_characters(text, dict.fromkeys("123456789", "0")))
    assert shapes.dictionary is not None
    codes_by_format: dict[tuple[str, bool], list[int]] = {}
    roughly = re.compile(time_formats.ROUGHLY)
    likely = [(code, shape) for code, shape in enumerate(to_python(shapes.dictionary)) if roughly.match(shape.strip())]
    for code, shape in likely[:_MAX_TIME_SHAPES]:
        formats = time_formats.formats_for(shape.strip())
        if len(formats) == 1 or (formats and day_first is not None):
            time_format = formats[0 if day_first else -1]
            codes_by_format.setdefault((time_format, shape != shape.strip()), []).append(code)
    groups = []
    for (time_format, padded), codes in codes_by_format.items():
        rows = np.flatnonzero(np.isin(shapes.codes, codes))
        texts = text.take(rows)
        groups.append((time_format, rows, map_distinct(texts, str.strip, dtypes.TEXT) if padded else texts))
    return groups
