"""The rows of many small groups, in one shared buffer: far less memory and time than a state for each."""

from collections.abc import Iterator

import numpy as np

from sql_stream.executor.groups import _groups
from sql_stream.executor.groups.chunk_sort import Chunk, sort_chunks
from sql_stream.executor.groups.totals import padded
from sql_stream.plugin import Batch, Booleans, Integers, Items, Numbers

# A slow stream adds a few rows at a time, and each chunk costs about this much beside its rows.
_CHUNK_BYTES = 1024
_ROWS_AT_ONCE = 1 << 18


class RowBuffer:
    def __init__(self) -> None:
        self._chunks: list[Chunk] = []
        self._counts: Integers = np.zeros(0, np.int64)
        self._groups = 0
        # After `by_group`, the sorted rows and each group's start. They replace the chunks until more rows come.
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
        self._keep(groups, Batch(inputs, rows.weights, rows.entropy, rows.rounded_from))

    def absorb(self, other: "RowBuffer", targets: Integers) -> None:
        """Move over the rows of the groups whose target is not -1."""
        for groups, rows in other.drain(targets >= 0):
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
            for groups, rows in self.drain(wanted):
                removed._keep(groups, rows)
        return removed

    def by_group(self) -> tuple[Batch, Integers]:
        """All rows, of which there must be some: group i is rows starts[i] to starts[i + 1], in order of arrival."""
        if self._sorted is None:
            starts = np.concatenate([[0], np.cumsum(self.counts())])
            self._sorted = sort_chunks(self._chunks, starts), starts
            self.bytes = _bytes_of(self._sorted[0])
        return self._sorted

    def rows_of(self, groups: Integers) -> tuple[Batch, Integers]:
        """As `by_group`, for some ascending groups that all have rows."""
        rows, starts = self.by_group()
        own_starts = np.concatenate([[0], np.cumsum(self._counts[groups])])
        first, end = int(starts[groups[0]]), int(starts[groups[-1] + 1])
        if end - first == own_starts[-1]:
            return rows.take(slice(first, end), first), own_starts
        chosen = np.arange(own_starts[-1]) + np.repeat(starts[groups] - own_starts[:-1], self._counts[groups])
        return rows.take(chosen, first), own_starts

    def split_groups(self, groups: Integers) -> list[Integers]:
        """Some groups in order, in parts whose rows are few enough to work on at once."""
        parts = np.cumsum(self._counts[groups]) // _ROWS_AT_ONCE
        return np.split(groups, np.flatnonzero(np.diff(parts)) + 1) if len(groups) else []

    def _unsort(self) -> None:
        if self._sorted:
            self._chunks = [(np.repeat(np.arange(self._groups, dtype=np.int32), self.counts()), self._sorted[0])]
            self._sorted = None

    def _keep(self, groups: Numbers, rows: Batch) -> None:
        self._unsort()
        groups = groups.astype(np.int32, copy=False)
        self._groups = max(self._groups, int(groups.max()) + 1)
        if self._groups > len(self._counts):
            self._counts = padded(self._counts, self._groups + self._groups // 4)
        _groups.count(groups, self._counts)
        self._chunks.append((groups, rows))
        self.rows += len(rows)
        self.bytes += _bytes_of(rows)

    def drain(self, wanted: Booleans) -> Iterator[Chunk]:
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
