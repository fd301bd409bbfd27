"""Connectivity by union-find (Tarjan, 1975), as a stream algorithm (Feigenbaum et al., 2005).

An edge matters only if it joins two components, so a spanning forest answers for the whole graph. An edge within a
component closes an odd cycle exactly when its ends are an even way apart in the forest.

Guarantee: exact. State: a hash and a link for each vertex; FOREST adds its edges and the vertices' names.
"""

from typing import Any, Self

import numpy as np

from sql_stream.plugin import Answer, Batch, Integers, Plan, State, read_counts, require_saved
from sql_stream_plugins.graphs.disjoint_sets import DisjointSets
from sql_stream_plugins.graphs.graph_methods import (
    EDGE_COLUMNS,
    EMPTY_BYTES,
    Bipartite,
    Components,
    Connected,
    Forest,
    GraphMethod,
)
from sql_stream_plugins.graphs.vertices import NamedVertices, Vertices, grow_array


class Partition(State):
    """Which vertices are joined, and by paths of what parity."""

    saved = ("vertices", "sets")

    def __init__(self) -> None:
        self.vertices = Vertices()
        self.sets = DisjointSets()

    def update(self, batch: Batch) -> None:
        u, v = self.vertices.add(batch)
        self.sets.grow(len(self.vertices))
        self.sets.join(u, v)

    def merge(self, other: Self) -> None:
        ids = self.vertices.absorb(other.vertices)
        self.sets.grow(len(self.vertices))
        self.sets.absorb(other.sets, ids)

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        require_saved(self.sets.members == len(self.vertices), "links")


class SpanningForest(State):
    """The edges that joined two components when they came."""

    def __init__(self) -> None:
        self.vertices = NamedVertices()
        self.sets = DisjointSets()
        self._edges = np.zeros((0, 2), np.int32)
        self._count = 0

    @property
    def edges(self) -> Integers:
        return self._edges[: self._count].astype(np.int64)

    def update(self, batch: Batch) -> None:
        self._insert_edges(*self.vertices.add(batch))

    def merge(self, other: Self) -> None:
        ids = self.vertices.absorb(other.vertices)
        self._insert_edges(*ids[other.edges].T.copy())

    def save(self) -> dict[str, Any]:
        return {"vertices": self.vertices.save(), "edges": self.edges}

    def load(self, saved: dict[str, Any]) -> None:
        self.vertices.load(saved["vertices"])
        self._insert_edges(*read_counts(saved, "edges", 0, len(self.vertices) - 1, None, 2).T.copy())

    def _insert_edges(self, u: Integers, v: Integers) -> None:
        self.sets.grow(len(self.vertices))
        joined = self.sets.join(u, v)
        start, self._count = self._count, self._count + int(joined.sum())
        self._edges = grow_array(self._edges, self._count)
        self._edges[start : self._count] = np.column_stack([u[joined], v[joined]])


class UnionFind(GraphMethod):
    merges = True
    deterministic = True
    exact = True
    priority = 20

    def plan(self) -> Plan:
        return Plan(Partition, bytes=EMPTY_BYTES, grows=True, guarantee="exact, in 30 to 50 bytes a vertex")


class ComponentsUnionFind(UnionFind, Components):
    """Exact, in one pass and 30 to 50 bytes a vertex, however many edges there are.

    Every id seen is a vertex, so one that appears only in a self-loop is a component. Edges cannot be deleted.
    Tarjan, "Efficiency of a good but not linear set union algorithm", 1975.
    """

    def answer(self, state: Partition) -> Answer:
        return Answer.exactly(len(state.sets.sizes()))


class ConnectedUnionFind(UnionFind, Connected):
    """Exact, in one pass and 30 to 50 bytes a vertex. Edges cannot be deleted.

    If `source` or `target` appears in no row, the answer is false, with a note. Tarjan, "Efficiency of a good but not
    linear set union algorithm", 1975.
    """

    def plan(self) -> Plan:
        self.check_ends()
        return super().plan()

    def answer(self, state: Partition) -> Answer:
        return self.connected(state.vertices, state.sets.roots())


class BipartiteUnionFind(UnionFind, Bipartite):
    """Exact, in one pass and 30 to 50 bytes a vertex: union-find with parities finds any odd cycle.

    A self-loop adds only its vertex, so it is not an odd cycle. Edges cannot be deleted.
    Feigenbaum, Kannan, McGregor, Suri and Zhang, "On graph problems in a semi-streaming model", 2005.
    """

    def answer(self, state: Partition) -> Answer:
        return Answer(not state.sets.has_odd_cycle if len(state.vertices) else None, exact=True)


class ForestUnionFind(UnionFind, Forest):
    """Keeps each edge that joins two components: an exact spanning forest, in one pass and memory for the vertices.

    Which forest it is depends on the order of the rows. Edges cannot be deleted.
    Feigenbaum, Kannan, McGregor, Suri and Zhang, "On graph problems in a semi-streaming model", 2005.
    """

    order_dependent = True

    def plan(self) -> Plan:
        guarantee = "an exact spanning forest, in memory for the vertices and their names"
        return Plan(
            SpanningForest, bytes=EMPTY_BYTES, grows=True, single_copy=True, guarantee=guarantee, columns=EDGE_COLUMNS
        )

    def answer(self, state: SpanningForest) -> Answer:
        return Answer(state.vertices.rows(*state.edges.T), exact=True)
