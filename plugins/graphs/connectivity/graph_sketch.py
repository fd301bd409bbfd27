"""The linear sketch of a graph's connectivity (Ahn, Guha and McGregor, 2012).

Each vertex has an L0 sampler of its signed edge vector for every round of Borůvka's algorithm. In a round, each
component adds up its members' samplers, draws an edge that leaves it, and joins the other end. The next round uses
fresh samplers, since the components now depend on these.

A sketch is larger than a short list, so a vertex gets one only when its degree passes a limit. An edge between two
sketched vertices is in their sketches alone; any other edge is in an exact table, with its net weight.

Guarantee: the forest is complete only when every component's sum is zero, so running out of rounds is noticed. Each
round is expected to leave at most 1 − SUCCESS/2 of the unfinished components, which gives `rounds_for`.

State: the vertices, the table, the sketches, and the vertex in each of their slots.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from sql_stream.plugin import (
    PRIME,
    UNITS_PER_ONE,
    Batch,
    Booleans,
    FixedPoint,
    Hashes,
    Integers,
    LimitError,
    Numbers,
    State,
    combine_hashes,
    field_keys,
    read_counts,
    require_saved,
)
from sql_stream_plugins.graphs import _graphs
from sql_stream_plugins.graphs.connectivity.cut_sketches import SUCCESS, CutSketches, reduce_modulo_prime
from sql_stream_plugins.graphs.disjoint_sets import DisjointSets
from sql_stream_plugins.graphs.edge_table import EdgeTable, edge_ends
from sql_stream_plugins.graphs.vertices import NamedVertices, Vertices, edge_hashes, grow_array

# At this degree a vertex's list takes about half of what its sketch will.
LISTED_DEGREE = 512
# The number of rounds assumes this many sketched vertices (2 GB). With more, the failure rate grows in proportion.
_SKETCHED_VERTICES = 1 << 17


def rounds_for(delta: float) -> int:
    """By Markov's inequality, two components are still unfinished after so many with probability at most delta."""
    return math.ceil(math.log(_SKETCHED_VERTICES / 2 / delta) / -math.log(1 - SUCCESS / 2))


class ResidueTable(EdgeTable):
    """Weights add modulo the prime, as they do in the sketches."""

    @staticmethod
    def sum_runs(weights: Numbers, firsts: Integers) -> Numbers:
        totals = np.zeros(len(firsts), np.uint64)
        _graphs.sum_residue_runs(weights, firsts, totals)
        return totals


class Recovered(NamedTuple):
    components: DisjointSets
    u: Integers
    v: Integers
    # The chance that a sketch gave an edge which is not there.
    risk: float


