"""Adjacency lists in compressed form, for the graphs that are small enough to hold."""

from typing import NamedTuple

import numpy as np

from sql_stream.plugin import Integers


class Adjacency(NamedTuple):
    """The arcs from vertex x are those from starts[x] up to starts[x + 1]."""

    starts: Integers
    heads: Integers
    # Where each arc stood among those given.
    origins: Integers

    @classmethod
    def directed(cls, vertices: int, tails: Integers, heads: Integers) -> "Adjacency":
        order = np.argsort(tails, kind="stable")
        starts = np.concatenate([[0], np.cumsum(np.bincount(tails, minlength=vertices))])
        return cls(starts, heads[order], order)

    @classmethod
    def undirected(cls, vertices: int, u: Integers, v: Integers) -> "Adjacency":
        """Each edge is two arcs, whose origin is that edge."""
        starts, heads, origins = cls.directed(vertices, np.concatenate([u, v]), np.concatenate([v, u]))
        return cls(starts, heads, origins % max(len(u), 1))
