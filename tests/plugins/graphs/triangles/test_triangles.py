import networkx as nx
import numpy as np
import pytest
from hypothesis import given

from sql_stream.plugin import DataError, LimitError
from sql_stream_plugins.graphs.triangles.edge_sample_triangles import TrianglesEdgeSample, most_common_neighbours
from sql_stream_plugins.graphs.triangles.edge_vertex_triangles import TrianglesEdgeVertex
from sql_stream_plugins.graphs.triangles.moment_triangles import TrianglesMoments
from tests.plugins.graphs.drawing import batch_sizes, edge_lists, quick, random_edges, simple_graph, trial

TWO_PASS = [TrianglesEdgeVertex, TrianglesMoments]


def triangles(edges):
    return sum(nx.triangles(simple_graph(edges)).values()) // 3


def books(count, pages):
    """All the triangles of a book rest on one edge."""
    one = np.array([(0, 1), *((end, page) for page in range(2, pages + 2) for end in (0, 1))])
    return np.concatenate([one + book * (pages + 2) for book in range(count)])


@quick
@given(edge_lists, batch_sizes)
def test_edge_sample_is_exact_while_the_graph_fits(edges, size):
    budget = max(3, simple_graph(edges).size())
    answer = trial(TrianglesEdgeSample, edges, {"edges": budget}).run(size, splits=2)
    assert answer.exact and answer.value == triangles(edges)


def test_repeats_order_and_merging_leave_the_sample_as_it_was():
    edges = random_edges(100, 0.6)
    call = trial(TrianglesEdgeSample, np.concatenate([edges[::-1, ::-1], edges]), {"edges": 700})
    assert call.run(333, splits=3) == trial(TrianglesEdgeSample, edges, {"edges": 700}).run()
    assert call.final_state(333).size() <= call.plan.bytes


@pytest.mark.parametrize(
    ("edges", "widest"),
    [
        (np.array(nx.powerlaw_cluster_graph(600, 12, 0.9, seed=1).edges), 1.5),
        (random_edges(120, 0.5), 0.6),
        (books(1, 1000), 8),
        (books(12, 200), 4),
    ],
    ids=["skewed", "dense", "one book", "twelve books"],
)
def test_the_interval_holds_where_triangles_share_edges(edges, widest):
    truth, args = triangles(edges.tolist()), {"edges": len(edges) // 3, "delta": 0.05}
    answers = [trial(TrianglesEdgeSample, edges, args, seed=seed).run() for seed in range(40)]
    assert sum(answer.lower <= truth <= answer.upper for answer in answers) >= 38
    assert np.median([answer.upper - answer.lower for answer in answers]) < widest * truth


@pytest.mark.parametrize("pairs", [1, 7, 2000])
def test_most_common_neighbours(pairs):
    edges = random_edges(40, 0.2)
    adjacency = nx.to_numpy_array(nx.Graph(edges.tolist()))
    shared = np.sort(np.triu(adjacency @ adjacency, 1), axis=None)
    assert most_common_neighbours(40, *edges.T.copy(), pairs) == shared[-pairs:].sum()


@pytest.mark.parametrize("method", TWO_PASS)
def test_two_pass_counters_are_within_eps(method):
    edges = [*random_edges(30, 0.7).tolist(), (3, 3), (99, 99)]
    truth = triangles(edges)
    for seed in range(10):
        answer = trial(method, edges, {"eps": 0.2, "at_least": 1000}, seed=seed).run(batch_size=50)
        assert abs(answer.value - truth) <= 0.2 * truth and answer.lower <= truth <= answer.upper
        assert answer.upper - answer.lower <= 0.5 * truth


def test_moments_survive_deletions_and_merging():
    edges, args = random_edges(24, 1.0), {"eps": 0.2, "at_least": 500}
    gone, kept = edges[:60], edges[60:]
    weights = np.repeat([1, -0.7, -0.3], [len(edges), 60, 60])
    churned = trial(TrianglesMoments, np.concatenate([edges, gone, gone]), args, weights=weights, deletions=True)
    assert churned.run(40, splits=3) == trial(TrianglesMoments, kept, args).run()


@pytest.mark.parametrize("method", TWO_PASS)
def test_two_pass_counters_name_a_repeated_edge(method):
    with pytest.raises(DataError, match=r"between '[ab]' and '[ab]' is repeated"):
        trial(method, [("a", "b"), ("b", "c"), ("c", "a"), ("b", "a")], {"at_least": 1}).run(1, splits=1)


@pytest.mark.parametrize("method", TWO_PASS)
def test_a_size_that_cannot_fit_is_refused_before_it_is_made(method):
    assert trial(method, [(1, 2)], {"eps": 1e-6, "at_least": 1}).plan.bytes > 1 << 40
    with pytest.raises(LimitError, match="raise eps, at_least or --memory"):
        trial(method, [(vertex, vertex + 1) for vertex in range(3000)], {"at_least": 1}).run()


@pytest.mark.parametrize("method", TWO_PASS)
def test_a_false_at_least_is_pointed_out(method):
    answer = trial(method, list(nx.complete_bipartite_graph(8, 8).edges), {"at_least": 200}).run()
    assert answer.lower == 0 and "fewer triangles than at_least" in answer.note
