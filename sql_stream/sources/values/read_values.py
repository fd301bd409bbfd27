"""Convert text, as written in a file, to numbers, times and booleans."""

import re
from datetime import datetime

import polars as pl

from sql_stream.errors import AmbiguousRows, BadRows
from sql_stream.schema import Spelling
from sql_stream.sources.text import _text
from sql_stream.sources.values import time_formats
from sql_stream.sources.values.type_guess import MISSING, guess_type, number_pattern, parse_times

__all__ = ["guess_type", "to_booleans", "to_numbers", "to_times"]

_TRUTHS = dict.fromkeys(["true", "t", "yes", "y", "1"], True) | dict.fromkeys(["false", "f", "no", "n", "0"], False)
_MAX_TIME_SHAPES = 1000
_TWO_NUMBERS = r"^\s*\D?\d+[.,]\d{3}\s*$"
_TWO_DATES = r"^\D*(?:0?\d|1[0-2])[-/](?:0?\d|1[0-2])[-/]"


def to_numbers(text: pl.Series, spelling: Spelling, *, lenient: bool = False) -> pl.Series:
    """Int64 if every value is an integer that fits, else Int128, else Float64."""
    _refuse_doubt(text, spelling)
    if spelling.decimal == "." and (numbers := _plain_numbers(text)) is not None:
        return numbers
    present = _present(text)
    plain = _respell(present, spelling)
    floats = plain.cast(pl.Float64, strict=False)
    if not lenient:
        _refuse_rest(present, floats, "a number")
    plain = plain.set(floats.fill_nan(None).is_null(), None)
    for dtype in (pl.Int64, pl.Int128):
        integers = plain.cast(dtype, strict=False)
        if integers.null_count() == plain.null_count():
            return integers
    return floats.fill_nan(None)


def to_times(text: pl.Series, spelling: Spelling, *, lenient: bool = False) -> pl.Series:
    """Timestamps in microseconds, in UTC with no zone."""
    _refuse_doubt(text, spelling)
    times = pl.repeat(None, len(text), dtype=pl.Datetime("us"), eager=True).alias(text.name)
    if spelling.time_format:
        times = parse_times(text, spelling.time_format)
        # %Y takes the 24 of 1/2/24 for the year 24.
        if isinstance(first := times.min(), datetime) and first.year < 100:
            times = times.set(times.dt.year() < 100, None)
        if times.null_count() == text.null_count():
            return times
    present = _present(text)
    times = _fill_by_shape(times, present, time_formats.day_first(spelling.time_format))
    if not lenient:
        _refuse_rest(present, times, "a date or time")
    return times


def to_booleans(text: pl.Series, spelling: Spelling, *, lenient: bool = False) -> pl.Series:
    truths = text == "true"
    if (truths | (text == "false")).all():
        return truths
    present = _present(text)
    truths = present.str.to_lowercase().replace_strict(_TRUTHS, default=None, return_dtype=pl.Boolean)
    if not lenient:
        _refuse_rest(present, truths, "true or false")
    return truths


def _plain_numbers(text: pl.Series) -> pl.Series | None:
    """The numbers, if one cast reads them all."""
    if text.dtype == pl.String and (short := _text.plain_numbers(text.rechunk().__arrow_c_stream__())):
        return pl.Series(text.name, short)
    if not any(value and "." in value for value in text.head(16).to_list()):
        integers = text.cast(pl.Int64, strict=False)
        if integers.null_count() == text.null_count():
            return integers
        if not text.str.contains(".", literal=True).any():
            return None
    floats = text.cast(pl.Float64, strict=False)
    return floats if floats.null_count() == text.null_count() and not floats.is_nan().any() else None


def _present(text: pl.Series) -> pl.Series:
    """The text without its padding, and NULL for each way of writing that there is no value."""
    text = text.str.strip_chars()
    return text.set(text.str.to_lowercase().is_in(list(MISSING)).fill_null(False), None)


def _respell(text: pl.Series, spelling: Spelling) -> pl.Series:
    """Numbers with a decimal point and no grouping. What is not a number in this spelling does not become one."""
    text = text.str.replace("−", "-", literal=True)
    marks = spelling.thousands or (". '" if spelling.decimal == "," else "'")
    well_formed = text.str.contains(f"^(?:{number_pattern(spelling.decimal, marks)})$").fill_null(False)
    if spelling.decimal == ",":
        text = text.set(~well_formed & text.str.contains(".", literal=True).fill_null(False), None)
    else:
        # Two marks, or two groups, leave no doubt.
        well_formed |= text.str.contains(r"^[+-]?[1-9]\d{0,2}(,\d{3})+(,\d{3}|\.\d+)$").fill_null(False)
    plain = text.str.replace_all(rf"[^0-9eE+\-{spelling.decimal}]", "").str.replace(",", ".", literal=True)
    return plain.zip_with(well_formed, text)


def _fill_by_shape(times: pl.Series, text: pl.Series, day_first: bool | None) -> pl.Series:
    """Parse what the column's usual format did not, one shape of text at a time."""
    rest = pl.DataFrame({"text": text, "time": times}).with_row_index()
    rest = rest.filter(pl.col("time").is_null(), pl.col("text").str.contains(time_formats.ROUGHLY))
    shaped = rest.with_columns(shape=pl.col("text").str.replace_all(r"\d", "0")).group_by("shape", maintain_order=True)
    for _, (_, group) in zip(range(_MAX_TIME_SHAPES), shaped, strict=False):
        formats = time_formats.formats_for(group["text"][0])
        if len(formats) == 2:
            formats = [] if day_first is None else [formats[0 if day_first else 1]]
        if formats:
            times = times.scatter(group["index"], parse_times(group["text"], formats[0]))
    return times


def _refuse_doubt(text: pl.Series, spelling: Spelling) -> None:
    if not spelling.doubt:
        return
    rows = text.str.contains(_TWO_DATES if spelling.time_format else _TWO_NUMBERS).arg_true().to_list()
    # The doubt opens with an example from the sample, which gives way to the value in hand.
    _, verb, advice = spelling.doubt.partition(" may ")
    raise AmbiguousRows(repr(text[rows[0]].strip()) + verb + advice if rows else spelling.doubt, rows)


def _refuse_rest(text: pl.Series, converted: pl.Series, wanted: str) -> None:
    if converted.null_count() == text.null_count():
        return
    rows = (converted.is_null() & text.is_not_null()).arg_true().to_list()
    value = text[rows[0]]
    hint = None
    if wanted == "a number" and re.fullmatch(r"[+-]?\d+([.,]\d+)+", value):
        hint = "READ's decimal= and thousands= say how numbers are written"
    elif wanted == "a date or time" and time_formats.formats_for(value):
        hint = "READ's date_format=, such as '%d/%m/%Y', says how dates are written"
    shown = value if len(value) <= 80 else value[:77] + "..."
    raise BadRows(f"{shown!r} is not {wanted}", rows, hint=hint)
