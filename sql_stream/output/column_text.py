"""Whole columns as text, with no Python object per row unless the type is nested, binary or mixed."""

from collections.abc import Callable, Iterable, Sequence
from io import BytesIO
from typing import Any

import polars as pl

from sql_stream.output.value_text import text_of

_INFINITIES = {"inf": "Infinity", "-inf": "-Infinity"}
# No format that uses `join_lines` leaves a control character unescaped.
_JOINT = "\x01"


def is_simple(dtype: pl.DataType) -> bool:
    """Whether Polars can spell the values as `text_of` would."""
    return dtype.is_numeric() or dtype.is_temporal() or dtype in (pl.String, pl.Boolean, pl.Categorical, pl.Enum)


def texts_from(values: Iterable[Any], spell: Callable[[Any], str | None] = text_of) -> pl.Series:
    return pl.Series([spell(value) for value in values], dtype=pl.String)


def texts_of(series: pl.Series) -> pl.Series:
    dtype = series.dtype
    if not is_simple(dtype):
        return texts_from(series.to_list())
    if isinstance(dtype, pl.Datetime):
        return series.dt.to_string("%Y-%m-%d %H:%M:%S%.f" + ("%:z" if dtype.time_zone else ""))
    if dtype == pl.Time:
        return series.dt.to_string("%H:%M:%S%.f")
    if dtype == pl.Duration:
        return series.dt.to_string("iso")
    texts = series.cast(pl.String)
    return texts.replace(_INFINITIES) if dtype.is_float() and series.is_infinite().any() else texts


def writable(series: pl.Series) -> pl.Series:
    """The column as text, or as it is where the CSV writer is quicker at spelling it."""
    return series if series.dtype.is_integer() or series.dtype == pl.Boolean else texts_of(series)


def amend(series: pl.Series, where: pl.Series, texts: pl.Series, change: Callable[[str], Any]) -> pl.Series:
    """The series with the rare rows that need Python worked out from `texts`."""
    rows = where.arg_true()
    if rows.is_empty():
        return series
    return series.clone().scatter(rows, pl.Series(map(change, texts.gather(rows)), dtype=series.dtype))


def rewrite(texts: pl.Series, pattern: str, change: Callable[[str], str]) -> pl.Series:
    """Change the texts that hold the pattern."""
    return amend(texts, texts.str.contains(pattern), texts, change)


def delimited(columns: Sequence[pl.Series | str], **options: Any) -> bytes:
    """The rows as Polars' CSV writer gives them. A `str` stands for a column that repeats it."""
    frame = pl.DataFrame({str(at): column for at, column in enumerate(columns) if isinstance(column, pl.Series)})
    frame = frame.select(
        pl.lit(column).alias(str(at)) if isinstance(column, str) else str(at) for at, column in enumerate(columns)
    )
    lines = BytesIO()
    frame.write_csv(lines, include_header=False, **options)
    return lines.getvalue()


def join_lines(parts: Sequence[pl.Series | str], end: str = "\n", null: str = "") -> bytes:
    """Each row's parts, end to end. Going through the CSV writer is several times as quick as `concat_str`."""
    lines = delimited(parts, separator=_JOINT, quote_style="never", line_terminator=end, null_value=null)
    return lines.translate(None, _JOINT.encode())
