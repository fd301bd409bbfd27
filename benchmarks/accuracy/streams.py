"""The streams that methods are tried on. Each is the same on every run: only the method's seed varies."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Stream:
    """Rows as `Trial` takes them: an array for each of the method's inputs, and perhaps weights."""

    name: str
    columns: Sequence[Any]
    weights: Any = None

    @property
    def items(self) -> Any:
        return self.columns[0]

    @property
    def has_deletions(self) -> bool:
        return self.weights is not None and bool(np.min(self.weights) < 0)

    @cached_property
    def exact_bytes(self) -> int:
        """The least that exact counting would hold: a hash and a count for each different item or edge."""
        first, *others = map(np.asarray, self.columns)
        is_graph = bool(others) and others[0].dtype == first.dtype
        keys = np.minimum(first, others[0]) << 32 | np.maximum(first, others[0]) if is_graph else first
        return 16 * len(np.unique(keys))

    @cached_property
    def frequencies(self) -> dict[Any, float]:
        """The net weight of each item, where it is not zero."""
        items = np.asarray(self.items).tolist()
        weights = [1] * len(items) if self.weights is None else np.asarray(self.weights).tolist()
        totals: Counter[Any] = Counter()
        for item, weight in zip(items, weights, strict=True):
            totals[item] += weight
        return {item: total for item, total in totals.items() if total}

    def shuffled(self, seed: int) -> "Stream":
        order = np.random.default_rng(seed).permutation(len(self.items))
        columns = [np.asarray(column)[order] for column in self.columns]
        return Stream(self.name, columns, None if self.weights is None else np.asarray(self.weights)[order])


Streams = Callable[[], Sequence[Stream]]


def item_streams(rows: int = 20_000, universe: int = 5_000) -> Streams:
    """Uniform, Zipf, sorted and all-distinct streams of integers from 1."""

    def make() -> list[Stream]:
        rng = np.random.default_rng(0)
        shares = np.arange(1, universe + 1) ** -1.1
        return [
            Stream("uniform", [rng.integers(1, universe + 1, rows)]),
            Stream("zipf", [1 + rng.choice(universe, rows, p=shares / shares.sum())]),
            Stream("sorted", [np.sort(rng.integers(1, universe + 1, rows))]),
            Stream("all distinct", [1 + rng.permutation(rows)]),
        ]

    return make


def giants(count: int, weight: int, others: int) -> Stream:
    """Items from 1, of which the first few weigh the same and far more than the rest.

    The worst-case inequalities come closest to equality here, where one collision or one lucky sample decides.
    """
    items = 1 + np.random.default_rng(0).permutation(count + others)
    return Stream(f"{count} giants", [items], np.where(items <= count, weight, 1))


def with_deletions(streams: Streams, share: float = 0.5) -> Streams:
    """The same streams, after which a share of their rows is deleted again. No item ends negative."""

    def churn(stream: Stream) -> Stream:
        rows = len(stream.items)
        deleted = np.random.default_rng(0).permutation(rows)[: int(share * rows)]
        columns = [np.concatenate([column, np.asarray(column)[deleted]]) for column in stream.columns]
        weights = np.ones(rows, np.int64) if stream.weights is None else stream.weights
        return Stream(f"{stream.name} with deletions", columns, np.concatenate([weights, -weights[deleted]]))

    return lambda: [churn(stream) for stream in streams()]
