"""The compiled selection, against numpy's sort."""

import numpy as np
import pytest

from sql_stream_plugins.order import _order

SHAPES = {
    "lognormal": lambda rng, size: rng.lognormal(3, 2, size),
    "ascending": lambda rng, size: np.arange(size),
    "few values": lambda rng, size: rng.integers(0, 4, size),
    "mostly zero": lambda rng, size: rng.normal(size=size) * (rng.random(size) < 0.1),
    "far clusters": lambda rng, size: rng.normal(size=size) + 1e12 * rng.integers(0, 3, size),
    "every magnitude": lambda rng, size: rng.normal(size=size) * 10.0 ** rng.integers(-320, 308, size),
    "infinities": lambda rng, size: rng.choice([-np.inf, np.inf, np.inf, 0.5], size),
    "long integers": lambda rng, size: 2**62 + rng.integers(0, 900, size),
    "unsigned": lambda rng, size: rng.integers(0, 2**64, size, np.uint64),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("size", [1, 8, 40, 41, 300, 20_000])
def test_picking_agrees_with_sorting(shape, size):
    rng = np.random.default_rng(size)
    values = SHAPES[shape](rng, size)
    for stride in (1, 2, 8, 37):
        offset, count = rng.integers(stride), size // stride
        expected = [*np.sort(values)[offset::stride][:count], values.max()]
        assert _order.compact(values, stride, (offset + 0.5) / stride, count, size - 1).tolist() == expected
