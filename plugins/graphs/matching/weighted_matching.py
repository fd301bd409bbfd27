"""Weighted matching in one pass (McGregor, 2005): an edge evicts those it touches if it is 1 + α times their weight.

Guarantee: the optimum is at most (3 + 2α + 1/α) times the result, which is least, 3 + 2√2, at α = 1/√2.

A second bound is usually much closer. Each vertex has a price, raised until every edge weighs no more than the prices
of its ends (Paz and Schwartzman, 2017). No matching can then weigh more than all the prices together.

State: the vertices, and for each its partner, the weight of that edge, and its price.
"""

import math
from typing import Any

import numpy as np

from sql_stream.plugin import EDGE, Answer, Batch, Input, LimitError, Plan, State, Takes, read_floats
from sql_stream_plugins.graphs import _graphs
from sql_stream_plugins.graphs.graph_methods import (
    CLIQUE,
    EMPTY_BYTES,
    WEIGHTED_EDGE_COLUMNS,
    Matching,
    read_edge_weights,
)
from sql_stream_plugins.graphs.matching.greedy_matching import list_matched_edges, read_mates
from sql_stream_plugins.graphs.vertices import NamedVertices, grow_array, int_if_whole

ALPHA = 1 / math.sqrt(2)
FACTOR = 3 + 2 * math.sqrt(2)
# Keeps the bound from the prices true in spite of rounding.
_ROUNDING = 1 + 1e-12


class HeavyMatching(State):
    saved = ("vertices", "mates", "held", "prices")

    def __init__(self) -> None:
        self.vertices = NamedVertices()
        self.mates = np.zeros(0, np.int32)
        self.held = np.zeros(0)
        self.prices = np.zeros(0)

    def update(self, batch: Batch) -> None:
        weights = read_edge_weights(batch)
        u, v = self.vertices.add(batch)
        n = len(self.vertices)
        self.mates = grow_array(self.mates, n, -1)
        self.held, self.prices = grow_array(self.held, n), grow_array(self.prices, n)
        _graphs.match_by_weight(self.mates, self.held, self.prices, u, v, weights, ALPHA)

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        room = len(read_mates(saved, "mates", len(self.vertices)))
        for name in ("held", "prices"):
            read_floats(saved, name, 0, np.inf, room)


class MatchingWeighted(Matching):
    """A matching with at least 1/(3+2√2), about 17%, of the greatest possible weight, in one pass.

    `lower` is its weight and `upper` bounds the optimum. An edge that is repeated has the largest of its weights; a
    negative weight is an error. Memory follows the vertices.
    McGregor, "Finding graph matchings in data streams", 2005.
    """

    example = f"SELECT MATCHING(u, v, u + v) FROM {CLIQUE}"
    inputs = (*EDGE, Input("w", Takes.NUMBER))
    priority = 20

    def plan(self) -> Plan:
        guarantee = f"at least 1/{FACTOR:.2f} of the weight of the heaviest matching"
        return Plan(HeavyMatching, bytes=EMPTY_BYTES, grows=True, guarantee=guarantee, columns=WEIGHTED_EDGE_COLUMNS)

    def answer(self, state: HeavyMatching) -> Answer:
        u, v = list_matched_edges(state.mates)
        with np.errstate(over="ignore"):
            weight, prices = float(state.held[u].sum()), float(state.prices[: len(state.vertices)].sum())
        upper = min(FACTOR * weight, _ROUNDING * prices)
        if math.isinf(upper):
            raise LimitError("the weight of the matching is beyond the range of a double", hint="scale the weights")
        rows = state.vertices.rows(u, v, state.held[u])
        return Answer(rows, int_if_whole(weight), int_if_whole(upper), exact=weight == upper)
