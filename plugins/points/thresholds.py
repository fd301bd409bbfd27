"""The threshold algorithm for k-center, which the doubling algorithm runs once and Guha's many times side by side.

A run has a radius, and makes a centre of each point that is farther than that from all its centres. If it comes to
k + 1, two of them share a cluster of the optimum, which is therefore above half the radius. The run then starts a new
phase: it multiplies its radius by a growth factor G and replays its old centres.

State: for each run, its centres, its radius, and the sum of its earlier radii. Every point is within the two together
of a centre, and that is less than radius·G/(G − 1). Radii start at 0, which keeps k different points exactly. Then
they are spaced by a factor `step`, from the least gap among the first k + 1, and G = step^runs. So the radius one step
below the least has always failed, and cost / optimum < 2·step·G/(G − 1).
"""

from typing import Any, ClassVar

import numpy as np

from sql_stream.plugin import POINT, Answer, Batch, Choice, Method, Number, Parameter, Plan, Refusal, State, read_counts
from sql_stream_plugins.points import _points
from sql_stream_plugins.points.metrics import (
    EARTH_RADIUS_KM,
    METRICS,
    ROUNDING,
    SPHERE_WIDTH,
    check_coordinates,
    on_sphere,
)

K = Number("k", "the most centres to choose", whole=True, at_least=1, at_most=10_000)
METRIC = Choice(
    "metric",
    "the distance; haversine takes latitude and longitude in degrees, and gives km",
    METRICS[0],
    choices=METRICS,
)
_ANCHORS_PER_CENTER, _MOST_ANCHOR_NUMBERS = 1024, 1 << 19
# Unit vectors are rounded by about this angle, however near one another they lie.
_ARC_ROUNDING = 1e-15


class ThresholdRuns(State):
    saved = ("centers", "counts", "radii", "inherited", "lower")
    saved_like_new = ("centers", "radii", "inherited", "lower")

    def __init__(self, k: int, width: int, metric: str, runs: int, step: float) -> None:
        self.k, self.metric, self.step = k, metric, step
        self.centers = np.zeros((runs, k + 1, width))
        self.counts = np.zeros(runs, np.int64)
        self.radii, self.inherited = np.zeros(runs), np.zeros(runs)
        self.lower = 0.0

    def update(self, batch: Batch) -> None:
        check_coordinates(batch.values)
        points = on_sphere(batch.values) if self.metric == "haversine" else np.ascontiguousarray(batch.values)
        # A cache of points that every run covers with slack to spare, so that their neighbours need no run's attention.
        width = points.shape[1] + 1
        slots = 1 + min(len(points), _ANCHORS_PER_CENTER * self.k, _MOST_ANCHOR_NUMBERS // width)
        anchors = np.full((slots, width), -0.5)
        runs = (self.centers, self.counts, self.radii, self.inherited)
        self.lower = _points.offer_points(points, METRICS.index(self.metric), self.step, self.lower, *runs, anchors)

    def load(self, saved: dict[str, Any]) -> None:
        super().load(saved)
        read_counts(saved, "counts", 0, self.k, len(self.centers))


class KCenter(Method):
    summary = "At most k centres, chosen so that no point is far from its nearest"
    purpose = (
        "Use it to pick k representatives of many points, such as sites that leave no customer far away. Give one "
        "input for each coordinate."
    )
    inputs = POINT
    parameters: ClassVar[tuple[Parameter, ...]] = (K, METRIC)
    # A point with any positive weight must be covered.
    weights = True
    order_dependent = True
    deterministic = True
    lower_bound = "choosing centres within any factor below 2 is NP-hard (Hsu and Nemhauser, 1979); eps=0.1 gives 2.1"

    def plan_runs(self, runs: int, step: float, factor: float) -> Plan:
        k, metric, width = self.args["k"], self.args["metric"], len(self.context.types)
        if metric == "haversine":
            if width != 2:
                raise Refusal(f"metric='haversine' takes two inputs, latitude and longitude, not {width}")
            width = SPHERE_WIDTH
        return Plan(
            ThresholdRuns,
            {"k": k, "width": width, "metric": metric, "runs": runs, "step": step},
            bytes=8 * runs * ((k + 1) * width + 3) + 256,
            guarantee=f"at most {k:,} centres, which cover every point within {factor:.10g} times the least radius",
            columns=("center",),
        )

    def answer(self, state: ThresholdRuns) -> Answer:
        reaches = state.radii + state.inherited
        best = int(reaches.argmin())
        centers, lower, upper = state.centers[best, : state.counts[best]], state.lower, float(reaches[best])
        if not len(centers):
            return Answer([], exact=True)
        if state.metric == "haversine":
            centers = centers[:, -2:]
            if upper:
                lower, upper = (
                    EARTH_RADIUS_KM * max(lower - _ARC_ROUNDING, 0),
                    EARTH_RADIUS_KM * (upper + _ARC_ROUNDING),
                )
        entries = [{"center": center} for center in sorted(centers.tolist())]
        return Answer(entries, lower * (1 - ROUNDING), upper * (1 + ROUNDING), exact=upper == 0)
