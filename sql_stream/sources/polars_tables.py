"""Helpers for the sources that get their rows as Polars frames: Arrow files, Python objects and plugins."""

from __future__ import annotations

import os
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from sql_stream.columns import Frame, _columns
from sql_stream.columns.polars_bridge import UUID_EXTENSION, from_polars, pl, polars_errors, type_of
from sql_stream.errors import DataError
from sql_stream.process_state import hiding_panics, shared_between_threads
from sql_stream.schema import Type
from sql_stream.sources.file_reader import FieldPath, Wanted, find_name

_LENIENCIES = ("POLARS_IMPORT_INTERVAL_AS_STRUCT", "POLARS_IGNORE_TIMEZONE_PARSE_ERROR")


def types_of(schema: pl.Schema) -> list[Type]:
    return [type_of(dtype) for dtype in schema.dtypes()]


def nested_field(schema: pl.Schema, path: FieldPath) -> tuple[FieldPath, Type] | None:
    found: FieldPath = ()
    dtype: object = pl.Struct(schema)
    for key in path:
        fields = dtype.to_schema() if isinstance(dtype, pl.Struct) else {}
        if (name := find_name(key, list(fields))) is None:
            return None
        found, dtype = (*found, name), fields[name]
    assert isinstance(dtype, pl.DataType)
    return found, type_of(dtype)


def project(frame: pl.DataFrame, wanted: Sequence[Wanted]) -> Frame:
    """The wanted columns and fields."""
    columns = {}
    for column in wanted:
        values = frame.get_column(column.path[0])
        for key in column.path[1:]:
            values = _take_field(values, key, column.name)
        columns[column.name] = from_polars(values)
    return Frame(columns, frame.height)


def _take_field(records: pl.Series, key: str, full_name: str) -> pl.Series:
    """Each batch of an iterator has its own types, so a later one may lack the field. It is then NULL."""
    if isinstance(records.dtype, pl.Struct):
        if (name := find_name(key, records.struct.fields)) is not None:
            return records.struct.unnest().get_column(name)
    elif records.null_count() < len(records):
        raise DataError(f"{full_name} cannot be read: {records.name} held records before, but is {records.dtype} later")
    return pl.Series(dtype=pl.Null).clear(len(records))


def arrow_batches(stream: Any) -> Iterator[pl.Series]:
    """The arrays of an Arrow stream, one at a time. Polars itself would read them all at once."""
    capsule = stream.__arrow_c_stream__()
    try:
        while array := _columns.next_array(capsule):
            yield import_arrow(array)
    except OSError as error:
        raise DataError(f"the Arrow stream failed: {error.strerror}") from None


def import_arrow(array: Any) -> pl.Series:
    try:
        with _accepting_arrow_types(), hiding_panics():
            return pl.Series(array)
    except polars_errors(ValueError) as error:
        reason = " ".join(str(error).split())[:200]
        hint = "leave that column out, or convert it to a plain type first"
        raise DataError(f"the Arrow data has a column that cannot be read: {reason}", hint=hint) from None


@shared_between_threads
def _accepting_arrow_types() -> Iterator[None]:
    """By default Polars fails on an Arrow interval or a zone such as +05:30, and takes UUIDs for bytes."""
    if unset := [name for name in _LENIENCIES if name not in os.environ]:
        os.environ.update(dict.fromkeys(unset, "1"))
        pl.Config.reload_env_vars()
    if pl.get_extension_type(UUID_EXTENSION) not in (None, "storage"):
        yield
        return
    # Polars has the name registered from the start, but can unregister it only after it has been asked to register it.
    with suppress(pl.exceptions.PolarsError):
        pl.register_extension_type(UUID_EXTENSION, as_storage=True)
    pl.unregister_extension_type(UUID_EXTENSION)
    pl.register_extension_type(UUID_EXTENSION, pl.Extension)
    try:
        yield
    finally:
        # The program that imported us may use Polars too, and expects its usual types.
        pl.unregister_extension_type(UUID_EXTENSION)
        pl.register_extension_type(UUID_EXTENSION, as_storage=True)


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    """Turn a failure to read Arrow data into an error that names the file."""
    try:
        with _accepting_arrow_types(), hiding_panics():
            yield
    except polars_errors(OSError, ValueError, struct.error) as error:
        reason = (str(error).splitlines() or ["no reason given"])[0]
        if "Int256" in reason:
            reason = "256-bit decimals are not supported in Arrow data"
        if "NegativeFooterLength" in reason:
            # Polars gives this reason for any negative size in a schema. Only a decimal's scale may be one.
            reason = "a negative size, such as a decimal's scale, is not supported"
        if re.search("not yet implemented|not support", reason):
            raise DataError(f"{name} has a column whose type cannot be read: {reason[:200]}") from None
        raise DataError(f"{name} cannot be read as Arrow; is it cut short or damaged? {reason}") from None
