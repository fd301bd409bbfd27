"""A matching within 1 − eps of the maximum, by augmenting paths found over several passes.

The scheme is "solve a sample, then sample what the solution's proof misses" (Ahn and Guha, 2018; Assadi, 2024). A
sparse core of the graph is held in memory, and Edmonds' algorithm augments the matching within it. That leaves a
barrier and sets such that every core edge touches the barrier or lies within a set. Only an edge that does neither, a
crossing edge, can lead to a larger matching, so the next pass adds a few of those at each vertex to the core.

Guarantee: each pass proves two bounds on the optimum, in any graph, and passes stop when the matching is within
1 − eps of the best bound so far.
- Tutte and Berge's: the barrier's size, plus half of each component that is left without it, rounded down.
- The core's matching, plus twice a maximal matching of the crossing edges.

State: the vertices, O(n) core edges, the matching and its sets, and what the current pass has gathered.
"""

import math
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from sql_stream.plugin import Answer, Batch, Integers, Plan, State, eps, read_counts, require_saved
from sql_stream_plugins.graphs import _graphs
from sql_stream_plugins.graphs.disjoint_sets import DisjointSets
from sql_stream_plugins.graphs.edge_table import edge_codes, edge_ends
from sql_stream_plugins.graphs.graph_methods import EDGE_COLUMNS, EMPTY_BYTES, RINGS, Matching
from sql_stream_plugins.graphs.matching.blossom import BARRIER, Maximum, maximum_matching
from sql_stream_plugins.graphs.matching.greedy_matching import list_matched_edges, read_mates
from sql_stream_plugins.graphs.vertices import NamedVertices, grow_array

# The crossing edges that a pass samples at each vertex.
_SAMPLED = 4
# When the core has more edges per vertex than this, only those needed for the matching and its proof are kept.
_CORE_DEGREE = 16
_USUAL_PASSES = 3


def pass_limit(eps: float) -> int:
    return math.ceil(8 / eps)


class Progress(NamedTuple):
    """The matching and its proof at the end of a pass."""

    core: Integers
    best: Maximum
    size: int
    upper: int


