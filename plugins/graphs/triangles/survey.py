"""The first pass of the triangle counters that need the vertex set, the number of edges, and each edge only once."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from sql_stream.plugin import (
    EXACT_METHOD,
    UNITS_PER_ONE,
    Answer,
    Batch,
    DataError,
    FixedPoint,
    Hashes,
    KeyIndex,
    LimitError,
    Number,
    Plan,
    State,
    as_weight,
    eps,
)
from sql_stream_plugins.graphs.graph_methods import EMPTY_BYTES, Triangles
from sql_stream_plugins.graphs.triangles.edge_sample import EdgeSample
from sql_stream_plugins.graphs.triangles.edge_sample_triangles import count_triangles_per_edge
from sql_stream_plugins.graphs.vertices import NamedVertices

# Repeats are looked for among so many edges, chosen by hash: all of a graph that has no more.
CHECKED_EDGES = 200_000
_USE_A_SAMPLE = "leave out eps and at_least, and use method='edge_sample'"


def drop_self_loops(batch: Batch, signed: bool) -> Batch:
    """Also drops the weights unless there are deletions, so that each row counts as one edge."""
    rows = np.flatnonzero(batch.item_input("u").hashes != batch.item_input("v").hashes)
    return Batch(batch.inputs, batch.weights if signed else None).take(rows)


class Estimator(State):
    """A second pass."""

    @abstractmethod
    def estimate(self) -> tuple[float, float, float]:
        """The number of triangles, and the ends of its interval."""


class AllEdges(State):
    """A second pass that keeps the whole graph, for a default whose estimator would be larger."""

    def __init__(self, most_edges: int, signed: bool) -> None:
        self.edges, self.signed = EdgeSample(most_edges, tallies=1), signed

    def update(self, batch: Batch) -> None:
        self.edges.add(batch, FixedPoint().units(batch if self.signed else Batch(batch.inputs))[:, 0])

    def merge(self, other: Self) -> None:
        self.edges.merge(other.edges)


class Survey(State):
    def __init__(
        self, error: float, delta: float, at_least: float, seed: int, signed: bool, memory: int, may_count: bool
    ) -> None:
        """With `may_count`, the triangles are counted exactly if the edges take less room than an estimator."""
        self.may_count, self.rows = may_count, 0
        self.error, self.delta, self.at_least = error, delta, at_least
        self.seed, self.signed, self.memory = seed, signed, memory
        self.vertices = NamedVertices()
        self.weights = FixedPoint()
        self.checked = EdgeSample(CHECKED_EDGES, tallies=1)
        self.total_weight: float = 0

    @abstractmethod
    def bytes_needed(self, n: int, m: int) -> int:
        """What the second pass would hold, for n vertices and m edges."""

    @abstractmethod
    def make_estimator(self, vertices: Hashes, m: int) -> Estimator: ...

    @property
    def too_small_for_a_triangle(self) -> bool:
        return min(len(self.vertices), round(self.total_weight)) < 3

    @property
    def can_count_now(self) -> bool:
        return self.may_count and self.checked.sample()[1] == 1

    def update(self, batch: Batch) -> None:
        weights = self.weights.units(batch if self.signed else Batch(batch.inputs))
        self.vertices.add(batch)
        self.rows += len(batch)
        # The low word of a weight is enough to tell a net 0 or 1 from anything else.
        self.checked.add(batch, weights[:, 0])
        self.total_weight += drop_self_loops(batch, self.signed).total()

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self.vertices.absorb(other.vertices)
        self.checked.merge(other.checked)
        self.rows += other.rows
        self.total_weight += other.total_weight

    def next_pass(self) -> State | None:
        self._refuse_repeats()
        if self.too_small_for_a_triangle or self.can_count_now:
            return None
        n, m = len(self.vertices), round(self.total_weight)
        needed = self.bytes_needed(n, m)
        if self.may_count and EdgeSample.bytes_for(self.rows, tallies=1) <= min(needed, self.memory):
            return AllEdges(self.rows, self.signed)
        if needed > self.memory:
            raise LimitError(
                f"counting triangles this way among {n:,} vertices and {m:,} edges needs {needed:,} bytes, "
                f"and the memory limit is {self.memory:,}",
                hint=f"raise eps, at_least or --memory; or {_USE_A_SAMPLE}",
            )
        return self.make_estimator(np.sort(self.vertices.index.keys()), m)

    def _refuse_repeats(self) -> None:
        edges, _ = self.checked.sample()
        repeated = edges[(edges[:, 2] != 0) & (edges[:, 2] != UNITS_PER_ONE)]
        if len(repeated):
            u, v = (self.vertices.names[end] for end in self.vertices.index.find(repeated[0, :2]))
            weight = as_weight(int(repeated.view(np.int64)[0, 2]))
            fault = f"has a net weight of {weight}" if self.signed else f"is repeated: it is given {weight} times"
            raise DataError(
                f"the edge between {u!r} and {v!r} {fault}, and this method needs each edge once, with no repeats",
                hint=f"if each edge is listed both ways, add WHERE u < v; to allow repeats, {_USE_A_SAMPLE}",
            )


class SurveyedTriangles(Triangles):
    parameters = (
        eps(0.1, "the relative error allowed, if there are `at_least` triangles"),
        Number("at_least", "a number of triangles that the graph is known to reach", at_least=1),
    )
    survey: ClassVar[type[Survey]]

    def plan(self) -> Plan:
        error, delta, at_least = self.args["eps"], self.args["delta"], self.args["at_least"]
        shape: dict[str, Any] = {
            "error": error,
            "delta": delta,
            "at_least": at_least,
            "seed": self.context.seed,
            "signed": self.context.deletions,
            "memory": self.context.memory,
            "may_count": not self.context.by_name,
        }
        # A single triangle needs the least memory. If even that is too much, the query is refused before reading.
        smallest: dict[str, Any] = shape | {"at_least": 1}
        least = self.survey(**smallest).bytes_needed(3, 3)
        guarantee = (
            f"within ±{100 * error:g}% with probability {1 - delta:.15g}, if there are at least {at_least:,} triangles"
        )
        return Plan(self.survey, shape, bytes=least + EMPTY_BYTES, grows=True, passes=2, guarantee=guarantee)

    def answer(self, state: Survey | AllEdges | Estimator) -> Answer:
        if isinstance(state, AllEdges):
            return _count_exactly(state.edges)
        if isinstance(state, Survey):
            if state.can_count_now:
                return _count_exactly(state.checked)
            return Answer.exactly(0) if state.too_small_for_a_triangle else Answer(None, 0)
        value, lower, upper = (max(0, round(number)) for number in state.estimate())
        answer = Answer(value, lower, upper, 1 - self.args["delta"])
        if upper < self.args["at_least"]:
            note = "there are fewer triangles than at_least: the interval holds, but the error may be above eps"
            return replace(answer, note=note)
        return answer


def _count_exactly(graph: EdgeSample) -> Answer:
    """The triangles of a sample that holds every edge, with its net weight."""
    edges, vertices = graph.sample()[0], KeyIndex()
    u, v = (vertices.add(edges[edges[:, 2] != 0, end])[0] for end in (0, 1))
    triangles = int(count_triangles_per_edge(len(vertices), u, v).sum()) // 3
    return replace(Answer.exactly(triangles), method=EXACT_METHOD)
