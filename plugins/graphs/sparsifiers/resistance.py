"""Spectral sparsification by effective resistance (Spielman and Srivastava, 2008).

Keep each edge with probability p = min(1, rate · weight · resistance), and divide its weight by p. Weight times
resistance sums to less than n, so about rate·n edges are left. Any upper bound on the resistance will do.

Guarantee: by the matrix Chernoff bound (Tropp, 2012), the Laplacian is within 1 ± eps except with probability
2·n·exp(−rate·h), where h = (1 + eps)·ln(1 + eps) − eps.

A graph that fits the buffer is reduced once. A larger one is merged with what came before and reduced again, whenever
the buffer fills. The errors do not pile up (Kyng, Pachocki, Peng and Sachdeva, 2017): an edge's weight is a martingale
that never passes the value which one sampling of the whole graph would give it, so the same bound applies. The rate
only rises by 1 + eps, as resistances then come from a sparsifier and not from the graph.

State: the vertices, and a table of weighted edges.
"""

import math
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from sql_stream.plugin import EDGE, Answer, Batch, Floats, Input, Integers, LimitError, Plan, State, Takes, eps
from sql_stream_plugins.graphs.disjoint_sets import DisjointSets
from sql_stream_plugins.graphs.edge_table import EdgeTable, edge_ends
from sql_stream_plugins.graphs.graph_methods import (
    CLIQUE,
    EMPTY_BYTES,
    WEIGHTED_EDGE_COLUMNS,
    GraphMethod,
    read_edge_weights,
)
from sql_stream_plugins.graphs.sparsifiers.effective_resistance import (
    PROJECTION_SLACK,
    resistance_bounds,
    suits_dense_solver,
)
from sql_stream_plugins.graphs.vertices import MAX_VERTICES, NamedVertices

# The memory that a reduction needs per edge, including the solver's matrices.
_WORKING_BYTES = 160
# Saved sketches must have equal shapes to merge, so their buffer size does not depend on the memory limit.
_STANDARD_BUFFER = 1 << 23
# Half of delta is for the sampling. The other half covers the resistance bounds of so many reductions.
_COVERED_REDUCTIONS = 100


def sampling_rate(n: int, error: float, delta: float) -> float:
    return math.log(4 * max(n, 1) / delta) / ((1 + error) * math.log1p(error) - error)


def find_dense_parts(n: int, u: Integers, v: Integers, rate: float) -> Iterator[Integers]:
    """The rows of each connected piece of the graph that is worth solving.

    An edge at a vertex of degree below the rate is simply kept: there are at most rate·n of those. Leaving them out of
    a piece only raises its resistances, and a sparse graph needs no solving at all.
    """
    crowded = np.bincount(u, minlength=n) + np.bincount(v, minlength=n) > rate
    rows = np.flatnonzero(crowded[u] & crowded[v])
    pieces = DisjointSets(n)
    pieces.join(u[rows], v[rows])
    roots = pieces.roots()
    piece_of_row = roots[u[rows]]
    vertices, edges = np.bincount(roots, minlength=n), np.bincount(piece_of_row, minlength=n)
    rows, ends = rows[np.argsort(piece_of_row, kind="stable")], np.cumsum(edges)
    for piece in np.flatnonzero(edges > rate * vertices / 2):
        size, count = int(vertices[piece]), int(edges[piece])
        if suits_dense_solver(size, count) or count > PROJECTION_SLACK * rate * size:
            yield rows[ends[piece] - count : ends[piece]]


