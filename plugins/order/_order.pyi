from collections.abc import Iterable

from sql_stream.plugin import Floats, Hashes, Integers, Numbers

class Coins:
    """A random generator, seeded by some integers and the sum of `content`. It is much cheaper to make than numpy's."""

    def __init__(self, seeds: Iterable[int], content: Hashes | None = None) -> None: ...
    def draw_seed(self) -> int: ...
    def draw_fraction(self) -> float: ...

def sample_blocks(values: Numbers, block: int, coins: Coins) -> Numbers:
    """One value at random from each whole block of `block` rows."""

def compact(values: Numbers, stride: float, offset: float, count: int) -> Numbers:
    """`count` of the sorted values: one from each stride, at the fraction `offset` of the way through it."""

def accumulate(weights: Floats, sums: Floats) -> None:
    """Write to `sums` the weight before each row, and then the total."""

def sift(
    values: Numbers,
    weights: Floats | None,
    cuts: Numbers,
    is_open: Numbers,
    totals: Floats,
    lost: Floats,
    passing: Integers,
) -> int:
    """Weigh the rows of each stretch between and on some cuts, and list those in open stretches. Gives how many.

    `totals` and the spare `lost` start at zero.
    """

def merge_ranks(
    a: Numbers,
    a_before: Floats,
    a_through: Floats,
    a_total: float,
    b: Numbers,
    b_before: Floats,
    b_through: Floats,
    b_total: float,
    values: Numbers,
    before: Floats,
    through: Floats,
) -> int:
    """Merge two rank tables into the last three arrays, which have room for both. Gives the entries written."""

def prune_ranks(before: Floats, through: Floats, gap: float, kept: Integers) -> int:
    """Write to `kept` the ends and the fewest entries between them that leave no gap above `gap`. Gives how many."""

def select_in_groups(
    values: Numbers,
    weights: Floats | None,
    starts: Integers,
    ranks: Floats,
    spare_values: Numbers,
    spare_weights: Floats,
    selected: Numbers,
) -> None:
    """Find each group's smallest value whose cumulative weight reaches its rank. The spares fit the largest group."""

OCTAVES: int

def find_bucket(value: float, centre: float, scale: float, bits: int) -> int:
    """A value's bucket, out of 2·OCTAVES·2^bits. A larger value never has an earlier bucket."""

def fill_buckets(
    values: Numbers,
    weights: Floats | None,
    centre: float,
    scale: float,
    bits: int,
    limit: float,
    sums: Floats,
    members: Numbers,
    refused: Integers,
) -> int:
    """Count rows into the arrays of a `Buckets`, up to `limit` in each. Lists the other rows, and gives how many."""
