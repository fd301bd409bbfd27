import pytest
from hypothesis import given
from hypothesis import strategies as st

from sql_stream.plugin.trial import Trial
from sql_stream_plugins.frequency.counter_based.boyer_moore import MajorityBoyerMoore
from tests.plugins.frequency.streams import WEIGHTED_ROWS, heavy, quick, true_counts


@pytest.mark.parametrize(
    ("text", "one_pass", "proved", "majority"),
    [("abaca", "a", True, "a"), ("aabb", None, True, None), ("aabbc", "c", False, None), ("bcaaa", "a", True, "a")],
)
def test_one_pass_and_two(text, one_pass, proved, majority):
    once = Trial(MajorityBoyerMoore, [list(text)], passes=1).run()
    assert (once.value, once.exact, once.note is None) == (one_pass, proved, proved)
    twice = Trial(MajorityBoyerMoore, [list(text)]).run()
    assert twice.value == majority and twice.exact


@quick
@given(WEIGHTED_ROWS, st.integers(1, 9), st.integers(1, 3))
def test_agrees_with_counting(rows, batch_size, splits):
    items, weights = [item % 3 for item, _ in rows], [weight for _, weight in rows]
    majority = next(iter(heavy(true_counts(items, weights), 2)), None)
    assert Trial(MajorityBoyerMoore, [items], weights=weights).run(batch_size, splits).value == majority
    once = Trial(MajorityBoyerMoore, [items], weights=weights, passes=1).run(batch_size, splits)
    assert once.value == majority or (majority is None and not once.exact)


def test_the_lead_does_not_wrap():
    assert Trial(MajorityBoyerMoore, [list("aaabbbb")], weights=[2**62] * 7).run(2).value == "b"
