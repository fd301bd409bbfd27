"""QUANTILE, MEDIAN, CDF and HISTOGRAM for many groups at once, with the answers that each group's state would give."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from sql_stream.plugin import Answers, Booleans, Context, Floats, Integers, Numbers
from sql_stream_plugins.order.functions.bin_edges import Binning
from sql_stream_plugins.order.functions.small_groups import list_quantiles
from sql_stream_plugins.order.positions import MIDDLE, Position, Value, float_midpoints, positions_of
from sql_stream_plugins.order.rank_tables import GroupRankers, GroupSelectors, RankTables
from sql_stream_plugins.shared.group_runs import starts_of


def answer_quantiles(
    states: GroupSelectors, groups: Integers, shares: tuple[float, ...], as_list: bool, context: Context
) -> Answers:
    ends, confidence, exact = _select(states, groups, positions_of(shares))
    value, lower, upper = (_restore_integers(end.ravel(), states.integers) for end in ends)
    if as_list:
        return list_quantiles(shares, [value, lower, upper], context, confidence, exact)
    return Answers(value, lower, upper, confidence, exact)


def answer_medians(states: GroupSelectors, groups: Integers) -> Answers:
    ends, confidence, exact = _select(states, groups, MIDDLE)
    value, lower, upper = (_restore_integers(float_midpoints(*end.T), states.integers) for end in ends)
    return Answers(value, lower, upper, confidence, exact)


def answer_cdfs(
    states: GroupRankers, groups: Integers, cuts: Sequence[Value], as_list: bool, context: Context
) -> Answers | None:
    if any(isinstance(cut, Fraction) or (isinstance(cut, int) and abs(cut) > 2**53) for cut in cuts):
        return None
    tables, spreads = states.rank_tables(groups)
    lengths, every_cut = np.full(len(groups), len(cuts)), np.tile(np.array(cuts, np.float64), len(groups))
    weights, confidence, exact = _weigh_up_to(states, tables, spreads, every_cut, lengths, inclusive=True)
    value, lower, upper = weights / np.repeat(tables.totals, lengths)
    if not as_list:
        return Answers(value, lower, upper, confidence, exact)
    asked = np.tile(np.array(list(map(context.as_input, cuts)), object), len(groups))
    entries = {"of": asked, "value": value, "lower": lower, "upper": upper}
    return Answers(entries, confidence=confidence, exact=exact, lengths=lengths)


def answer_histograms(states: GroupRankers, groups: Integers, binning: Binning) -> Answers:
    context, (tables, spreads) = binning.context, states.rank_tables(groups)
    edges = _find_edges(tables, states.integers, binning)
    lengths = np.array(list(map(len, edges))) - 1
    cuts = np.array([cut for own in edges for cut in own[1:-1]], np.float64)
    inner, confidence, exact = _weigh_up_to(states, tables, spreads, cuts, lengths - 1, inclusive=False)
    # The least value lies below every cut, and the greatest below none.
    inner = np.clip(inner, 1, np.repeat(tables.totals, lengths - 1) - 1)
    firsts = starts_of(lengths - 1)
    start, end = np.insert(inner, firsts[:-1], 0, axis=1), np.insert(inner, firsts[1:], tables.totals, axis=1)
    low = np.array([edge for own in edges for edge in own[:-1]], object)
    high = np.array([edge for own in edges for edge in own[1:]], object)
    entries = {
        "low": context.as_inputs(low),
        "high": context.as_inputs(high),
        "count": (end[0] - start[0]).astype(np.int64),
        "lower": np.maximum(end[1] - start[2], 0).astype(np.int64),
        "upper": (end[2] - start[1]).astype(np.int64),
    }
    return Answers(entries, confidence=confidence, exact=exact, lengths=lengths)


def _select(states: GroupSelectors, groups: Integers, positions: Sequence[Position]) -> tuple[Floats, Floats, Booleans]:
    """The ends of each group's brackets, its confidence, and whether it is exact."""
    ends, certain, least, greatest = states.brackets(groups, positions)
    for place, position in enumerate(positions):
        if position.share in (0, 1):
            ends[:, :, place] = greatest if position.share else least
    certain = certain | (least == greatest) | all(position.share in (0, 1) for position in positions)
    exact = certain & (ends[1] == ends[2]).all(axis=1)
    return ends + 0.0, np.where(certain, 1.0, 1 - states.delta), exact  # Adding zero turns -0.0 into 0.0.


def _restore_integers(values: Floats, integers: bool) -> Numbers:
    """If the input was integers, the whole values are integers again."""
    if not integers:
        return values
    whole = values.astype(np.int64)
    return whole if (whole == values).all() else np.where(whole == values, whole.astype(object), values.astype(object))


def _weigh_up_to(
    states: GroupRankers, tables: RankTables, spreads: Floats, cuts: Floats, lengths: Integers, *, inclusive: bool
) -> tuple[Floats, Floats, Booleans]:
    """The weight up to each of a group's `lengths` cuts, with bounds; then each group's confidence and exactness."""
    groups = np.repeat(np.arange(len(lengths)), lengths)
    found = tables.find(groups, cuts, inclusive=inclusive)
    is_first, is_last = found == tables.starts[groups], found == tables.starts[groups + 1]
    weight = np.where(is_first, 0, tables.through[found - 1])
    slack = np.where(is_first | is_last, 0, states.slack(tables, spreads, np.maximum(lengths, 1))[groups])
    weights = np.clip([weight, np.ceil(weight - slack), np.floor(weight + slack)], 0, tables.totals[groups]) + 0.0
    exact = np.bincount(groups[weights[1] != weights[2]], minlength=len(lengths)) == 0
    return weights, np.where(exact, 1.0, 1 - states.delta), exact


def _find_edges(tables: RankTables, integers: bool, binning: Binning) -> list[list[Any]]:
    """The edges of each group's bins."""
    every, infinity = np.arange(len(tables.starts) - 1), np.full(len(tables.starts) - 1, np.inf)
    firsts, lasts = tables.find(every, -infinity, inclusive=True), tables.find(every, infinity, inclusive=False) - 1
    positives = tables.find(every, np.zeros(len(every)), inclusive=True)
    ends = tables.values.take([tables.starts[:-1], tables.starts[1:] - 1, firsts, lasts, positives], mode="clip")
    ends[-1, positives > lasts] = 0
    rows = zip((firsts <= lasts).tolist(), *(ends.astype(np.int64) if integers else ends).tolist(), strict=True)
    return [
        binning.find_edges(least, greatest, (first, last) if is_finite else None, positive)
        for is_finite, least, greatest, first, last, positive in rows
    ]
