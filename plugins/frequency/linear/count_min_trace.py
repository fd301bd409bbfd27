"""A Count-Min table of the textbook's size, a row at a time, for EXPLAIN TRACE."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sql_stream.plugin import Batch, Trace, Units, as_weight, units_as_integers
from sql_stream_plugins.frequency.counter_table import CounterTable

# A wider row of the table is shown by its counters that are not zero.
_WIDEST_SHOWN_WHOLE = 20


def trace_table(kind: type[CounterTable], rows: Sequence[Batch], eps: float, delta: float, seed: int) -> Trace:
    depth, width = max(math.ceil(-math.log2(delta)), 1), math.ceil(2 / eps)

    def steps(state: CounterTable) -> Iterator[dict[str, object]]:
        for row in rows:
            state.update(row)
            table = {f"hash {place}": _show_counters(units) for place, units in enumerate(state.counters.units, 1)}
            yield {**table, "estimate": as_weight(units_as_integers(state.estimates(row.hashes))[0])}

    note = f"log₂(1/delta) = {depth} hashes, each into 2/eps = {width:,} counters; the estimate is of the row's item"
    return Trace(note, steps(kind(depth, width, seed)))


def _show_counters(units: Units) -> list[int | float] | dict[int, int | float]:
    if len(units) <= _WIDEST_SHOWN_WHOLE:
        return list(map(as_weight, units_as_integers(units)))
    used = np.flatnonzero(units.any(axis=1))
    return dict(zip(used.tolist(), map(as_weight, units_as_integers(units[used])), strict=True))
