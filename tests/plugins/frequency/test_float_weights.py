import math

import numpy as np
import polars as pl
import pytest

from tests.running import row

HEAVY = ["HEAVY(x, {k})", "HEAVY(x, {k}, method='count_min')"]


@pytest.mark.parametrize("heavy", HEAVY)
@pytest.mark.parametrize("skew", [1.3, 2])
def test_two_passes_are_exact_when_rounding_cannot_matter(heavy, skew):
    rng = np.random.default_rng(0)
    x, w = rng.zipf(skew, 40_000), rng.random(40_000)
    sql = f"SELECT {heavy.format(k=10)}, MAJORITY(x) FROM stream WEIGHT BY w"
    listed, majority = row(sql, pl.DataFrame({"x": x, "w": w})).values()
    truth = {item: weight for item in range(1, 9) if (weight := math.fsum(w[x == item])) > w.sum() / 10}
    assert listed.exact and majority.exact
    assert majority.value == (1 if skew == 2 else None)
    assert {entry["item"]: entry["count"] for entry in listed.value} == pytest.approx(truth, rel=1e-14)
    assert all(entry["lower"] == entry["count"] == entry["upper"] for entry in listed.value)


@pytest.mark.parametrize("call", [*HEAVY, "MAJORITY(x)"])
@pytest.mark.parametrize("rival", [0.6666666666, 0.6666666667, 0.666666665])
def test_a_margin_within_the_rounding_is_not_exact(call, rival):
    stream = pl.DataFrame({"x": [1, 1, 2], "w": [1 / 3, 1 / 3, rival]})
    (cell,) = row(f"SELECT {call.format(k=2)} FROM stream WEIGHT BY w", stream).values()
    assert not cell.exact and "rounded" in cell.note
