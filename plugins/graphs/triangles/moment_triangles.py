"""Triangles from frequency moments (Bar-Yossef, Kumar and Sivakumar, 2002).

Let each edge {u, v} stand for the n − 2 triples {u, v, w}. A triple's frequency is then the number of edges among its
vertices, and (f − 1)(f − 2)/2 is 1 for a triangle and 0 for one or two edges. So T = F₀ − 1.5·F₁ + 0.5·F₂.

F₁ is m·(n − 2). F₂ comes from a bucketed tug-of-war sketch, with variance at most 2·F₂²/width. F₀ comes from the share
of buckets that are empty (Whang et al., 1990), with the triples thinned to one a bucket at most; its variance is below
2·F₀²/width. Both are linear, so edges may be deleted.

Guarantee: F₀ ≤ F₁ and F₂ ≤ 3·F₁ bound the variance of one copy, Chebyshev's inequality gives the width at which it is
within eps·at_least, and the median of the copies fails with probability delta.

State: the vertices' hashes, and two tables of copies × width counters.
"""

import math
from typing import Self

import numpy as np

from sql_stream.plugin import Batch, Counters, FixedPoint, Hashes, HashFamily, Units, cheapest_median, combine_hashes
from sql_stream_plugins.graphs.graph_methods import CLIQUE
from sql_stream_plugins.graphs.triangles.survey import Estimator, Survey, SurveyedTriangles, drop_self_loops

_TRIPLES_AT_ONCE = 1 << 16


def moment_bounds(n: int, m: int) -> tuple[int, int]:
    """The most that F₀ and F₂ can be."""
    f1, triples = m * (n - 2), math.comb(n, 3)
    return min(f1, triples), 3 * f1


class TripleMoments(Estimator):
    def __init__(self, vertices: Hashes, m: int, shape: tuple[int, int], margin: float, signed: bool, seed: int):
        self.vertices, self.m, self.margin, self.signed = vertices, m, margin, signed
        copies, self.width = shape
        # Triples are dealt to this many buckets, of which the first `width` are watched. The last counter is the rest.
        self.buckets = max(self.width, moment_bounds(len(vertices), m)[0]) + 1
        self.occupancy, self.tug_of_war = Counters(copies, self.width + 1), Counters(copies, self.width)
        self.occupancy_hash = HashFamily(seed, "triples f0", copies, independence=4)
        self.tug_of_war_hash = HashFamily(seed, "triples f2", copies, independence=4)

    def update(self, batch: Batch) -> None:
        edges = drop_self_loops(batch, self.signed)
        u, v = edges.item_input("u").hashes[:, None], edges.item_input("v").hashes[:, None]
        weights = FixedPoint().units(edges)
        step = max(1, _TRIPLES_AT_ONCE // len(self.vertices))
        for start in range(0, len(edges), step):
            ends = slice(start, start + step)
            edge, third = np.nonzero((self.vertices != u[ends]) & (self.vertices != v[ends]))
            sums = (u[ends] + v[ends])[edge, 0] + self.vertices[third]
            self._add_triples(combine_hashes(sums, sums), weights[ends].take(edge, axis=0))

    def merge(self, other: Self) -> None:
        self.occupancy.merge(other.occupancy)
        self.tug_of_war.merge(other.tug_of_war)

    def estimate(self) -> tuple[float, float, float]:
        empty = (~self.occupancy.units[:, :-1].any(axis=2)).sum(axis=1)
        f0 = np.log(np.maximum(empty, 1) / self.width) / math.log1p(-1 / self.buckets)
        f1 = self.m * (len(self.vertices) - 2)
        f2 = (self.tug_of_war.floats() ** 2).sum(axis=1)
        triangles = float(np.median(f0 - 1.5 * f1 + 0.5 * f2))
        return triangles, triangles - self.margin, triangles + self.margin

    def _add_triples(self, triples: Hashes, weights: Units) -> None:
        self.occupancy.add(np.minimum(self.occupancy_hash.buckets(triples, self.buckets), self.width), weights)
        family = self.tug_of_war_hash
        self.tug_of_war.add(family.buckets(triples, self.width), weights, family.signs(triples))


class MomentSurvey(Survey):
    def margin(self, n: int, m: int) -> float:
        # No graph has more triangles than a third of F₁.
        return self.error * min(self.at_least, m * (n - 2) / 3)

    def table_shape(self, n: int, m: int) -> tuple[int, int]:
        f0, f2 = moment_bounds(n, m)
        variance = 2 * f0**2 + 0.25 * 2 * f2**2
        return cheapest_median(lambda failure: variance / (failure * self.margin(n, m) ** 2), self.delta)

    def bytes_needed(self, n: int, m: int) -> int:
        copies, width = self.table_shape(n, m)
        return 8 * n + 2 * 16 * copies * (width + 1)

    def make_estimator(self, vertices: Hashes, m: int) -> Estimator:
        n = len(vertices)
        return TripleMoments(vertices, m, self.table_shape(n, m), self.margin(n, m), self.signed, self.seed)


class TrianglesMoments(SurveyedTriangles):
    """Reduces triangles to the frequency moments of vertex triples, whose linear sketches support deletions.

    Within eps·at_least of the count with probability 1 − delta, so within 1 ± eps if there are `at_least` triangles. It
    takes two passes, n steps for each edge, and O((m·n/(eps·at_least))²·log(1/delta)) counters for m edges and n
    vertices, so it suits small dense graphs. If that would not fit in memory, the query stops after the first pass,
    which finds m and n. Each edge must end with a net weight of 0 or 1: that is checked for all edges up to 200,000,
    and beyond that for a sample of that size. Bar-Yossef, Kumar and Sivakumar, "Reductions in streaming algorithms,
    with an application to counting triangles in graphs", 2002.
    """

    example = f"SELECT TRIANGLES(u, v, eps=0.2, at_least=8000, method='moments') FROM {CLIQUE}"
    merges = True
    deletions = True
    priority = 10
    survey = MomentSurvey
