"""A result as plain columns, for formats that cannot nest: bounds get columns, and a list spreads over rows."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from sql_stream.output.column_text import texts_from, writable
from sql_stream.output.value_text import python_values
from sql_stream.result import Block, Cells, OutputColumn
from sql_stream.schema import Kind


def flat_names(column: OutputColumn) -> list[str]:
    if column.entries:
        return [f"{column.name}_{key}" for key in column.entries]
    return [column.name if key == "value" else f"{column.name}_{key}" for key in _parts(column)]


def flat_columns(columns: Sequence[OutputColumn], block: Block) -> list[pl.Series]:
    """A series for each of the `flat_names`."""
    pairs = list(zip(columns, block.columns, strict=True))
    lists = {at: _lists(column, data) for at, (column, data) in enumerate(pairs) if column.entries}
    if not lists:
        return [series for column, data in pairs for series in _scalars(column, data)]
    heights = [max(1, *map(len, row)) for row in zip(*lists.values(), strict=True)]
    repeats = np.repeat(np.arange(len(block)), heights)
    flat: list[pl.Series] = []
    for at, (column, data) in enumerate(pairs):
        if at in lists:
            flat += _spread(lists[at], column.entries, heights)
        else:
            flat += (series.gather(repeats) for series in _scalars(column, data))
    return flat


def _parts(column: OutputColumn) -> tuple[str, ...]:
    """The parts of a cell that get a column. A record has bounds too: those of an optimum."""
    type_ = column.type
    bounded = (type_.numeric or type_.temporal or type_.kind == Kind.OTHER) and not type_.written
    return ("value", "lower", "upper") if column.method and bounded else ("value",)


def _scalars(column: OutputColumn, data: pl.Series | Cells) -> list[pl.Series]:
    if isinstance(data, pl.Series):
        return [writable(data)]
    if isinstance(data, pl.DataFrame):
        return [writable(data[key]) for key in _parts(column)]
    return [texts_from(getattr(answer, key) for answer in data) for key in _parts(column)]


def _lists(column: OutputColumn, data: pl.Series | Cells) -> list[list[dict[str, object]]]:
    return [answer.value or [] for answer in python_values(column, data)]


def _spread(lists: list[list[dict[str, object]]], keys: Sequence[str], heights: list[int]) -> list[pl.Series]:
    entries: list[dict[str, object]] = []
    for listed, height in zip(lists, heights, strict=True):
        entries += listed + [{}] * (height - len(listed))
    return [texts_from(entry.get(key) for entry in entries) for key in keys]
