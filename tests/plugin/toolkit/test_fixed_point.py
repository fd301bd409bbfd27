import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sql_stream.plugin import BadRows, Counters, FixedPoint, LimitError, as_weight, units_as_integers
from tests.plugin.toolkit.batches import batch_of


def net(items, weights):
    batch = batch_of(items, weights)
    totals = FixedPoint().net(batch)
    return dict(zip(batch.items(totals.rows), map(as_weight, units_as_integers(totals.units)), strict=True))


def test_rows_are_netted_by_item():
    assert net(list("abab"), None) == {"a": 2, "b": 2}
    assert net(list("abcab"), [3, -1, 0.5, -3, -1]) == {"b": -2, "c": 0.5}


@pytest.mark.parametrize("weights", [[0.1, 0.2, -0.3], [123456789.1, 0.2, -123456789.3], [0.1 + 0.2, -0.3]])
def test_decimals_cancel(weights):
    assert net(["a"] * len(weights), weights) == {}


def test_totals_past_64_bits_are_exact():
    assert net(list("aaab"), [2**63 - 1] * 3 + [-(2**63)]) == {"a": 3 * (2**63 - 1), "b": -(2**63)}


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(-(10**15) + 1, 10**15 - 1).filter(bool), st.integers(0, 9))
def test_fifteen_digits_are_read_as_written(digits, places):
    weights = FixedPoint()
    assert units_as_integers(weights.units(batch_of([1], [float(f"{digits}e-{places}")]))) == [
        digits * 10 ** (9 - places)
    ]
    assert weights.note is None


def test_rounding_is_reported():
    weights, merged = FixedPoint(), FixedPoint()
    weights.units(batch_of([1, 2], [1 / 3, 0.5]))
    merged.merge(weights)
    assert "rounded" in merged.note
    assert merged.slack == 5e-10


def test_a_weight_is_never_dropped():
    weights = FixedPoint()
    with pytest.raises(BadRows, match="1e-12 is too small") as caught:
        weights.net(batch_of([1, 2, 3], [1, 1e-12, 2]))
    assert (caught.value.rows, weights.mass) == ([1], 0)


def test_nothing_wraps():
    with pytest.raises(LimitError, match="2\\^64"):
        FixedPoint().units(batch_of([1], [1e30]))
    weights = FixedPoint(factor_bits=34)
    weights.units(batch_of([1], [2**63 - 1]))
    with pytest.raises(LimitError, match="limit"):
        weights.merge(weights)


def test_counters_add_and_merge():
    counters = Counters(2, 3)
    units = FixedPoint().units(batch_of([1, 2], [1.5, -4]))
    counters.add(np.array([[0, 0], [2, 1]]), units, np.array([[1, -1], [-1, 1]]))
    counters.merge(counters)
    assert counters.floats().tolist() == [[11, 0, 0], [0, -8, -3]]


@pytest.mark.parametrize("places", [[3], [-1], [0, 0]])
def test_counters_check_their_places(places):
    with pytest.raises(ValueError, match="places"):
        Counters(3).add(np.array(places), FixedPoint().units(batch_of([1])))
