"""What the sources that get Polars frames share: Arrow files, Python objects and other packages' readers."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from sql_stream.columns import Frame
from sql_stream.columns.polars_bridge import accepting_arrow_types, from_polars, pl, polars_errors, type_of
from sql_stream.errors import DataError
from sql_stream.process_state import hiding_panics
from sql_stream.schema import Type
from sql_stream.sources.file_reader import FieldPath, Wanted, find_name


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
            values = values.struct.unnest().get_column(key)
        columns[column.name] = from_polars(values)
    return Frame(columns, frame.height)


@contextmanager
def reporting_damage(name: str, format_name: str) -> Iterator[None]:
    try:
        with accepting_arrow_types(), hiding_panics():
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
        raise DataError(
            f"{name} cannot be read as {format_name.title()}; is it cut short or damaged? {reason}"
        ) from None
