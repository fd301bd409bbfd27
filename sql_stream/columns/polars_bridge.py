"""The one way to Polars, which does the uncommon work: regular expressions, Unicode, calendars and nested values.

Importing Polars takes longer than a small query, so `pl` loads it on first use. A module that names Polars' types in
annotations needs `from __future__ import annotations`.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from sql_stream.columns import _columns, dtypes
from sql_stream.columns.column import Column, broadcast_length
from sql_stream.columns.dtypes import DType
from sql_stream.columns.forking import require_working_polars
from sql_stream.errors import DataError
from sql_stream.memory_guard import require_memory
from sql_stream.schema import Field, Type

__all__ = ["pl"]
# The memory that Polars' own code takes once it is loaded.
_POLARS_BYTES = 48 << 20


class _LazyPolars:
    def __getattr__(self, name: str) -> Any:
        if name != "exceptions":
            require_working_polars()
        if "polars" not in sys.modules:
            require_memory(_POLARS_BYTES)
        return getattr(import_module("polars"), name)


if TYPE_CHECKING:
    import polars as pl
else:
    pl = _LazyPolars()

# Each dtype's format in the Arrow C data interface.
_ARROW_FORMATS = {
    **dict(zip(["int8", "int16", "int32", "int64"], "csil", strict=True)),
    **dict(zip(["uint8", "uint16", "uint32", "uint64"], "CSIL", strict=True)),
    "boolean": "b",
    "float32": "f",
    "float64": "g",
    "decimal": "d:{0.precision},{0.scale}",
    "date": "tdD",
    "timestamp": "ts{0.unit[0]}:",
    "duration": "tD{0.unit[0]}",
    "time": "ttn",
    "text": "vu",
    "binary": "vz",
}
# Polars has no type for integers beside floats, so they travel as records with one of these two fields set.
_MIXED_NUMBER_FIELDS = ["sql_stream.integer", "sql_stream.float"]
_INTERVAL_FIELDS = ["months", "days", "nanoseconds"]
_MOST_DAYS = 100_000_000
UUID_EXTENSION = "arrow.uuid"


def polars_errors(*others: type[BaseException]) -> tuple[type[BaseException], ...]:
    """For an `except` clause. A panic is not an `Exception`."""
    return (pl.exceptions.PolarsError, pl.exceptions.PanicException, *others) if "polars" in sys.modules else others


@contextmanager
def reporting_errors() -> Iterator[None]:
    try:
        yield
    except polars_errors() as error:
        raise DataError(" ".join(str(error).split("\n\n")[0].split())) from error


def to_polars(column: Column) -> pl.Series:
    dtype, values, valid = column.dtype, column.values, column.valid
    if dtype is dtypes.NULL:
        return pl.Series(dtype=pl.Null).clear(len(column))
    if dtype is dtypes.NESTED:
        return values if valid is None else select_where(values, pl.Series(valid))
    if dtype is dtypes.MIXED_NUMBERS:
        return pl.Series([None if each is None else str(each) for each in column.values_or(None)], dtype=pl.String)
    if dtype in (dtypes.INT128, dtypes.MIXED):
        objects = column.values_or(None).tolist()
        if dtype is dtypes.MIXED:
            return pl.Series(objects, dtype=pl.Object)
        return pl.Series(objects, dtype=pl.UInt128 if column.values_or(0).max(initial=0) >= 2**127 else pl.Int128)
    buffers = [None if valid is None else np.packbits(valid, bitorder="little"), values]
    if dtype is dtypes.BOOLEAN:
        buffers[1] = np.packbits(values, bitorder="little")
    elif dtype.is_decimal:
        buffers[1] = _as_128_bits(values)
    elif dtype.has_views:
        buffers += [*column.buffers, np.array([len(buffer) for buffer in column.buffers], np.int64)]
    arrow_format = _ARROW_FORMATS[dtype.name].format(dtype).encode()
    return pl.Series(_columns.export_array(arrow_format, len(column), column.null_count, buffers))


def from_polars(series: pl.Series) -> Column:
    # Polars would take a name such as ^a$ for a pattern of names.
    series = series.alias("")
    if isinstance(series.dtype, pl.BaseExtension):
        storage = series.ext.storage()
        return from_polars(_spell_uuids(storage) if series.dtype.ext_name() == UUID_EXTENSION else storage)
    dtype = dtype_of(series.dtype)
    if dtype.is_duration and isinstance(series.dtype, pl.Struct):
        # A month counts as 30 days, as it does when PostgreSQL or DuckDB compares intervals.
        months, days, nanoseconds = (part.cast(pl.Int64) for part in series.struct.unnest())
        if (30 * months + days).abs().gt(_MOST_DAYS).any():
            raise DataError(f"an interval is longer than the limit of {_MOST_DAYS:,} days")
        return from_polars(((30 * months + days) * 86_400_000_000 + nanoseconds // 1000).cast(pl.Duration("us")))
    if dtype is dtypes.NULL or not (len(series) or dtype is dtypes.NESTED):
        return Column.nulls(len(series), dtype)
    valid = series.is_not_null().to_numpy() if series.null_count() else None
    if dtype is dtypes.NESTED:
        return Column(dtype, series, valid)
    if dtype.has_views:
        series = series.cast(pl.String) if dtype is dtypes.TEXT else series
        views, buffers = _columns.import_views(series.rechunk().__arrow_c_stream__())
        return Column(dtype, views, valid, buffers)
    if dtype is dtypes.MIXED:
        return Column(dtype, np.fromiter(series.to_list(), object, len(series)), valid)
    if dtype is dtypes.MIXED_NUMBERS:
        pairs = series.struct.unnest().iter_rows()
        numbers = [whole or 0 if fraction is None else fraction for whole, fraction in pairs]
        return Column(dtype, np.array(numbers, object), valid)
    stored = series.to_physical()
    if valid is not None:
        stored = stored.fill_null(False if dtype is dtypes.BOOLEAN else 0)
    if dtype.is_decimal and not (narrow := stored.cast(pl.Int64, strict=False)).has_nulls():
        stored = narrow
    if stored.dtype in (pl.Int128, pl.UInt128):
        return Column(dtype, np.array(stored.to_list(), object), valid)
    return Column(dtype, np.ascontiguousarray(stored.to_numpy(), dtype.storage), valid)


def dtype_of(dtype: pl.DataType) -> DType:
    """Categories become text, and a time in any zone is the same instant in UTC."""
    if isinstance(dtype, pl.BaseExtension):
        return (
            dtypes.TEXT if dtype.ext_name() == UUID_EXTENSION else dtype_of(pl.Series(dtype=dtype.ext_storage()).dtype)
        )
    if isinstance(dtype, pl.Datetime | pl.Duration):
        return (dtypes.timestamp if isinstance(dtype, pl.Datetime) else dtypes.duration)(dtype.time_unit)
    if isinstance(dtype, pl.Decimal):
        return dtypes.decimal(dtype.precision, dtype.scale)
    fields = dtype.to_schema() if isinstance(dtype, pl.Struct) else {}
    if list(fields) == _MIXED_NUMBER_FIELDS:
        return dtypes.MIXED_NUMBERS
    if list(fields) == _INTERVAL_FIELDS and fields["nanoseconds"] == pl.Duration("ns"):
        return dtypes.DURATION
    if dtype.is_nested():
        return dtypes.NESTED
    name = dtype.base_type().__name__.lower()
    others = {"string": "text", "categorical": "text", "enum": "text", "object": "mixed"}
    return dtypes.dtype_named((others | {"float16": "float32", "uint128": "int128"}).get(name, name))


def type_of(dtype: Any) -> Type:
    """What a query plans for, with the types inside a nested value."""
    dtype = dtype() if isinstance(dtype, type) else dtype
    stored = dtype_of(dtype)
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        return replace(stored.type, zoned=True)
    if isinstance(dtype, pl.List | pl.Array):
        return replace(stored.type, item=type_of(dtype.inner))
    if isinstance(dtype, pl.Map):
        return replace(stored.type, map_value=type_of(dtype.value))
    if isinstance(dtype, pl.Struct) and stored is dtypes.NESTED:
        return replace(stored.type, fields=tuple(Field(each.name, type_of(each.dtype)) for each in dtype.fields))
    return stored.type


def pack_mixed_numbers(numbers: list[int | float | None]) -> pl.Series:
    """A series that `from_polars` reads as these integers and floats."""
    parts = [
        pl.Series(name, [each if type(each) is kind else None for each in numbers], dtype)
        for name, kind, dtype in zip(_MIXED_NUMBER_FIELDS, (int, float), (pl.Int128, pl.Float64), strict=True)
    ]
    return select_where(pl.DataFrame(parts).to_struct(), parts[0].is_not_null() | parts[1].is_not_null())


def evaluate(build: Callable[..., pl.Expr], *columns: Column) -> Column:
    """Run a Polars expression, which `build` makes from an expression for each column."""
    # A column of one row goes in as a scalar, which is faster. The first never does, because some of Polars' methods
    # would then read only one row of their other arguments.
    series = [to_polars(column) for column in (columns[0].broadcast(broadcast_length(*columns)), *columns[1:])]
    frame = pl.DataFrame({str(place): each for place, each in enumerate(series) if len(each) != 1})
    inputs = [pl.lit(each).first() if len(each) == 1 else pl.col(str(place)) for place, each in enumerate(series)]
    with reporting_errors():
        return from_polars(frame.select(build(*inputs)).to_series())


def concat(columns: list[Column]) -> Column:
    """Join columns that only Polars can give a common type."""
    frames = [to_polars(column).to_frame("values") for column in columns]
    with reporting_errors():
        return from_polars(pl.concat(frames, how="vertical_relaxed").to_series().rechunk())


def select_where(values: pl.Series, mask: pl.Series) -> pl.Series:
    """The values, with NULL outside the mask."""
    return pl.select(pl.when(mask).then(values)).to_series()


def to_ipc(frame: pl.DataFrame) -> bytes:
    # The old layout holds just the text, where string views would bring along the whole block they point into.
    return frame.write_ipc_stream(None, compat_level=pl.CompatLevel.oldest()).getvalue()


def stream_frames(make_frames: Callable[[], Iterator[pl.DataFrame]], schema: pl.Schema) -> pl.LazyFrame:
    """Frames for one of Polars' sinks, which takes a few at a time. They cannot be filtered or cut."""
    register = import_module("polars.io.plugins").register_io_source
    frames: pl.LazyFrame = register(lambda *pushed_down: make_frames(), schema=schema)
    return frames


def _spell_uuids(uuids: pl.Series) -> pl.Series:
    return uuids.bin.encode("hex").str.replace("^(.{8})(.{4})(.{4})(.{4})", "${1}-${2}-${3}-${4}-")


def _as_128_bits(integers: Any) -> Any:
    if integers.dtype == object:
        return np.frombuffer(b"".join(each.to_bytes(16, "little", signed=True) for each in integers), np.uint8)
    return np.column_stack([integers, integers >> 63])
