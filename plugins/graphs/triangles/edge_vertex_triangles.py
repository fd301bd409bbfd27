"""Triangles by sampling an edge and a vertex (Buriol et al., 2006).

A trial picks one of the m edges {u, v} and one of the n − 2 other vertices w. It succeeds if {u, w} and {v, w} both
come later in the stream. Each triangle allows one such pick, by its first edge, so a trial succeeds with probability
T/(m·(n − 2)).

Guarantee: by Chernoff's bound, (2 + eps)·ln(2/delta)/eps² expected successes put the estimate within 1 ± eps. The
interval is the exact binomial one, and holds for any T.

State: the vertices' hashes; for each trial its place in the stream, its w and its two awaited edges; and where each
awaited edge was seen.
"""

import math

import numpy as np

from sql_stream.plugin import Batch, Hashes, Integers, KeyIndex, binomial_limits
from sql_stream_plugins.graphs.graph_methods import CLIQUE
from sql_stream_plugins.graphs.triangles.survey import Estimator, Survey, SurveyedTriangles, drop_self_loops
from sql_stream_plugins.graphs.vertices import edge_hashes, grow_array

_TRIAL_BYTES = 32
# Each awaited edge takes a hash table slot (at the lowest load factor) and a stream position.
_AWAITED_EDGE_BYTES = 56


class EdgeVertexTrials(Estimator):
    def __init__(self, vertices: Hashes, m: int, trials: int, delta: float, seed: int) -> None:
        self.vertices, self.m, self.delta = vertices, m, delta
        rng = np.random.default_rng(seed % 2**64)
        self.places = np.sort(rng.integers(0, m, trials))
        self.third_vertices = rng.integers(0, len(vertices) - 2, trials)
        self.awaited = KeyIndex()
        self.awaited_by = np.zeros((trials, 2), np.int64)
        self.seen_at = np.full(1, -1)
        self.edges_seen = 0

    def update(self, batch: Batch) -> None:
        edges = drop_self_loops(batch, signed=False)
        u, v = edges.item_input("u").hashes, edges.item_input("v").hashes
        starting = slice(*np.searchsorted(self.places, [self.edges_seen, self.edges_seen + len(u)]))
        picked = self.places[starting] - self.edges_seen
        w = self._other_vertex(u[picked], v[picked], self.third_vertices[starting])
        for side, end in enumerate((u, v)):
            self.awaited_by[starting, side] = self.awaited.add(edge_hashes(end[picked], w))[0]

        self.seen_at = grow_array(self.seen_at, len(self.awaited), -1)
        ids = self.awaited.find(edge_hashes(u, v))
        rows = np.flatnonzero(ids >= 0)
        self.seen_at[ids[rows]] = self.edges_seen + rows
        self.edges_seen += len(u)

    def estimate(self) -> tuple[float, float, float]:
        closed = (self.seen_at[self.awaited_by].min(axis=1) > self.places) & (self.places < self.edges_seen)
        successes, trials, picks = int(closed.sum()), len(closed), self.m * (len(self.vertices) - 2)
        lower, upper = binomial_limits(successes, trials, self.delta)
        return picks * successes / trials, picks * lower, picks * upper

    def _other_vertex(self, u: Hashes, v: Hashes, draws: Integers) -> Hashes:
        """Turn a draw below n − 2 into a vertex, by stepping over both ends of the edge."""
        for end in (np.minimum(u, v), np.maximum(u, v)):
            draws = draws + (draws >= np.searchsorted(self.vertices, end))
        return self.vertices[draws]


class EdgeVertexSurvey(Survey):
    def trials_needed(self, n: int, m: int) -> int:
        successes = (2 + self.error) * math.log(2 / self.delta) / self.error**2
        # No graph has more triangles than a third of the picks.
        return math.ceil(successes * max(3, m * (n - 2) / self.at_least))

    def bytes_needed(self, n: int, m: int) -> int:
        trials = self.trials_needed(n, m)
        return 8 * n + _TRIAL_BYTES * trials + _AWAITED_EDGE_BYTES * min(2 * trials, math.comb(n, 2))

    def make_estimator(self, vertices: Hashes, m: int) -> Estimator:
        return EdgeVertexTrials(vertices, m, self.trials_needed(len(vertices), m), self.delta, self.seed)


class TrianglesEdgeVertex(SurveyedTriangles):
    """Picks an edge and a vertex at random, many times, and waits for the two edges that would close the triangle.

    Within 1 ± eps with probability 1 − delta if there are `at_least` triangles; the interval holds even if not. It
    takes two passes and (2 + eps)·ln(2/delta)/eps² · m·n/at_least trials for m edges and n vertices, so it suits dense
    graphs. If that would not fit in memory, the query stops after the first pass, which finds m and n. No edge may be
    repeated, even in reverse: that is checked for all edges up to 200,000, and beyond that for a sample of that size.
    Buriol, Frahling, Leonardi, Marchetti-Spaccamela and Sohler, "Counting triangles in data streams", 2006.
    """

    example = f"SELECT TRIANGLES(u, v, eps=0.1, at_least=5000, method='edge_vertex') FROM {CLIQUE}"
    order_dependent = True
    priority = 20
    survey = EdgeVertexSurvey
