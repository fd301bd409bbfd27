import math

import numpy as np
import pytest

from sql_stream.plugin import DataError
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.frequency.linear.count_min import FrequencyCountMin
from sql_stream_plugins.frequency.linear.count_sketch import FrequencyCountSketch
from sql_stream_plugins.frequency.linear.cr_precis import FrequencyCrPrecis, _moduli
from tests.plugins.frequency.streams import churned, counts, encloses, true_counts, widest, zipf

LINEAR = [FrequencyCountMin, FrequencyCountSketch, FrequencyCrPrecis]
ARGS = {"of": [*range(60, 0, -1), -1, 10**6], "eps": 0.05}


@pytest.mark.parametrize("method", LINEAR)
@pytest.mark.parametrize("seed", range(3))
def test_the_promise_holds_for_a_whole_list(method, seed):
    truth = true_counts(zipf())
    answer = Trial(method, [zipf()], ARGS, seed=seed).run()
    two_sided = method is FrequencyCountSketch
    allowed = 0.05 * (math.hypot(*truth.values()) if two_sided else truth.total())
    assert list(counts(answer)) == ARGS["of"]
    for item, count in counts(answer).items():
        assert type(count) is int and (-allowed if two_sided else 0) <= count - truth[item] <= allowed
    assert encloses(answer, truth) and widest(answer) <= allowed * (2.2 if two_sided else 1)


@pytest.mark.parametrize("method", LINEAR)
def test_deleted_items_leave_no_trace_in_the_counts(method):
    items, weights = churned(zipf())
    answer = Trial(method, [items], ARGS, weights=weights, deletions=True).run(5_000, splits=3)
    assert counts(answer) == counts(Trial(method, [zipf()], ARGS, weighted=True, deletions=True).run())
    assert encloses(answer, true_counts(zipf()))


@pytest.mark.parametrize("method", [FrequencyCountSketch, FrequencyCrPrecis])
def test_signed_fractions(method):
    items, weights = [1, 3, 1, 2, 2, 1, 4], [3, 0.5, 2, -2, 1, -1, 1]
    truth = {1: 4, 2: -1, 3: 0.5, 4: 1}
    answer = Trial(method, [items], {"of": [1, 2, 3, 4], "eps": 0.05}, weights=weights, deletions=True).run()
    assert counts(answer) == pytest.approx(truth, abs=0.2) and encloses(answer, truth)


@pytest.mark.parametrize("method", LINEAR)
def test_counters_do_not_wrap(method):
    trial = Trial(method, [["a"] * 8], {"of": "a", "eps": 0.1}, weights=[2**62] * 8)
    assert counts(trial.run(3, splits=2)) == {"a": 2**65}


def test_count_min_sends_negative_weights_to_sparse():
    with pytest.raises(DataError, match="SPARSE"):
        Trial(FrequencyCountMin, [["a", "b"]], {"of": "a"}, weights=[5, -1], deletions=True).run()


@pytest.mark.parametrize("method", [FrequencyCountMin, FrequencyCountSketch])
def test_a_long_list_gets_a_larger_table_or_wider_bounds(method):
    args = {"of": list(range(500)), "eps": 0.05}
    sized, fixed = Trial(method, [zipf()], args).run(), Trial(method, [zipf()], args, passes=1)
    assert fixed.plan.shape == Trial(method, [zipf()], ARGS, passes=1).plan.shape
    wider = fixed.run()
    assert sized.note is None and "500 items" in wider.note
    assert sized.confidence == wider.confidence == 0.99 and widest(sized) < widest(wider)


@pytest.mark.parametrize("eps", [0.9, 0.1, 0.01])
def test_two_hashes_share_few_of_the_rows_of_cr_precis(eps):
    shape = Trial(FrequencyCrPrecis, [[1]], {"of": 1, "eps": eps}).plan.shape
    primes = _moduli(**shape).tolist()
    assert math.prod(primes[: shape["collisions"] + 1]) >= 2**64
    assert math.lcm(*primes) == math.prod(primes) and shape["collisions"] <= eps * len(primes)


def test_cr_precis_counts_each_item_at_its_residues():
    trial = Trial(FrequencyCrPrecis, [np.arange(500)], {"of": 1, "eps": 0.2})
    state, hashes = trial.final_state(), trial.rows.hashes
    primes = _moduli(**trial.plan.shape)
    rows = [np.bincount((hashes % prime).astype(int), minlength=int(prime)) for prime in primes]
    assert np.array_equal(state.counters.floats(), np.concatenate(rows))


def test_cr_precis_gives_the_same_answer_for_any_batching_without_deletions():
    trial = Trial(FrequencyCrPrecis, [zipf()], ARGS)
    assert trial.run() == trial.run(4_000, splits=3)


def test_heavy_items_do_not_widen_the_interval_of_count_sketch():
    items, args = np.arange(20_000), {"of": list(range(100)), "eps": 0.05}
    flat, skewed = (
        Trial(FrequencyCountSketch, [items], args, weights=np.where(items < 30, heavy, 1), deletions=True).run()
        for heavy in (1, 10**6)
    )
    assert encloses(skewed, dict.fromkeys(range(100), 1) | dict.fromkeys(range(30), 10**6))
    assert widest(skewed) <= widest(flat) + 2 <= 2 * 0.05 * math.sqrt(len(items))
