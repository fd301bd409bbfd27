from sql_stream.plugin import Floats, Integers

def measure_distances(points: Floats, center: Floats, distances: Floats) -> None:
    """Write each point's Euclidean distance from the centre."""

def offer_points(
    points: Floats,
    metric: int,
    step: float,
    lower: float,
    centers: Floats,
    counts: Integers,
    radii: Floats,
    inherited: Floats,
    anchors: Floats,
) -> float:
    """Feed the threshold runs, and return the new lower bound. `anchors` is scratch space that starts negative."""

def push_extremes(points: Floats, directions: Floats, extremes: Floats, center: Floats, inner_radius: float) -> None:
    """Replace each direction's extreme by any point beyond it. Points within `inner_radius` are passed over."""

def balance_weights(points: Floats, weights: Floats, center: Floats, eps: float, steps: int) -> None:
    """Shift weight outwards until no point is beyond 1 + eps standard deviations of `center`, the weighted mean."""
