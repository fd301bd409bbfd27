"""Rows for a method whose author supplies none. The halves of a stream differ, so that losing one shows."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sql_stream.plugin import Input, Takes

_DENSE_VERTICES = 70


def sample_columns(inputs: Sequence[Input], rows: int, dimensions: int = 2, crowded: bool = False) -> list[Any]:
    """A column for each input. A graph has a size of its own."""
    rng = np.random.default_rng(1)
    edges = _edges(rng)
    ends = iter(edges.T)
    if any(each.takes == Takes.VERTEX for each in inputs):
        rows = len(edges)
    drift = np.linspace(0, 100, rows)
    make_items = _crowded_items if crowded else _items
    makers: dict[Takes, Callable[[], Any]] = {
        Takes.HASH: lambda: make_items(rng, rows),
        Takes.ITEM: lambda: make_items(rng, rows),
        Takes.VERTEX: lambda: next(ends, rng.integers(_DENSE_VERTICES, size=rows)).copy(),
        Takes.NUMBER: lambda: 1 + drift + rng.exponential(10, rows),
        Takes.ORDERED: lambda: 1 + drift + rng.exponential(10, rows),
        Takes.POINT: lambda: drift[:, None] + rng.normal(0, 10, (rows, dimensions)),
        Takes.CONDITION: lambda: rng.random(rows) < 0.6,
    }
    return [makers[each.takes]() for each in inputs]


def _items(rng: np.random.Generator, rows: int) -> Any:
    """Skewed, with a long tail."""
    return np.concatenate([rng.zipf(1.8, rows // 2), rng.zipf(1.2, rows - rows // 2)]) % 1_000_000


def _crowded_items(rng: np.random.Generator, rows: int) -> Any:
    """Half of the rows are items seen once, which overflow a summary.

    Each third of the stream has a heavy item of its own, which is rare in the others or absent from them, so a
    summary loses some of it or counts it late.
    """
    third, kind = 3 * np.arange(rows) // rows, rng.random(rows)
    frequent = np.where(kind < 0.12 + 0.08 * third, np.array([20, 21, 999_999])[third], rng.zipf(1.4, rows) % 1_000_000)
    return np.where(kind < 0.5, frequent, 1_000_000 + np.arange(rows))


def _edges(rng: np.random.Generator) -> Any:
    """A simple graph, each edge once: a dense part and some paths."""
    pairs = np.column_stack(np.triu_indices(_DENSE_VERTICES, 1))
    dense = rng.permutation(pairs[rng.random(len(pairs)) < 0.6])
    paths = [(vertex, vertex + 1) for vertex in range(_DENSE_VERTICES, 2 * _DENSE_VERTICES) if vertex % 7]
    return np.concatenate([dense, paths])
