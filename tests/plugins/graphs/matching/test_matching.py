import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sql_stream.plugin import BadRows
from sql_stream_plugins.graphs.matching import augmenting_matching
from sql_stream_plugins.graphs.matching.augmenting_matching import MatchingAugmenting
from sql_stream_plugins.graphs.matching.blossom import BARRIER, maximum_matching
from sql_stream_plugins.graphs.matching.greedy_matching import MatchingGreedy
from sql_stream_plugins.graphs.matching.weighted_matching import FACTOR, MatchingWeighted
from tests.plugins.graphs.drawing import batch_sizes, edge_lists, pairs, quick, random_edges, simple_graph, trial


def optimum(graph):
    return len(nx.max_weight_matching(graph, maxcardinality=True))


def staircase(n):
    """Left vertex i meets right vertices i and up, the worst first. Its only perfect matching is the diagonal."""
    return np.array([(i, n + j) for i in range(n) for j in reversed(range(i, n))])


@quick
@given(edge_lists, batch_sizes)
def test_greedy_is_maximal_and_bounds_the_optimum(edges, size):
    graph, answer = simple_graph(edges), trial(MatchingGreedy, edges).run(size)
    assert nx.is_maximal_matching(graph, set(pairs(answer)))
    assert len(answer.value) == answer.lower <= optimum(graph) <= answer.upper <= 2 * answer.lower


@quick
@given(edge_lists, st.randoms(use_true_random=False), batch_sizes)
def test_weighted_holds_its_factor(edges, random, size):
    weighted = [(u, v, random.choice([0.0, 1.0, 1.7, 1.71, 3.0, 50.0])) for u, v in edges]
    graph = nx.Graph()
    graph.add_weighted_edges_from(sorted((edge for edge in weighted if edge[0] != edge[1]), key=lambda edge: edge[2]))
    best = math.fsum(graph.edges[edge]["weight"] for edge in nx.max_weight_matching(graph))
    answer = trial(MatchingWeighted, weighted).run(size)
    assert nx.is_matching(graph, set(pairs(answer)))
    assert answer.lower == pytest.approx(sum(row["weight"] for row in answer.value))
    assert answer.lower - 1e-9 <= best <= answer.upper <= min(FACTOR * answer.lower, 2 * best + 1e-9)


@pytest.mark.parametrize("weight", [-1.0, math.inf])
def test_a_weight_that_makes_no_sense_names_its_row(weight):
    with pytest.raises(BadRows, match="finite and not negative") as caught:
        trial(MatchingWeighted, [(1, 2, 1.0), (2, 3, weight)]).run()
    assert caught.value.rows == [1]


@pytest.mark.parametrize("degree", [1.5, 2.5, 3.5, 6])
def test_edmonds_finds_a_matching_and_its_proof(degree):
    for seed in range(150):
        n = 5 + seed
        u, v = random_edges(n, degree / n, seed).T.copy()
        mates, sets, needed = maximum_matching(u, v, np.full(n, -1, np.int32))
        matched = np.flatnonzero(mates >= 0)
        assert (mates[mates[matched]] == matched).all() and 2 * (mates[u] == v).sum() == len(matched)
        assert ((sets[u] == sets[v]) | (sets[u] == BARRIER) | (sets[v] == BARRIER)).all()
        assert (sets == BARRIER).sum() + (np.bincount(sets[sets != BARRIER]) // 2).sum() == len(matched) // 2
        assert np.array_equal(maximum_matching(u[needed], v[needed], mates).sets, sets)


@quick
@given(edge_lists, batch_sizes, st.sampled_from([0.01, 0.3]))
def test_augmenting_holds_its_factor_on_general_graphs(edges, size, eps):
    graph, answer = simple_graph(edges), trial(MatchingAugmenting, edges, {"eps": eps}).run(size)
    assert nx.is_matching(graph, set(pairs(answer))) and answer.note is None
    assert (1 - eps) * answer.upper <= len(answer.value) == answer.lower <= optimum(graph) <= answer.upper


@pytest.mark.parametrize("core_degree", [1, 16])
def test_augmenting_reaches_a_hidden_perfect_matching(monkeypatch, core_degree):
    monkeypatch.setattr(augmenting_matching, "_CORE_DEGREE", core_degree)
    call = trial(MatchingAugmenting, staircase(200), {"eps": 0.001})
    state = call.final_state()
    answer = call.method.answer(state)
    assert pairs(answer) == [(i, 200 + i) for i in range(200)] and answer.exact
    assert state.passes > 1 and len(state.core) <= 16 * 400


def test_augmenting_says_what_it_proved_when_passes_run_out():
    answer = trial(MatchingAugmenting, staircase(200), {"eps": 0.001}, passes=1).run()
    assert 100 <= answer.lower < 200 == answer.upper and not answer.exact
    assert f"proved to have {answer.lower / 200} of the optimum" in answer.note
