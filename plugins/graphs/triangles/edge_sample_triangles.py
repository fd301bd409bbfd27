"""Triangles from a sample of the edges (Tsourakakis et al., 2009), chosen by hash.

If each edge is kept with probability p, the t triangles of the sample estimate the graph's as t/p³.

The interval: triangles that share an edge are kept or lost together, so t has variance V = t·(1 − p³) + 2·k·(1 − p),
estimated with the k pairs of sampled triangles that share one. With L = ln(2/delta), t lies within √(2·L·V) of its mean
as far as the sample shows (from below, this is Janson's inequality). But a sample can miss the few edges on which many
triangles rest, and then it misses their variance too. Up to L/−ln(1 − p) such edges may all be absent, and each would
have closed about as many triangles as its ends have common neighbours in the sample. The upper end allows for that
with the pairs of vertices that have the most, as the linear term of Bernstein's inequality.

State: an `EdgeSample`, or under deletions a `NetEdgeSample`.
"""

import math
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from sql_stream.plugin import Answer, Batch, Hashes, Integers, KeyIndex, Number, Plan, State
from sql_stream_plugins.graphs import _graphs
from sql_stream_plugins.graphs.adjacency import Adjacency
from sql_stream_plugins.graphs.graph_methods import CLIQUE, EMPTY_BYTES, Triangles
from sql_stream_plugins.graphs.triangles.edge_sample import EdgeSample
from sql_stream_plugins.graphs.triangles.net_edge_sample import NetEdgeSample

# The steps for each sampled edge that the search for common neighbours may take before it settles for a bound.
_SEARCH_STEPS = 200


def count_triangles_per_edge(n: int, u: Integers, v: Integers) -> Integers:
    """How many triangles each edge lies in. Edges point to the end of higher degree, so the time is O(m^1.5)."""
    degrees = np.bincount(u, minlength=n) + np.bincount(v, minlength=n)
    turned = (degrees[u] > degrees[v]) | ((degrees[u] == degrees[v]) & (u > v))
    graph = Adjacency.directed(n, np.where(turned, v, u), np.where(turned, u, v))
    through = np.zeros(len(u), np.int64)
    _graphs.count_triangles(graph.starts, graph.heads, np.full(n, -1), through)
    return through


def most_common_neighbours(n: int, u: Integers, v: Integers, pairs: float) -> float:
    """An upper bound on the total number of common neighbours of any `pairs` pairs of vertices.

    The search goes by falling degree, so the degree at which it stops bounds all the pairs that are left.
    """
    graph = Adjacency.undirected(n, u, v)
    degrees = np.diff(graph.starts)
    by_degree, shared = np.argsort(-degrees, kind="stable"), np.zeros(n, np.int64)
    pairs_sharing = np.zeros(degrees.max(initial=0) + 1, np.int64)
    stopped_at = _graphs.count_close_pairs(
        graph.starts, graph.heads, by_degree, shared, pairs_sharing, pairs, _SEARCH_STEPS * len(u)
    )
    return pairs * stopped_at + float(np.minimum(pairs_sharing[stopped_at + 1 :], pairs).sum())


class SampledGraph(State):
    saved = ("edges",)
    sample_type: ClassVar[Any] = EdgeSample

    def __init__(self, budget: int) -> None:
        self.edges = self.sample_type(budget)

    def update(self, batch: Batch) -> None:
        self.edges.add(batch)

    def merge(self, other: Self) -> None:
        self.edges.merge(other.edges)


class NetSampledGraph(SampledGraph):
    sample_type = NetEdgeSample


class TrianglesEdgeSample(Triangles):
    """Counts the triangles among a sample of `edges` edges, and scales up. Exact while the graph fits that budget.

    One pass, in at most 60 bytes for each edge of the budget. Edges are chosen by their hash, so repeated and reversed
    ones do no harm. The bounds are computed from the sample. They are wider where triangles share edges, and allow for
    unsampled edges that are part of many triangles; a larger budget narrows them.

    Under deletions an edge is present while its net weight is not zero. The budget then applies to the most edges that
    were present at one time, so a graph that has shrunk since is left with a smaller sample, and a wider interval.

    Tsourakakis, Kang, Miller and Faloutsos, "DOULION: counting triangles in massive graphs with a coin", 2009.
    """

    example = f"SELECT TRIANGLES(u, v, edges=400) FROM {CLIQUE}"
    parameters = (Number("edges", "the most edges to keep", 1_000_000, whole=True, at_least=3),)
    merges = deletions = True
    # Under deletions, the order of the rows decides how many edges are present at one time.
    order_dependent = True
    priority = 30

    def plan(self) -> Plan:
        budget = self.args["edges"]
        held, sample = ("edges at one time", "at most so many") if self.context.deletions else ("edges", "so many")
        guarantee = (
            f"exact up to {budget:,} {held}; beyond that, an interval from a sample of {sample}, "
            f"with probability {1 - self.args['delta']:.15g}"
        )
        if self.context.deletions:
            size = NetEdgeSample.bytes_for(budget) + EMPTY_BYTES
            # With a copy for each thread, an edge and its deletion would both take room until the copies are merged.
            return Plan(NetSampledGraph, {"budget": budget}, bytes=size, guarantee=guarantee, single_copy=True)
        size = EdgeSample.bytes_for(budget) + EMPTY_BYTES
        return Plan(SampledGraph, {"budget": budget}, bytes=size, guarantee=guarantee)

    def answer(self, state: SampledGraph) -> Answer:
        ends, p = state.edges.sample()
        answer = self._count_in_sample(ends, p)
        if not isinstance(state.edges, NetEdgeSample):
            return answer
        if p < 1 and 2 * len(ends) < state.edges.budget:
            answer = replace(answer, note=f"deletions left only {len(ends):,} edges in the sample: raise edges=")
        return state.edges.weights.allow_for_cancelling(answer)

    def _count_in_sample(self, ends: Hashes, p: float) -> Answer:
        vertices = KeyIndex()
        u, v = vertices.add(ends[:, 0])[0], vertices.add(ends[:, 1])[0]
        through = count_triangles_per_edge(len(vertices), u, v)
        seen = int(through.sum()) // 3
        if p == 1:
            return Answer.exactly(seen)

        delta = self.args["delta"]
        log_odds = math.log(2 / delta)
        variance = seen * (1 - p**3) + float((through * (through - 1.0)).sum()) * (1 - p)
        absent_edges = log_odds / -math.log1p(-p)
        missed = p * (absent_edges + most_common_neighbours(len(vertices), u, v, absent_edges))
        lower = seen - math.sqrt(2 * log_odds * variance)
        upper = seen + missed + math.sqrt(missed**2 + 2 * log_odds * variance)
        return Answer(round(seen / p**3), max(seen, math.floor(lower / p**3)), math.ceil(upper / p**3), 1 - delta)
