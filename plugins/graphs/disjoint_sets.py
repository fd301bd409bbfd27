"""Union-find that also knows the parity of the path between any two members of a set.

A root's link is minus the size of its set. Any other link is twice the parent, plus 1 if the path to it is odd.
"""

from typing import Any

import numpy as np

from sql_stream.plugin import Booleans, Integers, Saveable, read_counts, require_saved
from sql_stream_plugins.graphs import _graphs
from sql_stream_plugins.graphs.vertices import grow_array


class DisjointSets(Saveable):
    def __init__(self, members: int = 0) -> None:
        self.members = members
        self.links = np.full(members, -1, np.int32)
        self.has_odd_cycle = False

    def grow(self, members: int) -> None:
        self.members = members
        self.links = grow_array(self.links, members, -1)

    def join(self, u: Integers, v: Integers, odd: Booleans | None = None) -> Booleans:
        """Join each pair by an edge, or by a path of the given parity. Says which pairs had been apart."""
        joined = np.zeros(len(u), np.bool_)
        parities = np.ones(len(u), np.bool_) if odd is None else odd
        self.has_odd_cycle |= _graphs.join_sets(self.links, u, v, parities.view(np.uint8), joined.view(np.uint8))
        return joined

    def absorb(self, other: "DisjointSets", ids: Integers) -> None:
        """Join whatever `other` has joined. Its member i is ids[i] here."""
        children = np.flatnonzero(other.links >= 0)
        links = other.links[children]
        self.join(ids[children], ids[links >> 1], (links & 1).astype(np.bool_))
        self.has_odd_cycle |= other.has_odd_cycle

    def sizes(self) -> Integers:
        """The size of each set."""
        links = self.links[: self.members]
        return -links[links < 0].astype(np.int64)

    def roots(self) -> Integers:
        """The member that stands for each member's set."""
        links = self.links[: self.members]
        roots = np.where(links < 0, np.arange(self.members), links >> 1)
        while not np.array_equal(above := roots[roots], roots):
            roots = above
        return roots

    def save(self) -> dict[str, Any]:
        return {"links": self.links[: self.members], "has_odd_cycle": self.has_odd_cycle}

    def load(self, saved: dict[str, Any]) -> None:
        self.members = members = len(saved["links"])
        self.links = links = read_counts(saved, "links", -members, 2 * members - 1, members, dtype=np.int32).copy()
        self.has_odd_cycle = bool(saved["has_odd_cycle"])
        # Links that run in a circle would be followed for ever.
        above = np.where(links < 0, np.arange(members), links >> 1)
        for _ in range(members.bit_length()):
            if (links[above] < 0).all():
                break
            above = above[above]
        require_saved(np.array_equal(np.bincount(above, minlength=members), np.maximum(-links, 0)), "links")
