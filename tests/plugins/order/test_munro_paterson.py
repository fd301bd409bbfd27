from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from sql_stream.plugin import Refusal
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.order.exact.exact_quantiles import MedianMunroPaterson, QuantileMunroPaterson
from tests.plugins.order.truth import Truth, streams, weightings

ROWS = 20_000
STREAMS, WEIGHTS = streams(ROWS), weightings(ROWS)
TIGHT = 64 << 10
SHARES = [0.001, 0.5, 0.61]


def states_of_each_pass(trial, batch_size):
    state = trial.new_state()
    while state is not None:
        for batch in trial.batches(batch_size):
            state.update(batch)
            assert state.size() <= trial.plan.bytes <= trial.context.memory
        yield state
        state = state.next_pass()


@pytest.mark.parametrize("weighting", WEIGHTS)
@pytest.mark.parametrize("shape", STREAMS)
def test_exact_in_tight_memory(shape, weighting):
    values, weights = STREAMS[shape], WEIGHTS[weighting]
    truth = Truth(values, weights)
    answer = Trial(QuantileMunroPaterson, [values], {"q": SHARES}, weights=weights, memory=2 * TIGHT).run(900, 3)
    assert answer.exact and [row["value"] for row in answer.value] == [truth.quantile(q) for q in SHARES]
    answer = Trial(MedianMunroPaterson, [values], weights=weights, memory=TIGHT).run(7000, 2)
    assert answer.exact and float(answer.value) == float(truth.median())


@pytest.mark.parametrize(("rows", "memory", "passes"), [(10**5, 1 << 30, 1), (10**6, 1 << 30, 2), (10**6, TIGHT, 3)])
def test_passes_are_traded_for_space(rows, memory, passes):
    values = np.random.default_rng(0).random(rows) + np.linspace(0, 1, rows)
    trial = Trial(MedianMunroPaterson, [values], memory=memory, estimated_rows=rows)
    states = list(states_of_each_pass(trial, 100_000))
    assert len(states) == passes <= trial.plan.passes
    assert trial.method.answer(states[-1]).value == np.median(values)


def test_rows_with_no_trend_take_one_pass():
    values = np.random.default_rng(0).random(10**6)
    trial = Trial(MedianMunroPaterson, [values])
    (state,) = states_of_each_pass(trial, 70_000)
    assert trial.method.answer(state).value == np.median(values)


@pytest.mark.parametrize("weighting", WEIGHTS)
@pytest.mark.parametrize("shape", STREAMS)
def test_exact_whether_or_not_the_shortlists_hold_the_answers(shape, weighting):
    values, weights = STREAMS[shape], WEIGHTS[weighting]
    trial = Trial(QuantileMunroPaterson, [values], {"q": SHARES}, weights=weights)
    trial.plan = replace(trial.plan, shape={**trial.plan.shape, "sample_size": 256, "run_length": 3100})
    answer, truth = trial.run(1700, splits=3), Truth(values, weights)
    assert answer.exact and [row["value"] for row in answer.value] == [truth.quantile(q) for q in SHARES]


def test_equal_fractional_weights_tie_as_counts_do():
    values = np.random.default_rng(0).permutation(200_000)
    answer = Trial(MedianMunroPaterson, [values], weights=np.full(len(values), 0.1), memory=TIGHT).run()
    assert answer.exact and answer.value == 99_999.5


def test_times():
    start = datetime(2024, 3, 1)
    assert Trial(MedianMunroPaterson, [[start, start + timedelta(seconds=1)]]).run().value.microsecond == 500_000


@pytest.mark.parametrize("rows", [None, 20 * 10**6, 200 * 10**6, 2 * 10**9])
def test_two_passes_in_flat_memory_however_much_is_allowed(rows):
    plan = Trial(MedianMunroPaterson, [[1]], memory=1 << 40, estimated_rows=rows).plan
    assert plan.passes == 2 and plan.bytes <= 32 << 20


def test_a_limit_on_passes_is_met_with_memory_or_refused():
    assert Trial(MedianMunroPaterson, [[1]], estimated_rows=10**12).plan.passes == 3
    assert Trial(MedianMunroPaterson, [[1]], estimated_rows=10**12, passes=2).plan.bytes > 32 << 20
    with pytest.raises(Refusal, match="passes in this much memory"):
        Trial(MedianMunroPaterson, [[1]], estimated_rows=10**9, passes=2, memory=TIGHT)
    with pytest.raises(Refusal, match="at least 2 passes"):
        Trial(MedianMunroPaterson, [[1]], passes=1)


def test_running_out_of_passes_gives_true_bounds():
    values = np.random.default_rng(0).random(10**6)
    answer = Trial(MedianMunroPaterson, [values], passes=2, memory=TIGHT).run()
    assert not answer.exact and answer.confidence == 1 and "passes" in answer.note
    assert answer.lower <= np.median(values) <= answer.upper < answer.lower + 0.01
