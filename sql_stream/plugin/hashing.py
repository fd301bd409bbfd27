"""The stable 64-bit hash of an item: the same on every platform, and in every release."""

import numpy as np
import polars as pl

from sql_stream.plugin import _keys
from sql_stream.plugin.arrays import Hashes

_NULL_HASH = 0x6E756C6C_9E3779B9
_TICKS_PER_SECOND = {"ms": 10**3, "us": 10**6, "ns": 10**9}


def hash_column(values: pl.Series, seed: int) -> Hashes:
    """Hash each value. Equal numbers of any type hash alike, and an integer as its plain spelling does."""
    if isinstance(values.dtype, pl.Decimal):
        return _hash_decimals(values, seed)
    if isinstance(values.dtype, pl.Datetime):
        return _hash_times(values, seed)
    values = _hashable(values)
    hashes = np.empty(len(values), np.uint64)
    if values.dtype == pl.Int64:
        _keys.hash_integers(_filled(values).to_numpy(), seed, hashes)
    elif values.dtype == pl.Float64:
        _keys.hash_floats(_filled(values).to_numpy(), seed, hashes)
    else:
        _keys.hash_texts(values.__arrow_c_stream__(), seed, hashes)
    if values.null_count():
        hashes[values.is_null().to_numpy()] = _NULL_HASH
    return hashes


def combine_hashes(left: Hashes, right: Hashes) -> Hashes:
    """The hash of each ordered pair."""
    if len(left) != len(right):
        raise ValueError(f"cannot pair {len(left)} hashes with {len(right)}")
    combined = np.empty(len(left), np.uint64)
    _keys.combine_hashes(np.ascontiguousarray(left), np.ascontiguousarray(right), combined)
    return combined


def as_doubles(floats: pl.Series) -> pl.Series:
    """A narrow float is the number that it prints as, 0.1 and not 0.10000000149, unless it is a 64-bit integer."""
    if floats.dtype == pl.Float64:
        return floats
    wide = floats.cast(pl.Float64)
    whole = (wide == wide.floor()) & (wide.abs() < 2.0**63)
    return wide.zip_with(whole, floats.cast(pl.String).cast(pl.Float64))


def _filled(values: pl.Series) -> pl.Series:
    return values.fill_null(0) if values.null_count() else values


def _hashable(values: pl.Series) -> pl.Series:
    """The column as 64-bit integers, 64-bit floats, text or bytes."""
    dtype = values.dtype
    if dtype in (pl.String, pl.Int64, pl.Float64, pl.Binary):
        return values
    if dtype.is_float():
        return as_doubles(values)
    if dtype.is_integer():
        narrow = values.cast(pl.Int64, strict=False)
        if narrow.null_count() == values.null_count():
            return narrow
    if isinstance(dtype, pl.Time | pl.Duration):
        return _clock_text(values, dtype.time_unit if isinstance(dtype, pl.Duration) else "ns")
    if dtype.is_nested():
        encoded = pl.when(pl.first().is_not_null()).then(pl.struct(v=pl.first()).struct.json_encode())
        return values.to_frame().select(encoded).to_series()
    return values.cast(pl.String)


def _clock_text(spans: pl.Series, unit: str) -> pl.Series:
    """Times of day or durations as 01:02:03, with six or nine decimals if they need any."""
    per_second = _TICKS_PER_SECOND[unit]
    ticks = pl.first().to_physical()
    seconds, nanoseconds = ticks.abs() // per_second, ticks.abs() % per_second * (10**9 // per_second)
    fields = (field.cast(pl.String).str.zfill(2) for field in (seconds // 3600, seconds // 60 % 60, seconds % 60))
    fraction = ("." + nanoseconds.cast(pl.String).str.zfill(9)).str.replace(r"\.0{9}$|000$", "")
    sign = pl.when(ticks < 0).then(pl.lit("-")).otherwise(pl.lit(""))
    return spans.to_frame().select(sign + pl.concat_str(fields, separator=":") + fraction).to_series()


def _hash_decimals(decimals: pl.Series, seed: int) -> Hashes:
    """At any scale, a fraction hashes as the float that prints as it. Other decimals hash as their shortest text."""
    texts = decimals.cast(pl.String).str.replace(r"\.0*$|(\.\d*[1-9])0+$", "${1}")
    floats = texts.cast(pl.Float64)
    is_float = texts.str.contains(".", literal=True) & (_digits(texts) == _digits(floats.cast(pl.String)))
    return np.where(is_float.fill_null(False).to_numpy(), hash_column(floats, seed), hash_column(texts, seed))


def _digits(numbers: pl.Series) -> pl.Series:
    """The significant digits of numbers in text."""
    return numbers.str.replace_all(r"e.*|[-.]", "").str.strip_chars("0")


def _hash_times(times: pl.Series, seed: int) -> Hashes:
    """An instant hashes alike in any unit and zone."""
    hashes = hash_column(times.dt.epoch("us"), seed)
    if times.dtype.time_unit == "ns":  # type: ignore[attr-defined]
        nanoseconds = (_filled(times.to_physical()).to_numpy() % 1000).astype(np.uint64)
        return np.where(nanoseconds, combine_hashes(hashes, nanoseconds), hashes)
    return hashes
