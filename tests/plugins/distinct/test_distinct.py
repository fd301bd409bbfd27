"""The ladder that every method of DISTINCT climbs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sql_stream.plugin import Answer, Refusal
from sql_stream.plugin.trial import Trial
from sql_stream.saved.codec import decode, encode
from sql_stream_plugins.distinct.ams_distinct import DistinctAms
from sql_stream_plugins.distinct.bjkst import DistinctBjkst
from sql_stream_plugins.distinct.hll import DistinctHll
from sql_stream_plugins.distinct.theta import DistinctTheta

WITH_EPS = [DistinctHll, DistinctBjkst, DistinctTheta]
with_eps = pytest.mark.parametrize("method", WITH_EPS)
every_method = pytest.mark.parametrize("method", [*WITH_EPS, DistinctAms])


def trial(method, items, **options):
    return Trial(method, [items], {} if method is DistinctAms else {"eps": 0.2}, **options)


@every_method
def test_no_rows_and_one_row(method):
    assert trial(method, np.arange(0)).run() == Answer.exactly(0)
    assert trial(method, ["a"]).run() == Answer.exactly(1)


@with_eps
def test_exact_while_small(method):
    assert trial(method, np.arange(5000) % 256).run(700, splits=3) == Answer.exactly(256)
    assert trial(method, [np.nan, -np.nan, 0.0, -0.0]).run() == Answer.exactly(2)


@with_eps
@pytest.mark.parametrize("count", [257, 603, 3_000, 11_000, 50_000, 300_000])
def test_within_eps_at_every_scale(method, count):
    answer = Trial(method, [np.arange(2 * count) // 2], {"eps": 0.05, "delta": 1e-6}, seed=count).run()
    assert answer.lower <= count <= answer.upper
    assert abs(answer.value - count) <= 0.05 * count
    assert answer.upper - answer.lower <= 0.11 * count
    assert all(type(number) is int for number in (answer.value, answer.lower, answer.upper))


@every_method
def test_never_above_the_row_count(method):
    for seed in range(10):
        answer = trial(method, np.arange(2000), seed=seed).run()
        assert 0 < answer.lower <= answer.value <= answer.upper <= 2000


@every_method
@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 4000), st.integers(50, 3000), st.integers(1, 5))
def test_batching_and_merging_change_nothing(method, universe, batch_size, splits):
    items = np.random.default_rng(universe).integers(0, universe, 3000)
    assert trial(method, items).run(batch_size, splits) == trial(method, np.sort(items)).run()


@every_method
@pytest.mark.parametrize("count", [0, 100, 20_000])
def test_a_saved_state_carries_on(method, count):
    first, rest = trial(method, np.arange(count)), trial(method, np.arange(count, count + 900))
    state = first.new_state()
    state.load(decode(encode(first.final_state().save())))
    assert first.method.answer(state) == first.run()
    state.update(rest.rows)
    assert first.method.answer(state) == trial(method, np.arange(count + 900)).run()


@with_eps
def test_memory_follows_the_items_and_stays_within_the_plan(method):
    call = Trial(method, [np.arange(200_000)], {"eps": 0.03})
    state = call.new_state()
    state.update(call.rows.take(slice(10)))
    assert state.size() < 500
    for batch in call.batches(250):
        state.update(batch)
        assert state.size() <= call.plan.bytes


@every_method
def test_any_positive_weight_is_presence(method):
    items = np.arange(3000)
    assert trial(method, items, weights=np.linspace(1e-9, 1e9, 3000)).run() == trial(method, items).run()


@with_eps
def test_an_absurd_eps_is_planned_not_built(method):
    assert Trial(method, [[1]], {"eps": 1e-9, "delta": 1e-15}).plan.bytes > 1e18


def test_ams_refuses_eps():
    with pytest.raises(Refusal, match="eps"):
        Trial(DistinctAms, [[1]], {"eps": 0.1})


@pytest.mark.parametrize("count", [2, 4, 15, 30, 1000, 3860])
def test_ams_is_within_a_factor_of_three(count):
    for seed in range(10):
        answer = Trial(DistinctAms, [np.arange(5 * count) % count], {"delta": 1e-4}, seed=seed).run()
        assert answer.lower <= count <= answer.upper and count / 3 <= answer.value <= 3 * count


def test_small_groups_are_counted_exactly():
    rng = np.random.default_rng(0)
    starts = np.cumsum([0, 1, 5000, *rng.integers(1, 60, 300)])
    items = rng.integers(0, 2000, starts[-1]) ** 2 // 4000
    call = trial(DistinctHll, items)
    expected = [len(set(group)) for group in np.split(items, starts[1:-1])]
    assert call.method.answer_groups(call.rows, starts).value.tolist() == expected
    assert trial(DistinctHll, items, deletions=True).method.answer_groups(call.rows, starts) is None
