"""The smallest ball around a few points in memory, by the Frank-Wolfe method on its dual: Yıldırım, "Two algorithms
for the minimum enclosing ball problem" (2008).

Under any weights, the points' standard deviation is at most the radius of any ball that holds them. Each step raises
it, by moving weight from the point nearest their mean to the farthest, until the farthest is hardly farther than it.
"""

import math
from typing import NamedTuple

import numpy as np

from sql_stream.plugin import Floats
from sql_stream_plugins.points import _points
from sql_stream_plugins.points.metrics import ROUNDING, distances_from

# Coordinates read before giving up on eps: a few seconds. The bounds are true wherever it stops.
_MOST_WORK = 1 << 31


class Ball(NamedTuple):
    center: Floats
    radius: float
    # No ball around the same points has a smaller radius.
    lower: float


def smallest_ball(points: Floats, eps: float) -> Ball:
    """A ball around one or more points, with a radius within 1 + eps of the least."""
    offsets = points - points[0]
    unit = float(abs(offsets).max())
    if not unit:
        return Ball(points[0], 0.0, 0.0)
    offsets /= unit
    weights = np.zeros(len(points))
    weights[0] = 1
    _points.balance_weights(offsets, weights, np.zeros(points.shape[1]), eps, _MOST_WORK // points.size + 1)
    mean = np.average(offsets, axis=0, weights=weights)
    deviation = math.sqrt(np.average(distances_from(mean, offsets) ** 2, weights=weights))
    center = points[0] + unit * mean
    radius = float(distances_from(center, points).max())
    return Ball(center, radius * (1 + ROUNDING), unit * deviation * (1 - ROUNDING))
