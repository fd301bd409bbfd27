"""The enclosing ball in any dimension: Bădoiu and Clarkson, "Smaller core-sets for balls" (2003).

Guarantee: a radius within 1 + eps of the least, in O(1/eps) passes. Adding many points a pass makes that a handful.

State: a core of points, the centre of their smallest ball, and the points of this pass that lie farthest from that
centre. They join the core for the next pass, until the core's ball, enlarged by 1 + eps, holds every point.
"""

from typing import Any, Self

import numpy as np

from sql_stream.plugin import Batch, Floats, State
from sql_stream_plugins.points.metrics import ROUNDING, check_coordinates, distances_from, read_points
from sql_stream_plugins.points.smallest_ball import Ball, smallest_ball

POINTS_PER_PASS = 512
# The share of eps left to the ball of the core.
SOLVER_SHARE = 0.1


class FarthestPoints(State):
    saved = ("core", "center", "farthest")
    saved_like_new = ("center",)

    def __init__(self, dimensions: int, eps: float) -> None:
        self.eps = eps
        self.core = np.empty((0, dimensions))
        self.center = np.zeros(dimensions)
        self.farthest = np.empty((0, dimensions))

    def update(self, batch: Batch) -> None:
        check_coordinates(batch.values)
        self._add(self._farthest_of(np.ascontiguousarray(batch.values)))

    def merge(self, other: Self) -> None:
        self._add(other.farthest)

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        for name in ("core", "farthest"):
            read_points(saved, name, len(self.center))

    def next_pass(self) -> Self | None:
        if not len(self.farthest):
            return None
        ball, core = self.ball(), self._larger_core()
        if ball.radius <= (1 + self.eps) * ball.lower or len(core) == len(self.core):
            return None
        following = type(self)(len(self.center), self.eps)
        following.core, following.center = core, smallest_ball(core, SOLVER_SHARE * self.eps).center
        return following

    def ball(self) -> Ball:
        """A ball that holds every point: around this pass's centre, or around the next one's if that is smaller."""
        known = smallest_ball(self._larger_core(), SOLVER_SHARE * self.eps)
        if len(self.farthest) < POINTS_PER_PASS:
            return known
        distances = distances_from(self.center, self.farthest) * (1 + ROUNDING)
        # The points that were not kept are no farther from the old centre than the nearest that was.
        reach = float(distances.min() + distances_from(self.center, known.center[None])[0] * (1 + ROUNDING))
        balls = (
            known._replace(radius=max(known.radius, reach)),
            Ball(self.center, float(distances.max()), known.lower),
        )
        return min(balls, key=lambda ball: ball.radius)

    def _larger_core(self) -> Floats:
        return np.unique(np.vstack([self.core, self.farthest]), axis=0)

    def _add(self, points: Floats) -> None:
        self.farthest = self._farthest_of(np.vstack([self.farthest, points]))

    def _farthest_of(self, points: Floats) -> Floats:
        """Different points, so that one that is often repeated cannot crowd out the rest."""
        order = np.argsort(-distances_from(self.center, points))
        taken = POINTS_PER_PASS
        while True:
            _, first_rows = np.unique(_as_records(points[order[:taken]]), return_index=True)
            if len(first_rows) >= POINTS_PER_PASS or taken >= len(points):
                return points[order[np.sort(first_rows)[:POINTS_PER_PASS]]]
            taken *= 8


def _as_records(points: Floats) -> Floats:
    """Each point as one opaque value, which sorts far faster than a row."""
    return points.view(f"V{points.itemsize * points.shape[1]}").ravel()
