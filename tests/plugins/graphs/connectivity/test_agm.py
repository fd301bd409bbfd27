import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sql_stream.plugin import BadRows, LimitError, random_words
from sql_stream_plugins.graphs.connectivity.agm import BipartiteAgm, ComponentsAgm, ConnectedAgm, ForestAgm
from sql_stream_plugins.graphs.connectivity.cut_sketches import SUCCESS, CutSketches
from tests.plugins.graphs.drawing import (
    assert_spanning_forest,
    batch_sizes,
    edge_lists,
    pairs,
    quick,
    random_edges,
    reloaded,
    simple_graph,
    trial,
)


def sketched(call, size=1 << 16, splits=2, **shape):
    """The state that merging leaves, with a shape of the test's choosing."""
    whole, *parts = (call.plan.state(**{**call.plan.shape, **shape}) for _ in range(splits + 1))
    for index, batch in enumerate(call.batches(size)):
        parts[index % splits].update(batch)
    for part in parts:
        whole.merge(part)
    return whole


def churn(edges, kept, seed=0):
    """All the edges arrive, and those not kept leave, the other way round."""
    rows = np.concatenate([edges, edges[~kept, ::-1]])
    return {"edges": rows, "weights": np.repeat([1, -1], [len(edges), (~kept).sum()]), "seed": seed}


def what_is_left(edges, kept):
    graph = simple_graph(edges[kept].tolist())
    graph.add_nodes_from(np.unique(edges).tolist())
    return graph


@quick
@given(edge_lists, st.randoms(use_true_random=False), batch_sizes, st.sampled_from([0, 2, 512]))
def test_agrees_with_networkx_whichever_vertices_are_sketched(edges, random, size, listed_degree):
    tenths = [random.choice([-3, -1, 1, 1, 2]) for _ in edges]
    net = {}
    for edge, weight in zip(edges, tenths, strict=True):
        net[frozenset(edge)] = net.get(frozenset(edge), 0) + weight
    graph = simple_graph(edges)
    graph.remove_edges_from([edge for edge in graph.edges if not net[frozenset(edge)]])

    def answer(method):
        call = trial(method, edges, weights=np.array(tenths) / 10)
        return call.method.answer(sketched(call, size, listed_degree=listed_degree))

    assert answer(ComponentsAgm).value == nx.number_connected_components(graph)
    assert answer(ConnectedAgm).value is nx.is_connected(graph)
    assert answer(BipartiteAgm).value is nx.is_bipartite(graph)
    assert_spanning_forest(pairs(answer(ForestAgm)), graph)


@pytest.mark.parametrize("share", [0.001, 0.003, 0.05])
def test_a_dense_graph_with_most_edges_deleted(share):
    edges = random_edges(700, 1.0)
    kept = np.random.default_rng(1).random(len(edges)) < share
    call = trial(ForestAgm, **churn(edges, kept))
    state = call.final_state(batch_size=len(edges))
    assert len(state.sketches) == 700 and len(state.table) == 0
    answer = call.method.answer(reloaded(call, state))
    assert not answer.exact and answer.confidence == 0.99
    assert_spanning_forest(pairs(answer), what_is_left(edges, kept))


def test_two_halves_merge_to_the_very_sketch_of_the_whole():
    edges = random_edges(120, 0.9)
    call = trial(ForestAgm, **churn(edges, np.arange(len(edges)) % 4 == 0))
    whole, halves = (sketched(call, 997, splits, listed_degree=0) for splits in (1, 2))

    def cells(state):
        return state.sketches.cells[np.argsort(state.sketches.slots.keys())]

    assert cells(whole).any() and np.array_equal(cells(whole), cells(halves))
    assert call.method.answer(whole) == call.method.answer(halves)


def test_fractions_and_repeats_cancel_to_nothing():
    edges = np.tile(random_edges(60, 1.0), (4, 1))
    call = trial(ComponentsAgm, edges, weights=np.repeat([0.1, 0.1, 0.1, -0.3], len(edges) // 4))
    state = sketched(call, len(edges) // 4, splits=1, listed_degree=0)
    assert len(state.sketches) == 60 and not state.sketches.cells.any()
    assert call.method.answer(state).value == 60


def test_running_out_of_rounds_is_an_error_and_never_a_wrong_forest():
    edges, failures = [(vertex, vertex + 1) for vertex in range(150)], 0
    for seed in range(30):
        call = trial(ForestAgm, edges, seed=seed)
        try:
            assert sorted(pairs(call.method.answer(sketched(call, rounds=1 + seed % 5, listed_degree=0)))) == edges
        except LimitError as error:
            assert "ran out" in str(error)
            failures += 1
    assert 0 < failures < 30


@pytest.mark.parametrize("cut", [2, 3, 8, 40, 700])
def test_a_sampler_succeeds_as_often_as_the_rounds_assume(cut):
    samplers, successes, trials = 20, 0, 300
    for seed in range(trials // samplers):
        sketches = CutSketches(samplers, seed)
        slots = sketches.assign_slots(random_words(seed, "vertices", 1 + cut))
        sketches.add(np.zeros(cut, np.int64), slots[1:], np.ones(cut, np.uint64))
        successes += sum(
            len(sketches.sample_cut_edges(np.minimum(slots, 1), sampler).u) > 0 for sampler in range(samplers)
        )
    assert successes / trials > SUCCESS - 0.05


def test_a_sparse_graph_is_listed_and_exact():
    call = trial(ComponentsAgm, [(vertex, vertex + 2) for vertex in range(5000)])
    state = call.final_state()
    assert call.method.answer(state).exact and state.size() < 100 * 5000


def test_weights_that_could_pass_for_zero_are_refused():
    with pytest.raises(LimitError, match="add up"):
        trial(ComponentsAgm, [(1, 2)], weights=[2**61 - 1]).run()
    with pytest.raises(BadRows, match="too small"):
        trial(ComponentsAgm, [(1, 2)], weights=[1e-12]).run()
