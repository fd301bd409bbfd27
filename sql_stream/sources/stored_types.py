"""What sources with types of their own share: Parquet, Arrow and Python objects."""

from collections.abc import Sequence

import polars as pl

from sql_stream.errors import DataError
from sql_stream.schema import UNDECIDED, Kind, Spelling, Type, as_written
from sql_stream.sources.file_reader import FieldPath, Wanted, find_name
from sql_stream.sources.source import frame_of
from sql_stream.sources.values.read_values import to_numbers

_TEXT = Type(Kind.TEXT)
_WIDENINGS = [(Kind.INTEGER, Kind.NUMBER), (Kind.DATE, Kind.TIMESTAMP)]
_USUAL_DTYPES: dict[Kind, pl.DataType] = {
    Kind.BOOLEAN: pl.Boolean(),
    Kind.INTEGER: pl.Int64(),
    Kind.NUMBER: pl.Float64(),
    Kind.DATE: pl.Date(),
    Kind.TIMESTAMP: pl.Datetime("us"),
}


def engine_dtype(dtype: pl.DataType) -> pl.DataType:
    """The type in which the engine sees a column."""
    if isinstance(dtype, pl.Categorical | pl.Enum):
        return pl.String()
    if isinstance(dtype, pl.Datetime):
        return pl.Datetime(dtype.time_unit)
    if isinstance(dtype, pl.BaseExtension):
        return engine_dtype(pl.Series(dtype=dtype.ext_storage()).dtype)
    return pl.Float32() if dtype == pl.Float16 else dtype


def type_of(dtype: pl.DataType) -> Type:
    return Type.of(engine_dtype(dtype))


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


def project(frame: pl.DataFrame, wanted: Sequence[Wanted]) -> pl.DataFrame:
    """The wanted columns and fields, in the engine's types."""
    columns = {}
    for column in wanted:
        values = frame.get_column(column.path[0])
        for key in column.path[1:]:
            values = values.struct.unnest().get_column(key)
        if isinstance(values.dtype, pl.BaseExtension):
            values = values.ext.storage()
        dtype = engine_dtype(values.dtype)
        columns[column.name] = values if dtype == values.dtype else values.cast(dtype)
    return frame_of(columns, frame.height)


def widened(own: Type, later: Type) -> Type:
    """The type in which to read a column of several files."""
    if later.kind in (Kind.NULL, Kind.OTHER) or (own.written and not own.undecided):
        return own
    if own.undecided:
        # Stored text may hold numbers, as a sample would have shown.
        return later if later.written else own if later == _TEXT else Type(later.kind, Spelling())
    if own.kind == Kind.NULL or (not later.written and (own.kind, later.kind) in _WIDENINGS):
        return later
    if own.kind == Kind.INTEGER and later.written and later.numeric:
        return later
    mixed = (own.numeric and (later.written or later == _TEXT)) or (own == _TEXT and later.numeric)
    return UNDECIDED if mixed else own


def conform(values: pl.Series, expected: Type, where: str) -> pl.Series:
    """A later file's or batch's column as the kind that the query was planned for."""
    if expected.written or expected.kind == Kind.TEXT:
        return values if values.dtype == pl.String else _as_text(values, where)
    found = Type.of(values.dtype).kind
    if found == expected.kind:
        return values
    if (found, expected.kind) in _WIDENINGS or values.null_count() == len(values):
        return values.cast(_USUAL_DTYPES.get(expected.kind, pl.Null))
    # As in a file of text, a column that began with integers may go on with fractions.
    if expected.numeric and found == Kind.NUMBER:
        return values.cast(pl.Float64)
    if (
        expected.numeric
        and found == Kind.TEXT
        and not any(isinstance(as_written(text), str) for text in values.drop_nulls().unique())
    ):
        return conform(to_numbers(values, Spelling()), expected, where)
    raise DataError(f"{where}: the column {values.name} is {found.value} here, but was {expected.kind.value} before")


def _as_text(values: pl.Series, where: str) -> pl.Series:
    try:
        return values.cast(pl.String)
    except pl.exceptions.PolarsError:
        raise DataError(f"{where}: the column {values.name} is {values.dtype} here, but was text before") from None
