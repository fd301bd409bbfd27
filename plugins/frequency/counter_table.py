"""The table of counters behind Count-Min and Count Sketch: each row hashes an item to one of its counters."""

from typing import ClassVar, Self

from sql_stream_plugins.frequency import _kernels
from sql_stream_plugins.frequency.entries import OVERHEAD_BYTES
from sql_stream_plugins.frequency.weights import Weights

from sql_stream.plugin import Counters, Hashes, HashFamily, State, Units


class CounterTable(State):
    saved: ClassVar[tuple[str, ...]] = ("weights", "counters")
    # Whether each row also gives each item a random sign, and how independent a row's hash is.
    with_signs: ClassVar[bool]
    independence: ClassVar[int]

    def __init__(self, depth: int, width: int, seed: int) -> None:
        self.depth, self.width = depth, width
        self.weights = Weights()
        self.counters = Counters(depth, width)
        self._coefficients = HashFamily(seed, "counter table", depth, self.independence).coefficients

    @classmethod
    def bytes_for(cls, depth: int, width: int) -> int:
        return depth * (16 * width + 8 * cls.independence) + OVERHEAD_BYTES

    def add(self, hashes: Hashes, units: Units | None) -> None:
        _kernels.add_to_table(self.counters.units, self._coefficients, self.with_signs, hashes, units)

    def merge(self, other: Self) -> None:
        self.weights.merge(other.weights)
        self.counters.merge(other.counters)

    def estimates(self, hashes: Hashes) -> Units:
        """The least of each item's counters or, with signs, the median of each counter times its sign."""
        return _kernels.read_table(self.counters.units, self._coefficients, self.with_signs, hashes)
