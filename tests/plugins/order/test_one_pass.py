"""The promises of the one-pass methods."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import pytest

from sql_stream.plugin import Refusal
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.order.ddsketch.ddsketch import QuantileDdSketch
from sql_stream_plugins.order.gk import CdfGk, HistogramGk, QuantileGk
from sql_stream_plugins.order.guha_mcgregor import QuantileGuhaMcGregor
from sql_stream_plugins.order.kll.kll import CdfKll, HistogramKll, QuantileKll
from tests.plugins.order.truth import Truth, streams, weightings

ROWS, EPS = 10_000, 0.04
STREAMS, WEIGHTS = streams(ROWS), weightings(ROWS)
SHARES = [0.001, 0.1, 0.3, 0.5, 0.61, 0.99]
ARGS = {"eps": EPS, "delta": 1e-4}
every_stream = pytest.mark.parametrize(("shape", "weighting"), [(s, w) for s in STREAMS for w in WEIGHTS])


@cache
def truth_of(shape, weighting):
    return Truth(STREAMS[shape], WEIGHTS[weighting])


def run(method, shape, weighting, args):
    return Trial(method, [STREAMS[shape]], ARGS | args, weights=WEIGHTS[weighting]).run(700, splits=3)


@every_stream
@pytest.mark.parametrize("method", [QuantileKll, QuantileGk])
def test_quantiles_are_within_eps_and_their_bounds(method, shape, weighting):
    truth = truth_of(shape, weighting)
    for row in run(method, shape, weighting, {"q": SHARES}).value:
        assert row["lower"] <= truth.quantile(row["q"]) <= row["upper"]
        assert truth.rank_error(row["value"], row["q"]) <= EPS
        assert max(truth.rank_error(row[end], row["q"]) for end in ("lower", "upper")) <= 2 * EPS


@every_stream
@pytest.mark.parametrize(("cdf", "histogram"), [(CdfKll, HistogramKll), (CdfGk, HistogramGk)])
def test_shares_and_counts_are_within_eps_and_their_bounds(cdf, histogram, shape, weighting):
    truth = truth_of(shape, weighting)
    for row in run(cdf, shape, weighting, {"of": [truth.quantile(q) for q in SHARES]}).value:
        share = truth.up_to(row["of"]) / truth.total
        assert row["lower"] - 1e-12 <= share <= row["upper"] + 1e-12 and abs(row["value"] - share) <= EPS
    bins = run(histogram, shape, weighting, {"bins": 7}).value
    assert len(bins) == 7 and sum(row["count"] for row in bins) == pytest.approx(float(truth.total))
    for row in bins:
        count = (truth.total if row is bins[-1] else truth.below(row["high"])) - truth.below(row["low"])
        assert row["lower"] - 1e-9 <= count <= row["upper"] + 1e-9
        assert abs(row["count"] - count) <= 2 * EPS * truth.total


@every_stream
def test_ddsketch_values_are_within_a_factor(shape, weighting):
    for row in run(QuantileDdSketch, shape, weighting, {"q": SHARES}).value:
        value = truth_of(shape, weighting).quantile(row["q"])
        assert row["lower"] <= value <= row["upper"] and row["value"] == pytest.approx(value, rel=EPS, abs=0)


@pytest.mark.parametrize("eps", [1e-9, 0.001, 0.9])
def test_ddsketch_over_the_whole_range_of_floats(eps):
    values = [-1.7e308, -1.0, -1e-300, 0.0, 1e-300, 1.0, 1.7e308, np.inf]
    shares = [(index + 0.5) / 8 for index in range(8)]
    for row, value in zip(
        Trial(QuantileDdSketch, [values], {"q": shares, "eps": eps}).run().value, values, strict=True
    ):
        assert row["lower"] <= value <= row["upper"] and row["value"] == pytest.approx(value, rel=eps, abs=0)
    with pytest.raises(Refusal, match="times"):
        Trial(QuantileDdSketch, [[date(2024, 1, 1)]], {"q": 0.5})


def test_a_small_histogram_is_numpys():
    values = np.random.default_rng(0).integers(0, 50, 500)
    counts, edges = np.histogram(values, 10)
    answer = Trial(HistogramKll, [values]).run()
    assert answer.exact and [row["count"] for row in answer.value] == counts.tolist()
    assert [row["low"] for row in answer.value] == pytest.approx(edges[:-1])
    assert Trial(HistogramKll, [[3, 3]]).run().value == [{"low": 3, "high": 3, "count": 2, "lower": 2, "upper": 2}]


def test_dates_are_binned_by_whole_days():
    days = [date(2024, 1, 1) + timedelta(days) for days in range(10)]
    rows = Trial(HistogramKll, [days], {"bins": 2}).run().value
    assert [(row["low"], row["count"]) for row in rows] == [(days[0], 5), (days[5], 5)]
    assert Trial(CdfKll, [days], {"of": "2024-01-03"}).run().value == 0.3


@pytest.mark.parametrize(
    ("batch_size", "splits", "weights"),
    [(30, 1, None), (150, 64, None), (50_000, 1, None), (200, 5, np.geomspace(1e-200, 1e200, 100_000)[::-1])],
)
def test_kll_keeps_to_its_size_and_its_variance(batch_size, splits, weights):
    trial = Trial(QuantileKll, [np.arange(100_000)], {"q": 0.5, "eps": 0.1}, weights=weights)
    state = trial.final_state(batch_size, splits)
    assert state.size() <= trial.plan.bytes
    assert 0 < state.spread <= 8**0.5 * state.extent.total / state.k
    assert state.ranks().total == pytest.approx(state.extent.total)


def test_kll_is_unbiased_and_no_more_spread_than_it_says():
    values = np.random.default_rng(0).permutation(20_000)
    trials = [Trial(CdfKll, [values], {"of": 9_999, "eps": 0.1}, seed=seed) for seed in range(100)]
    states = [trial.final_state(5000, splits=2) for trial in trials]
    errors = np.array([trial.method.answer(state).value - 0.5 for trial, state in zip(trials, states, strict=True)])
    spread = states[0].spread / len(values)
    assert spread / 2 < errors.std() < 1.2 * spread and abs(errors.mean()) < 0.4 * spread


@pytest.mark.parametrize("order", [1, -1])
def test_gk_stays_small(order):
    trial = Trial(QuantileGk, [np.arange(200_000)[::order].copy()], {"q": 0.5, "eps": 0.01})
    assert len(trial.final_state(500, splits=4).tuples) < 5 / 0.01


@pytest.mark.parametrize("rows", [257, 1300, 9000, 200_000])
def test_guha_mcgregor_in_random_order(rows):
    values = np.random.default_rng(0).permutation(rows)
    trial = Trial(QuantileGuhaMcGregor, [values], {"q": [0.3, 0.99], "eps": 0.05})
    state = trial.final_state(777)
    answer = trial.method.answer(state)
    assert state.size() <= trial.plan.bytes and "random order" in answer.note
    assert ("not eps" in answer.note) == (rows < 5000)
    for row in answer.value:
        assert row["lower"] <= row["q"] * rows - 1 <= row["upper"] < row["lower"] + 15 * rows**0.5
        assert abs(row["value"] - row["q"] * rows) < 4 * rows**0.5


@pytest.mark.parametrize("rows", [1000, 50_000])
def test_guha_mcgregor_notices_sorted_rows(rows):
    answer = Trial(QuantileGuhaMcGregor, [np.arange(rows)], {"q": 0.5}).run()
    assert (answer.lower, answer.upper) == (0, rows - 1) and "not in random order" in answer.note
