"""An exact list of edges between numbered vertices, in which the weights of repeated edges add."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sql_stream.plugin import Booleans, Integers, Numbers, Saveable, read_array, require_saved

# Rows wait unsorted until they are this many, and a fair share of the table, so that sorting is cheap per row.
_LEAST_BACKLOG = 1024
# The overhead of numpy's array headers for each unsorted chunk.
_PART_BYTES = 256
# A table is sorted and added up about so many rows at a time.
_RUN_ROWS = 1 << 18
_SAMPLE_STEP = 1 << 10

# Codes and their weights.
Edges = tuple[Integers, Numbers]


def edge_codes(u: Integers, v: Integers) -> Integers:
    """One number for each edge, whichever way round it is given."""
    codes: Integers = np.minimum(u, v) << 32 | np.maximum(u, v)
    return codes


def edge_ends(codes: Integers) -> tuple[Integers, Integers]:
    return codes >> 32, codes & 0xFFFFFFFF


def _concatenate(parts: list[Edges]) -> Edges:
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([codes for codes, _ in parts]), np.concatenate([weights for _, weights in parts])


def _sort_edges(parts: list[Edges]) -> Edges:
    codes, weights = _concatenate(parts)
    order = np.argsort(codes, kind="stable")
    return codes[order], weights[order]


def _take_below(parts: list[Edges], cut: int) -> list[Edges]:
    """Take the codes below a cut out of sorted parts. A part that is used up leaves the list."""
    cuts = [(codes, weights, int(np.searchsorted(codes, cut))) for codes, weights in parts]
    parts[:] = [(codes[end:], weights[end:]) for codes, weights, end in cuts if end < len(codes)]
    return [(codes[:end], weights[:end]) for codes, weights, end in cuts]


class EdgeTable(Saveable):
    # Sorted runs of totals come first, with `_settled` rows in all. The rows of the backlog come after them.
    _parts: list[Edges]
    _runs: int
    _settled: int
    _backlog: int

    def __init__(self, weight_type: type) -> None:
        self.replace(np.zeros(0, np.int64), np.zeros(0, weight_type))

    def __len__(self) -> int:
        """The rows held, in which an edge may still stand more than once."""
        return self._settled + self._backlog

    @property
    def needs_compacting(self) -> bool:
        return self._backlog > max(_LEAST_BACKLOG, self._settled // 2)

    def add(self, u: Integers, v: Integers, weights: Numbers) -> None:
        """Self-loops are left out."""
        proper = u != v
        if proper.any():
            self._parts.append((edge_codes(u, v)[proper], weights[proper]))
            self._backlog += int(proper.sum())

    def totals(self) -> tuple[Integers, Numbers]:
        """The codes, in order, and the weights of the edges whose total is not zero."""
        return _concatenate(list(self.total_runs()))

    def total_runs(self) -> Iterator[Edges]:
        """The `totals` in one or more runs, which are short enough to work on at once."""
        if not self._backlog:
            return iter(self._parts)
        return self._merge(self._sort_backlog().copy())

    def compact(self) -> None:
        """Hold only the `totals`. Each run is freed once it is merged, so the table is never held twice."""
        if self._backlog:
            parts, self._parts = self._sort_backlog(), []
            self._hold(list(self._merge(parts)))

    def remove(self, choose: Callable[[Integers], Booleans]) -> Iterator[Edges]:
        """Take out, a run at a time, the edges that are chosen by their codes."""
        self.compact()
        for place, (codes, weights) in enumerate(self._parts):
            if (chosen := choose(codes)).any():
                self._parts[place] = codes[~chosen], weights[~chosen]
                self._settled -= int(chosen.sum())
                yield codes[chosen], weights[chosen]

    def _sort_backlog(self) -> list[Edges]:
        """All the parts, each in order unless they are few enough to be one run."""
        start = self._runs
        while len(self) > _RUN_ROWS and start < len(self._parts):
            end, rows = start, 0
            while end < len(self._parts) and rows < _RUN_ROWS:
                end, rows = end + 1, rows + len(self._parts[end][0])
            self._parts[start:end] = [_sort_edges(self._parts[start:end])]
            start += 1
        return self._parts

    def _merge(self, parts: list[Edges]) -> Iterator[Edges]:
        """Merge the parts into runs of totals, and use up the list. A sample of the codes shows where to cut."""
        if len(self) > _RUN_ROWS:
            sample = np.sort(np.concatenate([codes[::_SAMPLE_STEP] for codes, _ in parts]))
            for cut in np.unique(sample[:: _RUN_ROWS // _SAMPLE_STEP][1:]):
                yield self._add_up(_take_below(parts, cut))
        yield self._add_up(parts)

    def _add_up(self, parts: list[Edges]) -> Edges:
        codes, weights = _sort_edges(parts)
        firsts = np.flatnonzero(np.diff(codes, prepend=-1))
        totals = self.sum_runs(weights, firsts)
        return codes[firsts[totals != 0]], totals[totals != 0]

    @staticmethod
    def sum_runs(weights: Numbers, firsts: Integers) -> Numbers:
        with np.errstate(over="ignore"):
            return np.add.reduceat(weights, firsts)

    def replace(self, codes: Integers, weights: Numbers) -> None:
        """Hold only these edges, which are in the form that `totals` gives."""
        self._hold([(codes, weights)])

    def _hold(self, runs: list[Edges]) -> None:
        self._parts, self._runs = runs, len(runs)
        self._settled, self._backlog = sum(len(codes) for codes, _ in runs), 0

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
