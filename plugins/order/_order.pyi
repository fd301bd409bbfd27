from collections.abc import Iterable

from sql_stream.plugin import Floats, Hashes, Integers, Numbers

class Coins:
    """A random generator, seeded by some integers and the sum of `content`. It is much cheaper to make than numpy's."""

    def __init__(self, seeds: Iterable[int], content: Hashes | None = None) -> None: ...
    def draw_seed(self) -> int: ...
    def draw_fraction(self) -> float: ...

def sample_blocks(values: Numbers, block: int, coins: Coins) -> Numbers:
    """One value at random from each whole block of `block` rows."""

def compact(values: Numbers, stride: float, offset: float, count: int, last_rank: int = -1) -> Numbers:
    """`count` of the values as if sorted: one from each stride, at the fraction `offset` of the way through it.

    After them comes the value at `last_rank`, unless that is negative.
    """

LEAST_CAPACITY: int

def level_capacity(height: int, k: int, total: float) -> float:
    """k at the level whose values weigh total/k, and 2/3 as much for each level below."""

def first_unfilled_level(weight: float, k: int, total: float) -> int:
    """The lowest level that rows of this weight would not fill."""

def longest_block(rows: int, k: int, total: float) -> int:
    """The most rows that one sampled row may stand for."""

class KllTable:
    """The KLL sketches of many groups."""

    def __init__(self, k: int) -> None: ...
    def size(self) -> int: ...
    def grow(self, count: int) -> None: ...
    def update(self, values: Floats, groups: Integers, coins: Coins) -> None: ...
    def absorb(self, other: KllTable, targets: Integers, coins: Coins) -> None: ...
    def export(self, groups: Integers) -> dict[str, Numbers]:
        """The arguments of `restore`. `sizes` has a row for each group, with the length of each level in `values`."""

    def restore(self, sizes: Integers, values: Floats, least: Floats, greatest: Floats, variances: Floats) -> None:
        """Fill an empty table. The arrays must fit one another."""

def rank_levels(sizes: Integers, values: Floats, least: Floats, greatest: Floats) -> tuple[Floats, Floats]:
    """From an exported `KllTable`: each group's values in order between its two ends, and their running weights."""

def search_runs(ascending: Floats, starts: Integers, runs: Integers, targets: Floats, past: bool) -> Integers:
    """For each target, the first place in its run that reaches it, or with `past` exceeds it; else the run's end."""

def add_to_buckets(
    starts: Integers,
    keys: Numbers,
    weights: Floats,
    row_starts: Integers,
    order: Numbers,
    row_keys: Numbers,
    row_weights: Floats | None,
    largest_key: int,
) -> tuple[Integers, Numbers, Floats]:
    """New starts, keys and weights, after adding the rows. `order` sorts those by group."""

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
