import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

from sql_stream_plugins.graphs.spanners.greedy_spanner import DistanceGreedy, SpannerGreedy
from tests.plugins.graphs.drawing import batch_sizes, edge_lists, pairs, quick, random_edges, simple_graph, trial

stretches = st.integers(1, 6)


def textbook_spanner(edges, stretch):
    kept = nx.Graph()
    for u, v in edges:
        kept.add_nodes_from((u, v))
        if v not in nx.single_source_shortest_path_length(kept, u, stretch):
            kept.add_edge(u, v)
    return set(map(frozenset, kept.edges))


@quick
@given(edge_lists, stretches, batch_sizes)
def test_keeps_just_the_edges_whose_ends_are_too_far_apart(edges, stretch, size):
    answer = trial(SpannerGreedy, edges, {"stretch": stretch}).run(size)
    assert set(map(frozenset, pairs(answer))) == textbook_spanner(edges, stretch)
    assert answer.exact == (len(answer.value) == simple_graph(edges).size())


@quick
@given(edge_lists, stretches, batch_sizes, st.integers(1, 3))
def test_distances_are_within_the_stretch_even_when_merged(edges, stretch, size, splits):
    graph, source, target = simple_graph(edges), edges[0][0], edges[-1][1]
    answer = trial(DistanceGreedy, edges, {"source": source, "target": target, "stretch": stretch}).run(size, splits)
    if nx.has_path(graph, source, target):
        hops = nx.shortest_path_length(graph, source, target)
        assert answer.lower <= hops <= answer.value == answer.upper <= stretch * hops
    else:
        assert answer.value is None and answer.exact


def test_a_dense_graph_leaves_few_edges_and_no_short_cycle():
    edges = random_edges(150, 0.8)
    kept = nx.Graph(pairs(trial(SpannerGreedy, edges).run()))
    assert kept.size() < 150**1.5 / 2 and nx.girth(kept) >= 5
    assert all(nx.shortest_path_length(kept, u, v) <= 3 for u, v in edges[::20].tolist())


def test_a_vertex_never_seen_has_no_distance():
    answer = trial(DistanceGreedy, [(1, 2)], {"source": 9, "target": 1}).run()
    assert answer.value is None and "source 9" in answer.note
