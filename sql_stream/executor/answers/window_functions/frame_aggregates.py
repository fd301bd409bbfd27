"""Aggregate a column over many frames at once. Frame i is the rows from starts[i] up to ends[i].

Counts and exact sums are differences of running totals. The rest go through a segment tree, as in Leis, Kundhikanjana,
Kemper and Neumann, "Efficient processing of window functions in analytical SQL queries" (2015). Running totals of
floats would not do: one huge or infinite value would spoil every frame after it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sql_stream.columns import Column, Mask, dtypes
from sql_stream.columns.convert import to_float
from sql_stream.columns.decimals import largest_size, narrow_integers
from sql_stream.columns.sort import order_keys
from sql_stream.errors import LimitError
from sql_stream.plugin import Floats, Integers

Array = NDArray[Any]


def aggregate_frames(
    name: str, values: Column, starts: Integers, ends: Integers, ranks: Integers | None = None
) -> Column:
    """NULLs are passed over. `ranks` order the values for MIN and MAX, where their own order is not the one meant."""
    counts = sum_frames(values.is_valid(), starts, ends)
    if name == "count":
        return Column.of(counts)
    if not counts.any():
        return Column.nulls(len(counts), values.dtype if name in ("sum", "min", "max") else dtypes.FLOAT64)
    if name in ("min", "max"):
        return _find_extremes(name, values, order_keys(values) if ranks is None else ranks, starts, ends).null_unless(
            counts > 0
        )
    if name not in ("sum", "avg"):
        return _measure_spread(name, values, starts, ends)
    sums = _sum_numbers(values, starts, ends).null_unless(counts > 0)
    return sums if name == "sum" else sums.with_values(dtypes.FLOAT64, to_float(sums).values / np.maximum(counts, 1))


def sum_frames(values: Array, starts: Integers, ends: Integers) -> Array:
    totals = np.concatenate([[0], np.cumsum(values)])
    return totals[ends] - totals[starts]  # type: ignore[no-any-return]


def none_in_frames(marked: Mask, starts: Integers, ends: Integers) -> Mask:
    return sum_frames(marked, starts, ends) == 0  # type: ignore[no-any-return]


def _sum_numbers(values: Column, starts: Integers, ends: Integers) -> Column:
    dtype = values.dtype
    if not (dtype.is_integer or dtype.is_decimal):
        return Column.of(_reduce_frames(np.add, to_float(values).values_or(0), starts, ends))
    integers = narrow_integers(values.values_or(0))
    if largest_size(integers) * len(integers) >= 2**63:
        integers = integers.astype(object)
    sums = narrow_integers(sum_frames(integers, starts, ends))
    if largest_size(sums) >= (10**dtypes.MOST_DIGITS if dtype.is_decimal else 2**127):
        raise LimitError("an exact sum has passed the limit of 38 digits", hint="CAST the values AS DOUBLE")
    if dtype.is_decimal:
        return Column(dtypes.decimal(dtypes.MOST_DIGITS, dtype.scale), sums)
    return Column(dtypes.INT128, sums) if sums.dtype == object else Column.of(sums)


def _find_extremes(name: str, values: Column, ranks: Integers, starts: Integers, ends: Integers) -> Column:
    rows = np.flatnonzero(values.is_valid())
    best_first = rows[np.argsort(ranks[rows] if name == "min" else ~ranks[rows])]
    # A higher score is better, and NULL has none.
    scores = np.zeros(len(values), np.int64)
    scores[best_first] = np.arange(len(rows), 0, -1)
    return values.take(best_first[-_reduce_frames(np.maximum, scores, starts, ends)])


def _measure_spread(name: str, values: Column, starts: Integers, ends: Integers) -> Column:
    leaves = np.stack([values.is_valid(), to_float(values).values_or(0), np.zeros(len(values))], axis=1)
    count, _, squares = _reduce_frames(_merge_moments, leaves, starts, ends).T
    freedom = count - name.endswith("_samp")
    variance = squares / np.maximum(freedom, 1)
    return Column.of(np.sqrt(variance) if name.startswith("stddev") else variance, freedom > 0)


def _merge_moments(left: Floats, right: Floats) -> Floats:
    """Each row is a count, a mean, and the sum of the squared distances from that mean."""
    count, gap = left[:, 0] + right[:, 0], right[:, 1] - left[:, 1]
    share = right[:, 0] / np.maximum(count, 1)
    squares = left[:, 2] + right[:, 2] + gap * (gap * left[:, 0] * share)
    return np.stack([count, left[:, 1] + gap * share, squares], axis=1)


def _reduce_frames(combine: Callable[[Array, Array], Array], nodes: Array, starts: Integers, ends: Integers) -> Array:
    """All frames climb the tree together, so only one of its levels is held. Zero must change nothing in `combine`."""
    is_new = np.ones(len(starts), bool)
    is_new[1:] = (starts[1:] != starts[:-1]) | (ends[1:] != ends[:-1])
    starts, ends = starts[is_new], ends[is_new]
    results = np.zeros((len(starts), *nodes.shape[1:]), nodes.dtype)
    with np.errstate(all="ignore"):
        while (is_open := starts < ends).any():
            # A node whose sibling lies outside the frame is taken by itself. The others are left to their parents.
            left, right = (np.flatnonzero(is_open & (each & 1 == 1)) for each in (starts, ends))
            results[left] = combine(results[left], nodes[starts[left]])
            results[right] = combine(results[right], nodes[ends[right] - 1])
            starts, ends = (starts + 1) >> 1, ends >> 1
            nodes = combine(nodes[:-1:2], nodes[1::2])
    return results[np.cumsum(is_new) - 1]  # type: ignore[no-any-return]
