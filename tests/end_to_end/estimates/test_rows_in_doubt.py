import random
import re
from itertools import product

import pytest

import sql_stream
from tests.end_to_end.estimates.guesses import World

GROUPS = "SELECT id, GUESS(2 * id) AS a FROM stream GROUP BY id"


def doubt_of(result, clause):
    """The rows in doubt that were kept, and those that were left out."""
    found = [re.search(r"\((\d+) kept, (\d+) left out", note) for note in result.notes if note.startswith(clause)]
    assert len(found) <= 1
    return tuple(map(int, found[0].groups())) if found else (0, 0)


@pytest.mark.parametrize(
    ("clause", "sql"),
    [
        ("HAVING", f"{GROUPS} HAVING a >= 1"),
        ("HAVING", f"SELECT COUNT(*) FROM ({GROUPS} HAVING a >= 1)"),
        ("HAVING", f"{GROUPS} HAVING a >= 1 EMIT EVERY 100 ROWS"),
        ("WHERE", "SELECT id FROM {} WHERE a >= 1"),
        ("WHERE", "SELECT MEDIAN(id) FROM {} WHERE a >= 1"),
        ("WHERE", "SELECT * FROM (SELECT a + 1 AS c FROM {} UNION ALL SELECT 7) WHERE c >= 2"),
    ],
)
def test_a_condition_counts_the_intervals_that_lie_on_both_sides(clause, sql):
    world = World(0, 50, odd=False)
    kept = [each.value >= 1 for each in world.answers[::2] if each.lower < 1 <= each.upper]
    assert doubt_of(world.estimate(sql), clause) == (kept.count(True), kept.count(False)) != (0, 0)


@pytest.mark.parametrize(
    "sql",
    [
        f"{GROUPS} HAVING a > -99",
        f"{GROUPS} HAVING LOWER_BOUND(a) > 0 ORDER BY UPPER_BOUND(a) LIMIT 5",
        f"{GROUPS} HAVING a > 0 AND NULLIF(id, id) > 0",
        f"{GROUPS} ORDER BY a",
        f"{GROUPS} ORDER BY a LIMIT 50",
        f"{GROUPS} ORDER BY id, a LIMIT 5",
        "SELECT id FROM {} WHERE id >= 0 OR a > 0 ORDER BY LOWER_BOUND(a) LIMIT 5",
    ],
)
def test_a_clause_that_is_not_in_doubt_gets_no_note(sql):
    assert not World(0, 50, odd=False).estimate(sql).notes


@pytest.mark.parametrize("seed", range(25))
def test_a_limit_counts_the_rows_that_could_cross_it(seed):
    draw, world = random.Random(seed), World(seed, 7, odd=False)
    sign, count = draw.choice([1, -1]), draw.randint(1, 6)
    corners = product(*((each.lower, each.upper) for each in world.answers[::2]))
    firsts = [set(sorted(range(7), key=lambda id_: sign * corner[id_])[:count]) for corner in corners]
    in_doubt = set.union(*firsts) - set.intersection(*firsts)
    for query, cut in product([GROUPS, "SELECT id FROM {}"], ["LIMIT", "OFFSET"]):
        result = world.estimate(f"{query} ORDER BY a {'DESC' * (sign < 0)} {cut} {count}")
        kept = {each["id"] for each in result}
        assert doubt_of(result, "ORDER BY") == (len(in_doubt & kept), len(in_doubt - kept))


@pytest.mark.parametrize("seed", range(12))
def test_no_more_rows_are_wrong_than_are_said_to_be_in_doubt(seed):
    world = World(seed, 30)
    for clause, ending in [
        ("WHERE", "WHERE a > b OR COALESCE(a, 0) IN (1, 2)"),
        ("ORDER BY", "ORDER BY a DESC NULLS FIRST LIMIT 6 OFFSET 5"),
        ("ORDER BY", "ORDER BY k, a * b LIMIT 11"),
        ("ORDER BY", "ORDER BY IF(a > 0, 'x', 'y'), b LIMIT 9"),
    ]:
        sql = f"SELECT id FROM {{}} {ending}"
        result = world.estimate(sql)
        found, truth = ({each["id"] for each in rows} for rows in (result, world.truth(sql)))
        extra, missing = doubt_of(result, clause)
        assert len(found - truth) <= extra and len(truth - found) <= missing, ending


@pytest.mark.parametrize("seed", range(6))
def test_a_count_allows_for_the_rows_in_doubt(seed):
    world = World(seed, 40)
    sql = "SELECT LOWER_BOUND(COUNT(b)) low, UPPER_BOUND(COUNT(b)) high"
    sql += " FROM (SELECT * FROM {} WHERE a > -3) WHERE b < 4"
    (found,), (truth,) = world.estimate(sql), world.truth(sql)
    assert found["low"] <= truth["low"] <= found["high"]


def test_a_limit_over_a_long_stream_is_judged_without_holding_it(monkeypatch):
    monkeypatch.setattr("sql_stream.executor.answers.estimates.ranking._FEWEST_ROWS_TO_TRIM", 10)
    sides = "SELECT DISTINCT(item % 60000) AS u FROM RANGE(100000) UNION ALL SELECT 60000 FROM RANGE(5000)"
    result = sql_stream.query(f"{sides} ORDER BY u LIMIT 3", piece_size="4KB")
    assert doubt_of(result, "ORDER BY") == (1, 1)


def test_a_limit_is_judged_by_the_order_of_its_subquery():
    world = World(0, 50, odd=False)
    direct = world.estimate(f"{GROUPS} ORDER BY a LIMIT 9")
    world.estimate(f"CREATE STREAM ranked AS {GROUPS} ORDER BY a")
    nested = world.estimate("SELECT id FROM (SELECT * FROM ranked) LIMIT 9")
    assert [each["id"] for each in nested] == [each["id"] for each in direct] and nested.notes == direct.notes != []
    assert world.estimate("SELECT id FROM (SELECT * FROM ranked OFFSET 3) LIMIT 2 OFFSET 4").rows() == nested.rows()[7:]


def test_each_live_window_tells_its_own_doubt():
    sql = "SELECT TUMBLE(TO_TIMESTAMP(item / 100), '1 minute') AS m FROM RANGE(18000) GROUP BY m"
    notes = sql_stream.query(f"{sql} HAVING DISTINCT(item % 5000, eps=0.1) > 5000 EMIT EVERY 6000 ROWS").notes
    for minute in range(3):
        assert any(f"00:0{minute}:00" in note and "HAVING" in note for note in notes)


def test_a_saved_query_tells_its_doubt_when_it_is_read(tmp_path):
    world, sql = World(0, 50, odd=False), f"{GROUPS} HAVING a >= 1"
    world.estimate(f"SAVE SKETCH '{tmp_path}/a.sketch' AS {sql}")
    assert world.estimate(f"SELECT * FROM '{tmp_path}/a.sketch'").notes == world.estimate(sql).notes != []
