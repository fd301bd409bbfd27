"""A result as plain columns, for formats that cannot nest: bounds get columns, and a list spreads over rows."""

from collections.abc import Callable, Sequence

import numpy as np

from sql_stream.answer_columns import AnswerColumns, ListEntries
from sql_stream.columns import Column, dtypes
from sql_stream.columns.combine import spread
from sql_stream.columns.python_values import from_python
from sql_stream.plugin import Integers
from sql_stream.result import Block, Cells, OutputColumn
from sql_stream.schema import Kind
from sql_stream.value_class import value_class


@value_class
class FlatField:
    name: str
    column: OutputColumn
    # "value", "lower" or "upper"; or, if the column holds lists, a key of their entries.
    part: str


def flat_fields(columns: Sequence[OutputColumn]) -> list[FlatField]:
    """The query's own names are kept. A name that is made here gets a number if it is taken, as in `a_lower_1`."""
    taken = {column.name.lower() for column in columns if not column.entries}
    fields = []
    for column in columns:
        for part in column.entries or _parts(column):
            name = column.name
            if column.entries or part != "value":
                name, copy = f"{column.name}_{part}", 0
                while name.lower() in taken:
                    copy += 1
                    name = f"{column.name}_{part}_{copy}"
                taken.add(name.lower())
            fields.append(FlatField(name, column, part))
    return fields


def flatten(
    columns: Sequence[OutputColumn],
    block: Block,
    convert: Callable[[Column], Column],
    convert_entries: Callable[[ListEntries, str], Column],
) -> list[Column]:
    """A column for each of the `flat_fields`. Values are converted before they are repeated beside a list."""

    def scalars(column: OutputColumn, data: Column | Cells) -> list[Column]:
        if isinstance(data, Column):
            return [convert(data)]
        if isinstance(data, AnswerColumns):
            return [convert(getattr(data, part)) for part in _parts(column)]
        return [convert(from_python([getattr(each, part) for each in data], dtypes.MIXED)) for part in _parts(column)]

    def join_lists(column: OutputColumn, data: Column | Cells) -> tuple[list[Column], Integers]:
        """A column for each key, with the entries of all the lists end to end; and the length of each list."""
        if isinstance(data, AnswerColumns) and data.entries:
            return [convert_entries(data.entries, key) for key in column.entries], np.diff(data.entries.starts)
        assert isinstance(data, list)
        entries = [entry for answer in data for entry in answer.value or ()]
        joined = [convert(from_python([entry.get(key) for entry in entries], dtypes.MIXED)) for key in column.entries]
        return joined, np.array([len(answer.value or ()) for answer in data], np.int64)

    pairs = list(zip(columns, block.columns, strict=True))
    lists = {at: join_lists(column, data) for at, (column, data) in enumerate(pairs) if column.entries}
    if not lists:
        return [values for column, data in pairs for values in scalars(column, data)]
    heights = np.maximum(np.maximum.reduce([lengths for _, lengths in lists.values()]), 1)
    repeats = np.repeat(np.arange(len(block)), heights)
    places_in_list = np.arange(len(repeats)) - (np.cumsum(heights) - heights)[repeats]
    flat: list[Column] = []
    for at, (column, data) in enumerate(pairs):
        if at in lists:
            entries, lengths = lists[at]
            flat += (spread(values, places_in_list < lengths[repeats]) for values in entries)
        else:
            flat += (values.take(repeats) for values in scalars(column, data))
    return flat


def _parts(column: OutputColumn) -> tuple[str, ...]:
    """The parts of a cell that get a column. A record has bounds too: those of an optimum."""
    type_ = column.type
    bounded = (type_.numeric or type_.temporal or type_.kind == Kind.OTHER) and not type_.written
    return ("value", "lower", "upper") if column.method and bounded else ("value",)
