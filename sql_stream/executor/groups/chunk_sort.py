"""Put the buffered rows in order of their groups, by a counting sort that frees each chunk as it goes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import Column, dtypes
from sql_stream.columns.combine import concat, renumber_views
from sql_stream.columns.decimals import largest_size
from sql_stream.errors import DataError
from sql_stream.executor.groups import _groups
from sql_stream.memory_guard import _allocators
from sql_stream.plugin import Batch, Integers, Items, Numbers

# Some rows, and the group of each.
Chunk = tuple[NDArray[np.int32], Batch]
_WORTH_RETURNING_BYTES = 8 << 20


def sort_chunks(chunks: list[Chunk], starts: Integers) -> Batch:
    """Empty the chunks into one batch, in which group i has the rows from starts[i] on."""
    groups, batches = [own for own, _ in chunks], [rows for _, rows in chunks]
    entropy, first = batches[-1].entropy, batches[0].take(slice(0))
    weights: list[Any] = [] if first.weights is None else [rows.weights for rows in batches]
    pieces: dict[str, list[list[Any]]] = {}
    for name, like in first.inputs.items():
        if isinstance(like, Items):
            fields = ((own.hashes, *own.parts) for own in (rows.item_input(name) for rows in batches))
            pieces[name] = list(map(list, zip(*fields, strict=True)))
        else:
            pieces[name] = [[rows.inputs[name] for rows in batches]]
    rounded_from = min(rows.rounded_from for rows in batches)
    chunks.clear()
    batches.clear()
    inputs: dict[str, Items | Numbers] = {}
    for name, (arrays, *parts) in pieces.items():
        columns = [_sort_columns(each, groups, starts) for each in parts]
        if _rounds_integers(arrays):
            rounded_from = min(rounded_from, dtypes.LARGEST_EXACT_FLOAT)
        like, values = first.inputs[name], _sort_arrays(arrays, groups, starts)
        inputs[name] = Items(columns, like.written, like.seed, values) if isinstance(like, Items) else values
    return Batch(inputs, _sort_arrays(weights, groups, starts) if weights else None, entropy, rounded_from)


def _sort_arrays(pieces: list[Numbers], groups: list[NDArray[np.int32]], starts: Integers) -> Numbers:
    output = np.empty((starts[-1], *pieces[0].shape[1:]), _common_dtype(pieces))
    cursors = starts[:-1].copy()
    pieces.reverse()
    for own in groups:
        _groups.scatter(own, cursors, _bytes(np.ascontiguousarray(pieces.pop(), output.dtype)), _bytes(output))
    _return_memory_like(output)
    return output


def _sort_columns(pieces: list[Column], groups: list[NDArray[np.int32]], starts: Integers) -> Column:
    dtype = pieces[0].dtype
    if dtype is dtypes.NESTED or any(
        piece.dtype is not dtype or piece.valid is not None or piece.values.dtype == object for piece in pieces
    ):
        numbers = np.split(np.arange(starts[-1], dtype=np.int32), np.cumsum(list(map(len, groups[:-1])), dtype=int))
        whole = concat(pieces)
        pieces.clear()
        return whole.take(_sort_arrays(numbers, groups, starts))
    output = np.empty((starts[-1], *pieces[0].values.shape[1:]), pieces[0].values.dtype)
    cursors, buffers = starts[:-1].copy(), tuple(buffer for piece in pieces for buffer in piece.buffers)
    buffers_before = 0
    pieces.reverse()
    for own in groups:
        piece = pieces.pop()
        values = renumber_views(piece, buffers_before) if piece.buffers else piece.values
        buffers_before += len(piece.buffers)
        _groups.scatter(own, cursors, _bytes(values), _bytes(output))
    _return_memory_like(output)
    return Column(dtype, output, None, buffers)


def _return_memory_like(output: Numbers) -> None:
    """Hand freed memory back to the system, if the pieces that made this output were large."""
    if output.nbytes >= _WORTH_RETURNING_BYTES:
        _allocators.return_freed_memory()


def _bytes(array: Numbers) -> NDArray[np.uint8]:
    return array.reshape(len(array), -1).view(np.uint8)


def _rounds_integers(parts: list[Numbers]) -> bool:
    integers = [part for part in parts if part.dtype.kind != "f"]
    return len(integers) < len(parts) and any(largest_size(part) > dtypes.LARGEST_EXACT_FLOAT for part in integers)


def _common_dtype(parts: list[Numbers]) -> np.dtype:
    found = {part.dtype for part in parts}
    if found != {np.dtype(np.int64), np.dtype(np.uint64)}:
        return np.result_type(*found)
    if any(part.min() < 0 for part in parts):
        raise DataError("negative integers and integers from 2^63 on do not fit 64 bits", hint="CAST them AS DOUBLE")
    return np.dtype(np.uint64)
