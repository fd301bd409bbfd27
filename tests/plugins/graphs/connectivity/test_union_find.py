import networkx as nx
import pytest
from hypothesis import given

from sql_stream.plugin import Refusal
from sql_stream_plugins.graphs.connectivity.union_find import (
    BipartiteUnionFind,
    ComponentsUnionFind,
    ConnectedUnionFind,
    ForestUnionFind,
)
from tests.plugins.graphs.drawing import (
    assert_spanning_forest,
    batch_sizes,
    edge_lists,
    pairs,
    quick,
    simple_graph,
    trial,
)


@quick
@given(edge_lists, batch_sizes)
def test_agrees_with_networkx_across_batches_and_merges(edges, size):
    graph = simple_graph(edges)
    source, target = edges[0][0], edges[-1][1]

    def value(method, **args):
        return trial(method, edges, args).run(size, splits=3).value

    assert value(ComponentsUnionFind) == nx.number_connected_components(graph)
    assert value(ConnectedUnionFind) is nx.is_connected(graph)
    assert value(ConnectedUnionFind, source=source, target=target) is nx.has_path(graph, source, target)
    assert value(BipartiteUnionFind) is nx.is_bipartite(graph)
    assert_spanning_forest(pairs(trial(ForestUnionFind, edges).run(size, splits=3)), graph)


@pytest.mark.parametrize("length", [1000, 1001])
def test_parity_survives_a_long_cycle_in_pieces(length):
    edges = [(step * 3 % length, (step * 3 + 1) % length) for step in range(length)]
    assert trial(BipartiteUnionFind, edges).run(50, splits=4).value is (length % 2 == 0)


def test_a_vertex_never_seen_is_joined_to_nothing_and_named():
    answer = trial(ConnectedUnionFind, [("a", "b")], {"source": "a", "target": "z"}).run()
    assert answer.value is False and "target 'z'" in answer.note


def test_one_end_of_a_path_is_not_enough():
    with pytest.raises(Refusal, match="both source= and target="):
        trial(ConnectedUnionFind, [(1, 2)], {"source": 1})


def test_rows_keep_the_sides_of_a_two_sided_graph():
    answer = trial(ForestUnionFind, [("zoe", "apple"), ("zoe", "pear"), ("al", "pear")]).run()
    assert pairs(answer) == [("al", "pear"), ("zoe", "apple"), ("zoe", "pear")]


def test_memory_follows_the_vertices():
    edges = [(u, v) for u in range(300) for v in range(300)]
    assert trial(ComponentsUnionFind, edges).final_state().size() < 60 * 300