class Sparsifier(State):
    saved = ("vertices", "table", "reductions", "kept")
    saved_like_new = ("reductions", "kept")

    def __init__(self, error: float, delta: float, buffer: int, seed: int) -> None:
        self.error, self.delta, self.buffer, self.seed = error, delta, buffer, seed
        self.vertices = NamedVertices()
        self.table = EdgeTable(np.float64)
        # How many reductions changed the graph, and how many edges remained after the last attempt.
        self.reductions = 0
        self.kept = 0
        # Keeps the reductions of states that will be merged independent, even if they saw the same edges.
        self.salt = 0

    def update(self, batch: Batch) -> None:
        weights = read_edge_weights(batch) if "w" in batch.inputs else np.ones(len(batch))
        with np.errstate(over="ignore"):
            weights = weights * batch.weights_or_ones()
        self.table.add(*self.vertices.add(batch), weights)
        self.salt = self.salt or int(batch.rng.integers(2**62))
        self._make_room()

    def merge(self, other: Self) -> None:
        ids = self.vertices.absorb(other.vertices)
        codes, weights = other.table.totals()
        u, v = edge_ends(codes)
        self.table.add(ids[u], ids[v], weights)
        self.reductions += other.reductions
        self.salt = (self.salt + other.salt) % 2**62
        self._make_room()

    def save(self) -> dict[str, Any]:
        return super().save() | {"salt": self.salt}

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        self.table.check_ends(len(self.vertices))
        self.salt = int(saved.get("salt", 0))

    def sample_edges(self, last: bool) -> tuple[Integers, Floats, bool]:
        """The codes and weights of a sample of the edges held, and whether it differs from them."""
        codes, weights = self.table.totals()
        with np.errstate(over="ignore"):
            if np.isinf(weights.sum()):
                raise LimitError("the edges' weights add up beyond the range of a double", hint="scale them down")
        # More vertices may arrive before the last reduction, so earlier ones assume the largest possible graph.
        rate = sampling_rate(len(self.vertices) if last else MAX_VERTICES, self.error, self.delta)
        if self.reductions or not last:
            rate *= 1 + self.error
        content = (codes.view(np.uint64) * weights.view(np.uint64)).sum(), self.vertices.index.keys().sum()
        seeds = [self.seed % 2**64, self.reductions, int(codes.sum()) % 2**64, *map(int, content)]
        rng = np.random.default_rng(seeds if last else [*seeds, self.salt])
        chances = self._sampling_probabilities(*edge_ends(codes), weights, rate, rng)
        kept = rng.random(len(codes)) < chances
        return codes[kept], weights[kept] / chances[kept], bool((chances < 1).any())

    def _sampling_probabilities(
        self, u: Integers, v: Integers, weights: Floats, rate: float, rng: np.random.Generator
    ) -> Floats:
        chances = np.ones(len(u))
        for rows in find_dense_parts(len(self.vertices), u, v, rate):
            members = np.zeros(len(self.vertices), np.bool_)
            members[u[rows]] = members[v[rows]] = True
            ids = np.cumsum(members) - 1
            failure = self.delta / (2 * _COVERED_REDUCTIONS) * len(rows) / len(u)
            resistances = resistance_bounds(int(members.sum()), ids[u[rows]], ids[v[rows]], weights[rows], failure, rng)
            if resistances is not None:
                chances[rows] = np.minimum(1, rate * weights[rows] * resistances)
        return chances

    def _make_room(self) -> None:
        # A graph too sparse to shrink outgrows the buffer, and is not tried again until it is half as large again.
        full = max(self.buffer, self.kept * 3 // 2)
        if self.table.needs_compacting or len(self.table) > full + full // 8:
            self.table.compact()
            if len(self.table) > full:
                codes, weights, changed = self.sample_edges(last=False)
                self.table.replace(codes, weights)
                self.reductions += changed
                self.kept = len(codes)


class SparsifyResistance(GraphMethod):
    """Samples edges by effective resistance and reweights them, so that every cut is within 1 ± eps of the graph's.

    With probability 1 − delta the whole Laplacian is within that factor. Repeated edges add their weights, WEIGHT BY
    multiplies them, and a negative weight is an error. About 2·n·ln(4·n/delta)/eps² edges are kept for n vertices, so
    it can drop edges only from dense graphs, of degree in the hundreds at eps=0.5; a sparser one comes back whole and
    `exact`. A graph that fits in memory is reduced once. A larger one is reduced each time memory fills, and keeps more
    edges. Spielman and Srivastava, "Graph sparsification by effective resistances", 2008.
    """

    summary = "A reweighted subgraph with fewer edges and nearly the same cuts and Laplacian"
    purpose = (
        "Use it to shrink a dense graph before you partition or cluster it. The edges that are kept weigh more, to "
        "make up for the rest."
    )
    example = f"SELECT SPARSIFY(u, v, eps=0.95, delta=0.5) FROM {CLIQUE}"
    inputs = (*EDGE, Input("w", Takes.NUMBER, optional=True))
    parameters = (eps(0.5, "the relative error allowed in the Laplacian"),)
    merges = True
    order_dependent = True
    lower_bound = "the exact Laplacian is the graph itself; GROUP BY u, v lists it"

    def plan(self) -> Plan:
        error, delta = self.args["eps"], self.args["delta"]
        buffer = self.context.memory // _WORKING_BYTES if self.context.allows(2) else _STANDARD_BUFFER
        return Plan(
            Sparsifier,
            {"error": error, "delta": delta, "buffer": buffer, "seed": self.context.seed},
            bytes=EMPTY_BYTES,
            grows=True,
            single_copy=True,
            guarantee=f"the Laplacian within ±{100 * error:g}% with probability {1 - delta:.15g}",
            columns=WEIGHTED_EDGE_COLUMNS,
        )

    def answer(self, state: Sparsifier) -> Answer:
        codes, weights, changed = state.sample_edges(last=True)
        rows, reductions = state.vertices.rows(*edge_ends(codes), weights), state.reductions + changed
        if not reductions:
            return Answer(rows, exact=True)
        return Answer(rows, confidence=max(0.0, 1 - state.delta / 2 * (1 + max(1, reductions / _COVERED_REDUCTIONS))))
