"""The GK summary in the paper's own form, a value at a time, for EXPLAIN TRACE."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sql_stream.plugin import Batch, Context, Trace


class Tuple(NamedTuple):
    value: float
    # The value's least possible rank, less that of the tuple before it.
    g: int
    # Its greatest possible rank, less its least.
    delta: int


def insert_value(tuples: list[Tuple], value: float) -> None:
    """A new minimum or maximum has a known rank. Any other value inherits the doubt of the tuple after it."""
    at = bisect_right(tuples, value, key=lambda each: each.value)
    delta = tuples[at].g + tuples[at].delta - 1 if 0 < at < len(tuples) else 0
    tuples.insert(at, Tuple(value, 1, delta))


def compress(tuples: list[Tuple], limit: int) -> None:
    """Merge a tuple into the next wherever g + Δ stays within the limit. The minimum and the maximum stay."""
    for at in range(len(tuples) - 2, 0, -1):
        own, following = tuples[at : at + 2]
        if own.g + following.g + following.delta <= limit:
            tuples[at : at + 2] = [following._replace(g=own.g + following.g)]


def trace_tuples(rows: Sequence[Batch], eps: float, context: Context) -> Trace:
    def steps(tuples: list[Tuple]) -> Iterator[dict[str, object]]:
        for seen, row in enumerate(rows, 1):
            limit = math.floor(2 * eps * seen)
            insert_value(tuples, row.values[0].item())
            compress(tuples, limit)
            yield {"limit": limit, "tuples": [(context.as_input(value), g, delta) for value, g, delta in tuples]}

    return Trace("tuples (v, g, Δ), merged after each row wherever g + Δ stays within the limit ⌊2·eps·m⌋", steps([]))
