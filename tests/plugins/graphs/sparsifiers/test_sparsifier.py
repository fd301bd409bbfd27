import networkx as nx
import numpy as np
import pytest

from sql_stream.plugin import BadRows
from sql_stream_plugins.graphs.sparsifiers import effective_resistance
from sql_stream_plugins.graphs.sparsifiers.effective_resistance import resistance_bounds
from sql_stream_plugins.graphs.sparsifiers.resistance import SparsifyResistance
from tests.plugins.graphs.drawing import pairs, random_edges, trial


def laplacian(n, edges, weights):
    adjacency = np.zeros((n, n))
    np.add.at(adjacency, tuple(np.array(edges).T), weights)
    adjacency += adjacency.T
    return np.diag(adjacency.sum(axis=1)) - adjacency


def spectral_error(n, edges, weights, answer):
    whiten = np.linalg.inv(np.linalg.cholesky(laplacian(n, edges, weights)[1:, 1:]))
    sparse = laplacian(n, pairs(answer), [row["weight"] for row in answer.value])[1:, 1:]
    return np.abs(np.linalg.eigvalsh(whiten @ sparse @ whiten.T) - 1).max()


def barbell(size):
    clique = random_edges(size, 1.0)
    return np.concatenate([clique, [(0, size)], clique + size])


def test_a_dense_graph_shrinks_and_keeps_its_bridge():
    edges = barbell(200)
    answer = trial(SparsifyResistance, edges, {"eps": 0.8}).run()
    assert len(answer.value) < 0.55 * len(edges) and {"u": 0, "v": 200, "weight": 1} in answer.value
    assert spectral_error(400, edges, 1, answer) <= 0.8 and answer.confidence == 0.99


@pytest.mark.parametrize("splits", [1, 3])
def test_a_graph_larger_than_memory_is_merged_and_reduced(splits):
    edges = random_edges(500, 1.0)
    weights = np.random.default_rng(0).lognormal(0, 2, len(edges))
    rows = [(*edge, weight) for edge, weight in zip(edges.tolist(), weights, strict=True)]
    call = trial(SparsifyResistance, rows, {"eps": 0.9}, memory=1 << 20)
    state = call.final_state(5000, splits)
    answer = call.method.answer(state)
    assert state.reductions > 1 and len(answer.value) < len(edges) / 3
    assert spectral_error(500, edges, weights, answer) <= 0.9


def test_a_sparse_graph_comes_back_whole_with_repeats_added():
    answer = trial(SparsifyResistance, [(1, 2, 0.5), (2, 1, 2.0), (2, 3, 1.0), (3, 3, 9.0)], weights=[1, 1, 3, 1]).run()
    assert answer.exact and answer.value == [{"u": 1, "v": 2, "weight": 2.5}, {"u": 2, "v": 3, "weight": 3}]


def test_a_large_sparse_graph_needs_no_solving():
    ring = np.column_stack([np.arange(30_000), np.roll(np.arange(30_000), 1)])
    assert trial(SparsifyResistance, ring).run().exact


@pytest.mark.parametrize(("dense", "slack"), [(True, 1.01), (False, 3)])
def test_both_solvers_bound_resistances_from_above(monkeypatch, dense, slack):
    monkeypatch.setattr(effective_resistance, "suits_dense_solver", lambda n, m: dense)
    edges, rng = barbell(15), np.random.default_rng(0)
    weights = rng.lognormal(3, 1, len(edges))
    graph = nx.Graph((*edge, {"w": weight}) for edge, weight in zip(edges.tolist(), weights, strict=True))
    truth = nx.resistance_distance(graph, weight="w", invert_weight=False)
    ratios = resistance_bounds(30, *edges.T, weights, 0.01, rng) / [truth[u][v] for u, v in edges.tolist()]
    assert 1 <= ratios.min() <= ratios.max() <= slack


def test_weights_too_far_apart_to_solve_cost_size_and_not_accuracy():
    edges = barbell(100)
    rows = [(u, v, 1e-30 if (u, v) == (0, 100) else 1.0) for u, v in edges.tolist()]
    assert {"u": 0, "v": 100, "weight": 1e-30} in trial(SparsifyResistance, rows, {"eps": 0.9}).run().value


def test_a_negative_weight_is_an_error():
    with pytest.raises(BadRows, match="not negative"):
        trial(SparsifyResistance, [(1, 2, -1.0)]).run()
