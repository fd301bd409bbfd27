import math

import numpy as np
import pytest
from scipy.stats import levy_stable

from sql_stream.plugin import DataError, LimitError, Refusal
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.moments.ams_moment import MomentAms, NormAms, Positions
from sql_stream_plugins.moments.l2_sample import MomentL2Sample, NormL2Sample
from sql_stream_plugins.moments.stable import MomentStable, NormStable
from sql_stream_plugins.moments.stable_law import stable_law
from sql_stream_plugins.moments.tug_of_war import MomentTugOfWar, NormTugOfWar

ITEMS = np.random.default_rng(0).zipf(1.3, 3000) % 100
COUNTS = np.unique(ITEMS, return_counts=True)[1].astype(float)
LINEAR = [(MomentTugOfWar, 2), (NormTugOfWar, 2), (MomentStable, 0.1), (NormStable, 0.7), (MomentStable, 2)]
LINEAR += [(MomentL2Sample, 3), (NormL2Sample, 5)]
ALL = [*LINEAR, (MomentAms, 1.5), (MomentAms, 3), (NormAms, 4)]


def trial(method, power, items, weights=None, args=None, **context):
    given = {method.parameters[0].name: power, "eps": 0.3, "delta": 0.001, **(args or {})}
    return Trial(method, [items], given, weights=weights, **context)


def assert_estimates(answer, method, power, counts):
    truth = (np.abs(counts) ** power).sum() ** (1 / power if method.parameters[0].name == "p" else 1)
    assert answer.value == pytest.approx(truth, rel=0.3)
    assert answer.lower <= truth <= answer.upper <= answer.lower + truth


@pytest.mark.parametrize("method, power", ALL)
def test_estimates(method, power):
    assert_estimates(trial(method, power, ITEMS).run(500), method, power, COUNTS)


@pytest.mark.parametrize("method, power", ALL)
@pytest.mark.parametrize("weights", [[0.001, 0.25, 0.125], [2**62, 2**61, 1], [5]])
def test_small_and_large_weights(method, power, weights):
    answer = trial(method, power, list(range(len(weights))), weights).run()
    assert_estimates(answer, method, power, np.array(weights, float))


@pytest.mark.parametrize("method, power", ALL)
def test_no_rows(method, power):
    answer = trial(method, power, ITEMS[:0]).run()
    assert (answer.value, answer.lower, answer.upper) == (0, 0, 0)


@pytest.mark.parametrize("method, power", LINEAR)
def test_deleted_giants_leave_no_trace_in_merged_states(method, power):
    ghosts, sizes = np.arange(1000, 1200), np.full(200, 10**16)
    items, weights = np.concatenate([ghosts, ITEMS, ghosts]), np.concatenate([sizes, np.ones_like(ITEMS), -sizes])
    churned = trial(method, power, items, weights, deletions=True).run(batch_size=700, splits=3)
    assert churned == trial(method, power, ITEMS, deletions=True).run()


@pytest.mark.parametrize("method", [MomentStable, NormAms])
def test_the_first_moment_is_exact_without_deletions(method):
    answer = trial(method, 1, [1, 2, 1], [2**62, 2**62, 1]).run(1, splits=2)
    assert (answer.value, answer.exact) == (2**63 + 1, True)


def test_a_norm_outlasts_its_moment():
    assert trial(NormAms, 200, [1] * 100).run().value == pytest.approx(100, rel=0.3)
    with pytest.raises(LimitError, match="largest number"):
        trial(MomentAms, 200, [1] * 100).run()


@pytest.mark.parametrize("method", [MomentAms, MomentL2Sample])
def test_the_universe(method):
    with pytest.raises(Refusal, match="universe="):
        trial(method, 3, ITEMS, passes=1)
    assert_estimates(trial(method, 3, ITEMS, args={"universe": 100}, passes=1).run(), method, 3, COUNTS)
    with pytest.raises(DataError, match="more than universe=20"):
        trial(method, 3, ITEMS, args={"universe": 20}).run()
    with pytest.raises(LimitError, match="raise eps or --memory"):
        trial(method, 3, np.arange(50_000), memory=1 << 20).run()


def test_ams_forgets_items_that_are_no_longer_sampled():
    state = Positions(2, samples=50, spread=1, delta=0.1, seed=0)
    for batch in trial(MomentAms, 2, np.arange(20_000) // 2).batches(200):
        state.update(batch)
    assert len(state.items) <= 100
    assert set(state.totals[state.ids] - state.before) == {1, 2}


@pytest.mark.parametrize(
    "method, power", [(MomentTugOfWar, 3), (MomentStable, 2.5), (MomentAms, 0.5), (NormL2Sample, 2)]
)
def test_a_method_refuses_other_powers(method, power):
    with pytest.raises(Refusal, match="serves only"):
        trial(method, power, ITEMS)


@pytest.mark.parametrize("p", [0.3, 1, 1.5, 2])
def test_the_stable_law_agrees_with_scipy(p):
    size = levy_stable.isf(0.05, p, 0) / levy_stable.isf(0.25, p, 0)
    assert stable_law(p).exceeded(0.1) == pytest.approx(p * math.log(size), abs=1e-4)
    assert stable_law(p).tail(p * math.log(size)) == pytest.approx(0.1, abs=1e-5)
