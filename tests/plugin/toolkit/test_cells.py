from decimal import Decimal

import numpy as np
import pytest

from sql_stream.plugin import Cells, FixedPoint, L0Samplers, Survivor, field_keys
from tests.plugin.toolkit.batches import batch_of


def add(cells, items, weights):
    batch = batch_of(items, weights)
    updates = cells.updates(batch, FixedPoint().net(batch))
    cells.add(np.zeros(len(updates), np.int64), updates)
    return cells.survivors(np.array([0]))[0]


@pytest.mark.parametrize("item", [-1, -(2**63), 0, 2.5, "", "naïve ☃", "x" * 22])
@pytest.mark.parametrize("weight", [1, -0.25, 2**62])
def test_the_last_survivor_comes_back(item, weight):
    cells = Cells(1, seed=3, item_words=3)
    assert add(cells, ["ghost", "y" * 99], [2**60, -7]) is None
    assert add(cells, [item], [weight]) is None
    key = int(field_keys(batch_of([item]).hashes)[0])
    assert add(cells, ["ghost", "y" * 99], [-(2**60), 7]) == Survivor(key, weight, item)


def test_a_long_item_gives_only_its_key():
    assert add(Cells(1, 0, item_words=3), ["x" * 23], [2])[1:] == (2, None)


def test_weights_that_sum_to_zero_are_not_an_empty_cell():
    cells = Cells(1, 0)
    assert add(cells, [1, 2], [1, -1]) is None
    assert cells.occupied().all()


def test_an_item_deleted_in_another_type_does_not_garble_the_survivor():
    cells = Cells(1, 0, item_words=2)
    add(cells, [7, 8], [1, 1])
    assert add(cells, [Decimal(7)], [-1])[1:] == (1, None)


@pytest.mark.parametrize("support", [1, 2, 3, 1000])
def test_a_sampler_succeeds_two_times_in_three(support):
    samplers = L0Samplers(1500, seed=support)
    samplers.update(batch_of(range(support)))
    assert len(samplers.draws()) > 0.62 * 1500
