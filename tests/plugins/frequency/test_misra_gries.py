import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sql_stream.plugin import UNITS_PER_ONE
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.frequency.counter_based.misra_gries import FrequencyMisraGries, HeavyMisraGries, TopMisraGries
from tests.plugins.frequency.streams import (
    WEIGHTED_ROWS,
    counts,
    encloses,
    heavy,
    late_heavy,
    quick,
    true_counts,
    widest,
    zipf,
)

SPLITTING = st.tuples(st.integers(1, 20), st.integers(1, 3))


def test_an_item_with_exactly_its_share_is_not_heavy():
    answer = Trial(HeavyMisraGries, [list("aaaabbbcdeff")], {"k": 4}).run()
    assert answer.value == [{"item": "a", "count": 4, "lower": 4, "upper": 4}] and answer.exact


def test_fractions_are_compared_as_decimals():
    assert Trial(HeavyMisraGries, [list("aab")], {"k": 2}, weights=[0.1, 0.2, 0.3]).run().value == []


def test_one_in_a_huge_total_decides():
    trial = Trial(HeavyMisraGries, [list("ababa")], {"k": 2}, weights=[2**62] * 4 + [1])
    assert counts(trial.run(2, splits=2)) == {"a": 2**63 + 1}


@quick
@given(WEIGHTED_ROWS, st.integers(1, 6), SPLITTING)
def test_heavy_is_exact_in_two_passes_and_a_superset_in_one(rows, k, splitting):
    items, weights = map(list, zip(*rows, strict=True))
    truth, args = true_counts(items, weights), {"k": k, "eps": 0.9}
    twice = Trial(HeavyMisraGries, [items], args, weights=weights).run(*splitting)
    assert counts(twice) == heavy(truth, k) and twice.exact
    once = Trial(HeavyMisraGries, [items], args, weights=weights, passes=1).run(*splitting)
    assert heavy(truth, k).keys() <= counts(once).keys()
    assert encloses(once, truth) and widest(once) <= truth.total() / k
    assert not once.exact or once.value == twice.value


@pytest.mark.parametrize(("items", "needed"), [(zipf(), False), (np.arange(20_000), False), (late_heavy(), True)])
def test_a_second_pass_is_asked_for_only_when_needed(items, needed):
    trial = Trial(HeavyMisraGries, [items], {"k": 20})
    state = trial.new_state()
    state.update(trial.rows)
    assert state.decrement and (state.next_pass() is not None) == needed
    assert counts(trial.run()) == heavy(true_counts(items), 20)


@pytest.mark.parametrize("items", [zipf(), np.sort(zipf()), np.sort(zipf())[::-1], late_heavy()])
@pytest.mark.parametrize("scale", [None, 3 * 10**12])
def test_bounds_hold_for_every_item(items, scale):
    weights = scale and np.random.default_rng(0).integers(1, scale, len(items))
    truth = true_counts(items, weights)
    args = {"of": list(truth)[::20], "eps": 0.01}
    answer = Trial(FrequencyMisraGries, [items], args, weights=weights).run(7_000, splits=3)
    assert all(entry["lower"] <= truth[entry["item"]] <= entry["upper"] for entry in answer.value)
    assert 0 < widest(answer) <= truth.total() / 101


@quick
@given(st.lists(st.integers(0, 8) | st.integers(0, 1), min_size=1, max_size=60), st.integers(1, 6), SPLITTING)
def test_top_is_right_unless_it_says_otherwise(items, n, splitting):
    truth = true_counts(items)
    answer = Trial(TopMisraGries, [items], {"n": n, "eps": 0.25}).run(*splitting)
    assert encloses(answer, truth)
    assert answer.note or list(counts(answer)) == sorted(truth, key=lambda item: (-truth[item], item))[:n]


def test_top_of_a_skewed_stream_is_exact():
    answer = Trial(TopMisraGries, [zipf()], {"n": 5}).run(5_000, splits=2)
    assert list(counts(answer).items()) == true_counts(zipf()).most_common(5)
    assert answer.exact and answer.note is None


def test_top_of_a_flat_stream_is_full_but_in_doubt():
    answer = Trial(TopMisraGries, [np.arange(20_000)]).run()
    assert len(answer.value) == 10 and not answer.exact and "not certain" in answer.note


def test_top_keeps_n_counters_and_says_when_a_state_has_too_few():
    long, short = (Trial(TopMisraGries, [zipf()], {"n": n, "eps": 0.1}) for n in (50, 5))
    assert len(long.run().value) == 50
    answer = long.method.answer(short.final_state())
    assert len(answer.value) == 10 and "only 10 items" in answer.note


def test_all_nans_are_one_item():
    (entry,) = Trial(HeavyMisraGries, [[np.nan, 1.5, np.nan]], {"k": 2}).run().value
    assert np.isnan(entry["item"]) and entry["count"] == 2


def test_rounding_does_not_make_a_bound_negative():
    answer = Trial(FrequencyMisraGries, [["a"]], {"of": "b"}, weights=[1 / 3]).run()
    assert answer.value[0]["lower"] == 0


def test_rounded_weights_are_not_called_exact():
    answer = Trial(TopMisraGries, [["a"] * 30], weights=[1 / 3] * 30).run()
    assert encloses(answer, {"a": 10}) and not answer.exact and "rounded" in answer.note


@pytest.mark.parametrize("seed", range(30))
def test_skipping_rare_items_keeps_every_bound(seed):
    rng = np.random.default_rng(seed)
    tail = rng.zipf(rng.uniform(1.05, 2), 12_000) if seed % 2 else rng.integers(0, 10 ** rng.uniform(1, 4.5), 12_000)
    items = np.where(rng.random(len(tail)) < 0.6, -1, tail)
    counters, truth = int(rng.choice([2, 30, 500])), true_counts(items)
    trial = Trial(TopMisraGries, [items], {"n": counters, "eps": 0.5})
    state = trial.final_state(int(rng.integers(1024, 6000)), splits=1 + seed % 3)
    entries = {entry.item: entry for entry in state.entries().values()}
    assert len(entries) == min(counters, len(truth))
    assert state.decrement * (counters + 1) <= len(items) * UNITS_PER_ONE
    for item, count in truth.items():
        lower, upper = entries[item][2:] if item in entries else (0, state.decrement)
        assert lower <= count * UNITS_PER_ONE <= upper
