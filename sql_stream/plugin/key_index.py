"""A compiled hash table that numbers 64-bit keys in order of arrival."""

from typing import Any

import numpy as np

from sql_stream.plugin import _keys
from sql_stream.plugin.arrays import Hashes, Integers
from sql_stream.plugin.saveable import Saveable
from sql_stream.plugin.saved_values import read_array, require_saved

_MAX_LOAD = 0.7


class KeyIndex(Saveable):
    """Gives keys the ids 0, 1, 2, …, so that what is known about each can live in plain arrays."""

    def __init__(self, expected: int = 8) -> None:
        self._slots = np.zeros((int(expected / _MAX_LOAD) + 4, 2), np.uint64)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def add(self, keys: Hashes) -> tuple[Integers, Integers]:
        """The id of each key, and the row in which each new key first stands (in order of id)."""
        keys = np.ascontiguousarray(keys)
        ids, new_rows = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64)
        row = new = 0
        while row < len(keys):
            if self._count >= int(len(self._slots) * _MAX_LOAD):
                old, self._slots = self._slots, np.zeros((2 * len(self._slots), 2), np.uint64)
                _keys.move_keys(old, self._slots)
            room = int(len(self._slots) * _MAX_LOAD)
            row, added = _keys.add_keys(self._slots, self._count, room, keys, row, ids, new_rows[new:])
            new += added
            self._count += added
        return ids, new_rows[:new]

    def find(self, keys: Hashes) -> Integers:
        """The id of each key, or -1."""
        ids = np.empty(len(keys), np.int64)
        _keys.find_keys(self._slots, np.ascontiguousarray(keys), ids)
        return ids

    def keys(self) -> Hashes:
        """All keys, in order of id."""
        keys = np.empty(self._count + 1, np.uint64)
        keys[self._slots[:, 1].view(np.int64)] = self._slots[:, 0]
        return keys[1:]

    def size(self) -> int:
        return self._slots.nbytes

    def save(self) -> dict[str, Any]:
        return {"keys": self.keys()}

    def load(self, saved: dict[str, Any]) -> None:
        self._slots, self._count = np.zeros((4, 2), np.uint64), 0
        keys = read_array(saved, "keys", np.uint64, None)
        self.add(keys)
        require_saved(self._count == len(keys), "keys")
