from collections import Counter
from datetime import date

import numpy as np
import pytest
from scipy.stats import chisquare

from sql_stream.plugin import LimitError, Refusal
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.sampling.l0_sample import SampleL0
from sql_stream_plugins.sampling.lp_sample import SampleLp
from sql_stream_plugins.sampling.reservoir import SampleReservoir
from tests.running import refusal, row

LINEAR = [(SampleL0, 0), (SampleLp, 1), (SampleLp, 2)]


def drawn(answer):
    return [entry["item"] for entry in answer.value]


def assert_fit(draws, chances):
    counts, chances = np.bincount(draws, minlength=len(chances)), np.asarray(chances, float)
    assert chisquare(counts, chances / chances.sum() * len(draws)).pvalue > 1e-4


@pytest.mark.parametrize("method, p", [*LINEAR, (SampleLp, 0.4)])
def test_draws_follow_the_power_of_the_net_weight(method, p):
    weights = np.array([4, -1, 0.8, 1, -2.5, 3])
    trials = [Trial(method, [np.arange(6)], {"n": 25, "p": p}, weights=weights, seed=seed) for seed in range(20)]
    entries = [entry for trial in trials for entry in trial.run().value]
    assert len(entries) == 500
    assert all(entry["count"] == pytest.approx(weights[entry["item"]], rel=0.1 if p else 0) for entry in entries)
    assert_fit([entry["item"] for entry in entries], np.abs(weights) ** p)


@pytest.mark.parametrize("p", [1, 2])
def test_lp_finds_light_items_in_a_crowd(p):
    weights = np.repeat([1, 30], [9000, 300 if p == 1 else 10])
    trials = [Trial(SampleLp, [np.arange(len(weights))], {"n": 40, "p": p}, weights=weights, seed=s) for s in range(5)]
    entries = [entry for trial in trials for entry in trial.run().value]
    assert all(entry["count"] == pytest.approx(weights[entry["item"]], rel=0.1) for entry in entries)
    assert_fit([entry["item"] >= 9000 for entry in entries], [1, 1])


@pytest.mark.parametrize("method, p", LINEAR)
def test_deleted_giants_leave_no_trace_in_merged_states(method, p):
    items, ghosts = np.arange(300), np.arange(1000, 1500)
    weights = np.repeat([10**16, 1, -(10**16)], [500, 300, 500])
    churned = Trial(method, [np.concatenate([ghosts, items, ghosts])], {"p": p}, weights=weights)
    assert churned.run(200, splits=3) == Trial(method, [items], {"p": p}).run()


@pytest.mark.parametrize("method, p", LINEAR)
def test_nothing_survives(method, p):
    answer = Trial(method, [[1, 1, 1]], {"p": p}, weights=[0.1, 0.2, -0.3]).run(1)
    assert (answer.value, answer.note) == ([], None)


@pytest.mark.parametrize("method, p", LINEAR)
@pytest.mark.parametrize("items", [[-1, 0, 2**63 - 1], [0.5, -1e300], ["", "é", "fourteen bytes"]])
def test_short_items_come_back_in_one_pass(method, p, items):
    assert set(drawn(Trial(method, [items], {"n": 25, "p": p}, passes=1).run())) == set(items)


@pytest.mark.parametrize("method, p", LINEAR)
@pytest.mark.parametrize(
    "items, error", [(["short", "long" * 20], LimitError), ([date(2024, 1, 1), date(2024, 1, 2)], Refusal)]
)
def test_other_items_take_a_second_pass(method, p, items, error):
    assert set(drawn(Trial(method, [items], {"n": 20, "p": p}).run(1, splits=2))) == set(items)
    with pytest.raises(error, match="second pass"):
        Trial(method, [items], {"n": 20, "p": p}, passes=1).run()


def test_too_few_draws_are_reported():
    answers = [Trial(SampleL0, [[1, 2]], {"n": 9, "p": 0, "delta": 0.9}, seed=seed).run() for seed in range(9)]
    assert any(answer.note for answer in answers)
    assert all(bool(answer.note) == (len(answer.value) < 9) for answer in answers)


@pytest.mark.parametrize("splits", [1, 3])
def test_a_reservoir_treats_rows_alike(splits):
    trials = [Trial(SampleReservoir, [np.arange(40)], {"n": 5}, seed=seed) for seed in range(150)]
    samples = [drawn(trial.run(7, splits)) for trial in trials]
    assert all(len(set(sample)) == 5 for sample in samples)
    assert_fit(np.concatenate(samples), np.ones(40))


def test_a_reservoir_follows_weights():
    weights = [0.5, 4, 1, 2.5]
    trials = [Trial(SampleReservoir, [np.arange(4)], {"n": 1}, weights=weights, seed=seed) for seed in range(400)]
    assert_fit([drawn(trial.run(2, splits=2))[0] for trial in trials], weights)


def test_a_short_stream_is_returned_whole():
    answer = Trial(SampleReservoir, [list("abca")]).run(1)
    assert Counter(drawn(answer)) == Counter("abca")
    assert {entry["count"] for entry in answer.value} == {None}


@pytest.mark.parametrize(
    "arguments, tail, method",
    [
        ("", "", "reservoir"),
        (", p=0, method='l0'", "", "l0"),
        (", p=2, method='lp'", "", "lp"),
        (", method='lp'", "WEIGHT BY 2 WITH DELETIONS", "lp"),
        ("", "WEIGHT BY 2 WITH DELETIONS", "exact"),
    ],
)
def test_composite_items_through_sql(arguments, tail, method):
    cell = row(f"SELECT SAMPLE(item, item * 2, n=3{arguments}) AS drawn FROM RANGE(50) {tail}")["drawn"]
    assert (cell.method, len(cell.value)) == (method, 3)
    assert all(double == 2 * item for item, double in drawn(cell))


def test_a_sample_too_large_is_refused_before_reading():
    assert "memory" in refusal("SELECT SAMPLE(item, n=1000000, p=2, method='lp') FROM RANGE(5)")
