import pytest

import sql_stream
from tests.end_to_end.estimates.guesses import RISK, World, encloses

RANKS = ["ROW_NUMBER()", "RANK()", "DENSE_RANK()", "PERCENT_RANK()", "CUME_DIST()", "NTILE(3)"]
VALUES = ["SUM(b)", "AVG(b)", "MIN(b)", "MAX(b)", "COUNT(b)", "COUNT(*)", "STDDEV(b)", "SUM(w) FILTER (WHERE b > 0)"]
VALUES += ["SUM(b > 0)", "LAG(b)", "LEAD(b, 2, a)", "LAST_VALUE(b IGNORE NULLS)", "FIRST_VALUE(id)"]
WINDOWS = [
    "PARTITION BY id // 4",
    "PARTITION BY k ORDER BY id ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING",
    "ORDER BY w",
    "PARTITION BY id // 3 ORDER BY a",
    "PARTITION BY id // 2 ORDER BY a DESC NULLS FIRST RANGE 2 PRECEDING",
    "ORDER BY k, a DESC, b",
    "PARTITION BY a > 0 ORDER BY id",
]
ON_GROUPS = "SELECT id, GUESS(2 * id) AS a, GUESS(2 * id + 1) AS b, {} FROM stream GROUP BY id, k, w"


def list_bounds(functions):
    return ", ".join(
        f"{end}_BOUND({each}) AS {end}{n}" for n, each in enumerate(functions) for end in ("lower", "upper")
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("window", WINDOWS)
def test_bounds_hold_the_truth_on_rows_and_on_groups(window, seed):
    world = World(seed, 60, odd=bool(seed))
    functions = [f"{each} OVER w" for each in RANKS + VALUES + ["MEDIAN(b)"] * ("ORDER" not in window)]
    ending = f" WINDOW w AS ({window})"
    truths = world.truth(f"SELECT {', '.join(functions)} FROM {{}}{ending}")
    on_rows = world.estimate(f"SELECT {list_bounds(functions)} FROM {{}}{ending}").rows()
    on_groups = world.estimate(ON_GROUPS.format(list_bounds(functions)) + ending).rows()
    bounded = 0
    for truth, ends, same in zip(truths, on_rows, on_groups, strict=True):
        assert ends.items() <= same.items()
        for n, (name, value) in enumerate(truth.items()):
            lower, upper = ends[f"lower{n}"], ends[f"upper{n}"]
            assert encloses(lower, value, upper), name
            bounded += lower is not None and upper is not None
    assert bounded == 0 if "a > 0" in window else bounded >= len(RANKS) * len(truths)


def test_the_share_of_a_total_has_an_interval():
    sql = "SELECT DISTINCT(item) / SUM(DISTINCT(item)) OVER () AS share,"
    sql += " LOWER_BOUND(share) AS low, UPPER_BOUND(share) AS high"
    result = sql_stream.query(f"{sql} FROM RANGE(200000) GROUP BY item % 4")
    assert all(0.24 < each["low"] < 0.25 < each["high"] < 0.26 for each in result.rows())
    assert not result.notes


@pytest.mark.parametrize("sql", ["SELECT id FROM {}", ON_GROUPS.format("k")])
def test_qualify_counts_its_rows_in_doubt(sql):
    notes = World(0, 50, odd=False).estimate(f"{sql} QUALIFY RANK() OVER (ORDER BY a) <= 10").notes
    assert any(note.startswith("QUALIFY has") for note in notes)
    assert any(note.startswith("RANK() OVER (ORDER BY a) has") for note in notes)


def test_an_outer_count_allows_for_the_doubt_of_qualify():
    sql = "SELECT LOWER_BOUND(COUNT(*)) AS low, UPPER_BOUND(COUNT(*)) AS high FROM (SELECT id FROM {} "
    (ends,) = World(0, 50, odd=False).estimate(sql + "QUALIFY ROW_NUMBER() OVER (ORDER BY a) <= 10)").rows()
    assert ends["low"] < 10 < ends["high"]


@pytest.mark.parametrize("sql", ["SELECT {0} FROM {{}} WHERE a > 0", ON_GROUPS + " HAVING a > 0"])
def test_rows_in_doubt_leave_a_window_without_bounds(sql):
    result = World(0, 50, odd=False).estimate(sql.format("LOWER_BOUND(COUNT(*) OVER ()) AS low"))
    assert {each["low"] for each in result.rows()} == {None}
    assert any("COUNT(*) OVER (): it has no bounds" in note for note in result.notes)


def test_a_window_passes_on_the_risk_of_what_it_reads():
    world = World(0, 20, odd=False)
    sql = "SELECT MEDIAN(s) AS m FROM (SELECT SUM(a) OVER () AS s FROM {} LIMIT 1)"
    uncertain = sum(not each.exact for each in world.answers[::2])
    assert world.estimate(sql).rows()[0]["m"].confidence == pytest.approx(1 - uncertain * RISK)


def test_ranks_are_certain_where_intervals_lie_apart():
    sql = "SELECT LOWER_BOUND(RANK() OVER w) AS a, UPPER_BOUND(ROW_NUMBER() OVER w) AS b,"
    sql += " UPPER_BOUND(LAG(COUNT(*)) OVER w) AS c"
    result = sql_stream.query(f"{sql} FROM RANGE(90000) GROUP BY item < 30000 WINDOW w AS (ORDER BY DISTINCT(item))")
    assert result.rows() == [{"a": 2, "b": 2, "c": 30000}, {"a": 1, "b": 1, "c": None}] and not result.notes
