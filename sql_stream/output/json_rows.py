"""JSON and JSON Lines: an object for each row, put together from whole columns."""

import polars as pl

from sql_stream.output.column_text import amend, is_simple, join_lines, rewrite, texts_from, texts_of, writable
from sql_stream.output.terminal import CONTROLS
from sql_stream.output.value_text import CELL_KEYS, cell_of, json_of, python_values
from sql_stream.output.writer import Writer
from sql_stream.result import Block, Cells, OutputColumn
from sql_stream.schema import as_written

# The pieces of each row's text, in order.
Parts = list[pl.Series | str]

_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}
_INTEGER = r"^(0|[1-9][0-9]{0,39}|-[1-9][0-9]{0,38})$"
# Python and Polars spell floats alike, apart from the very small ones.
_TINY = r"^-?(0\.0000[0-9]+|[0-9.]+e-[0-9]+)$"


class JsonLinesWriter(Writer):
    line_end = "\n"

    def rows(self, block: Block) -> bytes:
        pairs = zip(self.columns, block.columns, strict=True)
        parts = _object([(column.name, _column(column, data)) for column, data in pairs])
        return join_lines(parts, self.line_end, null="null")


class JsonWriter(JsonLinesWriter):
    line_end = ",\n"

    def start(self) -> bytes:
        return b"["

    def rows(self, block: Block) -> bytes:
        return (b",\n" if self.rows_seen else b"\n") + super().rows(block).removesuffix(b",\n")

    def end(self) -> bytes:
        return b"\n]\n" if self.rows_seen else b"]\n"


def _object(members: list[tuple[str, Parts]]) -> Parts:
    parts: Parts = []
    for name, value in members:
        parts += [("," if parts else "{") + json_of(name) + ":", *value]
    return [*parts, "}"]


def _column(column: OutputColumn, data: pl.Series | Cells) -> Parts:
    if isinstance(data, list):
        return [texts_from((cell_of(answer, column) for answer in data), json_of)]
    if isinstance(data, pl.DataFrame):
        return _object([*((key, _plain(data[key])) for key in CELL_KEYS[:-1]), ("method", [json_of(column.method)])])
    if not column.type.written:
        return _plain(data)
    if data.dtype == pl.String:
        return _quoted(_escape(data), where=~spelled_as_numbers(data))
    return [texts_from(python_values(column, data), json_of)]


def _plain(series: pl.Series) -> Parts:
    dtype = series.dtype
    if not is_simple(dtype):
        return [texts_from(series.to_list(), json_of)]
    if dtype.is_float():
        return _quoted(texts_of(series), where=~series.is_finite())
    if dtype.is_numeric() or dtype == pl.Boolean:
        return [writable(series)]
    return _quoted(_escape(texts_of(series)), where=series.is_not_null())


def _quoted(texts: pl.Series, where: pl.Series) -> Parts:
    where = where.fill_null(False)
    if not where.any():
        return [texts]
    quotes = '"' if where.all() else pl.Series(["", '"']).gather(where.cast(pl.UInt32))
    return [quotes, texts, quotes]


def _escape(texts: pl.Series) -> pl.Series:
    if not texts.str.contains(rf'["\\{CONTROLS}]').any():
        return texts
    texts = texts.str.replace_many(_ESCAPES)
    return rewrite(texts, f"[{CONTROLS}]", _escape_controls)


def _escape_controls(text: str) -> str:
    return "".join(character if character.isprintable() else json_of(character)[1:-1] for character in text)


def spelled_as_numbers(texts: pl.Series) -> pl.Series:
    """Where `as_written` would give a number."""
    whole = texts.str.contains(_INTEGER)
    if whole.all():
        return whole
    floats = texts.cast(pl.Float64, strict=False)
    if floats.null_count() == len(floats):
        return whole
    numbers = whole | (floats.is_finite() & (floats.cast(pl.String) == texts)).fill_null(False)
    return amend(numbers, texts.str.contains(_TINY), texts, lambda text: not isinstance(as_written(text), str))
