"""The table of counters behind Count-Min and Count Sketch: each row hashes an item to one of its counters."""

from typing import ClassVar, Self

from sql_stream.plugin import Counters, Hashes, HashFamily, State, Units, random_words
from sql_stream_plugins.frequency import _frequency
from sql_stream_plugins.frequency.entries import OVERHEAD_BYTES
from sql_stream_plugins.frequency.row_weights import Weights


class CounterTable(State):
    saved: ClassVar[tuple[str, ...]] = ("weights", "counters")
    # Whether each row also gives each item a random sign.
    with_signs: ClassVar[bool]

    def __init__(self, depth: int, width: int, seed: int) -> None:
        self.depth, self.width = depth, width
        self.weights = Weights()
        self.counters = Counters(depth, width)
        if self.with_signs:
            self._coefficients = HashFamily(seed, "count sketch", depth, independence=4).coefficients
        else:
            self._coefficients = random_words(seed, "count-min", 4 * depth).reshape(depth, 4)

    @staticmethod
    def bytes_for(depth: int, width: int) -> int:
        return depth * (16 * width + 32) + OVERHEAD_BYTES

    def add(self, hashes: Hashes, units: Units | None) -> None:
        _frequency.add_to_table(self.counters.units, self._coefficients, self.with_signs, hashes, units)

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self.counters.merge(other.counters)

    def estimates(self, hashes: Hashes) -> Units:
        """The least of each item's counters or, with signs, the median of each counter times its sign."""
        return _frequency.read_table(self.counters.units, self._coefficients, self.with_signs, hashes)
