"""A result as a Polars frame with the flat columns of CSV, and with the types that DESCRIBE shows.

Those types are guesses from a sample. A column widens if a later value needs it to: from integers to floats, from
dates to timestamps, and from anything to text.
"""

from collections.abc import Iterable, Sequence

from sql_stream.answer_columns import ListEntries, plain_values
from sql_stream.columns import Column, dtypes
from sql_stream.columns.convert import has_long_integers
from sql_stream.columns.polars_bridge import from_polars, pl, polars_errors, to_polars
from sql_stream.columns.python_values import from_python, to_python
from sql_stream.errors import SqlStreamError
from sql_stream.expressions.types import conversions
from sql_stream.output.flat import FlatField, flat_fields, flatten
from sql_stream.output.frames.polars_frame import POLARS_DTYPES, series_of
from sql_stream.output.text.column_text import spell_column
from sql_stream.result import Block, OutputColumn
from sql_stream.schema import Kind, Type


def flat_frame(
    columns: Sequence[OutputColumn], blocks: Iterable[Block], notes: list[str] | None = None
) -> pl.DataFrame:
    """The rows of all the blocks, of which there may be none. A column that became text adds to the `notes`."""
    schema = FlatSchema(columns)
    frames = [schema.observe(block) for block in blocks if len(block)]
    if notes is not None:
        notes += [note for note in schema.list_notes() if note not in notes]
    return pl.concat([schema.empty_frame(), *map(schema.convert, frames)])


class FlatSchema:
    """Finds the types that hold a whole result. First `observe` every block, and then `convert` what that gave."""

    def __init__(self, columns: Sequence[OutputColumn]) -> None:
        self._columns = columns
        self._fields = [_TypedField(field) for field in flat_fields(columns)]

    def observe(self, block: Block) -> pl.DataFrame:
        """The block's flat columns, in which text from a file is still as it was written."""
        flat = flatten(self._columns, block, _unmix, _unmix_entries)
        return pl.DataFrame([field.observe(values) for field, values in zip(self._fields, flat, strict=True)])

    def convert(self, observed: pl.DataFrame) -> pl.DataFrame:
        return pl.DataFrame([field.convert(values) for field, values in zip(self._fields, observed, strict=True)])

    def empty_frame(self) -> pl.DataFrame:
        return pl.DataFrame(schema={field.name: field.dtype for field in self._fields})

    def list_notes(self) -> list[str]:
        """A note for each column that became text against what DESCRIBE says."""
        return [f"the column {field.name} is text: {field.why_text}" for field in self._fields if field.why_text]


class _TypedField:
    def __init__(self, field: FlatField) -> None:
        self.name = field.name
        self.why_text: str | None = None
        self._type = Type(Kind.OTHER) if field.column.entries else field.column.type
        self._seen: pl.DataType = pl.Null()
        self._has_long_integers = False

    @property
    def dtype(self) -> pl.DataType:
        if self._seen == pl.Null:
            digits = self._type.digits
            return pl.Decimal(*digits) if digits else POLARS_DTYPES.get(self._type.kind, pl.Null)()
        if self._type.kind == Kind.NUMBER and self._seen.is_integer() and not self._has_long_integers:
            return pl.Float64()
        return self._seen

    def observe(self, values: Column) -> pl.Series:
        if self._type.written:
            values = spell_column(values)
        if self._seen != pl.String and (typed := self._read(values)).null_count < len(typed):
            self._has_long_integers |= typed.dtype.is_numeric and has_long_integers(typed)
            self._seen = _common_dtype(self._seen, _to_series(typed).dtype)
            if self._seen.is_float() and self._has_long_integers:
                self._seen = pl.String()
            if self._seen == pl.String and self._type.numeric and not self.why_text:
                self.why_text = "no numeric type holds all of its digits"
        return _to_series(values).alias(self.name)

    def convert(self, observed: pl.Series) -> pl.Series:
        if observed.dtype == self.dtype:
            return observed
        if self.dtype == pl.String:
            return to_polars(spell_column(from_polars(observed))).cast(pl.String).alias(self.name)
        typed = _to_series(self._read(from_polars(observed))) if self._type.written else observed
        is_blank = typed.null_count() == len(typed)
        return (pl.Series(dtype=self.dtype).clear(len(typed)) if is_blank else typed.cast(self.dtype)).alias(self.name)

    def _read(self, values: Column) -> Column:
        """Written text as its kind. If any of it cannot be read so, it stays text."""
        spelling, kind = self._type.spelling, self._type.kind
        if spelling is None:
            return values
        if self._type.numeric and (code := _find_leading_zero(values)):
            self.why_text = f"as a number, {code} would lose its leading zero"
            return values
        try:
            if self._type.numeric:
                return conversions.parse_numbers(values, spelling)
            if self._type.temporal:
                times = conversions.parse_times(values, spelling)
                return conversions.dates_if_whole(times) if kind == Kind.DATE else times
            return conversions.parse_booleans(values) if kind == Kind.BOOLEAN else values
        except SqlStreamError as error:
            self.why_text = error.message
            return values


def _find_leading_zero(texts: Column) -> str | None:
    """A value such as a postcode, which only looks like a number."""
    series = to_polars(texts).cast(pl.String)
    return next(iter(series.filter(series.str.contains("^0[0-9]+$"))), None)


def _unmix(values: Column) -> Column:
    return from_polars(series_of(to_python(values))) if values.dtype is dtypes.MIXED else values


def _unmix_entries(entries: ListEntries, key: str) -> Column:
    values = entries.frame[key]
    return _unmix(from_python(plain_values(values, written=True), dtypes.MIXED) if key in entries.written else values)


def _to_series(values: Column) -> pl.Series:
    """Arrow and Parquet have no 128-bit integers, so those take the first type that holds them."""
    series = to_polars(values)
    if values.dtype is not dtypes.INT128:
        return series
    attempts = (series.cast(dtype, strict=False) for dtype in (pl.Int64, pl.Decimal(dtypes.MOST_DIGITS, 0), pl.String))
    return next(each for each in attempts if each.null_count() == series.null_count())


def _common_dtype(one: pl.DataType, other: pl.DataType) -> pl.DataType:
    if one in (pl.Null, other):
        return other
    if len({(each.is_numeric(), each.is_temporal(), each.is_nested()) for each in (one, other)}) > 1:
        return pl.String()
    try:
        empty_frames = [pl.DataFrame(schema={"values": dtype}) for dtype in (one, other)]
        common = pl.concat(empty_frames, how="vertical_relaxed").dtypes[0]
    except polars_errors():
        return pl.String()
    return pl.Decimal(dtypes.MOST_DIGITS, 0) if common == pl.Int128 else common
