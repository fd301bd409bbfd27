"""The L0 sampler: a uniform draw from the items whose net weight is not zero.

Frahling, Indyk and Sohler, "Sampling in dynamic data streams and applications" (2005). A hash sends each item to level
j with probability 2^−(j+1), and each level is a one-survivor cell. The sampler returns the survivor of the deepest
level that has just one. No item is favoured, since the rule sees only hashes. It fails most often with two items,
which share a level one time in three.
"""

from typing import Self

import numpy as np

from sql_stream.plugin.batch import Batch
from sql_stream.plugin.saveable import Saveable
from sql_stream.plugin.toolkit import _kernels
from sql_stream.plugin.toolkit.binomial import trials_for
from sql_stream.plugin.toolkit.cells import Cells, Survivor
from sql_stream.plugin.toolkit.fixed_point import FixedPoint
from sql_stream.plugin.toolkit.hash_families import random_words

# Enough for 2^36 surviving items.
_LEVELS = 40
_SUCCESS = 0.666
# So many items' cells stay in the processor's cache while every sampler takes them in.
_PIECE = 4096


class L0Samplers(Saveable):
    """`count` independent samplers of one stream. `item_words` is as for `Cells`."""

    saved = ("weights", "cells")

    def __init__(self, count: int, seed: int, item_words: int = 0) -> None:
        self.weights = FixedPoint()
        self.cells = Cells(count * _LEVELS, seed, item_words)
        self._salts = random_words(seed, "l0 levels", count)

    @staticmethod
    def count_for(draws: int, delta: float) -> int:
        """The samplers needed for so many to succeed, except with probability delta."""
        return trials_for(draws, _SUCCESS, delta)

    @staticmethod
    def bytes_for(count: int, item_words: int = 0) -> int:
        return count * (_LEVELS * Cells.bytes_each(item_words) + 8) + 512

    def update(self, batch: Batch) -> None:
        levels = self.cells.sums.reshape(len(self._salts), _LEVELS, -1)
        for piece in self.weights.net(batch).pieces(_PIECE):
            _kernels.add_to_levels(levels, self._salts, piece.hashes, self.cells.updates(batch, piece))

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self.cells.merge(other.cells)

    def is_empty(self) -> bool:
        return not self.cells.occupied().any()

    def draws(self) -> list[Survivor]:
        """A draw from each sampler that succeeds."""
        alone = self.cells.alone()[0].reshape(-1, _LEVELS)
        samplers = np.flatnonzero(alone.any(axis=1))
        deepest = _LEVELS - 1 - alone[samplers, ::-1].argmax(axis=1)
        return [survivor for survivor in self.cells.survivors(samplers * _LEVELS + deepest) if survivor]
