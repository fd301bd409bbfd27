"""A set of 64-bit hashes with a size limit, whose memory follows what it holds."""

import numpy as np

from sql_stream.plugin import Hashes, Saveable, read_array, require_saved
from sql_stream_plugins.distinct import _distinct

LARGEST_HASH = (1 << 64) - 1
_FIRST_SLOTS = 16


class HashSet(Saveable):
    """An open-addressing table, at most half full. It takes one hash past its limit, and then its owner must act."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._slots = np.zeros(_FIRST_SLOTS, np.uint64)
        self._count = 0

    @staticmethod
    def most_bytes(limit: int) -> int:
        return 8 * max(_FIRST_SLOTS, 2 * (limit + 1))

    def __len__(self) -> int:
        return self._count

    @property
    def overflowed(self) -> bool:
        return self._count > self.limit

    def add(self, hashes: Hashes, ceiling: int = LARGEST_HASH) -> Hashes:
        """Add the hashes that are at most `ceiling`, and return those left unread because the set overflowed."""
        while len(hashes) and not self.overflowed:
            if 2 * self._count >= len(self._slots):
                self._refill(self.members(), min(2 * len(self._slots), 2 * (self.limit + 1)))
            room = min(len(self._slots) // 2, self.limit + 1) - self._count
            read, added = _distinct.insert_keys(self._slots, hashes, ceiling, room)
            self._count += added
            hashes = hashes[read:]
        return hashes

    def drop_above(self, ceiling: int) -> None:
        self._refill(self.members(), len(self._slots), ceiling)

    def members(self) -> Hashes:
        """The hashes, in no particular order."""
        return self._slots.compress(self._slots != 0)

    def size(self) -> int:
        return self._slots.nbytes

    def save(self) -> dict[str, Hashes]:
        return {"members": np.sort(self.members())}

    def load(self, saved: dict[str, Hashes]) -> None:
        members = read_array(saved, "members", np.uint64, None)
        require_saved(len(members) <= self.limit, "members")
        self.add(members)

    def _refill(self, members: Hashes, slots: int, ceiling: int = LARGEST_HASH) -> None:
        self._slots = np.zeros(slots, np.uint64)
        _, self._count = _distinct.insert_keys(self._slots, members, ceiling, len(members))
