"""A result as a Polars frame, in which a column has one type throughout."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from sql_stream.answer_columns import AnswerColumns
from sql_stream.columns import Column, dtypes
from sql_stream.columns.far_times import FarTime
from sql_stream.columns.polars_bridge import from_polars, pl, polars_errors, to_polars
from sql_stream.columns.python_values import choose_dtype, from_python
from sql_stream.output.text.column_text import spell_each
from sql_stream.output.text.value_text import CELL_KEYS, python_values
from sql_stream.output.text.written_numbers import spelled_as_numbers
from sql_stream.result import Block, Cells, OutputColumn
from sql_stream.schema import Kind

POLARS_DTYPES: dict[Kind, type[pl.DataType]] = {
    Kind.BOOLEAN: pl.Boolean,
    Kind.INTEGER: pl.Int64,
    Kind.NUMBER: pl.Float64,
    Kind.DATE: pl.Date,
    Kind.TIMESTAMP: pl.Datetime,
    Kind.TEXT: pl.String,
}
# Past this a float cannot hold every integer.
_EXACT_IN_A_FLOAT = 2**53


def frame_of(columns: Sequence[OutputColumn], blocks: Sequence[Block]) -> pl.DataFrame:
    series = []
    for at, column in enumerate(columns):
        parts = [block.columns[at] for block in blocks if len(block)]
        series.append((_build_cell_structs if column.method else _build_plain_series)(column, parts).alias(column.name))
    return pl.DataFrame(series)


def _build_plain_series(column: OutputColumn, parts: list[Column | Cells]) -> pl.Series:
    if not parts:
        return pl.Series(dtype=POLARS_DTYPES.get(column.type.kind, pl.Null))
    typed = [to_polars(part) for part in parts if isinstance(part, Column) and part.dtype is not dtypes.MIXED]
    if len(typed) < len(parts) or len({part.dtype for part in typed}) > 1:
        return series_of([value for part in parts for value in python_values(column, part)])
    whole = pl.concat(typed)
    return _parse_if_all_numbers(whole) if column.type.written and whole.dtype == pl.String else whole


def _parse_if_all_numbers(texts: pl.Series) -> pl.Series:
    if texts.null_count() == len(texts) or not spelled_as_numbers(from_polars(texts.drop_nulls())).all():
        return texts
    whole = texts.filter(~texts.str.contains("[.e]"))
    integers = whole.cast(pl.Int64, strict=False)
    if integers.has_nulls():
        return texts
    if len(whole) == texts.count():
        return texts.cast(pl.Int64)
    return texts.cast(pl.Float64) if integers.is_between(-_EXACT_IN_A_FLOAT, _EXACT_IN_A_FLOAT).all() else texts


def _build_cell_structs(column: OutputColumn, parts: list[Column | Cells]) -> pl.Series:
    frames = [
        pl.DataFrame({key: to_polars(values) for key, values in part.fields().items()}).with_columns(
            method=to_polars(part.methods(column.method or ""))
        )
        for part in parts
        if isinstance(part, AnswerColumns) and not part.entries
    ]
    if frames and len(frames) == len(parts):
        return pl.concat(frames, how="vertical_relaxed").to_struct()
    answers = [answer for part in parts for answer in python_values(column, part)]
    fields = {key: [getattr(answer, key) for answer in answers] for key in CELL_KEYS}
    values = fields.pop("value")
    value = _build_lists(values, column.entries) if column.entries else series_of(values)
    return pl.DataFrame({"value": value} | {key: series_of(each) for key, each in fields.items()}).to_struct()


def _build_lists(lists: list[Any], keys: Sequence[str]) -> pl.Series:
    entries = [entry for listed in lists for entry in listed or ()]
    flat = pl.DataFrame({key: series_of([entry.get(key) for entry in entries]) for key in keys}).to_struct()
    slices, start = [], 0
    for listed in lists:
        slices.append(None if listed is None else flat.slice(start, len(listed)))
        start += len(listed or ())
    return pl.Series(slices, dtype=pl.List(flat.dtype))


def series_of(values: list[Any]) -> pl.Series:
    """The values under one type that loses nothing, which is text if there is no other."""
    types = {type(value) for value in values if value is not None}
    if types == {int, float} and all(abs(each) <= _EXACT_IN_A_FLOAT for each in values if type(each) is int):
        return pl.Series(values, dtype=pl.Float64)
    if Decimal in types and (common := choose_dtype(values)):
        return to_polars(from_python(values, common))
    if types == {dict} and any(values) and all(isinstance(key, str) for value in values for key in value or ()):
        keys = dict.fromkeys(key for value in values for key in value or ())
        records = pl.DataFrame(
            {key: series_of([(value or {}).get(key) for value in values]) for key in keys}
        ).to_struct()
        return records.set(pl.Series([value is None for value in values]), None) if None in values else records
    if len(types) <= 1 and not types & {dict, FarTime}:
        try:
            return pl.Series(values)
        except polars_errors(TypeError, OverflowError):
            pass
    return to_polars(spell_each(values))
