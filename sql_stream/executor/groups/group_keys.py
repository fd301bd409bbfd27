"""Number the groups of a query, and remember their keys."""

import numpy as np
import polars as pl

from sql_stream.executor.batches.bad_rows import bytes_of, detached
from sql_stream.executor.groups.row_buffer import concatenated
from sql_stream.plugin import Hashes, Integers, Items, KeyIndex

_MAX_CHUNKS = 256


class Groups:
    """Keys are told apart by their hashes, as items are. A query without keys has the one group 0."""

    def __init__(self, width: int) -> None:
        self._index = KeyIndex()
        self._chunks: list[list[pl.Series]] = [[] for _ in range(width)]
        self._key_bytes = 0

    def __len__(self) -> int:
        return len(self._index) if self._chunks else 1

    def add(self, keys: list[pl.Series]) -> Integers:
        """The group of each row, which is new if its key is."""
        return self._add(keys, _hashes(keys))

    def find(self, keys: list[pl.Series]) -> Integers:
        """The group of each row, or -1."""
        return self._index.find(_hashes(keys))

    def absorb(self, other: "Groups", wanted: Integers) -> Integers:
        """Add some groups of another. Returns where each of its groups is here, or -1."""
        targets = np.full(len(other), -1 if self._chunks else 0)
        if self._chunks and len(wanted):
            targets[wanted] = self._add(
                [key.gather(wanted) for key in other.key_columns()], other._index.keys()[wanted]
            )
        return targets

    def key_columns(self) -> list[pl.Series]:
        """A column for each key, with a row for each group."""
        for chunks in self._chunks:
            if len(chunks) > 1:
                chunks[:] = [concatenated(chunks).rechunk()]
        return [chunks[0] if chunks else pl.Series(dtype=pl.Null) for chunks in self._chunks]

    def size(self) -> int:
        return self._index.size() + self._key_bytes if self._chunks else 0

    def _add(self, keys: list[pl.Series], hashes: Hashes) -> Integers:
        groups, new_rows = self._index.add(hashes)
        if len(new_rows):
            for chunks, key in zip(self._chunks, keys, strict=True):
                fresh = detached(key.gather(new_rows))
                # -0.0 is the same key as 0.0, and should not be the one shown.
                chunks.append(
                    pl.Series(fresh.to_numpy() + 0.0).set(fresh.is_null(), None) if key.dtype.is_float() else fresh
                )
                self._key_bytes += bytes_of(fresh)
            if len(self._chunks[0]) > _MAX_CHUNKS:
                self.key_columns()
        return groups


def _hashes(keys: list[pl.Series]) -> Hashes:
    return Items(keys, [False] * len(keys), seed=0).hashes
