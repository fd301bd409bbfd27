import numpy as np
import polars as pl
import pytest

from tests.running import refusal, row, rows

SIGNED = "WEIGHT BY item % 3 - 1 WITH DELETIONS"


@pytest.mark.parametrize(
    "call, tail, method",
    [
        ("MOMENT(item, k=0)", "", "hll"),
        ("NORM(item, p=0)", SIGNED, "l0"),
        ("MOMENT(item)", "", "tug_of_war"),
        ("NORM(item, p=1)", SIGNED, "stable"),
        ("MOMENT(item, k=3)", "", "ams"),
        ("NORM(item, p=3)", SIGNED, "l2_sample"),
    ],
)
def test_the_power_picks_the_method(call, tail, method):
    assert row(f"EXPLAIN SELECT {call} FROM RANGE(30) {tail}")["method"] == method


def test_no_method_is_exact():
    assert "memory in proportion" in refusal("SELECT MOMENT(item, k=2, eps=0) FROM RANGE(9)")


def test_a_hopeless_eps_is_refused_when_planning():
    assert "memory" in refusal("EXPLAIN SELECT MOMENT(item, k=3, eps=0.000001, method='ams') FROM RANGE(9)")


@pytest.mark.parametrize(
    ("call", "truth"),
    [
        ("NORM(item % 2, p=2)", 41**0.5),
        ("MOMENT(item % 2, k=0.5)", 2 + 5**0.5),
        ("NORM(item % 2, p=1.5)", (8 + 5**1.5) ** (1 / 1.5)),
        ("NORM(item % 3, p=999.5)", 3 * 3 ** (1 / 999.5)),
    ],
)
def test_an_exact_irrational_answer_lies_between_its_bounds(call, truth):
    cell = row(f"SELECT {call} AS a FROM RANGE(9)")["a"]
    assert cell.exact and cell.lower < truth < cell.upper < cell.lower * (1 + 1e-11)


def test_small_groups_are_exact():
    rng = np.random.default_rng(0)
    table = pl.DataFrame({"g": rng.integers(0, 50, 900), "x": rng.integers(0, 6, 900), "w": rng.integers(-3, 4, 900)})
    truth = table.group_by("g", "x").agg(pl.sum("w")).group_by("g").agg((pl.col("w") ** 2).sum())
    found = rows("SELECT g, MOMENT(x, k=2) AS f2 FROM stream WEIGHT BY w WITH DELETIONS GROUP BY g", table)
    assert {each["g"]: each["f2"].value for each in found} == dict(truth.rows())
