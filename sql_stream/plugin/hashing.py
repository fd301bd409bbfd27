"""The stable 64-bit hash of an item: the same on every platform, and in every release."""

import numpy as np
import polars as pl

from sql_stream.plugin import _keys
from sql_stream.plugin.arrays import Hashes

_NULL_HASH = 0x6E756C6C_9E3779B9


def hash_column(values: pl.Series, seed: int) -> Hashes:
    """Hash each value. An integer, its plain spelling and the float equal to it hash alike."""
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


def _filled(values: pl.Series) -> pl.Series:
    return values.fill_null(0) if values.null_count() else values


def _hashable(values: pl.Series) -> pl.Series:
    """The column as 64-bit integers, 64-bit floats, text or bytes."""
    dtype = values.dtype
    if dtype in (pl.String, pl.Int64, pl.Float64, pl.Binary):
        return values
    if dtype.is_float():
        return values.cast(pl.Float64)
    if dtype.is_integer() or dtype == pl.Time:
        narrow = values.cast(pl.Int64, strict=False)
        if narrow.null_count() == values.null_count():
            return narrow
    if dtype == pl.Duration:
        return values.dt.total_microseconds()
    if dtype.is_nested():
        encoded = pl.when(pl.first().is_not_null()).then(pl.struct(v=pl.first()).struct.json_encode())
        return values.to_frame().select(encoded).to_series()
    return values.cast(pl.String)


def _hash_times(times: pl.Series, seed: int) -> Hashes:
    """An instant hashes alike in any unit and zone."""
    hashes = hash_column(times.dt.epoch("us"), seed)
    if times.dtype.time_unit == "ns":  # type: ignore[attr-defined]
        nanoseconds = (_filled(times.to_physical()).to_numpy() % 1000).astype(np.uint64)
        return np.where(nanoseconds, combine_hashes(hashes, nanoseconds), hashes)
    return hashes
