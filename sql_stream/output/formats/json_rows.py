"""JSON and JSON Lines: an object for each row, put together from whole columns."""

from collections.abc import Callable

import numpy as np

from sql_stream.answer_columns import AnswerColumns, ListEntries, plain_values
from sql_stream.columns import Column, Mask, dtypes
from sql_stream.columns.convert import to_float
from sql_stream.columns.text_ops import has_characters, join_runs, join_texts, replace_characters
from sql_stream.output.formats.writer import Writer
from sql_stream.output.terminal import CONTROLS
from sql_stream.output.text.column_text import (
    Parts,
    as_columns,
    is_simple,
    join_lines,
    rewrite_rows,
    spell_column,
    spell_each,
    spell_entries,
    text_where,
)
from sql_stream.output.text.value_text import cell_of, json_of
from sql_stream.output.text.written_numbers import spelled_as_numbers
from sql_stream.result import Block, Cells, OutputColumn

_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}


class JsonLinesWriter(Writer):
    line_end = "\n"

    def rows(self, block: Block) -> bytes:
        pairs = zip(self.columns, block.columns, strict=True)
        parts = _object([(column.name, _column(column, data)) for column, data in pairs])
        return join_lines([*parts, self.line_end], null="null")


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


def _column(column: OutputColumn, data: Column | Cells) -> Parts:
    if isinstance(data, list):
        return [spell_each((cell_of(answer, column) for answer in data), json_of)]
    if not isinstance(data, AnswerColumns):
        return _values(data, column.type.written)
    members = {key: _values(values) for key, values in data.fields().items()}
    members["method"] = [json_of(column.method)] if data.counted is None else _values(data.methods(column.method or ""))
    if data.entries:
        members["value"] = _lists(data.entries)
    return _object(list(members.items()))


def _lists(entries: ListEntries) -> Parts:
    members = [
        (key, _values(values, key in entries.written, spell_entries)) for key, values in entries.frame.columns.items()
    ]
    follows_another = np.ones(entries.frame.height + 1, bool)
    follows_another[entries.starts] = False
    objects = join_texts(as_columns([text_where(",", follows_another[:-1]), *_object(members)]), null="null")
    return ["[", join_runs(objects, entries.starts), "]"]


def _values(column: Column, written: bool = False, spell: Callable[[Column], Column] = spell_column) -> Parts:
    dtype = column.dtype
    if not is_simple(dtype):
        return [spell_each(plain_values(column, written), json_of)]
    texts = spell(column)
    if dtype.is_float or dtype is dtypes.MIXED_NUMBERS:
        return _quote(texts, where=~np.isfinite(to_float(column).values))
    if dtype.is_numeric or dtype is dtypes.BOOLEAN:
        return [texts]
    return _quote(_escape(texts), where=~spelled_as_numbers(texts) if written else texts.is_valid())


def _quote(texts: Column, where: Mask) -> Parts:
    quotes = text_where('"', where & texts.is_valid())
    return [quotes, texts, quotes]


def _escape(texts: Column) -> Column:
    if not has_characters(texts, f'"\\{CONTROLS}').any():
        return texts
    texts = replace_characters(texts, _ESCAPES)
    return rewrite_rows(texts, has_characters(texts, CONTROLS), _escape_controls)


def _escape_controls(text: str) -> str:
    return "".join(character if character.isprintable() else json_of(character)[1:-1] for character in text)
