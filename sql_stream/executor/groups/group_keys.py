"""Number the groups of a query, and remember their keys."""

import numpy as np

from sql_stream.columns import Column
from sql_stream.columns.column import take_rows
from sql_stream.columns.combine import concat
from sql_stream.plugin import Hashes, Integers, Items, KeyIndex

_MAX_CHUNKS = 256


class Groups:
    """Keys are told apart by their hashes, as items are. A query without keys has the one group 0."""

    def __init__(self, width: int) -> None:
        self._index = KeyIndex()
        self._chunks: list[list[Column]] = [[] for _ in range(width)]
        self._key_bytes = 0
        # The key under which this object caches its lookups on a column's dictionary. A deep copy gets its own key.
        self._mark = object()

    def __len__(self) -> int:
        return len(self._index) if self._chunks else 1

    def add(self, keys: list[Column]) -> Integers:
        """The group of each row, which is new if its key is."""
        if len(keys) > 1 or keys[0].dictionary is None:
            return self._add(keys, _hash_keys(keys))
        group_of_entry = self._groups_of_entries(keys[0].dictionary)
        groups: Integers = take_rows(group_of_entry, keys[0].codes)
        if groups.min(initial=0) < 0:
            rows = np.flatnonzero(groups < 0)
            unknown = keys[0].take(rows)
            groups[rows] = group_of_entry[unknown.codes] = self._add([unknown], _hash_keys([unknown]))
        return groups

    def find(self, keys: list[Column]) -> Integers:
        """The group of each row, or -1."""
        if len(keys) > 1 or keys[0].dictionary is None:
            return self._index.find(_hash_keys(keys))
        groups: Integers = take_rows(self._groups_of_entries(keys[0].dictionary, len(self)), keys[0].codes)
        return groups

    def absorb(self, other: "Groups", wanted: Integers) -> Integers:
        """Add some groups of another. Returns where each of its groups is here, or -1."""
        targets = np.full(len(other), -1 if self._chunks else 0)
        if self._chunks and len(wanted):
            targets[wanted] = self._add([key.take(wanted) for key in other.key_columns()], other._index.keys()[wanted])
        return targets

    def key_columns(self) -> list[Column]:
        """A column for each key, with a row for each group."""
        for chunks in self._chunks:
            if len(chunks) > 1:
                chunks[:] = [concat(chunks).compact()]
        return [chunks[0] if chunks else Column.nulls(0) for chunks in self._chunks]

    def size(self) -> int:
        return self._index.size() + self._key_bytes if self._chunks else 0

    def _groups_of_entries(self, dictionary: Column, version: int = -1) -> Integers:
        """The group of each entry of a dictionary, or -1. It is cached until `version` changes."""
        return dictionary.remember((self._mark, version), lambda: self._index.find(_hash_keys([dictionary])))

    def _add(self, keys: list[Column], hashes: Hashes) -> Integers:
        groups, new_rows = self._index.add(hashes)
        if len(new_rows):
            for chunks, key in zip(self._chunks, keys, strict=True):
                fresh = key.take(new_rows).compact()
                # -0.0 is the same key as 0.0, and should not be the one shown.
                chunks.append(fresh.with_values(key.dtype, fresh.values + 0.0) if key.dtype.is_float else fresh)
                self._key_bytes += fresh.nbytes
            if len(self._chunks[0]) > _MAX_CHUNKS:
                self.key_columns()
        return groups


def _hash_keys(keys: list[Column]) -> Hashes:
    return Items(keys, [False] * len(keys), seed=0).hashes
