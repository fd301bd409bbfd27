"""The many-groups forms, against the truth and against the single states."""

import pickle
from collections import Counter
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from sql_stream.plugin import binomial_tail
from sql_stream.plugin.trial import Trial
from sql_stream.plugin_tools.answer_checks import are_identical
from sql_stream.plugin_tools.grouped_trial import answer_together, export_state, fill_groups, new_group_states
from sql_stream_plugins.distinct.hll import DistinctHll
from sql_stream_plugins.frequency.counter_based.misra_gries import FrequencyMisraGries, HeavyMisraGries, TopMisraGries
from sql_stream_plugins.order.ddsketch.ddsketch import MedianDdSketch, QuantileDdSketch
from sql_stream_plugins.order.kll.kll import CdfKll, HistogramKll, MedianKll, QuantileKll
from sql_stream_plugins.shared import group_runs

ROWS = 6000
RNG = np.random.default_rng(0)
# From one row to thousands.
GROUPS = np.unique(RNG.zipf(1.5, ROWS) % 40, return_inverse=True)[1]
EVERY_GROUP = np.arange(GROUPS.max() + 1)
SKEWED = RNG.zipf(1.3, ROWS) % 3000
WEIGHTS = RNG.integers(1, 10**11, ROWS)
NUMBERS = {
    "floats": RNG.normal(0, 100, ROWS),
    "integers": RNG.integers(-1000, 1000, ROWS),
    "ties": RNG.choice([-np.inf, -0.0, 0.0, 1.5, 1e300, np.inf], ROWS),
    "constant": np.full(ROWS, 7),
}
TIMES = {
    "dates": [date(2024, 1, 1) + timedelta(int(days)) for days in SKEWED],
    "times": [datetime(2024, 1, 1) + timedelta(microseconds=int(ticks)) for ticks in WEIGHTS],
}
ITEMS = {
    "integers": SKEWED,
    "floats": SKEWED / 4,
    "text": [f"an item whose number is {item}" if item % 2 else str(item) for item in SKEWED],
    "pairs": np.column_stack([SKEWED % 7, SKEWED // 7]),
    "dates": TIMES["dates"],
}
RANKED = [
    (QuantileKll, {"q": 0.9}),
    (QuantileKll, {"q": [0, 0.01, 0.5, 1]}),
    (MedianKll, {}),
    (HistogramKll, {"bins": 7}),
]
CASES = [
    *((method, args | {"eps": 0.2}, data, None) for method, args in RANKED for data in (NUMBERS | TIMES).values()),
    *((CdfKll, {"of": of, "eps": 0.2}, data, None) for of in (1.5, [-5000, 0, 7]) for data in NUMBERS.values()),
    *(
        (method, args | {"eps": 0.01}, data, weights)
        for method, args in [(QuantileDdSketch, {"q": [0, 0.3, 0.99]}), (MedianDdSketch, {})]
        for data in NUMBERS.values()
        for weights in (None, WEIGHTS)
    ),
    *((DistinctHll, {"eps": 0.2}, data, None) for data in (SKEWED, WEIGHTS)),
    *(
        (method, args, data, weights)
        for method, args in [(TopMisraGries, {"n": 4, "eps": 0.05}), (HeavyMisraGries, {"k": 10, "eps": 0.1})]
        for data in ITEMS.values()
        for weights in (None, WEIGHTS)
    ),
    (FrequencyMisraGries, {"of": [1, 9, 1, -4], "eps": 0.05}, SKEWED, None),
]


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(group_runs, "_LEAST_WAITING_ROWS", 500)


def run(method, args, data, weights=None, groups=GROUPS, batch_size=700, **context):
    trial = Trial(method, [data], args, weights=weights, **context)
    states = fill_groups(trial, groups, batch_size)
    return trial, states, answer_together(trial, states, np.arange(states.count))


@pytest.mark.parametrize(("method", "args", "data", "weights"), CASES)
def test_answers_in_bulk_are_those_of_each_groups_state(method, args, data, weights):
    trial, states, answers = run(method, args, data, weights)
    states = pickle.loads(pickle.dumps(states))
    for group, answer in enumerate(answers):
        assert repr(answer) == repr(trial.method.answer(export_state(trial, states, group)))
        if not method.order_dependent:
            alone = trial.new_state()
            alone.update(trial.rows.take(np.flatnonzero(group == GROUPS)))
            assert are_identical(answer, trial.method.answer(alone))


@pytest.mark.parametrize("weights", [None, WEIGHTS])
@pytest.mark.parametrize("seed", range(3))
def test_misra_gries_bounds_hold_in_every_group(weights, seed):
    _, _, answers = run(TopMisraGries, {"n": 20, "eps": 0.05}, SKEWED, weights, seed=seed)
    for group, answer in enumerate(answers):
        truth = Counter()
        for row in np.flatnonzero(group == GROUPS):
            truth[SKEWED[row]] += 1 if weights is None else int(weights[row])
        limit = truth.total() / 21
        assert {item for item, count in truth.items() if count > limit} <= {entry["item"] for entry in answer.value}
        for entry in answer.value:
            assert entry["lower"] <= truth[entry["item"]] <= entry["upper"] <= entry["lower"] + limit


@pytest.mark.parametrize("batch_size", [37, 3000, 200_000])
def test_kll_keeps_to_its_size_and_its_variance_in_groups(batch_size):
    groups = np.arange(200_000) % 9 // 8
    trial, states, _ = run(QuantileKll, {"q": 0.5, "eps": 0.2}, np.arange(200_000), None, groups, batch_size)
    assert states.size() <= 2 * trial.plan.bytes
    for group in (0, 1):
        state = export_state(trial, states, group)
        assert state.ranks().total == state.extent.total == (groups == group).sum()
        assert 0 < state.spread <= 8**0.5 * state.extent.total / state.k


def test_kll_in_groups_is_unbiased_and_no_more_spread_than_it_says():
    groups = np.arange(1_000_000) % 200
    values = np.random.default_rng(1).permuted(np.tile(np.arange(5000)[:, None], 200), axis=0).ravel()
    trial, states, answers = run(CdfKll, {"of": 1666, "eps": 0.2}, values, None, groups, 30_000)
    errors = np.array([answer.value - 1667 / 5000 for answer in answers])
    spread = export_state(trial, states, 0).spread / 5000
    assert spread / 3 < errors.std() < 1.1 * spread and abs(errors.mean()) < 0.25 * spread


@pytest.mark.parametrize(("method", "args"), [(QuantileKll, {"q": 0.25}), (DistinctHll, {})])
def test_intervals_cover_the_truth_as_often_as_they_say(method, args):
    """In each group the items are consecutive numbers of its own."""
    misses, groups = 0, np.arange(100_000) % 50
    for seed in range(10):
        values = np.random.default_rng(seed).permuted(np.arange(100_000).reshape(50, -1), axis=1).T.ravel()
        _, _, answers = run(method, args | {"eps": 0.1, "delta": 0.1}, values, None, groups, 9000, seed=seed)
        for group, answer in enumerate(answers):
            assert answer.confidence == 0.9
            misses += not answer.lower <= (2000 if method is DistinctHll else 2000 * group + 499) <= answer.upper
    assert binomial_tail(500, 0.1, misses) > 1e-3


@pytest.mark.parametrize(
    ("method", "args"),
    [(DistinctHll, {"eps": 0.2}), (MedianKll, {"eps": 0.2}), (MedianDdSketch, {}), (TopMisraGries, {"eps": 0.1})],
)
def test_malformed_saved_states_are_refused(method, args):
    trial, states, _ = run(method, args, WEIGHTS)
    saved = states.save()
    for name, array in saved.items():
        if isinstance(array, np.ndarray):
            damaged = [array[:-1], array.astype(np.float32), array[None], array.tolist()]
            if array.dtype.kind == "i":
                damaged += [np.full_like(array, end) for end in (np.iinfo(array.dtype).min, np.iinfo(array.dtype).max)]
            for each in [*damaged, np.full_like(array, np.nan)] if array.dtype.kind == "f" else damaged:
                with pytest.raises(ValueError, match="saved"):
                    new_group_states(trial, states.count).load(saved | {name: each})
