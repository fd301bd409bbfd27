"""The rows of many small groups, in one shared buffer: far less memory and time than a state for each."""

from collections.abc import Iterator
from typing import cast

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns.combine import concat
from sql_stream.errors import DataError
from sql_stream.executor.groups import _groups
from sql_stream.executor.groups.totals import padded
from sql_stream.plugin import Batch, Booleans, Integers, Items, Numbers

_Chunk = tuple[NDArray[np.int32], Batch]
# A slow stream adds a few rows at a time, and each chunk costs about this much beside its rows.
_CHUNK_BYTES = 1024


class RowBuffer:
    def __init__(self) -> None:
        self._chunks: list[_Chunk] = []
        self._counts: Integers = np.zeros(0, np.int64)
        self._groups = 0
        # All of the rows, in place of the chunks, from when they are sorted until more come.
        self._sorted: tuple[Batch, Integers] | None = None
        self.rows = 0
        self.bytes = 0

    def append(self, rows: Batch, groups: Numbers) -> None:
        inputs = {
            name: Items([column.compact() for column in part.parts], part.written, part.seed, part.hashes)
            if isinstance(part, Items)
            else part
            for name, part in rows.inputs.items()
        }
        self._keep(groups, Batch(inputs, rows.weights, rows.entropy))

    def absorb(self, other: "RowBuffer", targets: Integers) -> None:
        """Move over the rows of the groups whose target is not -1."""
        for groups, rows in other._drain(targets >= 0):
            self._keep(targets[groups], rows)

    def counts(self) -> Integers:
        """The rows held for each group, up to the last that has any."""
        return self._counts[: self._groups]

    def remove(self, wanted: Booleans) -> "RowBuffer":
        """Take out the rows of some groups."""
        removed = RowBuffer()
        if wanted[self.counts() > 0].all():
            self.__dict__, removed.__dict__ = vars(removed), vars(self)
        else:
            for groups, rows in self._drain(wanted):
                removed._keep(groups, rows)
        return removed

    def by_group(self) -> tuple[Batch, Integers]:
        """All rows, of which there must be some: group i is rows starts[i] to starts[i + 1], in order of arrival."""
        if self._sorted is None:
            starts = np.concatenate([[0], np.cumsum(self.counts())])
            self._sorted = _sort(self._chunks, starts), starts
            self.bytes = _bytes_of(self._sorted[0])
        return self._sorted

    def _unsort(self) -> None:
        if self._sorted:
            self._chunks = [(np.repeat(np.arange(self._groups, dtype=np.int32), self.counts()), self._sorted[0])]
            self._sorted = None

    def _keep(self, groups: Numbers, rows: Batch) -> None:
        self._unsort()
        groups = groups.astype(np.int32, copy=False)
        self._groups = max(self._groups, int(groups.max()) + 1)
        if self._groups > len(self._counts):
            self._counts = padded(self._counts, 2 * self._groups)
        _groups.count(groups, self._counts)
        self._chunks.append((groups, rows))
        self.rows += len(rows)
        self.bytes += _bytes_of(rows)

    def _drain(self, wanted: Booleans) -> Iterator[_Chunk]:
        """Give up the rows of the wanted groups a chunk at a time, so that none is held twice."""
        self._unsort()
        chunks = self._chunks[::-1]
        self.__dict__ = vars(RowBuffer())
        everything = wanted.all()
        while chunks:
            groups, rows = chunks.pop()
            if everything or (leaving := wanted[groups]).all():
                yield groups, rows
                continue
            self._keep(groups[~leaving], rows.take(np.flatnonzero(~leaving)))
            if leaving.any():
                yield groups[leaving], rows.take(np.flatnonzero(leaving))


def _bytes_of(rows: Batch) -> int:
    size = _CHUNK_BYTES + (4 if rows.weights is None else 12) * len(rows)
    for part in rows.inputs.values():
        if not isinstance(part, Items):
            size += part.nbytes
            continue
        size += part.hashes.nbytes + sum(column.nbytes for column in part.parts)
    return size


def _arrays_of(rows: Batch) -> list[Numbers]:
    arrays = [part.hashes if isinstance(part, Items) else part for part in rows.inputs.values()]
    return arrays if rows.weights is None else [*arrays, rows.weights]


def _sort(chunks: list[_Chunk], starts: Integers) -> Batch:
    """Empty the chunks into one batch, freeing each as it goes."""
    last, total = chunks[-1][1], int(starts[-1])
    arrays = [
        np.empty((total, *parts[0].shape[1:]), _common_dtype(parts))
        for parts in zip(*(_arrays_of(rows) for _, rows in chunks), strict=True)
    ]
    columns = {
        name: list(zip(*(rows.item_input(name).parts for _, rows in chunks), strict=True))
        for name, part in last.inputs.items()
        if isinstance(part, Items)
    }
    order = np.empty(total if any(columns.values()) else 0, np.int32)
    outputs = [*arrays, order] if len(order) else arrays
    cursors, done = [starts[:-1].copy() for _ in outputs], 0
    chunks.reverse()
    while chunks:
        groups, rows = chunks.pop()
        parts = [*_arrays_of(rows), *([np.arange(done, done + len(rows))] if len(order) else [])]
        for output, own_cursors, part in zip(outputs, cursors, parts, strict=True):
            _groups.scatter(groups, own_cursors, _bytes(np.ascontiguousarray(part, output.dtype)), _bytes(output))
        done += len(rows)
    inputs: dict[str, Items | Numbers] = dict(zip(last.inputs, arrays, strict=False))
    for name, chunked in columns.items():
        gathered = [concat(pieces).take(order) for pieces in chunked]
        like = last.item_input(name)
        inputs[name] = Items(gathered, like.written, like.seed, cast(Numbers, inputs[name]))
    return Batch(inputs, None if last.weights is None else arrays[-1], last.entropy)


def _bytes(array: Numbers) -> NDArray[np.uint8]:
    return array.reshape(len(array), -1).view(np.uint8)


def _common_dtype(parts: tuple[Numbers, ...]) -> np.dtype:
    dtypes = {part.dtype for part in parts}
    if dtypes != {np.dtype(np.int64), np.dtype(np.uint64)}:
        return np.result_type(*dtypes)
    if any(part.min() < 0 for part in parts):
        raise DataError("negative integers and integers from 2^63 on do not fit 64 bits", hint="CAST them AS DOUBLE")
    return np.dtype(np.uint64)
