"""The loops in the modules' docstrings run, and the compiled kernels agree with them."""

import doctest
from functools import cache, reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sql_stream.plugin import as_weight, units_as_integers
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.frequency.counter_based import misra_gries, signed_misra_gries
from sql_stream_plugins.frequency.top_with_deletions import TopSignedMisraGries
from sql_stream_plugins.order import _order
from sql_stream_plugins.order.kll import kll
from tests.plugins.frequency.streams import quick


@cache
def run_doctest(module):
    """Returns the names that the module's docstring defines."""
    test = doctest.DocTestParser().get_doctest(module.__doc__, dict(vars(module)), module.__name__, module.__file__, 0)
    failed, attempted = doctest.DocTestRunner().run(test, clear_globs=False)
    assert attempted and not failed
    return test.globs


@pytest.mark.parametrize(("module", "loop"), [(misra_gries, "misra_gries"), (kll, "kll")])
def test_the_docstring_runs(module, loop):
    assert callable(run_doctest(module)[loop])


@quick
@given(st.lists(st.integers(0, 9) | st.integers(0, 1), min_size=1, max_size=60), st.integers(2, 6))
def test_misra_gries_keeps_the_textbook_counters(stream, c):
    state = Trial(misra_gries.TopMisraGries, [stream], {"n": c, "eps": 0.5}).final_state(batch_size=1)
    counts = zip(state.items.all(), map(as_weight, units_as_integers(state.counts)), strict=True)
    assert {item: count for item, count in counts if count} == run_doctest(misra_gries)["misra_gries"](stream, c)


@quick
@given(st.lists(st.integers(0, 1), min_size=1, max_size=5), st.integers(1, 6), st.integers(0, 100))
def test_one_kll_step_is_several_textbook_compactions(coins, count, seed):
    stride = 2 ** len(coins)
    values = np.random.default_rng(seed).normal(size=count * stride)
    offset = sum(coin << place for place, coin in enumerate(coins)) / stride
    expected = reduce(run_doctest(kll)["compact"], coins, values)
    assert _order.compact(np.sort(values), stride, offset, count).tolist() == expected


def test_the_kll_sampler_draws_each_row_of_a_block_equally_often():
    sample = _order.sample_blocks(np.arange(70_003), 7, _order.Coins([1]))
    assert (sample // 7 == np.arange(10_000)).all()
    assert np.bincount(sample % 7) == pytest.approx(np.full(7, 10_000 / 7), rel=0.1)


@quick
@given(st.lists(st.tuples(st.integers(0, 9), st.sampled_from([-3, -1, 1, 2, 5])), min_size=1, max_size=40))
def test_signed_misra_gries_keeps_the_textbook_counters(changes):
    items, weights = map(list, zip(*changes, strict=True))
    state = Trial(TopSignedMisraGries, [items], {"n": 3, "eps": 0.5}, weights=weights, deletions=True).final_state(1)
    found = zip(state.items, map(as_weight, units_as_integers(state.tallies[0])), strict=True)
    expected = run_doctest(signed_misra_gries)["signed_misra_gries"]([dict([change]) for change in changes], 3)
    assert {item: count for item, count in found if count} == {item: count for item, count in expected.items() if count}
