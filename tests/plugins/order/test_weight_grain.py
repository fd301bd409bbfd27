"""Exact quantiles under fractional weights, against exact rational arithmetic."""

from fractions import Fraction
from itertools import accumulate

import numpy as np
import polars as pl
import pytest

import sql_stream
from tests.running import row, rows

WEIGHTS = [
    ["1000000000000.5", "1000000000000"],
    ["1000000000000", "1000000000000.5"],
    ["1000000000000.1", "1000000000000"],
    ["1000000000000000.5", "1000000000000000"],
    ["1000000000000", "0.25", "0.25", "0.5", "1000000000000"],
    ["1000000000000.1", "1000000000000.2", "2000000000000.3"],
    ["1.0000000000001", "1"],
    ["0.1", "0.2", "0.3"],
    ["1/3", "2/3", "1"],
    ["100000000/3"] * 6,
    ["0.1"] * 1000,
]


def true_median(weights):
    sums = list(accumulate(map(Fraction, weights)))
    low, high = (
        next(at for at, so_far in enumerate(sums) if 2 * so_far >= sums[-1] + past) for past in (0, Fraction(1, 10**30))
    )
    return (low + high) / 2


def frame_of(weights):
    return pl.DataFrame({"x": range(len(weights)), "w": [float(Fraction(weight)) for weight in weights]})


@pytest.mark.parametrize("weights", WEIGHTS, ids=lambda weights: " ".join(weights[:3]))
@pytest.mark.parametrize("call", ["MEDIAN(x)", "MEDIAN(x, eps=0.0001)", "MEDIAN(x, eps=0.0001, method='gk')"])
@pytest.mark.parametrize("grouping", ["", "GROUP BY x >= 0"])
def test_a_weighted_median_is_exact(weights, call, grouping):
    got = row(f"SELECT {call} AS m FROM stream WEIGHT BY w {grouping}", frame_of(weights))["m"]
    assert (got.value, got.exact) == (true_median(weights), True)


def test_seeded_near_ties_in_many_groups():
    rng = np.random.default_rng(5)
    groups = [[f"{rng.choice([0, 10**12])}.{rng.integers(1, 4)}" for _ in range(6)] for _ in range(60)]
    frame = pl.concat(frame_of(weights).with_columns(g=number) for number, weights in enumerate(groups))
    got = rows("SELECT MEDIAN(x) AS m FROM stream WEIGHT BY w GROUP BY g ORDER BY g", frame)
    assert [each["m"].value for each in got] == list(map(true_median, groups))


@pytest.mark.parametrize(("light", "exact"), [("0.5", True), ("0.1", False)])
def test_a_near_tie_among_many_rows_is_settled_or_bounded(light, exact):
    weights = ["1000000000000", *[light] * 140_001, "1000000000000"]
    got = row("SELECT MEDIAN(x) AS m FROM stream WEIGHT BY w", frame_of(weights))["m"]
    assert got.exact == exact and got.lower <= 70_001 <= got.upper


def test_the_grain_is_saved(tmp_path):
    for x, weight in enumerate(["1e12 + 0.5", "1e12"]):
        select = f"SELECT MEDIAN(item) AS m FROM RANGE(2) WEIGHT BY {weight} WHERE item = {x}"
        sql_stream.query(f"SAVE SKETCH '{tmp_path}/{x}.sketch' AS {select}")
    assert row("SELECT * FROM stream", tmp_path / "*.sketch")["m"].value == 0
