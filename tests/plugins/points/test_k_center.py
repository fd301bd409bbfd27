from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from sql_stream.plugin import BadRows, Refusal
from sql_stream.plugin.trial import Trial
from sql_stream.saved.codec import decode, encode
from sql_stream_plugins.points.doubling import KCenterDoubling
from sql_stream_plugins.points.guha import KCenterGuha
from sql_stream_plugins.points.metrics import METRICS
from tests.plugins.points.clouds import clouds

every_method = pytest.mark.parametrize(
    "method, args, factor", [(KCenterGuha, {}, 2.1), (KCenterGuha, {"eps": 0.9}, 2.9), (KCenterDoubling, {}, 8)]
)


def distances(a, b, metric):
    if metric != "haversine":
        return cdist(a, b, "cityblock" if metric == "manhattan" else metric)
    (north, east), (other_north, other_east) = np.radians(a).T[:, :, None], np.radians(b).T
    turn = np.sin((east - other_east) / 2) ** 2 * np.cos(north) * np.cos(other_north)
    return 2 * 6371.0088 * np.arcsin(np.sqrt(np.minimum(np.sin((north - other_north) / 2) ** 2 + turn, 1)))


def centers_of(answer):
    return np.array([entry["center"] for entry in answer.value])


@every_method
@pytest.mark.parametrize("metric", METRICS)
@settings(max_examples=30, derandomize=True, deadline=None)
@given(points=clouds(2), k=st.integers(1, 4), batch_size=st.integers(1, 9))
def test_against_brute_force(method, args, factor, metric, points, k, batch_size):
    answer = Trial(method, [points], {"k": k, "metric": metric, **args}).run(batch_size)
    between = distances(points, points, metric)
    choices = combinations(range(len(points)), min(k, len(points)))
    optimum = min(between[:, chosen].min(axis=1).max() for chosen in choices)
    assert len(answer.value) <= k
    assert distances(points, centers_of(answer), metric).min(axis=1).max() <= answer.upper + 1e-9
    assert answer.lower <= optimum <= answer.upper + 1e-9
    assert answer.upper <= factor * answer.lower + 1e-9


@every_method
@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("order", ["random", "sorted", "outwards"])
def test_long_streams_stay_covered(method, args, factor, metric, order):
    rng = np.random.default_rng(0)
    points = rng.uniform(-80, 80, (20_000, 2))
    if order == "sorted":
        points = points[points[:, 0].argsort()]
    if order == "outwards":
        points *= np.geomspace(1e-9, 1, len(points))[:, None]
    answer = Trial(method, [points], {"k": 7, "metric": metric, **args}).run(7000)
    assert distances(points, centers_of(answer), metric).min(axis=1).max() <= answer.upper <= factor * answer.lower


@every_method
def test_lower_holds_for_centres_anywhere(method, args, factor):
    answer = Trial(method, [np.array([[0.0], [2.0], [100.0], [102.0]])], {"k": 2, **args}).run()
    assert answer.lower <= 1 and 2 <= answer.upper <= factor


@every_method
def test_no_more_than_k_different_points_are_exact(method, args, factor):
    assert Trial(method, [np.empty((0, 2))], {"k": 2, **args}).run().value == []
    answer = Trial(method, [np.array([[3.0, 4.0], [1.0, 2.0]] * 50)], {"k": 2, **args}).run()
    assert answer.exact and answer.upper == 0 and centers_of(answer).tolist() == [[1, 2], [3, 4]]


@every_method
@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**990])
def test_scale_does_not_matter(method, args, factor, scale):
    points = np.random.default_rng(0).normal(size=(300, 3))
    answer = Trial(method, [points * scale], {"k": 4, **args}).run()
    assert cdist(points, centers_of(answer) / scale).min(axis=1).max() <= answer.upper / scale
    assert answer.upper <= factor * answer.lower < np.inf


@every_method
def test_the_whole_range_of_floats_in_one_stream(method, args, factor):
    answer = Trial(method, [np.array([[0], [5e-324], [1e-323], [1e300], [-1e300]])], {"k": 2, **args}).run()
    assert 0 < answer.lower <= 5e299 and 1e300 <= answer.upper <= factor * 5e299


def test_a_saved_state_carries_on():
    call = Trial(KCenterGuha, [np.random.default_rng(0).normal(size=(1000, 2))], {"k": 3})
    first, second = call.batches(500)
    state, loaded = call.new_state(), call.new_state()
    state.update(first)
    loaded.load(decode(encode(state.save())))
    loaded.update(second)
    assert call.method.answer(loaded) == call.run(500) and loaded.size() <= call.plan.bytes


@pytest.mark.parametrize(
    "point, metric, message",
    [([91, 0], "haversine", "latitude"), ([0, -181], "haversine", "longitude"), ([1e301, 0], "euclidean", "beyond")],
)
def test_bad_points_are_named_and_change_nothing(point, metric, message):
    call = Trial(KCenterGuha, [np.array([[0.0, 0.0], point])], {"k": 1, "metric": metric})
    state = call.new_state()
    with pytest.raises(BadRows, match=message) as caught:
        state.update(call.rows)
    assert caught.value.rows == [1] and call.method.answer(state).value == []


def test_haversine_needs_two_inputs():
    with pytest.raises(Refusal, match="latitude and longitude"):
        Trial(KCenterGuha, [np.zeros((1, 3))], {"k": 1, "metric": "haversine"})
