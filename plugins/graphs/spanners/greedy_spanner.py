"""The greedy spanner (Althöfer et al., 1993), as a stream algorithm (Feigenbaum et al., 2005).

Keep an edge when its ends are more than `stretch` apart in what is kept so far. Each dropped edge then has a detour
of at most `stretch` hops, so no distance grows by more than that factor. Each cycle that is kept has at least
stretch + 2 edges, which leaves room for only O(n^(1 + 1/⌈stretch/2⌉)) edges.

State: the vertices, the kept edges as adjacency lists in one pool, and the longest detour that any edge was given.
"""

import math
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from sql_stream.plugin import Answer, Batch, Integers, ItemParameter, Number, Plan, State, read_counts, require_saved
from sql_stream_plugins.graphs import _graphs
from sql_stream_plugins.graphs.graph_methods import (
    CLIQUE,
    EDGE_COLUMNS,
    EMPTY_BYTES,
    RINGS,
    GraphMethod,
    describe_missing_end,
)
from sql_stream_plugins.graphs.vertices import Ids, NamedVertices, Vertices, grow_array

STRETCH = Number("stretch", "the most by which a distance may be multiplied", 3, whole=True, at_least=1, at_most=10**9)


class Spanner(State):
    def __init__(self, stretch: int) -> None:
        self.stretch = stretch
        self.vertices = Vertices()
        self.longest_detour = 1
        self._lists = np.zeros((0, 2), np.int64)
        self._pool = np.zeros(1, np.int32)
        self._pool_used = 0

    @property
    def edges(self) -> Integers:
        starts, degrees = self._lists.T
        u = np.repeat(np.arange(len(degrees)), degrees)
        v = self._pool[np.arange(len(u)) + (starts - np.cumsum(degrees) + degrees)[u]]
        return np.column_stack([u, v])[u < v]

    def update(self, batch: Batch) -> None:
        self._insert_edges(*self.vertices.add(batch), self.stretch)

    def merge(self, other: Self) -> None:
        """The union of two spanners spans the union. Thinning it again would multiply the stretch."""
        ids = self.vertices.absorb(other.vertices)
        self._append_edges(ids[other.edges])
        self.longest_detour = max(self.longest_detour, other.longest_detour)

    def measure_distance(self, source: int, target: int) -> int | None:
        hops = _graphs.spanner_distance(self._lists, self._pool, *self._allocate_search(), source, target)
        return None if hops < 0 else hops

    def save(self) -> dict[str, Any]:
        return {"vertices": self.vertices.save(), "edges": self.edges, "longest_detour": self.longest_detour}

    def load(self, saved: dict[str, Any]) -> None:
        self.vertices.load(saved["vertices"])
        self._append_edges(read_counts(saved, "edges", 0, len(self.vertices) - 1, None, 2))
        self.longest_detour = saved["longest_detour"]
        require_saved(type(self.longest_detour) is int and 1 <= self.longest_detour <= self.stretch, "detours")

    def _append_edges(self, edges: Integers) -> None:
        u, v = edges.T.copy()
        self._insert_edges(u, v, stretch=1)

    def _insert_edges(self, u: Integers, v: Integers, stretch: int) -> None:
        self._lists = grow_array(self._lists, len(self.vertices))
        row, space = 0, self._allocate_search()
        while row < len(u):
            degrees = int(self._lists[u[row], 1] + self._lists[v[row], 1])
            self._pool = grow_array(self._pool, self._pool_used + 2 * (degrees + 1))
            row, self._pool_used, detour = _graphs.extend_spanner(
                self._lists, self._pool, self._pool_used, *space, u, v, row, stretch
            )
            self.longest_detour = max(self.longest_detour, detour)

    def _allocate_search(self) -> tuple[NDArray[np.uint32], Ids]:
        """Fresh marks, and a queue for each end."""
        return np.zeros(len(self.vertices), np.uint32), np.empty((2, len(self.vertices)), np.int32)


class NamedSpanner(Spanner):
    vertices: NamedVertices

    def __init__(self, stretch: int) -> None:
        super().__init__(stretch)
        self.vertices = NamedVertices()


class Greedy(GraphMethod):
    merges = True
    order_dependent = True
    deterministic = True
    lower_bound = "exact distances in one pass need memory for every edge; stretch=1 keeps them all"
    state: ClassVar[type[Spanner]]

    def plan(self) -> Plan:
        stretch = self.args["stretch"]
        guarantee = f"distances grow at most {stretch}-fold; O(n^(1+1/{math.ceil(stretch / 2)})) edges for n vertices"
        shape = {"stretch": stretch}
        return Plan(self.state, shape, bytes=EMPTY_BYTES, grows=True, single_copy=True, guarantee=guarantee)


class SpannerGreedy(Greedy):
    """Keeps an edge only when its ends are more than `stretch` hops apart, so no distance grows by more than that.

    It keeps O(n^(1+1/⌈stretch/2⌉)) edges of a graph with n vertices: about n^1.5 at most for stretch=3. Merging two
    spanners keeps the stretch, and adds their sizes. The answer is `exact` when no edge was dropped. Althöfer, Das,
    Dobkin, Joseph and Soares, "On sparse spanners of weighted graphs", 1993.
    """

    summary = "A sparse subgraph in which no distance is more than `stretch` times what it was"
    purpose = "Use it to shrink a graph before you search it for short paths."
    example = f"SELECT SPANNER(u, v, stretch=3) FROM {CLIQUE}"
    parameters = (STRETCH,)
    state = NamedSpanner

    def plan(self) -> Plan:
        return replace(super().plan(), columns=EDGE_COLUMNS)

    def answer(self, state: NamedSpanner) -> Answer:
        return Answer(state.vertices.rows(*state.edges.T), exact=state.longest_detour == 1)


class DistanceGreedy(Greedy):
    """The hops between two vertices in a greedy spanner: at least the true distance, at most `stretch` times it.

    `lower` divides by the longest detour that a dropped edge really needed. The answer is NULL if there is no path,
    which is certain; it is also NULL, with a note, if no row names the `source` or the `target`. Memory is the
    spanner's, O(n^(1+1/⌈stretch/2⌉)) edges for n vertices.
    Feigenbaum, Kannan, McGregor, Suri and Zhang, "On graph problems in a semi-streaming model", 2005.
    """

    summary = "The number of hops between two vertices, to within a factor of `stretch`"
    purpose = "Use it to learn roughly how far apart two vertices are, in a graph with too many edges to hold."
    example = f"SELECT DISTANCE(u, v, source=3, target=43) FROM {RINGS}"
    parameters = (
        ItemParameter("source", "the vertex to start from", read_time=True),
        ItemParameter("target", "the vertex to reach", read_time=True),
        STRETCH,
    )
    state = Spanner

    def answer(self, state: Spanner) -> Answer:
        source, target = state.vertices.find(self.args["source"]), state.vertices.find(self.args["target"])
        if source is None or target is None:
            return Answer(None, exact=True, note=describe_missing_end(self, source) if len(state.vertices) else None)
        hops = state.measure_distance(source, target)
        if hops is None:
            return Answer(None, exact=True)
        lower = math.ceil(hops / state.longest_detour)
        return Answer(hops, lower, hops, exact=lower == hops)
