"""What all methods of QUANTILE and MEDIAN must get right."""

import math
from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sql_stream.plugin import Batch, LimitError, Refusal
from sql_stream.plugin.trial import Trial
from sql_stream.saved.codec import decode, encode
from sql_stream_plugins.order.ddsketch.ddsketch import QuantileDdSketch
from sql_stream_plugins.order.exact.exact_quantiles import MedianMunroPaterson, QuantileMunroPaterson
from sql_stream_plugins.order.gk import MedianGk, QuantileGk
from sql_stream_plugins.order.guha_mcgregor import QuantileGuhaMcGregor
from sql_stream_plugins.order.kll.kll import MedianKll, QuantileKll
from tests.plugins.order.truth import Truth

ONE_PASS = [QuantileKll, QuantileGk, QuantileGuhaMcGregor, QuantileDdSketch]
EVERY = [QuantileMunroPaterson, *ONE_PASS]
EXACT_WHILE_SMALL = [
    (QuantileMunroPaterson, MedianMunroPaterson),
    (QuantileKll, MedianKll),
    (QuantileGk, MedianGk),
]

VALUES = st.sampled_from([st.integers(-5, 5), st.integers(-(2**63), 2**63 - 1), st.floats(-1e300, 1e300)])
WEIGHTS = st.sampled_from([st.just(1), st.integers(1, 4), st.sampled_from([0.1, 0.2, 0.3, 1.0])])
ROWS = st.tuples(VALUES, WEIGHTS).flatmap(lambda kinds: st.lists(st.tuples(*kinds), min_size=1, max_size=30))
SHARES = st.integers(0, 100).map(lambda percent: percent / 100)


def answer_after(method, args, *batches):
    """The answer to batches that may differ in type."""
    trial = Trial(method, [[0.0]], args)
    following = trial.new_state()
    while following is not None:
        state = following
        for batch in batches:
            state.update(Batch({"x": batch}))
        following = state.next_pass()
    return trial.method.answer(state)


@pytest.mark.parametrize("method", EVERY)
def test_limits_no_rows_and_one_row(method):
    with pytest.raises(Refusal, match="q must be"):
        Trial(method, [[1]], {"q": 1.5})
    assert Trial(method, [np.empty(0)], {"q": 0.5}).run().value is None
    assert Trial(method, [np.empty(0)], {"q": [0.5]}).run().value == []
    one = Trial(method, [[7]], {"q": 0.3}).run()
    assert (one.value, one.lower, one.upper, one.exact, one.confidence) == (7, 7, 7, True, 1)


@pytest.mark.parametrize("method", EVERY)
def test_the_ends_are_exact(method):
    values = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, 50_000)
    answer = Trial(method, [values], {"q": [0, 1]}).run(20_000)
    assert answer.exact and [row["value"] for row in answer.value] == [values.min(), values.max()]


@pytest.mark.parametrize("method", ONE_PASS)
def test_a_loaded_state_carries_on_as_the_original_does(method):
    trial = Trial(method, [np.random.default_rng(0).normal(size=20_100)], {"q": [0.2, 0.7], "eps": 0.02})
    state, loaded = trial.final_state(2000), trial.new_state()
    loaded.load(decode(encode(state.save())))
    for each in (state, loaded):
        each.update(next(trial.batches()))
    assert trial.method.answer(loaded) == trial.method.answer(state)


@pytest.mark.parametrize("method", [QuantileMunroPaterson, QuantileKll, QuantileGk, QuantileDdSketch])
def test_merging_leaves_the_other_state_alone(method):
    trial = Trial(method, [np.arange(200_000.0)], {"q": 0.4})
    first, second = trial.new_state(), trial.new_state()
    second.update(trial.rows)
    expected = trial.method.answer(deepcopy(second))
    first.merge(second)
    first.update(trial.rows)
    assert trial.method.answer(second) == expected


