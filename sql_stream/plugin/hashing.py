"""The stable 64-bit hash of an item: the same on every platform, and in every release."""

from __future__ import annotations

from decimal import Decimal
from typing import Any, cast

import numpy as np

from sql_stream.columns import Column, dtypes, polars_bridge
from sql_stream.columns.column import take_rows
from sql_stream.columns.combine import replace_rows
from sql_stream.columns.convert import split_mixed_numbers, to_float, to_microseconds, to_printed_float, to_text
from sql_stream.columns.decimals import SHORT_DIGITS, narrow_integers
from sql_stream.columns.far_times import FarTime
from sql_stream.columns.polars_bridge import pl
from sql_stream.columns.python_values import from_python, to_python
from sql_stream.plugin import _keys
from sql_stream.plugin.arrays import Hashes

_NULL_HASH = 0x6E756C6C_9E3779B9


def hash_column(column: Column, seed: int) -> Hashes:
    """Hash each value. Equal numbers of any type hash alike, and an integer as its plain spelling does."""
    if (dictionary := column.dictionary) is not None:
        hashes: Hashes = take_rows(
            dictionary.remember(("hashes", seed), lambda: hash_column(dictionary, seed)), column.codes
        )
        return hashes
    if column.dtype.is_decimal:
        hashes = _hash_decimals(column, seed)
    elif column.dtype is dtypes.MIXED_NUMBERS:
        integers, floats = split_mixed_numbers(column)
        hashes = np.where(integers.is_valid(), hash_column(integers, seed), hash_column(floats, seed))
    elif column.dtype.is_timestamp:
        hashes = _hash_times(column, seed)
    else:
        hashes, hashable = np.empty(len(column), np.uint64), _to_hashable(column)
        if hashable.dtype.has_views:
            _keys.hash_texts(hashable, seed, hashes)
        else:
            (_keys.hash_floats if hashable.dtype.is_float else _keys.hash_integers)(hashable.values, seed, hashes)
    if column.valid is not None:
        hashes[~column.valid] = _NULL_HASH
    return hashes


def combine_hashes(left: Hashes, right: Hashes) -> Hashes:
    """The hash of each ordered pair."""
    if len(left) != len(right):
        raise ValueError(f"cannot pair {len(left)} hashes with {len(right)}")
    combined = np.empty(len(left), np.uint64)
    _keys.combine_hashes(np.ascontiguousarray(left), np.ascontiguousarray(right), combined)
    return combined


def _to_hashable(column: Column) -> Column:
    """The column as 64-bit integers, 64-bit floats, text or bytes."""
    dtype = column.dtype
    if dtype.has_views or dtype.is_float or dtype is dtypes.INT64:
        return to_printed_float(column)
    if dtype.is_integer and (integers := narrow_integers(column.values)).dtype == np.int64:
        return Column.of(integers)
    if dtype is dtypes.TIME or dtype.is_duration:
        return polars_bridge.evaluate(lambda spans: _clock_text(spans, dtype.unit or "ns"), column)
    if dtype is dtypes.MIXED:
        # Maps whose keys are not text come back from a saved sketch as Python values.
        return from_python(list(map(repr, to_python(column))))
    if dtype is dtypes.NESTED:
        return _nested_text(column)
    return to_text(column)


def _nested_text(nested: Column) -> Column:
    """JSON, or Python's spelling for the values that Polars cannot write as that."""
    from sql_stream.columns.nested_values import list_dtypes

    within = list(list_dtypes(nested.values.dtype))
    has_odd_keys = any(
        isinstance(each, pl.Map) and polars_bridge.dtype_of(cast(Any, each.key)) is not dtypes.TEXT for each in within
    )
    if has_odd_keys or any(each in (pl.Binary, pl.Extension) for each in within):
        return from_python(list(map(repr, to_python(nested))))
    values = to_python(nested) if any(each.is_temporal() for each in within) else []
    is_far = np.array(list(map(_holds_far_time, values)), bool)
    if not is_far.any():
        return polars_bridge.evaluate(lambda each: pl.struct(v=each).struct.json_encode(), nested)
    texts = from_python(list(map(repr, values)))
    return texts if is_far.all() else replace_rows(texts, np.flatnonzero(~is_far), _nested_text(nested.filter(~is_far)))


def _holds_far_time(value: object) -> bool:
    if isinstance(value, dict):
        return any(map(_holds_far_time, value.values()))
    return any(map(_holds_far_time, value)) if isinstance(value, list) else isinstance(value, FarTime)


def _clock_text(spans: pl.Expr, unit: str) -> pl.Expr:
    """Times of day or durations as 01:02:03, with six or nine decimals if they need any."""
    per_second, ticks = dtypes.TICKS_PER_SECOND[unit], spans.to_physical()
    seconds, nanoseconds = ticks.abs() // per_second, ticks.abs() % per_second * (10**9 // per_second)
    fields = (field.cast(pl.String).str.zfill(2) for field in (seconds // 3600, seconds // 60 % 60, seconds % 60))
    fraction = ("." + nanoseconds.cast(pl.String).str.zfill(9)).str.replace(r"\.0{9}$|000$", "")
    sign = pl.when(ticks < 0).then(pl.lit("-")).otherwise(pl.lit(""))
    return sign + pl.concat_str(fields, separator=":") + fraction


def _hash_decimals(decimals: Column, seed: int) -> Hashes:
    """At any scale, a fraction hashes as the float that prints as it. Other decimals hash as their shortest text."""
    hashes = hash_column(to_float(decimals), seed)
    long_rows = np.flatnonzero(
        ((decimals.values >= SHORT_DIGITS) | (decimals.values <= -SHORT_DIGITS)) & decimals.is_valid()
    )
    texts = [
        text.rstrip("0").removesuffix(".") if "." in text else text
        for text in to_python(to_text(decimals.take(long_rows)))
    ]
    as_text = np.array(["." not in text or Decimal(repr(float(text))) != Decimal(text) for text in texts], bool)
    hashes[long_rows[as_text]] = hash_column(from_python(texts, dtypes.TEXT), seed)[as_text]
    return hashes


def _hash_times(times: Column, seed: int) -> Hashes:
    """An instant hashes alike in any unit."""
    hashes = hash_column(Column.of(to_microseconds(times).values), seed)
    if times.dtype.unit == "ns":
        nanoseconds = (times.values % 1000).astype(np.uint64)
        return np.where(nanoseconds, combine_hashes(hashes, nanoseconds), hashes)
    return hashes
