"""The approximations behind the intervals, against exact distributions, in tails too far out to sample."""

import numpy as np
import pytest
from scipy import special

from sql_stream.plugin.trial import Trial
from sql_stream_plugins.distinct.ams_distinct import CHANCE_TOO_HIGH, CHANCE_TOO_LOW
from sql_stream_plugins.distinct.hll import VARIANCE, DistinctHll
from sql_stream_plugins.distinct.intervals import gamma_interval


@pytest.mark.parametrize("shape", [1, 2, 10, 257, 100_000])
@pytest.mark.parametrize("delta", [0.01, 1e-6, 1e-15])
def test_gamma_quantiles_err_on_the_wide_side(shape, delta):
    lower, upper = gamma_interval(shape, delta)
    assert special.gammainc(shape, lower) + special.gammaincc(shape, upper) <= delta


@pytest.mark.parametrize("eps", [0.9, 0.3, 0.1])
@pytest.mark.parametrize("delta", [0.1, 1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("load", [64, 76, 90, 108])
def test_hll_interval_against_the_convolved_registers(eps, delta, load):
    """With `load` items a register, a register's rank is at most r with chance exp(−load·2^−r)."""
    registers = Trial(DistinctHll, [[1]], {"eps": eps, "delta": delta}).plan.shape["registers"]
    deepest, ranks = 13, np.arange(1, 14)
    chances = np.zeros(1 << (256 * registers).bit_length())
    chances[1 << (deepest - ranks)] = np.diff(np.exp(-load * 2.0**-ranks), prepend=0)
    chances[0] = 1 - chances.sum()
    sums = np.fft.irfft(np.fft.rfft(chances) ** registers)
    truth_over_estimate = np.arange(len(sums)) * 2.0**-deepest * load * 2 * np.log(2) / registers
    lower, upper = np.array(gamma_interval(registers / VARIANCE, delta)) * VARIANCE / registers
    missed = 1 - sums[(lower <= truth_over_estimate) & (truth_over_estimate <= upper)].sum()
    assert delta / 30 < missed <= delta


def test_one_copy_of_ams_errs_no_more_often_than_assumed():
    counts, zeros = np.arange(1, 20_000)[:, None], np.arange(30)
    chances = np.diff((1 - 2.0 ** -(zeros + 1)) ** counts, prepend=0)
    estimates = 2 ** (zeros + 0.5)
    assert 0.37 < (chances * (estimates > 3 * counts)).sum(axis=1).max() <= CHANCE_TOO_HIGH
    assert 0.11 < (chances * (estimates < counts / 3)).sum(axis=1).max() <= CHANCE_TOO_LOW
