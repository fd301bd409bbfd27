"""The spaces that points lie in, and the checks that keep distances finite."""

from typing import Any

import numpy as np

from sql_stream.plugin import BadRows, Booleans, Floats, read_floats
from sql_stream_plugins.points import _points

METRICS = ("euclidean", "manhattan", "chebyshev", "haversine")
EARTH_RADIUS_KM = 6371.0088
# Bounds are widened by this share, which is far above the rounding in a distance.
ROUNDING = 1e-12
_LARGEST_COORDINATE = 1e300
# On the sphere, a point is its unit vector followed by its latitude and longitude.
SPHERE_WIDTH = 5


def check_coordinates(points: Floats) -> None:
    if max(points.max(initial=0), -points.min(initial=0)) > _LARGEST_COORDINATE:
        too_large = abs(points).max(axis=1) > _LARGEST_COORDINATE
        _reject(points, too_large, f"has a coordinate beyond ±{_LARGEST_COORDINATE}", "use larger units")


def read_points(saved: dict[str, Any], name: str, dimensions: int) -> Floats:
    return read_floats(saved, name, -_LARGEST_COORDINATE, _LARGEST_COORDINATE, None, dimensions)


def on_sphere(points: Floats) -> Floats:
    """Latitudes and longitudes in degrees, as rows of SPHERE_WIDTH."""
    latitude, longitude = points.T
    _reject(
        points,
        (abs(latitude) > 90) | (longitude < -180) | (longitude > 360),
        "is not a latitude from -90 to 90 and a longitude from -180 to 360",
        "metric='haversine' takes the latitude first, in degrees",
    )
    north, east = np.radians(latitude), np.radians(longitude)
    from_axis = np.cos(north)
    return np.column_stack([from_axis * np.cos(east), from_axis * np.sin(east), np.sin(north), latitude, longitude])


def distances_from(center: Floats, points: Floats) -> Floats:
    """Euclidean distances, which neither overflow nor vanish where their squares would."""
    distances = np.empty(len(points))
    _points.measure_distances(points, center, distances)
    return distances


def _reject(points: Floats, bad: Booleans, fault: str, hint: str) -> None:
    if rows := np.flatnonzero(bad).tolist():
        raise BadRows(f"the point {points[rows[0]].tolist()} {fault}", rows, hint=hint)
