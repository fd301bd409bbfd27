"""Kernels that turn a column of one kind into another. Each takes whatever dtype its kind may arrive in."""

from collections.abc import Sequence

import polars as pl

from sql_stream.errors import DataError
from sql_stream.expressions.nodes import MICROSECONDS
from sql_stream.schema import Spelling
from sql_stream.sources.values import read_values as spelled
from sql_stream.sources.values.type_guess import MISSING

_WIDE = (pl.UInt64, pl.Int128, pl.UInt128)


def unchanged(values: pl.Series) -> pl.Series:
    return values


def cast(values: pl.Series, dtype: pl.DataType) -> pl.Series:
    return values if values.dtype == dtype else values.cast(dtype)


def widened(numbers: pl.Series) -> pl.Series:
    """Int64, Int128 or Float64."""
    return cast(numbers, _number_dtype([numbers.dtype]))


def aligned(values: Sequence[pl.Series]) -> list[pl.Series]:
    """Columns of one kind, in one dtype. A numeric dtype is known only for the batch in hand."""
    dtypes = {each.dtype for each in values if each.dtype != pl.Null}
    if len(dtypes) <= 1:
        return [cast(each, next(iter(dtypes), each.dtype)) for each in values]
    if all(dtype in (pl.Date, pl.Datetime) for dtype in dtypes):
        return list(map(timestamps, values))
    if all(dtype == pl.Duration for dtype in dtypes):
        return [cast(each, pl.Duration("us")) for each in values]
    if all(dtype.is_numeric() for dtype in dtypes):
        return [cast(each, _number_dtype(list(dtypes))) for each in values]
    raise DataError(f"cannot mix the types {' and '.join(sorted(map(str, dtypes)))}", hint="CAST makes them alike")


def _number_dtype(dtypes: Sequence[pl.DataType]) -> pl.DataType:
    if any(dtype.is_float() or dtype.is_decimal() for dtype in dtypes):
        return pl.Float64()
    return pl.Int128() if any(dtype in _WIDE for dtype in dtypes) else pl.Int64()


def parsed_numbers(text: pl.Series, spelling: Spelling, lenient: bool = False) -> pl.Series:
    return spelled.to_numbers(cast(text, pl.String()), spelling, lenient=lenient)


def parsed_floats(text: pl.Series, spelling: Spelling, lenient: bool = False) -> pl.Series:
    return cast(parsed_numbers(text, spelling, lenient), pl.Float64())


def parsed_times(text: pl.Series, spelling: Spelling, lenient: bool = False) -> pl.Series:
    return spelled.to_times(cast(text, pl.String()), spelling, lenient=lenient)


def parsed_booleans(text: pl.Series, spelling: Spelling, lenient: bool = False) -> pl.Series:
    return spelled.to_booleans(cast(text, pl.String()), spelling, lenient=lenient)


def without_missing(text: pl.Series) -> pl.Series:
    text = cast(text, pl.String())
    return text.set(text.str.strip_chars().str.to_lowercase().is_in(list(MISSING)).fill_null(False), None)


def dates_if_whole(times: pl.Series) -> pl.Series:
    """A column that was guessed to hold dates may hold times of day after all, and those are kept."""
    dates = times.dt.date()
    return dates if (dates.cast(MICROSECONDS) == times).all() else times


def timestamps(times: pl.Series) -> pl.Series:
    """In microseconds, in UTC with no zone."""
    if getattr(times.dtype, "time_zone", None):
        times = times.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    return cast(times, MICROSECONDS)


def nonzero(numbers: pl.Series) -> pl.Series:
    return widened(numbers) != 0


def texts(values: pl.Series, whole: bool = False) -> pl.Series:
    """If the values are meant to be `whole`, a batch that came as floats still spells 7 as 7."""
    if values.dtype == pl.Datetime:
        return timestamps(values).dt.to_string("%Y-%m-%d %H:%M:%S%.6f").str.replace(r"\.?0*$", "")
    if values.dtype == pl.Duration:
        return values.dt.to_string("polars")
    text = cast(values, pl.String())
    return text.str.strip_suffix(".0") if whole and values.dtype.is_float() else text
