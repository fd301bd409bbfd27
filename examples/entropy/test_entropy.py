import numpy as np
import pytest
from sql_stream_entropy import Entropy

from sql_stream.plugin.testing import checks


def exact(items):
    shares = np.unique(items, return_counts=True)[1] / len(items)
    return -(shares * np.log2(shares)).sum()


@pytest.mark.parametrize("check", checks(Entropy, exact=exact), ids=str)
def test_entropy(check):
    check()
