"""Columns whose sample has no value to tell their type by."""

from datetime import date, datetime

import pytest

from tests.running import command, json_lines, tuples

EXTREMES = "SELECT MIN(b), MAX(b) FROM "


def late(values, blank=""):
    return "a,b\n" + f"some padding to fill the sample,{blank}\n" * 5000 + "".join(f"x,{value}\n" for value in values)


@pytest.mark.parametrize("first", ["a,b\n", "a,b\n1,\n", "a,b\n1,NA\n"])
def test_later_files_and_other_branches_give_the_type(saved, first):
    empty, full = saved(first, "1.csv"), saved('a,b\n1,"9,5"\n1,10\n1,NA\n', "2.csv")
    assert tuples(f"{EXTREMES} '{empty.parent}/*.csv'") == [(9.5, 10)]
    assert tuples(f"{EXTREMES} (SELECT b FROM '{empty}' UNION ALL SELECT b FROM '{full}')") == [(9.5, 10)]


@pytest.mark.parametrize("blank", ["", "NA"])
@pytest.mark.parametrize(
    ("values", "extremes"),
    [
        (["9", "10", "-", "1.50"], (1.5, 10)),
        (["2024-10-01", "2024-9-1"], (date(2024, 9, 1), date(2024, 10, 1))),
        (["2024-01-01 10:00:00", "2024-01-01 9:00:00"], (datetime(2024, 1, 1, 9), datetime(2024, 1, 1, 10))),
        (["9", "10", "x"], (10, "x")),
    ],
)
def test_the_values_decide_the_extremes(piped, blank, values, extremes):
    assert tuples(EXTREMES + "stream", piped(late(values, blank))) == [extremes]


@pytest.mark.parametrize("query", ["ORDER BY b LIMIT 3", "GROUP BY b LIMIT 3", "GROUP BY b ORDER BY MAX(b) LIMIT 3"])
def test_the_values_decide_the_order(piped, query):
    assert tuples(f"SELECT b FROM stream {query}", piped(late([10, 9, 100], "NA"))) == [(9,), (10,), (100,)]


@pytest.mark.parametrize(("form", "ending"), [("csv", "9,10"), ("jsonl", "10}"), ("table", None), ("markdown", None)])
def test_the_extremes_print(form, ending):
    done = command("--format", form, "-c", EXTREMES + "stream", stdin=late([9, 10]))
    assert done.returncode == 0
    assert done.stdout.strip().endswith(ending) if ending else done.stdout.index("9") < done.stdout.index("10")


def test_an_extreme_is_a_value_like_any_other():
    query = "SELECT m + 1 AS n, m || '!' AS t, m FROM (SELECT MAX(b) AS m FROM stream HAVING MAX(b) > 9) WHERE m = '10'"
    done = command("--format", "jsonl", "-c", query, stdin=late([9, 10]))
    assert json_lines(done.stdout) == [{"n": 11, "t": "10!", "m": 10}]


@pytest.mark.parametrize("order", ["123", "321", "231"])
def test_saved_extremes_merge_with_those_of_a_known_type(piped, tmp_path, order):
    for name, text in zip(order, ["a,b\n1,NA\n", late([9, 100]), "a,b\n1,20\n1,8\n"], strict=True):
        tuples(f"SAVE SKETCH '{tmp_path}/{name}.sketch' AS {EXTREMES} stream", piped(text))
    assert tuples(f"{EXTREMES} '{tmp_path}/*.sketch'") == [(8, 100)]
