"""Make one column from the rows of several."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import _columns, dtypes, polars_bridge
from sql_stream.columns.column import Column, Mask, RowNumbers
from sql_stream.columns.convert import cast, common_dtype
from sql_stream.columns.frame import Frame


def concat(columns: Sequence[Column]) -> Column:
    """One after another, in a dtype that holds them all. A column's dtype may differ between batches."""
    if len(columns) == 1:
        return columns[0]
    dictionary = columns[0].dictionary
    if dictionary is not None and all(column.dictionary is dictionary for column in columns):
        return Column.coded(np.concatenate([column.codes for column in columns]), dictionary)
    dictionaries = [each.dictionary for each in columns if each.dictionary and each.dtype is columns[0].dtype]
    if len(dictionaries) == len(columns) and 2 * sum(map(len, dictionaries)) <= sum(map(len, columns)):
        return _join_coded(columns, dictionaries)
    dtype = common_dtype(columns)
    if dtype is None or dtype is dtypes.NESTED:
        return polars_bridge.concat(list(columns))
    parts = [cast(column, dtype) for column in columns]
    arrays, buffer_counts = [part.values for part in parts], [len(part.buffers) for part in parts]
    values = _columns.join_views(arrays, buffer_counts) if any(buffer_counts[1:]) else np.concatenate(arrays)
    has_nulls = any(part.valid is not None for part in parts)
    valid = np.concatenate([part.is_valid() for part in parts]) if has_nulls else None
    return Column(dtype, values, valid, tuple(buffer for part in parts for buffer in part.buffers))


def _join_coded(columns: Sequence[Column], dictionaries: list[Column]) -> Column:
    """The dictionaries go one after another, so that later work is still done for each entry and not for each row."""
    starts = np.cumsum([0, *map(len, dictionaries[:-1])], dtype=np.int32)
    codes = np.concatenate([column.codes for column in columns])
    codes += np.repeat(starts, list(map(len, columns)))
    return Column.coded(codes, concat(dictionaries))


def renumber_views(texts: Column, buffers_before: int) -> NDArray[np.int32]:
    """The views of a text column, for a column in which so many other buffers come before its own."""
    return _columns.join_views([texts.values[:0], texts.values], [buffers_before, 0])


def concat_frames(frames: Sequence[Frame]) -> Frame:
    columns = {name: concat([frame[name] for frame in frames]) for name in frames[0].columns}
    return Frame(columns, sum(frame.height for frame in frames))


def choose(mask: Mask, chosen: Column, otherwise: Column) -> Column:
    """Each row from `chosen` where the mask holds. Either column may be one row that stands for all."""
    rows = np.arange(len(mask))
    first, second = (rows if len(column) == len(mask) else 0 for column in (chosen, otherwise))
    return concat([chosen, otherwise]).take(np.where(mask, first, len(chosen) + second))


def replace_rows(column: Column, rows: RowNumbers, replacements: Column) -> Column:
    sources = np.arange(len(column))
    sources[rows] = np.arange(len(column), len(column) + len(rows))
    return concat([column, replacements]).take(sources)


def spread(values: Column, mask: Mask) -> Column:
    """Undo a filter: the values in the rows of the mask, and NULL in the rest."""
    return replace_rows(Column.nulls(len(mask), values.dtype), np.flatnonzero(mask), values)
