import math

import numpy as np
import polars as pl
import pytest

from sql_stream.plugin.trial import Trial
from sql_stream_plugins.frequency.counter_based.misra_gries import HeavyMisraGries
from sql_stream_plugins.frequency.linear.count_min import HeavyCountMin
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


@pytest.mark.parametrize("passes", [1, 2])
@pytest.mark.parametrize("call", [*HEAVY, "MAJORITY(x)"])
def test_an_item_that_rounding_hides_leaves_no_confidence(call, passes):
    # Item 2 has most of the weight, but every row rounds to 1e-9, and item 1 has most of the rows.
    stream = pl.DataFrame({"x": [1] * 10 + [2] * 8, "w": [0.6e-9] * 10 + [1.4e-9] * 8})
    (cell,) = row(f"SELECT {call.format(k=2)} FROM stream WEIGHT BY w", stream, passes=passes).values()
    assert cell.confidence == 0 and "left out" in cell.note


@pytest.mark.parametrize("passes", [1, 2])
@pytest.mark.parametrize("by_name", [True, False])
@pytest.mark.parametrize("method", [HeavyMisraGries, HeavyCountMin])
def test_a_list_with_any_confidence_has_every_heavy_item(method, by_name, passes):
    confident = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x = rng.integers(6, size=30)
        w = (rng.uniform(0.6, 1.4, 6) * [1e-9, 1e-8, 1e-7, 1][seed % 4])[x]
        answer = Trial(method, [x], {"k": 5, "eps": 0.1}, weights=w, passes=passes, by_name=by_name).run(7, splits=2)
        heavy = set(np.flatnonzero(np.bincount(x, w) > w.sum() / 5).tolist())
        assert not answer.confidence or heavy <= {entry["item"] for entry in answer.value}
        confident += answer.confidence > 0.9
    assert confident >= 10
