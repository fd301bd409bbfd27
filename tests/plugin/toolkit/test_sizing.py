import pytest
from scipy import stats

from sql_stream.plugin import (
    binomial_limits,
    binomial_tail,
    cheapest_median,
    copy_failure,
    median_copies,
    median_failure,
    trials_for,
)


@pytest.mark.parametrize("trials", [1, 7, 150, 20_001, 3_000_000])
@pytest.mark.parametrize("chance", [0, 1e-6, 0.1, 0.499, 0.97, 1])
def test_tails_agree_with_scipy(trials, chance):
    for at_least in {0, 1, trials // 10, trials // 2, trials // 2 + 1, trials, trials + 1}:
        expected = stats.binom.sf(at_least - 1, trials, chance)
        assert binomial_tail(trials, chance, at_least) == pytest.approx(expected, rel=1e-6, abs=1e-200)


@pytest.mark.parametrize("successes, trials", [(0, 10), (3, 10), (10, 10), (480, 100_000)])
def test_limits_are_clopper_and_pearsons(successes, trials):
    expected = stats.binomtest(successes, trials).proportion_ci(0.99)
    assert binomial_limits(successes, trials, 0.01) == pytest.approx(tuple(expected), abs=1e-8)


@pytest.mark.parametrize("failure, delta", [(0.25, 0.01), (0.45, 1e-9), (0.1, 0.05)])
def test_the_fewest_copies(failure, delta):
    copies = median_copies(failure, delta)
    assert copies % 2 == 1
    assert median_failure(copies, failure) <= delta < median_failure(copies - 2, failure)


def test_a_median_cannot_help_a_coin():
    with pytest.raises(ValueError, match="cannot help"):
        median_copies(0.5, 0.1)


@pytest.mark.parametrize("delta", [0.3, 0.01, 1e-6, 1e-15])
def test_the_cheapest_split(delta):
    copies, width = cheapest_median(lambda failure: 2e4 / failure, delta)
    assert median_failure(copies, 2e4 / width) <= delta
    assert copies * width <= 1.001 * min(other * 2e4 / copy_failure(other, delta) for other in range(1, 99, 2))


def test_the_fewest_trials():
    trials = trials_for(50, 2 / 3, 1e-4)
    assert stats.binom.cdf(49, trials, 2 / 3) <= 1e-4 < stats.binom.cdf(49, trials - 1, 2 / 3)
