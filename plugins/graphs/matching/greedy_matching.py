"""The greedy matching (Feigenbaum et al., 2005): take an edge if both of its ends are free.

Guarantee: the result is maximal, so each edge of a maximum matching touches it, and each of its own edges can touch
only two of those. It has at least half as many edges as the optimum.

State: the vertices, and each one's partner.
"""

from typing import Any

import numpy as np

from sql_stream.plugin import Answer, Batch, Integers, Plan, State, read_counts, require_saved
from sql_stream_plugins.graphs import _graphs
from sql_stream_plugins.graphs.graph_methods import EDGE_COLUMNS, EMPTY_BYTES, RINGS, Matching
from sql_stream_plugins.graphs.vertices import Ids, NamedVertices, grow_array


def list_matched_edges(mates: Ids) -> tuple[Integers, Integers]:
    """The edges of a matching, from each vertex's partner or -1."""
    u = np.flatnonzero(mates > np.arange(len(mates)))
    return u, mates[u].astype(np.int64)


def read_mates(saved: dict[str, Any], name: str, vertices: int) -> Ids:
    """Saved partners, which must name each other. The array may have spare room."""
    mates = read_counts(saved, name, -1, vertices - 1, None, dtype=np.int32)
    require_saved(len(mates) >= vertices, name)
    matched = np.flatnonzero(mates >= 0)
    require_saved(((mates[mates[matched]] == matched) & (mates[matched] != matched)).all(), name)
    return mates


class MaximalMatching(State):
    saved = ("vertices", "mates")

    def __init__(self) -> None:
        self.vertices = NamedVertices()
        self.mates = np.zeros(0, np.int32)

    def update(self, batch: Batch) -> None:
        u, v = self.vertices.add(batch)
        self.mates = grow_array(self.mates, len(self.vertices), -1)
        _graphs.match_greedily(self.mates, u, v)

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        read_mates(saved, "mates", len(self.vertices))


class MatchingGreedy(Matching):
    """Takes each edge whose ends are both free: at least half of a maximum matching, in one pass.

    `lower` is the size of the matching and `upper` bounds the optimum. Memory follows the vertices. Give `eps` to come
    nearer the optimum in more passes, or a third input to match by weight.
    Feigenbaum, Kannan, McGregor, Suri and Zhang, "On graph problems in a semi-streaming model", 2005.
    """

    example = f"SELECT MATCHING(u, v) FROM {RINGS}"
    priority = 30

    def plan(self) -> Plan:
        guarantee = "at least 1/2 of the edges of a maximum matching"
        return Plan(MaximalMatching, bytes=EMPTY_BYTES, grows=True, guarantee=guarantee, columns=EDGE_COLUMNS)

    def answer(self, state: MaximalMatching) -> Answer:
        rows = state.vertices.rows(*list_matched_edges(state.mates))
        upper = min(2 * len(rows), len(state.vertices) // 2)
        return Answer(rows, len(rows), upper, exact=len(rows) == upper)
