from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from sql_stream.plugin import Refusal
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.points.directions import CoresetDirections, EnclosingBallDirections
from sql_stream_plugins.points.extreme_points import Net, unit_vectors
from tests.plugins.points.clouds import clouds


def least_radius(points):
    """The smallest ball is centred at the circumcentre of some of the points."""

    def circumcenter(first, *others):
        sides = np.reshape(others, (-1, len(first))) - first
        return first + np.linalg.lstsq(2 * sides, (sides**2).sum(axis=1))[0]

    sizes = range(1, points.shape[1] + 2)
    centers = [circumcenter(*chosen) for size in sizes for chosen in combinations(points, size)]
    return cdist(centers, points).max(axis=1).min()


def sphere(count, dimensions):
    points = np.random.default_rng(0).normal(size=(count, dimensions))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def assert_good_ball(answer, points, eps, scale=1):
    radius = answer.value["radius"]
    assert cdist([np.array(answer.value["center"]) / scale], points).max() <= radius / scale
    assert radius == answer.upper <= (1 + eps) * answer.lower and answer.note is None


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
@pytest.mark.parametrize("eps", [0.9, 0.1, 0.02])
def test_the_net_leaves_no_direction_far(dimensions, eps):
    net = Net.for_error(dimensions, eps)
    assert len(unit_vectors(net)) == net.count and net.stretch <= 1 + eps
    assert (sphere(500, dimensions) @ unit_vectors(net).T).max(axis=1).min() * net.stretch >= 1


@pytest.mark.parametrize("dimensions", [1, 2, 3, 5])
def test_a_coreset_keeps_the_farthest_distance_from_anywhere(dimensions):
    rng = np.random.default_rng(0)
    points = rng.normal(size=(12_000, dimensions)) * np.arange(1, dimensions + 1)
    call = Trial(CoresetDirections, [points])
    answer = call.run()
    core = [entry["point"] for entry in answer.value]
    assert answer == call.run(batch_size=1000, splits=3) and call.final_state().size() <= call.plan.bytes
    assert set(map(tuple, core)) <= set(map(tuple, points.tolist())) and len(core) < 300
    places = rng.normal(size=(100, dimensions)) * np.geomspace(0.01, 100, 100)[:, None]
    assert (cdist(places, points).max(axis=1) <= 1.1 * cdist(places, core).max(axis=1)).all()


@pytest.mark.parametrize("dimensions", [1, 2, 3, 6])
@settings(max_examples=25, derandomize=True, deadline=None)
@given(data=st.data(), eps=st.sampled_from([0.9, 0.1, 0.01, 1e-5]), splits=st.integers(1, 3))
def test_ball_against_brute_force(dimensions, data, eps, splits):
    points = data.draw(clouds(dimensions, most=7))
    answer = Trial(EnclosingBallDirections, [points], {"eps": eps}).run(2, splits)
    assert_good_ball(answer, points, eps)
    assert answer.lower <= least_radius(points) <= answer.upper + 1e-9


@pytest.mark.parametrize("dimensions", [2, 3, 8, 60])
@pytest.mark.parametrize("scale, shift", [(1, 0), (1, 1e9), (2.0**-1000, 0), (2.0**990, 5)])
def test_ball_around_a_sphere(dimensions, scale, shift):
    half = sphere(1500, dimensions)
    points = np.vstack([half, -half, half / 2]) + shift
    answer = Trial(EnclosingBallDirections, [points * scale]).run(1000, splits=2)
    assert_good_ball(answer, points, 0.01, scale)
    assert answer.lower / scale <= 1 + 1e-6 and answer.upper / scale >= 1 - 1e-6


def test_repeated_points_cost_no_passes():
    points = np.tile(sphere(30, 10), (1000, 1))
    assert_good_ball(Trial(EnclosingBallDirections, [points], passes=2).run(), points, 0.01)


def test_too_few_passes_still_cover_and_say_so():
    points = np.random.default_rng(0).normal(size=(20_000, 10)) + 1000
    answer = Trial(EnclosingBallDirections, [points], passes=2).run()
    assert cdist([answer.value["center"]], points).max() <= answer.upper and "passes" in answer.note


@pytest.mark.parametrize("dimensions", [2, 20])
def test_no_points_and_one_point(dimensions):
    assert Trial(EnclosingBallDirections, [np.empty((0, dimensions))]).run(splits=2).value is None
    answer = Trial(EnclosingBallDirections, [np.full((2000, dimensions), 7.0)]).run()
    assert answer.exact and answer.value == {"center": [7.0] * dimensions, "radius": 0}


def test_many_dimensions_are_refused_where_passes_cannot_help():
    with pytest.raises(Refusal, match=r"dimensions.*ENCLOSING_BALL"):
        Trial(CoresetDirections, [np.zeros((1, 400))])
    with pytest.raises(Refusal, match="more passes"):
        Trial(EnclosingBallDirections, [np.zeros((1, 10))], passes=1)
