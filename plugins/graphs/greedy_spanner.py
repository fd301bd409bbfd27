"""The greedy spanner (Althöfer et al., 1993), as a stream algorithm (Feigenbaum et al., 2005).

Keep an edge when its ends are more than `stretch` apart in what is kept so far. Each dropped edge then has a detour
of at most `stretch` hops, so no distance grows by more than that factor. Each cycle that is kept has at least
stretch + 2 edges, which leaves room for only O(n^(1 + 1/⌈stretch/2⌉)) edges.

State: the vertices, the kept edges as linked adjacency lists, and the longest detour that any edge was given.
"""

import math
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from sql_stream.plugin import Answer, Batch, Integers, ItemParameter, LimitError, Number, Plan, State
from sql_stream_plugins.graphs import _kernels
from sql_stream_plugins.graphs.functions import CLIQUE, EDGE_COLUMNS, EMPTY_BYTES, RINGS, GraphMethod, missing_end
from sql_stream_plugins.graphs.vertices import Ids, NamedVertices, Vertices, with_room

STRETCH = Number("stretch", "the most by which a distance may be multiplied", 3, whole=True, at_least=1, at_most=10**9)

# Arcs are numbered in 31 bits.
_MAX_EDGES = 1 << 30
# Rows for one call of the kernel, which needs room for all of them and cannot be interrupted.
_STEP = 4096


class Spanner(State):
    def __init__(self, stretch: int) -> None:
        self.stretch = stretch
        self.vertices = Vertices()
        self.longest_detour = 1
        self._count = 0
        self._first_arc = np.zeros(0, np.int32)
        self._degree = np.zeros(0, np.int32)
        self._arcs = np.zeros((2, 2), np.int32)

    @property
    def edges(self) -> Integers:
        return self._arcs[: 2 * self._count, 0].reshape(-1, 2).astype(np.int64)

    def update(self, batch: Batch) -> None:
        self._offer(*self.vertices.add(batch), self.stretch)

    def merge(self, other: Self) -> None:
        """The union of two spanners spans the union. Thinning it again would multiply the stretch."""
        ids = self.vertices.absorb(other.vertices)
        self._keep_all(ids[other.edges])
        self.longest_detour = max(self.longest_detour, other.longest_detour)

    def hops(self, source: int, target: int) -> int | None:
        hops = _kernels.spanner_distance(*self._search_space(), source, target)
        return None if hops < 0 else hops

    def save(self) -> dict[str, Any]:
        return {"vertices": self.vertices.save(), "edges": self.edges, "longest_detour": self.longest_detour}

    def load(self, saved: dict[str, Any]) -> None:
        self.vertices.load(saved["vertices"])
        self._keep_all(saved["edges"])
        self.longest_detour = saved["longest_detour"]

    def _keep_all(self, edges: Integers) -> None:
        v, u = edges.T.copy()
        self._offer(u, v, stretch=1)

    def _offer(self, u: Integers, v: Integers, stretch: int) -> None:
        self._first_arc = with_room(self._first_arc, len(self.vertices), -1)
        self._degree = with_room(self._degree, len(self.vertices))
        first_arc, degree, _, reached_by, queues = self._search_space()
        for start in range(0, len(u), _STEP):
            tails, heads = u[start : start + _STEP], v[start : start + _STEP]
            if self._count + len(tails) > _MAX_EDGES:
                raise LimitError(f"a spanner may have at most {_MAX_EDGES:,} edges", hint="allow a larger stretch")
            self._arcs = with_room(self._arcs, 2 * (self._count + len(tails)))
            self._count, detour = _kernels.extend_spanner(
                first_arc, degree, self._arcs, reached_by, queues, start, self._count, tails, heads, stretch
            )
            self.longest_detour = max(self.longest_detour, detour)

    def _search_space(self) -> tuple[Ids, Ids, Ids, Integers, Ids]:
        """The graph, and fresh marks and queues for searching it."""
        n = len(self.vertices)
        return self._first_arc, self._degree, self._arcs, np.zeros(n, np.int64), np.empty((2, n), np.int32)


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

    It keeps O(n^(1+1/⌈stretch/2⌉)) edges of a graph with n vertices: about n^1.5 at most for stretch=3. Merged
    spanners keep the stretch, and their sizes add. The answer is `exact` when no edge was dropped.
    Althöfer, Das, Dobkin, Joseph and Soares, "On sparse spanners of weighted graphs", 1993.
    """

    summary = "A sparse subgraph in which no distance is more than `stretch` times what it was."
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

    summary = "The number of hops between two vertices, to within a factor of `stretch`."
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
            return Answer(None, exact=True, note=missing_end(self, source) if len(state.vertices) else None)
        hops = state.hops(source, target)
        if hops is None:
            return Answer(None, exact=True)
        lower = math.ceil(hops / state.longest_detour)
        return Answer(hops, lower, hops, exact=lower == hops)
