"""HISTOGRAM's round edges and log scale, and its outer bins."""

from datetime import date, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sql_stream.plugin.trial import Trial
from sql_stream_plugins.order.gk import HistogramGk
from sql_stream_plugins.order.kll.kll import HistogramKll
from sql_stream_plugins.order.kll.kll_ddsketch_methods import HistogramKllDdSketch
from tests.running import refusal, row, rows

ROUND, LOG = {"edges": "round"}, {"scale": "log"}


def edges_of(bins):
    return [*(entry["low"] for entry in bins), bins[-1]["high"]]


@pytest.mark.parametrize(
    ("values", "args", "edges"),
    [
        ([3.7, 96.2], ROUND | {"bins": 5}, [0, 20, 40, 60, 80, 100]),
        ([0.1, 0.3], ROUND | {"bins": 2}, [0.1, 0.2, 0.3]),
        ([-13, 28], ROUND | {"bins": 4}, [-20, 0, 20, 40]),
        ([1, 3], ROUND, [1, 2, 3, 4]),
        ([7, 7], ROUND | LOG, [7, 7]),
        ([-np.inf, 1.5, 2.5], ROUND | {"bins": 2}, [-np.inf, 2, 2.5]),
        ([1, 1000], LOG | {"bins": 3}, [1, 10, 100, 1000]),
        ([0, 1, 100], LOG | {"bins": 3}, [0, 1, 10, 100]),
        ([-4, -2], LOG | {"bins": 2}, [-4, -3, -2]),
        ([1.3, 170.0], ROUND | LOG, [1, 2, 5, 10, 20, 50, 100, 200]),
        ([0.02, 3e5], ROUND | LOG | {"bins": 4}, [0.01, 1, 100, 1e4, 1e6]),
    ],
)
def test_edges_of_numbers(values, args, edges):
    assert edges_of(Trial(HistogramKll, [values], args).run().value) == edges


@pytest.mark.parametrize(
    ("times", "edges"),
    [
        (
            [datetime(2024, 3, 1, 9, 7), datetime(2024, 3, 1, 9, 41)],
            [datetime(2024, 3, 1, 9, m) for m in (0, 15, 30, 45)],
        ),
        ([date(2024, 3, 6), date(2024, 3, 18)], [date(2024, 3, day) for day in (4, 11, 18, 25)]),
        ([date(2024, 2, 6), date(2024, 8, 1)], [date(2024, month, 1) for month in (1, 4, 7, 10)]),
        ([date(1993, 2, 6), date(2011, 8, 1)], [date(year, 1, 1) for year in (1990, 2000, 2010, 2020)]),
    ],
)
def test_edges_of_times(times, edges):
    assert (
        edges_of(row("SELECT HISTOGRAM(t, bins=3, edges='round') AS h FROM stream", {"t": times})["h"].value) == edges
    )
    assert "no meaning for times" in refusal("SELECT HISTOGRAM(t, scale='log') FROM stream", {"t": times})


NUMBERS = st.sampled_from([st.integers(-9, 9), st.integers(-(2**63), 2**63 - 1), st.floats(allow_nan=False)])


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    NUMBERS.flatmap(lambda kind: st.lists(kind, min_size=1, max_size=8)),
    st.integers(1, 12),
    st.sampled_from([ROUND, LOG, ROUND | LOG]),
)
def test_any_values_fall_in_rising_bins_whose_outer_ones_are_filled(values, count, options):
    bins = Trial(HistogramKll, [values], options | {"bins": count}).run().value
    edges = edges_of(bins)
    assert len(bins) <= max(count, 2) and edges[0] <= min(values) and max(values) <= edges[-1]
    assert all(entry["low"] < entry["high"] for entry in bins) or min(values) == max(values)
    at_or_above = [sum(value >= edge for value in values) for edge in edges[:-1]]
    assert [entry["count"] for entry in bins] == (-np.diff([*at_or_above, 0])).tolist()
    assert bins[0]["count"] and bins[-1]["count"]


@pytest.mark.parametrize("method", [HistogramKll, HistogramGk, HistogramKllDdSketch])
@pytest.mark.parametrize("weight", [None, 3, 0.25, 1e18])
def test_the_bins_of_a_lone_minimum_and_maximum_are_not_empty(method, weight):
    values = np.append(np.random.default_rng(0).normal(size=20_000), [-1e3, 1e3])
    weights = None if weight is None else np.append(np.full(20_000, weight), [min(weight, 1)] * 2)
    bins = Trial(method, [values], {"eps": 0.05}, weights=weights).run(3000).value
    for entry in (bins[0], bins[-1]):
        assert entry["count"] > 0 and entry["lower"] <= min(weight or 1, 1) <= entry["upper"]
        assert entry["lower"] == 1 or weight == 0.25
    assert sum(entry["count"] for entry in bins) == pytest.approx(20_002 if weight is None else weights.sum())


@pytest.mark.parametrize("options", ["bins=7", "scale='log'", "edges='round'", "scale='log', edges='round'"])
def test_groups_answered_together_have_the_edges_of_each_alone_and_filled_ends(options):
    rng = np.random.default_rng(0)
    data = {"x": np.floor(rng.lognormal(1, 2, 9000)), "g": np.minimum(rng.zipf(1.5, 9000), 6)}
    call = f"HISTOGRAM(x, {options}, eps=0.05) AS h FROM stream"
    for each in rows(f"SELECT g, {call} GROUP BY g", data):
        bins = each["h"].value
        assert edges_of(bins) == edges_of(row(f"SELECT {call} WHERE g = {each['g']}", data)["h"].value)
        assert bins[0]["lower"] >= 1 and bins[-1]["lower"] >= 1


def test_bare_constants_still_mean_bins_eps_and_delta():
    assert row("SELECT HISTOGRAM(item, 2, 0.1, 0.25) AS h FROM RANGE(5000)")["h"].confidence == 0.75
