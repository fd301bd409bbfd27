import numpy as np
from numpy.typing import NDArray

from sql_stream.plugin import Hashes, Integers, Numbers

def insert_keys(slots: Hashes, keys: Hashes, ceiling: int, room: int) -> tuple[int, int]:
    """Insert the keys that are at most `ceiling`, until `room` new ones are in: how many were read, and were new."""

def count_per_group(keys: Hashes, starts: Integers, slots: Hashes, counts: Integers) -> None:
    """Count each group's different keys. `slots` is scratch space, longer than any group."""

def raise_registers(registers: NDArray[np.uint8], hashes: Hashes) -> None:
    """Raise each hash's HyperLogLog register to its rank."""

def bjkst_entries(hashes: Hashes, level: int, entries: Hashes) -> int:
    """Write the buffer entry of each hash with at least `level` trailing zeros, and say how many there are."""

def raise_zeros(most_zeros: NDArray[np.uint8], hashes: Hashes) -> None:
    """Raise each copy to the most trailing zeros among its own rehashing of the hashes."""

class HllTable:
    """The HyperLogLogs of many groups."""

    def __init__(self, registers: int, exact_limit: int) -> None: ...
    def size(self) -> int: ...
    def grow(self, count: int) -> None: ...
    def update(self, hashes: Hashes, groups: Integers) -> None: ...
    def absorb(self, other: HllTable, targets: Integers) -> None: ...
    def count_items(self, groups: Integers) -> tuple[Integers, Integers]:
        """Each group's rows, and the size of its set, which is -1 if it has registers."""

    def count_ranks(self, groups: Integers) -> Integers:
        """A row for each group, with the number of its registers that hold each rank."""

    def export(self, groups: Integers) -> dict[str, Numbers]:
        """The arguments of `restore`: those of `count_items`, all sets end to end, and a row for all registers."""

    def restore(self, rows: Integers, sizes: Integers, members: Hashes, ranks: NDArray[np.uint8]) -> None:
        """Fill an empty table. The arrays must fit one another."""
