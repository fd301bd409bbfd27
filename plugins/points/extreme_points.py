"""The core-set of extreme points: Agarwal, Har-Peled and Varadarajan, "Approximating extent measures of points" (2004).

Guarantee: from anywhere, the farthest point of the stream is at most 1/cos θ times as far as the farthest point kept,
where every direction is within the angle θ of one in the net. For if p is farthest from x, and q is extreme along a v
within θ of p − x, then |q − x| ≥ ⟨q − x, v⟩ ≥ ⟨p − x, v⟩ ≥ |p − x|·cos θ. So θ is about √(2·eps).

State: the extreme point along each direction of the net. Merging loses nothing.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any, Self

import numpy as np

from sql_stream.plugin import Batch, Floats, State, require_saved
from sql_stream_plugins.points import _points
from sql_stream_plugins.points.metrics import ROUNDING, check_coordinates, read_points

# Points inside an inner ball cannot be extreme and are skipped. The ball is recomputed after this many points.
_FIRST_PIECE, _PIECE = 256, 8192


@dataclass(frozen=True)
class Net:
    """Directions and their opposites.

    In the plane they are `steps` even turns through a half circle. Otherwise they point at the cells of a grid, `steps`
    wide, on the faces of the cube [−1, 1]^d; a point of a face is within √(d − 1)/steps of its cell's middle.
    """

    dimensions: int
    steps: int

    @classmethod
    def for_error(cls, dimensions: int, eps: float) -> Self:
        """The coarsest net whose stretch is at most 1 + eps."""
        angle = math.atan(math.sqrt(eps * (2 + eps)))
        steps = math.pi / (2 * angle) if dimensions == 2 else math.sqrt(dimensions - 1) / math.sin(angle)
        return cls(dimensions, math.floor(steps) + 1)

    @property
    def count(self) -> int:
        return (
            2 * self.steps if self.dimensions == 2 else 2 * self.dimensions * int(self.steps ** (self.dimensions - 1))
        )

    @property
    def stretch(self) -> float:
        """1/cos θ."""
        if self.dimensions == 2:
            return 1 / math.cos(math.pi / (2 * self.steps))
        return 1 / math.sqrt(1 - (self.dimensions - 1) / self.steps**2)


@lru_cache(maxsize=8)
def unit_vectors(net: Net) -> Floats:
    """The net's directions, which all its states share. Saved states depend on their order."""
    if net.dimensions == 2:
        angles = np.arange(net.steps) * math.pi / net.steps
        half = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        middles = (2 * np.arange(net.steps) + 1) / net.steps - 1
        face = np.array(list(product(middles, repeat=net.dimensions - 1)))
        half = np.vstack([np.insert(face, axis, 1, axis=1) for axis in range(net.dimensions)])
        half /= np.linalg.norm(half, axis=1, keepdims=True)
    return np.vstack([half, -half])


class Extremes(State):
    saved = ("extremes",)

    def __init__(self, dimensions: int, steps: int) -> None:
        self.net = Net(dimensions, steps)
        self.extremes = np.empty((0, dimensions))

    def update(self, batch: Batch) -> None:
        check_coordinates(batch.values)
        self._add(np.ascontiguousarray(batch.values))

    def merge(self, other: Self) -> None:
        self._add(other.points())

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        require_saved(len(read_points(saved, "extremes", self.net.dimensions)) in (0, self.net.count), "extremes")

    def points(self) -> Floats:
        """The core-set, sorted."""
        return np.unique(self.extremes + 0.0, axis=0)

    def _add(self, points: Floats) -> None:
        if not len(points):
            return
        directions = unit_vectors(self.net)
        if not len(self.extremes):
            self.extremes = np.tile(points[0], (len(directions), 1))
        for piece in np.split(points, range(_FIRST_PIECE, len(points), _PIECE)):
            center = (self.extremes.min(axis=0) + self.extremes.max(axis=0)) / 2
            # A point nearer the centre than this is behind the extreme in every direction.
            inner_radius = ((self.extremes - center) * directions).sum(axis=1).min() * (1 - ROUNDING)
            _points.push_extremes(piece, directions, self.extremes, center, inner_radius)
