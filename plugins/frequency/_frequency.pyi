import numpy as np
from numpy.typing import NDArray

from sql_stream.plugin import Hashes, Integers, Units

def misra_gries(
    capacity: int,
    old_keys: Hashes,
    old_counts: Units,
    old_taken: Units,
    keys: Hashes,
    weights: Units | None,
    taken: Units | None,
) -> tuple[Hashes, Units, Units, Integers, int]:
    """Count rows into a summary. Returns its new keys, counts and taken, their origins, and the decrement made.

    An origin is the row that started a counter or, if negative, its place from the end of the old ones.
    The negative ones come first.
    """

def count_in_groups(
    capacity: int,
    starts: Integers,
    old_keys: Hashes,
    old_counts: Integers,
    old_taken: Integers,
    decrements: Integers,
    row_starts: Integers,
    order: NDArray[np.int32],
    keys: Hashes,
    weights: Integers | None,
    taken: Integers | None,
) -> tuple[Integers, Hashes, Integers, Integers, Integers]:
    """Count rows, which `order` sorts by group, and raise `decrements`. Returns starts, keys, counts, taken, origins.

    An origin is a place among the old counters followed by the rows.
    """

def find_nth_largest(starts: Integers, counts: Integers, n: int) -> Integers:
    """Each group's n-th largest count, or 0 if it has no more than n."""

def order_largest_first(starts: Integers, counts: Integers, ranks: Integers, n: int) -> Integers:
    """The places of each group's n largest counts, in order. Of equal counts the lower rank is first."""

def count_matches(wanted: Hashes, keys: Hashes) -> Integers:
    """How many keys are not wanted, followed by how many equal each wanted one."""

def vote(
    candidate: int, old_lead: int, old_seen: int, keys: Hashes, weights: Units | None
) -> tuple[int, int, int, int]:
    """The new candidate, lead and seen, and the row in which that candidate took over (-1 if it is the old one)."""

def add_to_table(
    table: Units, coefficients: Hashes, with_signs: bool, hashes: Hashes, weights: Units | None
) -> None: ...
def read_table(table: Units, coefficients: Hashes, with_signs: bool, hashes: Hashes) -> Units:
    """For each item, the least of its counters or, with signs, the median of them times its signs."""

def sum_sizes(counters: Units) -> int: ...
def add_to_residues(table: Units, primes: Hashes, hashes: Hashes, weights: Units) -> None: ...
def set_bits(bits: NDArray[np.uint8], probes: int, hashes: Hashes) -> None: ...
def has_bits(bits: NDArray[np.uint8], probes: int, key: int) -> bool: ...
def evaluate_terms(point: Hashes, prime: int, inverse: int, hashes: Hashes, weights: Units | None) -> int:
    """A sum congruent to that of weight · monomial(hash) / 2^512. The prime is below 2^63."""
