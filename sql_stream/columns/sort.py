"""Put rows in order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import _columns, dtypes, polars_bridge
from sql_stream.columns.column import Column, take_rows
from sql_stream.columns.text_ops import dictionary_encode
from sql_stream.memory_guard import require_memory

Integers = NDArray[np.int64]
_SORT_BYTES_PER_ROW = 16
_LOWEST, _HIGHEST = np.int64(-(2**63)), np.int64(2**63 - 1)


class SortColumn(NamedTuple):
    column: Column
    descending: bool = False
    nulls_first: bool = False


def sort_rows(keys: Sequence[SortColumn], limit: int | None = None) -> Integers:
    """The numbers of the rows in order, or of the first `limit`. Ties keep their places."""
    if limit is not None and 0 < 2 * limit < len(keys[0].column):
        rows = _rows_within_limit(keys[0], limit)
        return rows[sort_rows([key._replace(column=key.column.take(rows)) for key in keys])[:limit]]
    arrays: list[NDArray[np.generic]] = []
    for column, descending, nulls_first in keys:
        ranks, valid = order_keys(column), column.valid
        if valid is not None:
            arrays.append(valid if nulls_first else ~valid)
            ranks = np.where(valid, ranks, 0)
        arrays.append(~ranks if descending else ranks)
    # numpy does not take the sort's scratch space from its allocator, so the guard cannot see it.
    require_memory(_SORT_BYTES_PER_ROW * len(arrays[0]))
    return np.lexsort(arrays[::-1])[:limit]


def order_keys(column: Column) -> Integers:
    """Integers that sort as the column's values do."""
    dtype = column.dtype
    if dtype.has_views:
        coded = dictionary_encode(column)
        assert coded.dictionary is not None
        return take_rows(_columns.rank_texts(coded.dictionary), coded.codes)  # type: ignore[no-any-return]
    if dtype is dtypes.NESTED:
        return order_keys(polars_bridge.evaluate(lambda values: values.rank("dense"), column))
    values = np.array(list(map(repr, column.values)), object) if dtype is dtypes.MIXED else column.values
    if values.dtype == object:
        is_nan = values != values
        return np.where(is_nan, _HIGHEST, np.unique(np.where(is_nan, 0, values), return_inverse=True)[1])
    if dtype.is_float:
        # Adding zero turns -0.0 into 0.0. The bits of negative floats sort backwards, so they are flipped.
        bits = (values.astype(np.float64) + 0.0).view(np.int64)
        return np.where(np.isnan(values), _HIGHEST, bits ^ (bits >> 63 & _HIGHEST))
    return values.view(np.int64) ^ _LOWEST if dtype is dtypes.UINT64 else values.astype(np.int64, copy=False)


def _rows_within_limit(key: SortColumn, limit: int) -> Integers:
    """Candidate rows that include the first `limit` in order. They are found without sorting."""
    column = key.column
    ranks = _columns.text_prefixes(column.expand()) if column.dtype.has_views else order_keys(column)
    ranks = ~ranks if key.descending else ranks
    if column.valid is not None:
        ranks = np.where(column.valid, ranks, _LOWEST if key.nulls_first else _HIGHEST)
    return np.flatnonzero(ranks <= np.partition(ranks, limit - 1)[limit - 1])
