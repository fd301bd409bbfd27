"""Exact quantiles of many small groups at once, from their rows."""

import math
from collections.abc import Sequence

import numpy as np

from sql_stream.plugin import Answers, Batch, Booleans, Context, Floats, Integers, Numbers
from sql_stream_plugins.order import _order
from sql_stream_plugins.order.positions import LARGEST_COUNTABLE, Position, float_midpoints


def select_in_groups(rows: Batch, starts: Integers, positions: Sequence[Position]) -> list[Numbers] | None:
    """For each position, its value in every group. None if the weights are too large to add exactly, or
    if some values were rounded.
    """
    if rows.rounded_from < math.inf:
        return None
    sizes = np.diff(starts)
    weights = None if rows.weights is None else rows.weights.astype(np.float64, copy=False)
    totals = sizes if weights is None else np.add.reduceat(weights, starts[:-1])
    if totals.max() >= LARGEST_COUNTABLE:
        return None
    whole = True if weights is None else np.logical_and.reduceat(weights == np.floor(weights), starts[:-1])
    spare_values, spare_weights = np.empty(sizes.max(), rows.values.dtype), np.empty(sizes.max())
    found = []
    for position in positions:
        ranks = np.where(whole, whole_ranks(position, totals), position.share_to_reach() * totals)
        selected = np.empty(len(sizes), rows.values.dtype)
        _order.select_in_groups(rows.values, weights, starts, ranks, spare_values, spare_weights, selected)
        found.append(selected + 0)  # Adding zero turns -0.0 into 0.0.
    return found


def midpoints(low: Numbers, high: Numbers) -> Numbers | None:
    """The means of two arrays, or None if no array can hold them exactly."""
    if low.dtype.kind == "f":
        return float_midpoints(low, high)
    if not ((low ^ high) & 1).any():
        whole: Numbers = (low >> 1) + (high >> 1) + (low & 1)
        return whole
    if max(-int(low.min()), int(high.max())) < LARGEST_COUNTABLE // 2:
        halves: Numbers = (low + high) / 2
        return halves
    return None


def list_quantiles(
    shares: Sequence[float],
    ends: Sequence[Numbers],
    context: Context,
    confidence: float | Floats = 1.0,
    exact: bool | Booleans = True,
) -> Answers:
    """Lists from the values, the lower ends and the upper ends, each with the entries of all groups end to end."""
    count = len(ends[0]) // len(shares)
    q = np.array(shares, np.float64 if all(isinstance(share, float) for share in shares) else object)
    value, lower, upper = map(context.as_inputs, ends)
    entries = {"q": np.tile(q, count), "value": value, "lower": lower, "upper": upper}
    return Answers(entries, confidence=confidence, exact=exact, lengths=np.full(count, len(shares)))


def whole_ranks(position: Position, totals: Numbers) -> Floats:
    distinct, inverse = np.unique(totals.astype(np.int64), return_inverse=True)
    return np.array([position.whole_rank(total) for total in distinct.tolist()], np.float64)[inverse]