@pytest.mark.parametrize(("quantile", "median"), EXACT_WHILE_SMALL)
@settings(derandomize=True, deadline=None, max_examples=60)
@given(ROWS, SHARES)
def test_small_streams_are_exact(quantile, median, rows, q):
    values, weights = map(list, zip(*rows, strict=True))
    truth = Truth(values, weights)
    answer = Trial(quantile, [values], {"q": q}, weights=weights).run(4, splits=2)
    assert answer.exact and answer.value == truth.quantile(q)
    answer = Trial(median, [values], weights=weights).run(4, splits=2)
    assert answer.exact and float(answer.value) == float(truth.median())


@settings(derandomize=True, deadline=None, max_examples=80)
@given(ROWS, SHARES, st.integers(1, 8), st.booleans())
def test_groups_answered_together_agree_with_a_state_each(rows, q, size, weighted):
    values, weights = map(list, zip(*rows, strict=True))
    starts = np.append(np.arange(0, len(rows), size), len(rows))
    for method, args in ((QuantileKll, {"q": q}), (MedianKll, {})):
        trial = Trial(method, [values], args, weights=weights if weighted else None)
        together = trial.method.answer_groups(trial.rows, starts)
        if together is None:
            assert method is MedianKll and max(map(abs, values)) >= 2**52
            continue
        for start, value in zip(starts, together.value.tolist(), strict=False):
            state = trial.new_state()
            state.update(trial.rows.take(slice(start, start + size)))
            assert trial.method.answer(state).value == value


def test_q_is_an_exact_decimal():
    assert 0.07 * 100 > 7
    assert Trial(QuantileMunroPaterson, [np.arange(1, 101)], {"q": 0.07}).run().value == 7


@pytest.mark.parametrize(
    ("values", "median"),
    [([1e308, 1.5e308], 1.25e308), ([1.0, math.inf], math.inf), ([2**63 - 3, 2**63 - 1], 2**63 - 2), ([1, 2], 1.5)],
)
def test_the_mean_of_the_middles_does_not_overflow(values, median):
    assert Trial(MedianMunroPaterson, [values]).run().value == median


@pytest.mark.parametrize("method", [QuantileMunroPaterson, QuantileKll, QuantileGk, QuantileGuhaMcGregor])
def test_batches_of_different_types(method):
    unsigned = np.array([2**63 + 1, 2**63 + 3], np.uint64)
    answer = answer_after(method, {"q": 0.5}, np.array([5]), unsigned)
    assert answer.exact and answer.value == 2**63 + 1
    answer = answer_after(method, {"q": 0.5}, np.array([1, 2**60 + 1]), np.array([1.5]))
    assert answer.exact and answer.value == 1.5
    answer = answer_after(method, {"q": 0.5}, np.array([-5]), unsigned)
    assert not answer.exact and answer.lower < 2**63 + 1 < answer.upper and "rounded" in answer.note


@pytest.mark.parametrize("method", EVERY)
def test_a_late_fraction_in_a_long_stream_of_integers(method):
    whole = np.random.default_rng(0).permutation(140_001)
    answer = answer_after(method, {"q": 0.5}, whole, np.array([69_999.5]))
    assert answer.lower <= 69_999.5 <= answer.upper < answer.lower + 7000


def test_weights_too_large_to_tell_apart_are_not_called_exact():
    answer = Trial(QuantileMunroPaterson, [[1, 2]], {"q": 0.5}, weights=[2**62, 2**62 + 1]).run()
    assert (answer.lower, answer.upper, answer.exact) == (1, 2, False) and "2^53" in answer.note
    assert Trial(QuantileMunroPaterson, [[1, 2]], {"q": 0.6}, weights=[2**62, 2**62 + 1]).run().exact
    with pytest.raises(LimitError, match="weights"):
        Trial(QuantileKll, [[1, 2]], {"q": 0.5}, weights=[1e305, 1.0]).run()
