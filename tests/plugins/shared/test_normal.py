from statistics import NormalDist

import pytest

from sql_stream_plugins.shared.normal import normal_deviations


@pytest.mark.parametrize("delta", [0.999, 0.5, 0.05, 0.01, 1e-9, 1e-300])
def test_it_agrees_with_the_standard_library(delta):
    assert normal_deviations(delta) == pytest.approx(-NormalDist().inv_cdf(delta / 2), rel=1e-12)
