"""A maximum matching of a graph in memory, with its proof (Edmonds, "Paths, trees, and flowers", 1965).

Alternating trees grow from all the free vertices at once. An edge between two trees completes an augmenting path, and
an odd cycle within one is shrunk to a point. When no path is left, the trees' odd vertices are a barrier: without
them the graph falls into sets that can hold no more matched edges than they do.
"""

from typing import NamedTuple

import numpy as np

from sql_stream.plugin import Booleans, Integers
from sql_stream_plugins.graphs import _graphs
from sql_stream_plugins.graphs.adjacency import Adjacency
from sql_stream_plugins.graphs.vertices import Ids

BARRIER = -1
_SCRATCH_ROWS = 7


class Maximum(NamedTuple):
    mates: Ids
    # BARRIER, or the number of the vertex's set. Every edge touches the barrier or lies within a set.
    sets: Ids
    # The edges, O(n) of them, that would give the same matching and the same sets on their own.
    needed: Booleans


def maximum_matching(u: Integers, v: Integers, mates: Ids) -> Maximum:
    """Augment a matching of the graph, given as each vertex's partner or -1, until it is a maximum one."""
    n = len(mates)
    mates, sets, needed = mates.copy(), np.empty(n, np.int32), np.zeros(len(u), np.bool_)
    graph = Adjacency.undirected(n, u, v)
    while n:
        scratch, used = np.zeros((_SCRATCH_ROWS, n), np.int32), np.zeros(2 * len(u), np.bool_)
        if not _graphs.grow_trees(graph.starts, graph.heads, mates, scratch, sets, used.view(np.uint8)):
            needed[graph.origins[used]] = True
            break
    return Maximum(mates, sets, needed | (mates[u] == v))
