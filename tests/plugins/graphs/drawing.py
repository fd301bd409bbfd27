"""Graphs to test on, and ways to put a graph to a method."""

import networkx as nx
import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from sql_stream.plugin.trial import Trial
from sql_stream.saved.codec import decode, encode

quick = settings(derandomize=True, deadline=None, max_examples=60)

# With repeats, reversals and self-loops.
edge_lists = st.lists(st.tuples(st.integers(0, 13), st.integers(0, 13)), min_size=1, max_size=40)
batch_sizes = st.sampled_from([1, 3, 100])


def trial(method, edges, args=None, **options):
    """`edges` are pairs, or triples with a weight."""
    columns = list(edges.T) if isinstance(edges, np.ndarray) else [list(column) for column in zip(*edges, strict=True)]
    return Trial(method, columns or [[], []], args, **options)


def simple_graph(edges):
    graph = nx.Graph(map(tuple, edges))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def pairs(answer):
    return [(row["u"], row["v"]) for row in answer.value]


def random_edges(n, density, seed=0):
    rng = np.random.default_rng(seed)
    edges = np.column_stack(np.triu_indices(n, 1))
    return rng.permutation(edges[rng.random(len(edges)) < density])


def reloaded(call, state):
    copy = call.new_state()
    copy.load(decode(encode(state.save())))
    return copy


def assert_spanning_forest(edges, graph):
    assert all(graph.has_edge(*edge) for edge in edges)
    assert len(edges) == len(graph) - nx.number_connected_components(graph)
    assert not edges or nx.is_forest(nx.MultiGraph(edges))
