"""Exact sums of signed weights by key, for the states that drop a key once its weight has cancelled."""

import numpy as np

from sql_stream.plugin import Booleans, Counters, Hashes, Integers, KeyIndex, Units

# An index for a long array starts at this size, because most of its keys may be repeats.
_MOST_EXPECTED_KEYS = 1 << 16


def add_up_by_key(keys: Hashes, *columns: Units) -> tuple[Integers, list[Units]]:
    """The first row of each distinct key, and for each column of weights the sum of each key's rows."""
    places, first_rows = KeyIndex(min(len(keys), _MOST_EXPECTED_KEYS)).add(keys)
    sums = [Counters(len(first_rows)) for _ in columns]
    for counters, units in zip(sums, columns, strict=True):
        counters.add(places, np.ascontiguousarray(units))
    return first_rows, [counters.units for counters in sums]


def is_nonzero(units: Units) -> Booleans:
    nonzero: Booleans = (units[..., 0] | units[..., 1]) != 0
    return nonzero
