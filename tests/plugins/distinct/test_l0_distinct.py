import numpy as np
import pytest

from sql_stream.plugin import Answer
from sql_stream.plugin.trial import Trial
from sql_stream_plugins.distinct.l0_distinct import DistinctL0


def survivors(count, ghosts, **args):
    """Half of the survivors are negative, and each ghost cancels in three fractions."""
    items = np.concatenate([np.arange(count), np.tile(-1 - np.arange(ghosts), 3)])
    weights = np.concatenate([np.resize([1.0, -1.0], count), np.repeat([0.1, 0.2, -0.3], ghosts)])
    return Trial(DistinctL0, [items], args, weights=weights, deletions=True)


@pytest.mark.parametrize("count", [0, 1, 2, 256])
def test_few_survivors_are_counted_exactly(count):
    assert survivors(count, 5000, eps=0.5).run(4000, splits=2) == Answer.exactly(count)


@pytest.mark.parametrize("count", [500, 1500, 5000, 100_000])
def test_many_are_estimated(count):
    answer = survivors(count, 2000, eps=0.05, delta=0.001).run(30_000, splits=2)
    assert answer.value == pytest.approx(count, rel=0.05)
    assert answer.lower <= count <= answer.upper <= answer.lower + 0.11 * count


def test_it_never_exceeds_the_rows():
    assert all(Trial(DistinctL0, [np.arange(2000)], {"eps": 0.3}, seed=seed).run().upper <= 2000 for seed in range(10))
