"""Exact quantiles of many small groups at once, from their rows."""

import math
from collections.abc import Sequence

import numpy as np

from sql_stream.plugin import Answers, Batch, Booleans, Context, Floats, Integers, Numbers
from sql_stream_plugins.order import _order
from sql_stream_plugins.order.positions import (
    LARGEST_COUNTABLE,
    ROUNDING,
    Position,
    float_midpoints,
    positions_of,
    whole_ranks,
)
from sql_stream_plugins.order.weight_grain import Grain


def select_in_groups(rows: Batch, starts: Integers, positions: Sequence[Position]) -> list[Numbers] | None:
    """For each position, its value in every group. None if rounding, of values or of weights, could change one."""
    if rows.rounded_from < math.inf:
        return None
    sizes = np.diff(starts)
    weights = None if rows.weights is None else rows.weights.astype(np.float64, copy=False)
    totals = sizes if weights is None else np.add.reduceat(weights, starts[:-1])
    if totals.max() >= LARGEST_COUNTABLE:
        return None
    spare_values, spare_weights = np.empty(sizes.max(), rows.values.dtype), np.empty(sizes.max())

    def select(ranks: Floats) -> Numbers:
        selected = np.empty(len(sizes), rows.values.dtype)
        _order.select_in_groups(rows.values, weights, starts, ranks, spare_values, spare_weights, selected)
        return selected + 0  # Adding zero turns -0.0 into 0.0.

    if weights is None or (whole := np.logical_and.reduceat(weights == np.floor(weights), starts[:-1])).all():
        return [select(whole_ranks(position, totals)) for position in positions]
    found, rounding, steps = [], ROUNDING * totals, _find_steps(weights, starts)
    for position in positions:
        centre = float(position.share) * totals if position.share < 1 else np.inf
        margin = rounding if position.past else -rounding
        found.append(select(np.where(whole, whole_ranks(position, totals), centre + margin)))
        # A sum within rounding of the centre was taken to equal it, which is certain only if sums lie far apart.
        unsure = ~whole & (steps <= 4 * rounding * min(position.share.denominator, LARGEST_COUNTABLE))
        if unsure.any() and (unsure & (select(centre - margin) != found[-1])).any():
            return None
    return found


def _find_steps(weights: Floats, starts: Integers) -> Floats:
    """For each group, a number of which all its weights are multiples, or 0."""
    lightest, heaviest = (extreme.reduceat(weights, starts[:-1]) for extreme in (np.minimum, np.maximum))
    scale = Grain.of(weights).decimal
    return np.where(lightest == heaviest, lightest, 1 / scale if scale else 0)


def cancel_deletions(rows: Batch, starts: Integers) -> tuple[Batch, Integers] | None:
    """Each group's values with their net weights. None unless those are whole, positive, and in every group."""
    weights = rows.weights_or_ones()
    if (weights % 1).any() or np.abs(weights, dtype=np.float64).sum() >= LARGEST_COUNTABLE:
        return None
    groups = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    order = np.lexsort((rows.values, groups))
    values = rows.values[order]
    firsts = np.flatnonzero(np.append(True, (values[1:] != values[:-1]) | (groups[1:] != groups[:-1])))
    net = np.add.reduceat(weights[order], firsts)
    sizes = np.bincount(groups[firsts[net > 0]], minlength=len(starts) - 1)
    if (net < 0).any() or not sizes.all():
        return None
    left = rows.take(order[firsts[net > 0]])
    left.weights = net[net > 0]
    return left, np.append(0, np.cumsum(sizes))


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


def interpolate_in_groups(
    found: list[Numbers], rows: Batch, starts: Integers, asked: tuple[float, ...]
) -> list[Numbers] | None:
    """From the values before and after each quantile. None if the weights or the values need more care."""
    weights = rows.weights_or_ones()
    if (weights % 1).any() or not all((np.abs(each.astype(np.float64)) < 1e12).all() for each in found):
        return None
    totals, inverse = np.unique(np.add.reduceat(weights, starts[:-1]).astype(np.int64), return_inverse=True)
    between = []
    for position, low, high in zip(positions_of(asked), found[::2], found[1::2], strict=True):
        parts = float(position.share.denominator)
        steps = np.array([float((total - 1) * position.share % 1) * parts for total in totals.tolist()]).round()[
            inverse
        ]
        # Dividing last rounds only once between integers, so that 3.7 is not shown as 3.7000000000000002.
        between.append(np.where(low == high, low, (low * (parts - steps) + high * steps) / parts))
    return between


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
