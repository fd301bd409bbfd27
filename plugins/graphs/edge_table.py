"""An exact list of edges between numbered vertices, in which the weights of repeated edges add."""

from typing import Any

import numpy as np

from sql_stream.plugin import Integers, Numbers, Saveable, read_array, require_saved

# Rows wait unsorted until they are this many, and a fair share of the table, so that sorting is cheap per row.
_LEAST_BACKLOG = 1024
# The overhead of numpy's array headers for each unsorted chunk.
_PART_BYTES = 256


def edge_codes(u: Integers, v: Integers) -> Integers:
    """One number for each edge, whichever way round it is given."""
    codes: Integers = np.minimum(u, v) << 32 | np.maximum(u, v)
    return codes


def edge_ends(codes: Integers) -> tuple[Integers, Integers]:
    return codes >> 32, codes & 0xFFFFFFFF


class EdgeTable(Saveable):
    def __init__(self, weight_type: type) -> None:
        self.replace(np.zeros(0, np.int64), np.zeros(0, weight_type))

    def __len__(self) -> int:
        """The rows held, in which an edge may still stand more than once."""
        return len(self._parts[0][0]) + self._backlog

    @property
    def needs_compacting(self) -> bool:
        """Whether it is time to `replace` the contents by their `totals`."""
        return self._backlog > max(_LEAST_BACKLOG, len(self._parts[0][0]) // 2)

    def add(self, u: Integers, v: Integers, weights: Numbers) -> None:
        """Self-loops are left out."""
        proper = u != v
        if proper.any():
            self._parts.append((edge_codes(u, v)[proper], weights[proper]))
            self._backlog += int(proper.sum())

    def totals(self) -> tuple[Integers, Numbers]:
        """The codes, in order, and the weights of the edges whose total is not zero."""
        if not self._backlog:
            return self._parts[0]
        codes, weights = map(np.concatenate, zip(*self._parts, strict=True))
        order = np.argsort(codes, kind="stable")
        codes = codes[order]
        firsts = np.flatnonzero(np.diff(codes, prepend=-1))
        totals = self.sum_runs(weights[order], firsts)
        return codes[firsts[totals != 0]], totals[totals != 0]

    @staticmethod
    def sum_runs(weights: Numbers, firsts: Integers) -> Numbers:
        with np.errstate(over="ignore"):
            return np.add.reduceat(weights, firsts)

    def replace(self, codes: Integers, weights: Numbers) -> None:
        """Hold only these edges, which are in the form that `totals` gives."""
        self._parts = [(codes, weights)]
        self._backlog = 0

    def size(self) -> int:
        return 16 * len(self) + _PART_BYTES * len(self._parts)

    def save(self) -> dict[str, Any]:
        return dict(zip(("codes", "weights"), self.totals(), strict=True))

    def load(self, saved: dict[str, Any]) -> None:
        """The owner must then call `check_ends`."""
        codes = read_array(saved, "codes", np.int64, None)
        self.replace(codes, read_array(saved, "weights", self._parts[0][1].dtype, len(codes)))

    def check_ends(self, vertices: int) -> None:
        codes, weights = self.totals()
        u, v = edge_ends(codes)
        is_proper = (u >= 0) & (u < v) & (v < vertices) & (weights >= 0)
        require_saved(is_proper.all() and (codes[:-1] < codes[1:]).all(), "edges")
