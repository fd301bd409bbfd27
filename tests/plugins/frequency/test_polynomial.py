import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sql_stream.plugin.trial import Trial
from sql_stream_plugins.frequency.polynomial import FingerprintPolynomial, _is_prime
from tests.plugins.frequency.streams import quick, true_counts

UPDATES = st.lists(st.tuples(st.integers(0, 1), st.sampled_from([1, -1, 0.5, -0.5])), min_size=1, max_size=4)


def fingerprint(items, weights=None, seed=0):
    return Trial(FingerprintPolynomial, [list(items)], weights=weights, deletions=True, seed=seed).run(2, 2).value


def test_order_and_weights_do_not_matter_but_counts_and_seed_do():
    digits = fingerprint("aabc")
    assert re.fullmatch("[0-9a-f]{16}", digits)
    assert digits == fingerprint("caba") == fingerprint("abcdd", [2, 1, 1, 0.1, -0.1])
    assert len({digits, fingerprint("abbc"), fingerprint("aabc", seed=1)}) == 3


@quick
@given(UPDATES, UPDATES)
def test_equal_exactly_when_the_counts_are(first, second):
    first, second = list(zip(*first, strict=True)), list(zip(*second, strict=True))
    assert (fingerprint(*first) == fingerprint(*second)) == (true_counts(*first) == true_counts(*second))


@pytest.mark.parametrize("weight", [2**32, 2**61 - 1, 2**62, -(2**62)])
def test_huge_weights_add_up_and_do_not_vanish(weight):
    assert fingerprint("a", [weight]) == fingerprint("aa", [weight - 5, 5]) is not None


def test_the_primality_test():
    assert all(_is_prime(odd) == all(odd % factor for factor in range(3, odd)) for odd in range(39, 600, 2))
    # The second passes for a prime to every base up to 23.
    assert _is_prime(2**61 - 1) and not _is_prime(149_491 * 747_451 * 34_233_211)
