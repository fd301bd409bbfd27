"""Connectivity under deletions, triangles and the sparsifier."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import networkx as nx
import numpy as np

from benchmarks.accuracy import Case, Stream, Verdict, interval, with_deletions, within
from benchmarks.accuracy.judges import Judge
from sql_stream.plugin import Answer, Floats, Integers


def clique(n: int) -> Integers:
    return np.random.default_rng(0).permutation(np.column_stack(np.triu_indices(n, 1)))


def stream_of(name: str, edges: Integers, weights: Integers | None = None) -> Stream:
    return Stream(name, list(edges.T.copy()), weights)


@cache
def graph_of(stream: Stream) -> nx.Graph:
    """The simple graph that is left at the end."""
    u, v = (column.tolist() for column in stream.columns[:2])
    net: Counter[tuple[int, int]] = Counter()
    for a, b, weight in zip(u, v, [1] * len(u) if stream.weights is None else stream.weights.tolist(), strict=True):
        net[min(a, b), max(a, b)] += weight
    graph = nx.Graph(edge for edge, weight in net.items() if weight)
    graph.add_nodes_from(u + v)
    return graph


@cache
def hubs() -> list[Stream]:
    """Vertices with enough leaves to be sketched in each part of a merge, joined by what is left of a clique."""
    n, leaves = 6, 2_100
    stars = np.column_stack([np.arange(n * leaves) % n, n + np.arange(n * leaves)])
    among = clique(n)
    deleted = among[among[:, 1] - among[:, 0] != 1]
    weights = np.repeat([1, -1], [len(stars) + len(among), len(deleted)])
    return [stream_of("path of hubs", np.concatenate([stars, among, deleted]), weights)]


@cache
def thinned_cliques() -> list[Stream]:
    """All of a clique is deleted but a long ring, or a sparse random graph, so that Borůvka needs many rounds."""
    edges = clique(140)
    remains = {"ring": np.isin(edges[:, 1] - edges[:, 0], (1, 139)), "sparse graph": np.arange(len(edges)) < 200}
    return [
        stream_of(name, np.concatenate([edges, edges[~kept]]), np.repeat([1, -1], [len(edges), (~kept).sum()]))
        for name, kept in remains.items()
    ]


def equal(answer: Answer, truth: bool) -> Verdict:
    return Verdict(answer.value is truth)


def spans(answer: Answer, graph: nx.Graph) -> Verdict:
    sets = nx.utils.UnionFind()
    for row in answer.value:
        if not graph.has_edge(row["u"], row["v"]) or sets[row["u"]] == sets[row["v"]]:
            return Verdict(False)
        sets.union(row["u"], row["v"])
    return Verdict(len(answer.value) == len(graph) - components(graph))


components = cache(nx.number_connected_components)


def skewed_graphs() -> list[Stream]:
    """In a book, every triangle rests on one edge."""
    book = np.array([(0, 1), *((end, page) for page in range(2, 202) for end in (0, 1))])
    return [
        stream_of("power law", np.array(nx.powerlaw_cluster_graph(800, 10, 0.9, seed=0).edges)),
        stream_of("random", clique(180)[:8000]),
        stream_of("cliques", np.array(nx.ring_of_cliques(40, 20).edges)),
        stream_of("books", np.concatenate([book + 202 * copy for copy in range(20)])),
    ]


def dense_graphs() -> list[Stream]:
    """Each has about 150,000 triangles."""
    return [stream_of("random", clique(110)[:5400]), stream_of("two cliques", np.array(nx.barbell_graph(78, 0).edges))]


def dense_graph_with_deletions() -> list[Stream]:
    edges = clique(110)
    weights = np.repeat([1, -1], [len(edges), len(edges) - 5400])
    return [stream_of("clique with deletions", np.concatenate([edges, edges[5400:]]), weights)]


def triangles(stream: Stream) -> int:
    return sum(nx.triangles(graph_of(stream)).values()) // 3


def weighted_dense_graphs() -> list[Stream]:
    barbell, edges = np.array(nx.barbell_graph(100, 0).edges), clique(140)
    return [
        Stream("two cliques", [*barbell.T.copy(), np.ones(len(barbell))]),
        Stream("log-normal weights", [*edges.T.copy(), np.random.default_rng(0).lognormal(0, 1, len(edges))]),
    ]


def grounded_laplacian(u: Integers, v: Integers, weights: Floats) -> Floats:
    adjacency = np.zeros((max(v) + 1,) * 2)
    np.add.at(adjacency, (u, v), weights)
    adjacency += adjacency.T
    return (np.diag(adjacency.sum(axis=1)) - adjacency)[1:, 1:]


def whitening(stream: Stream) -> Floats:
    return np.linalg.inv(np.linalg.cholesky(grounded_laplacian(*stream.columns)))


SPARSIFY = {"eps": 0.9, "delta": 0.1}


def spectrum_within_eps(answer: Answer, whiten: Floats) -> Verdict:
    laplacian = grounded_laplacian(*np.array([[row["u"], row["v"]] for row in answer.value]).T, weights_of(answer))
    return Verdict(bool(np.abs(np.linalg.eigvalsh(whiten @ laplacian @ whiten.T) - 1).max() <= SPARSIFY["eps"]))


def weights_of(answer: Answer) -> Floats:
    return np.array([row["weight"] for row in answer.value], np.float64)


def graph_past_the_buffer() -> list[Stream]:
    """It is reduced while it is read or merged, which drops edges only at a degree above 300."""
    edges = clique(480)
    return [Stream("clique past the buffer", [*edges.T.copy(), np.ones(len(edges))])]


def agm_cases(function: str, truth: Callable[[nx.Graph], Any], judge: Judge = interval) -> list[Case]:
    """As it is planned, and with a sketch for every vertex, which otherwise takes a degree above 512."""
    case = Case(f"{function}.agm", {"delta": 0.1}, lambda stream: truth(graph_of(stream)), judge=judge, streams=hubs)
    every_vertex = replace(case, streams=thinned_cliques, shape={"listed_degree": 0}, cost=4, outgrows_data=True)
    return [replace(case, cost=5), every_vertex]


TWO_PASS = {"at_least": 150_000, "delta": 0.1}

CASES = [
    *agm_cases("components", components),
    *agm_cases("connected", nx.is_connected, equal),
    *agm_cases("bipartite", nx.is_bipartite, equal),
    *agm_cases("forest", lambda graph: graph, spans),
    Case("triangles.edge_sample", {"edges": 2500, "delta": 0.1}, triangles, streams=skewed_graphs),
    Case(
        "triangles.edge_sample",
        {"edges": 2500, "delta": 0.1},
        triangles,
        streams=with_deletions(skewed_graphs, share=0.25),
    ),
    Case("triangles.edge_vertex", TWO_PASS | {"eps": 0.3}, triangles, judge=within(0.3), streams=dense_graphs),
    Case(
        "triangles.moments",
        TWO_PASS | {"eps": 0.6},
        triangles,
        judge=within(0.6),
        streams=lambda: dense_graphs()[:1] + dense_graph_with_deletions(),
        cost=5,
    ),
    Case("sparsify.resistance", SPARSIFY, whitening, judge=spectrum_within_eps, streams=weighted_dense_graphs, cost=4),
    Case(
        "sparsify.resistance",
        SPARSIFY,
        whitening,
        judge=spectrum_within_eps,
        streams=graph_past_the_buffer,
        context={"memory": 8 << 20},
        cost=10,
    ),
]