class GraphSketch(State):
    saved = ("vertices", "weights", "table", "sketches", "sketched")

    def __init__(self, rounds: int, seed: int, listed_degree: int = LISTED_DEGREE) -> None:
        self.rounds = rounds
        self.listed_degree = listed_degree
        self.vertices = Vertices()
        self.weights = FixedPoint()
        self.table = ResidueTable(np.uint64)
        self.sketches = CutSketches(rounds, seed)
        self.sketched = np.zeros(0, np.int64)
        # The inverse of `sketched`: each vertex's slot, or -1.
        self._slots = np.zeros(0, np.int64)

    def __len__(self) -> int:
        return len(self.vertices)

    def update(self, batch: Batch) -> None:
        weights = reduce_modulo_prime(self.weights.units(batch))
        self._check_total_weight()
        u, v = self.vertices.add(batch)
        proper = u != v
        self._add(*self._edges_for(u[proper], v[proper], weights[proper]))
        if self.table.needs_compacting:
            self._compact_table()

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self._check_total_weight()
        ids = self._ids_for(self.vertices.absorb(other.vertices))
        self._record_slots(ids[other.sketched], self.sketches.merge(other.sketches))
        codes, weights = other.table.totals()
        u, v = edge_ends(codes)
        self.table.add(ids[u], ids[v], weights)
        self._compact_table()

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        self.table.check_ends(len(self))
        sketched = read_counts(saved, "sketched", 0, len(self) - 1, len(self.sketches))
        require_saved(np.array_equal(field_keys(self._keys()[sketched]), self.sketches.slots.keys()), "sketches")
        self._record_slots(self.sketched, np.arange(len(self.sketched)))

    def recover(self) -> Recovered:
        """A spanning forest: from the table as far as it goes, and then by Borůvka's algorithm on the sketches."""
        components, risk = DisjointSets(len(self)), 0.0
        forest = [self._join(components, *edge_ends(codes)) for codes in self._list_codes()]
        # One extra iteration checks for unfinished components. It needs no fresh randomness, so it reuses sampler 0.
        for sampler in (*range(self.rounds), 0):
            found = self.sketches.sample_cut_edges(components.roots()[self.sketched], sampler)
            if found is None:
                u, v = np.concatenate(forest, axis=1)
                return Recovered(components, u, v, risk)
            forest.append(self._join(components, self.sketched[found.u], self.sketched[found.v]))
            risk += found.risk
        raise LimitError(
            f"agm ran out of its {self.rounds} rounds before every component was whole",
            hint="run it again with a smaller delta or another --seed",
        )

    def _list_codes(self) -> Iterator[Integers]:
        """The table's edges, in the runs that are joined at once."""
        return (codes for codes, _ in self.table.total_runs())

    def _join(self, components: DisjointSets, u: Integers, v: Integers) -> Integers:
        joined = components.join(u, v)
        return np.stack([u[joined], v[joined]])

    def _add(self, u: Integers, v: Integers, weights: Hashes) -> None:
        self._slots = grow_array(self._slots, len(self), -1)
        slot_u, slot_v = self._slots[u], self._slots[v]
        listed = (slot_u < 0) | (slot_v < 0)
        self.table.add(u[listed], v[listed], weights[listed])
        self.sketches.add(slot_u[~listed], slot_v[~listed], weights[~listed])

    def _compact_table(self) -> None:
        """Cancel deletions in the table, sketch the vertices that have outgrown it, and move their edges across."""
        self.table.compact()
        degrees = np.zeros(len(self), np.int64)
        for codes, _ in self.table.total_runs():
            for ends in edge_ends(codes):
                np.add.at(degrees, ends, 1)
        outgrown = np.flatnonzero((degrees > self.listed_degree) & (self._slots[: len(self)] < 0))
        if len(outgrown):
            self._record_slots(outgrown, self.sketches.assign_slots(self._keys()[outgrown]))
        if not len(self.sketches):
            return
        is_sketched = self._slots >= 0

        def joins_sketches(codes: Integers) -> Booleans:
            u, v = edge_ends(codes)
            return np.logical_and(is_sketched[u], is_sketched[v])

        for codes, weights in self.table.remove(joins_sketches):
            u, v = edge_ends(codes)
            self.sketches.add(self._slots[u], self._slots[v], weights)

    def _record_slots(self, vertices: Integers, slots: Integers) -> None:
        self._slots = grow_array(self._slots, len(self), -1)
        self._slots[vertices] = slots
        self.sketched = np.pad(self.sketched, (0, len(self.sketches) - len(self.sketched)))
        self.sketched[slots] = vertices

    def _check_total_weight(self) -> None:
        """Refuse weights so large that a net weight could be a multiple of the prime and so look like zero."""
        if self.weights.mass >= PRIME * UNITS_PER_ONE:
            raise LimitError("the weights' sizes add up to more than agm's limit of 2.3e18", hint="scale them down")

    def _keys(self) -> Hashes:
        return self.vertices.index.keys()

    def _ids_for(self, ids: Integers) -> Integers:
        """The vertices of the sketched graph that stand for these of the stream."""
        return ids

    def _edges_for(self, u: Integers, v: Integers, weights: Hashes) -> tuple[Integers, Integers, Hashes]:
        return u, v, weights


class NamedGraphSketch(GraphSketch):
    vertices: NamedVertices

    def __init__(self, rounds: int, seed: int, listed_degree: int = LISTED_DEGREE) -> None:
        super().__init__(rounds, seed, listed_degree)
        self.vertices = NamedVertices()

    def _list_codes(self) -> Iterator[Integers]:
        yield np.concatenate(list(super()._list_codes()))

    def _join(self, components: DisjointSets, u: Integers, v: Integers) -> Integers:
        """Edges go in order of hash, so that the forest does not depend on how the vertices came to be numbered."""
        keys = self._keys()
        order = np.argsort(edge_hashes(keys[u], keys[v]))
        return super()._join(components, u[order], v[order])


class DoubleCoverSketch(GraphSketch):
    """Vertex x becomes 2x and 2x + 1, and each edge two that change sides. An odd cycle joins some such twins."""

    def __len__(self) -> int:
        return 2 * len(self.vertices)

    def _keys(self) -> Hashes:
        keys = super()._keys()
        return np.column_stack([keys, combine_hashes(keys, keys)]).ravel()

    def _ids_for(self, ids: Integers) -> Integers:
        return np.column_stack([2 * ids, 2 * ids + 1]).ravel()

    def _edges_for(self, u: Integers, v: Integers, weights: Hashes) -> tuple[Integers, Integers, Hashes]:
        return self._ids_for(u), self._ids_for(v) ^ 1, weights.repeat(2)
