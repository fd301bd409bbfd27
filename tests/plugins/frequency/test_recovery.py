"""HEAVY by count_min, and SPARSE: the methods that must find the items that a table singles out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sql_stream.plugin import DataError, Refusal
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.frequency.linear.count_min import HeavyCountMin, ScreeningCountMin, SparseCountMin
from sql_stream_plugins.frequency.linear.count_sketch import SparseCountSketch
from tests.plugins.frequency.streams import (
    WEIGHTED_ROWS,
    churned,
    counts,
    encloses,
    heavy,
    late_heavy,
    quick,
    true_counts,
    widest,
    zipf,
)


def is_near_best(answer, truth, k, eps):
    found = counts(answer)
    least = sum(sorted(map(abs, truth.values()), reverse=True)[k:])
    return len(found) <= k and sum(abs(found.get(item, 0) - n) for item, n in truth.items()) <= (1 + 3 * eps) * least


def test_heavy_is_exact_under_deletions():
    items, weights = churned(zipf())
    answer = Trial(HeavyCountMin, [items], {"k": 50}, weights=weights, deletions=True).run(4_000, splits=3)
    assert counts(answer) == heavy(true_counts(zipf()), 50) and answer.exact


@quick
@given(WEIGHTED_ROWS, st.integers(1, 6), st.integers(5, 20))
def test_heavy_agrees_with_counting(rows, k, batch_size):
    rows = [*rows, *((item, -weight) for item, weight in rows[::2])]
    items, weights = map(list, zip(*rows, strict=True))
    trial = Trial(HeavyCountMin, [items], {"k": k, "eps": 0.5}, weights=weights, deletions=True)
    assert counts(trial.run(batch_size, splits=2)) == heavy(true_counts(items, weights), k)


@pytest.mark.parametrize("items", [zipf(), np.sort(zipf()), late_heavy()])
def test_heavy_in_one_pass_is_a_superset(items):
    truth = true_counts(items)
    answer = Trial(HeavyCountMin, [items], {"k": 50, "eps": 0.01}, passes=1).run(3_000, splits=3)
    assert heavy(truth, 50).keys() <= counts(answer).keys()
    assert encloses(answer, truth) and widest(answer) <= 0.01 * len(items)


def test_heavy_needs_no_second_pass_to_find_nothing():
    trial = Trial(HeavyCountMin, [np.arange(5_000)])
    state = trial.final_state()
    assert isinstance(state, ScreeningCountMin) and trial.method.answer(state).exact


def test_heavy_says_when_a_table_lets_too_many_through():
    trial = Trial(HeavyCountMin, [np.arange(5_000)], {"k": 5})
    crowded = ScreeningCountMin(depth=1, width=2, seed=0, k=5)
    crowded.update(trial.rows)
    recount = crowded.next_pass()
    recount.update(trial.rows)
    answer = trial.method.answer(recount)
    assert len(recount.candidates.items) == 10 and not answer.exact and "may be missing" in answer.note


def test_heavy_sends_negative_weights_to_sparse():
    with pytest.raises(DataError, match="SPARSE"):
        Trial(HeavyCountMin, [["a", "b"]], weights=[5, -1], deletions=True).run()


@pytest.mark.parametrize("method", [HeavyCountMin, SparseCountSketch])
def test_one_pass_under_deletions_is_refused(method):
    with pytest.raises(Refusal, match="second pass"):
        Trial(method, [[1]], weights=[1], deletions=True, passes=1)


@pytest.mark.parametrize("method", [SparseCountMin, SparseCountSketch])
@pytest.mark.parametrize("items", [zipf(), late_heavy(), np.arange(7)])
def test_sparse_is_near_the_best_however_the_rows_are_split(method, items):
    trial, truth = Trial(method, [items], {"k": 10, "eps": 0.1}), true_counts(items)
    answer = trial.run(3_000, splits=3)
    assert is_near_best(answer, truth, 10, 0.1) and answer == trial.run()
    assert all(count == truth[item] for item, count in counts(answer).items())


def test_sparse_ranks_signed_weights_by_size():
    rng = np.random.default_rng(0)
    sizes = rng.choice([-1, 1], 5_000) * (1 + 10**5 // np.arange(1, 5_001) ** 2)
    items = [f"a name that is too long for any cell to carry, number {number}" for number in range(5_000)]
    answer = Trial(SparseCountSketch, [items], {"k": 8, "eps": 0.1}, weights=sizes, deletions=True).run(900, splits=2)
    assert list(counts(answer).items()) == list(zip(items[:8], sizes[:8].tolist(), strict=True))


def test_sparse_lists_only_what_survives():
    items, weights = churned(np.array([4, 4, 9]))
    assert counts(Trial(SparseCountSketch, [items], weights=weights, deletions=True).run(500)) == {4: 2, 9: 1}
