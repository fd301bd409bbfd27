"""Entries of many groups in one array, end to end: group i has those from starts[i] to starts[i + 1]."""

import numpy as np

from sql_stream.plugin import Batch, Integers, Numbers
from sql_stream_plugins.shared import _shared

# Whole weights that add up to less than this are exact both as integers and as floats.
MOST_WEIGHT = 2**53
_LEAST_WAITING_ROWS = 1 << 18
# A slow stream brings a few rows at a time, and each chunk has a cost of its own.
_MOST_WAITING_CHUNKS = 1024


def starts_of(lengths: Numbers) -> Integers:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def extend_starts(starts: Integers, count: int) -> Integers:
    """With empty runs added, so that there are `count`."""
    return np.append(starts, np.full(count + 1 - len(starts), starts[-1]))


def choose_runs(starts: Integers, groups: Integers) -> tuple[Integers, Integers]:
    """The entries of some groups, and where each group starts among them."""
    lengths = starts[groups + 1] - starts[groups]
    own_starts = starts_of(lengths)
    return np.arange(own_starts[-1]) + np.repeat(starts[groups] - own_starts[:-1], lengths), own_starts


def sort_by_group(groups: list[Numbers], count: int) -> tuple[Numbers, Integers]:
    """For the rows of some chunks, their numbers in order of group and then of arrival; and each group's start."""
    return _shared.sort_by_group(np.concatenate([np.empty(0, np.int32), *groups], dtype=np.int32), count)


def is_worth_adding(waiting: int, held: int, chunks: int) -> bool:
    """Adding rows rewrites every group's run, so they wait until there are enough to pay for that."""
    return waiting >= max(_LEAST_WAITING_ROWS, held) or chunks >= _MOST_WAITING_CHUNKS


def has_countable_weights(rows: Batch, total: int) -> bool:
    """Whether the rows' weights are whole, and can be added to `total` exactly."""
    is_whole = rows.weights is None or rows.weights.dtype.kind != "f" or (rows.weights % 1 == 0).all()
    return bool(is_whole) and total + rows.total() < MOST_WEIGHT
