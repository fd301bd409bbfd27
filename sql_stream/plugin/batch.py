"""The rows that a state is given."""

import math
from collections.abc import Mapping
from typing import cast

import numpy as np

from sql_stream.plugin.arrays import Hashes, Integers, Numbers
from sql_stream.plugin.items import Item, Items, RowChoice
from sql_stream.plugin.key_index import KeyIndex


class Batch:
    """Rows for one call, in stream order, with one column for each of the method's inputs.

    Rows with a NULL input, a NaN number or no weight are already gone. Arrays are contiguous and may be read-only.
    """

    def __init__(
        self,
        inputs: Mapping[str, Items | Numbers],
        weights: Numbers | None = None,
        entropy: tuple[int, ...] = (0,),
        rounded_from: float = math.inf,
    ) -> None:
        self.inputs = inputs
        # None when every row counts once; else finite int64 or float64 values, negative only under deletions.
        self.weights = weights
        self.entropy = entropy
        # The floats of an ORDERED input that are at least this large in size may stand for numbers with more digits.
        self.rounded_from = rounded_from
        self._first = next(iter(inputs.values()))
        self._rng: np.random.Generator | None = None

    def __len__(self) -> int:
        return len(self._first)

    @property
    def rows_read(self) -> int:
        """The rows of the stream that these stand for: more than their number if exact counts have added them up."""
        return len(self)

    @property
    def hashes(self) -> Hashes:
        """The hashes of the first input."""
        return cast(Items, self._first).hashes

    def items(self, rows: RowChoice) -> list[Item]:
        """The user's values of the first input, in the chosen rows."""
        return cast(Items, self._first).items(rows)

    @property
    def values(self) -> Numbers:
        """The first input's numbers."""
        return cast(Numbers, self._first)

    def item_input(self, name: str) -> Items:
        return cast(Items, self.inputs[name])

    def array_input(self, name: str) -> Numbers:
        return cast(Numbers, self.inputs[name])

    def weights_or_ones(self) -> Numbers:
        return np.ones(len(self), np.int64) if self.weights is None else self.weights

    def total(self) -> int | float:
        """The rows' weight, which never wraps."""
        if self.weights is None:
            return len(self)
        if self.weights.dtype.kind == "f":
            return float(self.weights.sum())
        return (int((self.weights >> 32).sum()) << 32) + int((self.weights & 0xFFFFFFFF).sum())

    def distinct(self) -> tuple[Integers, Integers]:
        """For pre-aggregation: the first row of each distinct item, and each row's position among those."""
        positions, first_rows = KeyIndex(min(len(self), 1 << 16)).add(self.hashes)
        return first_rows, positions

    @property
    def rng(self) -> "np.random.Generator":
        """Randomness for sampling, independent of every other batch's, in any saved file, and the same on every run."""
        if self._rng is None:
            content = self._first.hashes if isinstance(self._first, Items) else self._first.view(np.uint64)
            self._rng = np.random.default_rng([*self.entropy, len(self), int(content.sum())])
        return self._rng

    def take(self, rows: RowChoice, label: int = 0) -> "Batch":
        """The chosen rows. Parts with different labels get independent randomness."""
        inputs = {
            name: column.take(rows) if isinstance(column, Items) else column[rows]
            for name, column in self.inputs.items()
        }
        weights = None if self.weights is None else self.weights[rows]
        return Batch(inputs, weights, (*self.entropy, label), self.rounded_from)
