import numpy as np
from numpy.typing import NDArray

from sql_stream.plugin import Hashes, Integers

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
