"""A result as plain columns, for formats that cannot nest: bounds get columns, and a list spreads over rows."""

from collections.abc import Sequence

import numpy as np

from sql_stream.answer_columns import AnswerColumns
from sql_stream.columns import Column
from sql_stream.columns.combine import spread
from sql_stream.output.column_text import spell_column, spell_each, spell_entries
from sql_stream.plugin import Integers
from sql_stream.result import Block, Cells, OutputColumn
from sql_stream.schema import Kind


def flat_names(column: OutputColumn) -> list[str]:
    if column.entries:
        return [f"{column.name}_{key}" for key in column.entries]
    return [column.name if key == "value" else f"{column.name}_{key}" for key in _parts(column)]


def flat_columns(columns: Sequence[OutputColumn], block: Block) -> list[Column]:
    """A column of text for each of the `flat_names`."""
    pairs = list(zip(columns, block.columns, strict=True))
    lists = {at: _spell_lists(column, data) for at, (column, data) in enumerate(pairs) if column.entries}
    if not lists:
        return [texts for column, data in pairs for texts in _spell_scalars(column, data)]
    heights = np.maximum(np.maximum.reduce([lengths for _, lengths in lists.values()]), 1)
    repeats = np.repeat(np.arange(len(block)), heights)
    places_in_list = np.arange(len(repeats)) - (np.cumsum(heights) - heights)[repeats]
    flat: list[Column] = []
    for at, (column, data) in enumerate(pairs):
        if at in lists:
            entries, lengths = lists[at]
            flat += (spread(texts, places_in_list < lengths[repeats]) for texts in entries)
        else:
            flat += (texts.take(repeats) for texts in _spell_scalars(column, data))
    return flat


def _parts(column: OutputColumn) -> tuple[str, ...]:
    """The parts of a cell that get a column. A record has bounds too: those of an optimum."""
    type_ = column.type
    bounded = (type_.numeric or type_.temporal or type_.kind == Kind.OTHER) and not type_.written
    return ("value", "lower", "upper") if column.method and bounded else ("value",)


def _spell_scalars(column: OutputColumn, data: Column | Cells) -> list[Column]:
    if isinstance(data, Column):
        return [spell_column(data)]
    if isinstance(data, AnswerColumns):
        return [spell_column(getattr(data, key)) for key in _parts(column)]
    return [spell_each(getattr(answer, key) for answer in data) for key in _parts(column)]


def _spell_lists(column: OutputColumn, data: Column | Cells) -> tuple[list[Column], Integers]:
    """A column for each key, with the entries of all the lists end to end; and the length of each list."""
    if isinstance(data, AnswerColumns) and data.entries:
        return [spell_entries(data.entries.frame[key]) for key in column.entries], np.diff(data.entries.starts)
    assert isinstance(data, list)
    lists = [answer.value or [] for answer in data]
    texts = [spell_each(entry.get(key) for listed in lists for entry in listed) for key in column.entries]
    return texts, np.array(list(map(len, lists)), np.int64)