class AugmentingSearch(State):
    saved = ("vertices", "passes", "upper", "core", "mates", "sets", "components", "crossing_mates", "sampled")
    saved_like_new = ("core", "mates", "sets")

    def __init__(self, eps: float) -> None:
        self.eps = eps
        self.vertices = NamedVertices()
        # What earlier passes left. In the first, the core is empty and every vertex is a set of its own.
        self.passes = 0
        self.upper: int | None = None
        self.core = np.zeros(0, np.int64)
        self.mates = np.zeros(0, np.int32)
        self.sets = np.zeros(0, np.int32)
        self._start_pass()

    def _start_pass(self) -> None:
        self.passes += 1
        self.components = DisjointSets()
        self.crossing_mates = np.zeros(0, np.int32)
        self.sampled = np.zeros((0, _SAMPLED), np.int32)

    def update(self, batch: Batch) -> None:
        u, v = self.vertices.add(batch)
        n = len(self.vertices)
        self.components.grow(n)
        self.crossing_mates, self.sampled = grow_array(self.crossing_mates, n, -1), grow_array(self.sampled, n, -1)

        set_of_u, set_of_v = (u, v) if self.passes == 1 else (self.sets[u], self.sets[v])
        off_barrier = (set_of_u != BARRIER) & (set_of_v != BARRIER)
        self.components.join(u[off_barrier], v[off_barrier])
        crossing = off_barrier & (set_of_u != set_of_v)
        u, v = u[crossing], v[crossing]
        _graphs.match_greedily(self.crossing_mates, u, v)
        _graphs.sample_neighbours(self.sampled, u, v, self.passes * 0x9E3779B97F4A7C15 % 2**64)

    def load(self, saved: dict[str, Any]) -> None:
        """Saving makes one pass, so this is the state of a first pass."""
        super().load(saved)
        n = len(self.vertices)
        room = len(read_mates(saved, "crossing_mates", n))
        sampled = read_counts(saved, "sampled", -1, n - 1, room, _SAMPLED, dtype=np.int32)
        require_saved((sampled[n:] < 0).all() and (sampled != np.arange(room)[:, None]).all(), "neighbours")
        require_saved((self.passes, self.upper, self.components.members) == (1, None, n), "passes and components")

    def augment_matching(self) -> Progress:
        """Add what this pass gathered to the core, and augment."""
        n = len(self.vertices)
        vertex, slot = np.nonzero(self.sampled >= 0)
        sampled = edge_codes(vertex, self.sampled[vertex, slot].astype(np.int64))
        greedy = edge_codes(*list_matched_edges(self.crossing_mates))
        core = np.unique(np.concatenate([self.core, greedy, sampled]))
        best = maximum_matching(*edge_ends(core), self.crossing_mates[:n] if self.passes == 1 else self.mates)

        tutte_berge = int((self.sets == BARRIER).sum() + (self.components.sizes() // 2).sum())
        by_crossing = int((self.mates >= 0).sum()) // 2 + 2 * len(greedy)
        upper = min(tutte_berge, by_crossing, n if self.upper is None else self.upper)
        return Progress(core, best, int((best.mates >= 0).sum()) // 2, upper)

    def is_proved(self, progress: Progress) -> bool:
        return progress.upper - progress.size <= self.eps * progress.upper

    def next_pass(self) -> "AugmentingSearch | None":
        progress = self.augment_matching()
        if self.is_proved(progress) or self.passes >= pass_limit(self.eps):
            return None
        core, best, _, upper = progress
        following = copy(self)
        following.core = core[best.needed] if len(core) > _CORE_DEGREE * len(self.vertices) else core
        following.mates, following.sets, following.upper = best.mates, best.sets, upper
        following._start_pass()
        return following


class MatchingAugmenting(Matching):
    """A matching with at least 1 − eps of the edges of a maximum one, in any graph, bipartite or not.

    Each pass gathers a few edges at every vertex, augments the matching with them, and proves a bound on the optimum,
    which is `upper`. It stops as soon as the matching is within 1 − eps of that bound, usually after a few passes. If
    the passes run out first (it takes at most 8/eps, and obeys --passes), a note gives the weaker factor that has been
    proved, which is never below 1/2. Memory is proportional to the number of vertices. Edges have no weights. Edmonds,
    "Paths, trees, and flowers", 1965; Assadi, "A simple (1−ε)-approximation semi-streaming algorithm for maximum
    (weight) matching", 2024.
    """

    example = f"SELECT MATCHING(u, v, eps=0.05) FROM {RINGS}"
    parameters = (eps(0.1, "the share of a maximum matching that may be missed"),)
    priority = 10

    def plan(self) -> Plan:
        error = self.args["eps"]
        limit = min(pass_limit(error), self.context.passes or math.inf)
        guarantee = (
            f"at least {1 - error:.10g} of the edges of a maximum matching, "
            f"or else the factor (1/2 or more) proved in {limit:,} pass{'es' * (limit > 1)}"
        )
        return Plan(
            AugmentingSearch,
            {"eps": error},
            bytes=EMPTY_BYTES,
            grows=True,
            guarantee=guarantee,
            passes=int(min(_USUAL_PASSES, limit)),
            columns=EDGE_COLUMNS,
        )

    def answer(self, state: AugmentingSearch) -> Answer:
        progress = state.augment_matching()
        _, best, size, upper = progress
        note = None
        if not state.is_proved(progress):
            note = (
                f"the passes ran out: the matching is proved to have {1000 * size // upper / 1000} of the optimum, "
                f"not {1 - state.eps:.10g}"
            )
        return Answer(state.vertices.rows(*list_matched_edges(best.mates)), size, upper, exact=size == upper, note=note)
