"""L0 samplers of each vertex's signed edge vector, which add up to samplers of any cut.

Edge {u, v} stands in the vector of the end with the smaller key as +weight, and in the other's as −weight. Summed over
a set of vertices, the edges within it cancel and those that leave it remain.

A sampler sends each edge to one of its levels, by hash. A level is a one-survivor cell, here of two residues and not
the usual three, because the vertices can check it: Σ weight·r and Σ weight·r·(key(u) + key(v)), where r is random for
each edge. With one survivor their ratio is the sum of two vertices' keys. With more it is random, and is such a sum
with a chance near n²/2^61. Some level has one survivor at least 4 times in 5, for any cut of up to 2^27 edges.

State: the vertices' keys, and the cells as an array of vertex × level × sampler × 2.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from sql_stream.plugin import (
    PRIME,
    Hashes,
    Integers,
    KeyIndex,
    Saveable,
    Units,
    field_keys,
    random_words,
    read_array,
    require_memory,
)
from sql_stream_plugins.graphs import _graphs

LEVELS = 32
SUCCESS = 0.8


def reduce_modulo_prime(units: Units) -> Hashes:
    """Exact weights, modulo the prime."""
    reduced = np.empty(len(units), np.uint64)
    _graphs.to_residues(units, reduced)
    return reduced


class CutEdges(NamedTuple):
    u: Integers
    v: Integers
    # The probability that one of these pairs is not really an edge.
    risk: float


class CutSketches(Saveable):
    """Vertices are identified by the slots that `assign_slots` gives them."""

    def __init__(self, samplers: int, seed: int) -> None:
        self.slots = KeyIndex()
        self.cells: Hashes = np.zeros((0, LEVELS, samplers, 2), np.uint64)
        # One for each sampler's levels, and the last for r.
        self._salts = random_words(seed, "agm", samplers + 1)

    @staticmethod
    def bytes_each(samplers: int) -> int:
        return 16 * LEVELS * samplers

    def __len__(self) -> int:
        return len(self.cells)

    def assign_slots(self, hashes: Hashes) -> Integers:
        """The slot of each vertex, with an empty sketch if it had none."""
        slots, _ = self.slots.add(field_keys(hashes))
        # Growing in place never holds the sketches twice, but the memory guard does not see it.
        require_memory((len(self.slots) - len(self)) * self.bytes_each(self.cells.shape[2]))
        self.cells = np.require(self.cells, requirements=["OWNDATA", "WRITEABLE"])
        self.cells.resize((len(self.slots), *self.cells.shape[1:]), refcheck=False)
        return slots

    def add(self, u: Integers, v: Integers, weights: Hashes) -> None:
        """Rows go in vertex by vertex, so that each sketch comes into the processor's cache once."""
        if not len(u):
            return
        degrees = np.bincount(u, minlength=len(self)) + np.bincount(v, minlength=len(self))
        arcs = np.empty(2 * len(u), np.int64)
        _graphs.group_by_tail(u, v, np.cumsum(degrees) - degrees, arcs)
        _graphs.add_to_cuts(self.cells, self.slots.keys(), self._salts, u, v, weights, arcs)

    def merge(self, other: Self) -> Integers:
        """Add the other's sketches, and give the slot that each has here."""
        slots = self.assign_slots(other.slots.keys())
        if len(slots):
            _graphs.add_residue_rows(self.cells.reshape(len(self), -1), slots, other.cells.reshape(len(other), -1))
        return slots

    def sample_cut_edges(self, sets: Integers, sampler: int) -> CutEdges | None:
        """The edges that one sampler finds between sets, given each slot's set; None if there is none to find."""
        if not len(self):
            return None
        labels, sets = np.unique(sets, return_inverse=True)
        cuts = np.zeros((len(labels), 2 * LEVELS), np.uint64)
        _graphs.add_residue_rows(cuts, sets, np.ascontiguousarray(self.cells[:, :, sampler]).reshape(len(self), -1))
        if not cuts.any():
            return None
        key_sums = np.empty((len(labels), LEVELS), np.uint64)
        _graphs.divide_cells(cuts.reshape(-1, 2), key_sums.reshape(-1))

        # A cell reveals only the sum of an edge's two ends, so try each member of the set as one of them.
        u, level = np.nonzero(cuts[:, ::2][sets])
        v = self.slots.find(field_keys(key_sums[sets[u], level] + np.uint64(PRIME) - self.slots.keys()[u]))
        found = (v >= 0) & (sets[u] != sets[v])
        return CutEdges(u[found], v[found], len(u) * len(self) / PRIME)

    def save(self) -> dict[str, Any]:
        return {"keys": self.slots.keys(), "cells": self.cells.copy()}

    def load(self, saved: dict[str, Any]) -> None:
        self.slots.load(saved)
        self.cells = np.array(read_array(saved, "cells", np.uint64, len(self.slots), *self.cells.shape[1:]))
