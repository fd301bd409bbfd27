"""DISTINCT and OVERLAP through SQL."""

import pytest

from tests.running import refusal, row, rows, tuples, write_csv


@pytest.mark.parametrize("call", ["DISTINCT(eps=0)", "DISTINCT(delta=0)", "OVERLAP(item, item < 5, item > 2, eps=0)"])
def test_certainty_is_refused_with_what_works(call):
    assert "COUNT(DISTINCT x)" in refusal(f"SELECT {call} FROM RANGE(10)")


def test_large_and_small_groups_together():
    groups = rows(
        "SELECT CASE WHEN item < 1000 THEN item % 100 ELSE 100 END AS g, DISTINCT(item, delta=1e-6) AS d "
        "FROM RANGE(300000) GROUP BY g ORDER BY g"
    )
    *small, large = (group["d"] for group in groups)
    assert all(answer.exact and answer.value in (9, 10) for answer in small)
    assert large.lower <= 300_000 - sum(answer.value for answer in small) <= large.upper


def test_overlap_skips_null_items_and_takes_null_conditions_as_false(tmp_path):
    path = write_csv(tmp_path / "t.csv", "x,day", [("a", 1), ("a", 2), ("b", 1), ("c", None), (None, 2)])
    ((entries,),) = tuples("SELECT OVERLAP(x, day = 1, day = 2) FROM stream", path)
    assert [entry["value"] for entry in entries] == [2, 1, 1, 0, 0.5]


@pytest.mark.parametrize("call", ["method='hll', eps=0.1", "method='bjkst', eps=0.1", "method='theta', eps=0.1"])
def test_saved_halves_merge_to_the_whole(tmp_path, call):
    select = f"SELECT DISTINCT(item, {call}) AS d FROM RANGE(30000)"
    for name, half in (("a", "item < 20000"), ("b", "item >= 20000")):
        rows(f"SAVE SKETCH '{tmp_path}/{name}.sketch' AS {select} WHERE {half}")
    assert row(f"SELECT DISTINCT(item) AS d FROM '{tmp_path}/*.sketch'") == row(select)
