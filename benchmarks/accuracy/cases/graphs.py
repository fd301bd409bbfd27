"""Connectivity under deletions, triangles and the sparsifier."""

from collections import Counter
from functools import cache

import networkx as nx
import numpy as np

from benchmarks.accuracy import Case, Stream, Verdict, with_deletions, within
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


def hubs() -> list[Stream]:
    """Vertices with enough leaves to be sketched, joined only by what is left of a clique among them."""
    n, leaves = 16, 600
    stars = np.column_stack([np.arange(n * leaves) % n, n + np.arange(n * leaves)])
    among = clique(n)
    gaps = among[:, 1] - among[:, 0]
    remains = {"path of hubs": gaps == 1, "few edges between hubs": np.arange(len(among)) < n}
    return [
        stream_of(
            name,
            np.concatenate([stars, among, among[~kept]]),
            np.repeat([1, -1], [len(stars) + len(among), (~kept).sum()]),
        )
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


def small_dense_graphs() -> list[Stream]:
    return [stream_of("random", clique(24)[:220]), stream_of("two cliques", np.array(nx.barbell_graph(16, 0).edges))]


def small_graph_with_deletions() -> list[Stream]:
    edges = clique(24)
    return [stream_of("clique with deletions", np.concatenate([edges, edges[220:]]), np.repeat([1, -1], [276, 56]))]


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


AGM = {"delta": 0.1}
TWO_PASS = {"eps": 0.3, "at_least": 900, "delta": 0.1}

CASES = [
    Case("components.agm", AGM, lambda stream: components(graph_of(stream)), streams=hubs),
    Case("connected.agm", AGM, lambda stream: nx.is_connected(graph_of(stream)), judge=equal, streams=hubs),
    Case("bipartite.agm", AGM, lambda stream: nx.is_bipartite(graph_of(stream)), judge=equal, streams=hubs),
    Case("forest.agm", AGM, graph_of, judge=spans, streams=lambda: hubs()[:1]),
    Case("triangles.edge_sample", {"edges": 2500, "delta": 0.1}, triangles, streams=skewed_graphs),
    Case(
        "triangles.edge_sample",
        {"edges": 2500, "delta": 0.1},
        triangles,
        streams=with_deletions(skewed_graphs, share=0.25),
    ),
    Case("triangles.edge_vertex", TWO_PASS, triangles, judge=within(0.3), streams=small_dense_graphs),
    Case(
        "triangles.moments",
        TWO_PASS,
        triangles,
        judge=within(0.3),
        streams=lambda: small_dense_graphs() + small_graph_with_deletions(),
    ),
    Case("sparsify.resistance", SPARSIFY, whitening, judge=spectrum_within_eps, streams=weighted_dense_graphs),
]
