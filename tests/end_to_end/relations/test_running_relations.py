"""Which side is held, and how joins and subqueries behave under limits, on pipes, live, saved and with estimates."""

import json
import signal
import subprocess

import duckdb
import pytest

import sql_stream
from sql_stream.executor.relations import probe, side_reader
from tests.running import COMMAND, command, json_lines, refusal, row, tuples, write_csv

pytestmark = pytest.mark.usefixtures("in_folder")
USERS = "(SELECT item % 2 AS g, DISTINCT(item % 60000) AS u FROM RANGE(100000) GROUP BY g)"


def draw(sql, **settings):
    return "\n".join(sql_stream.query(f"EXPLAIN {sql}", **settings).notes)


@pytest.fixture
def readings(monkeypatch):
    """The name and the columns of each input that is read to be held."""
    seen, read_frames = [], side_reader.SideReader.read_frames

    def record(self, source, columns, stop):
        seen.append((source.name, [name for name in columns if not name.startswith("\0")]))
        return read_frames(self, source, columns, stop)

    monkeypatch.setattr(side_reader.SideReader, "read_frames", record)
    return seen


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT COUNT(*) FROM {small} a LEFT JOIN {large} b USING (item)",
        "SELECT COUNT(*) FROM {large} a JOIN {small} b USING (item)",
        "SELECT COUNT(*) FROM {small} WHERE item IN (FROM {large})",
        "SELECT COUNT(*) FROM {large} WHERE item IN (FROM {small})",
        "SELECT COUNT(*) FROM (FROM {large} INTERSECT FROM {small})",
        "SELECT 10 - COUNT(*) FROM (FROM {small} EXCEPT FROM {large})",
        # The guess is wrong here, so the other side is held after all.
        "SELECT COUNT(*) FROM {large} a JOIN RANGE(400000) b USING (item) WHERE b.item < 10",
    ],
)
def test_only_the_small_side_needs_memory(sql):
    assert tuples(sql.format(small="RANGE(10)", large="RANGE(300000)"), memory="1MB") == [(10,)]


@pytest.mark.parametrize(
    ("sql", "holder"),
    [
        ("SELECT COUNT(*) FROM {0} a LEFT JOIN {0} b USING (item)", "LEFT JOIN, which holds"),
        ("SELECT COUNT(*) FROM {0} WHERE item IN (FROM {0})", "IN (SELECT"),
        ("FROM {0} EXCEPT FROM {0}", "EXCEPT, which holds"),
        ("FROM {0} UNION FROM {0}", "UNION, at"),
        ("SELECT DISTINCT item FROM {0}", "SELECT DISTINCT, at"),
    ],
)
def test_the_memory_limit_names_the_operator(sql, holder):
    message = refusal(sql.format("RANGE(300000)"), memory="1MB")
    assert holder in message and "memory limit of 1 MB" in message


def test_a_batch_stays_small_however_many_rows_match(monkeypatch):
    sizes, decode = [], probe.Probe.decode

    def measure(self, piece):
        for rows in decode(self, piece):
            sizes.append(rows.frame.nbytes)
            yield rows

    monkeypatch.setattr(probe.Probe, "decode", measure)
    assert tuples("SELECT SUM(a.item * b.item) FROM RANGE(2000) a, RANGE(1500) b") == [(1999000 * 1124250,)]
    long_text = "(SELECT REPEAT('x', 10000) AS t)"
    assert tuples(f"SELECT COUNT(t) FROM RANGE(9000), {long_text}") == [(9000,)]
    assert max(sizes) < 17 << 20


def test_further_passes_hold_the_small_side_once_and_only_its_needed_columns(readings):
    sql = "SELECT MEDIAN(a.item + most) FROM RANGE(300000) a JOIN 'users.csv' u ON a.item % 16 = user_id"
    result = sql_stream.query(f"EXPLAIN ANALYZE {sql}", memory="1MB")
    assert result.rows()[0]["passes_made"] > 1
    assert readings == [("users.csv", ["most"])]


def test_explain_draws_the_plan_and_runs_nothing(readings):
    sql = "FROM 'names.csv' LEFT JOIN 'hits.csv' ON code = country AND ms > 5 WHERE label = (FROM RANGE(2))"
    assert "held: WHERE label = (FROM RANGE(2)) over names.csv" in draw(sql)
    assert "streamed: WHERE ms > 5 over hits.csv" in draw(sql)
    assert not readings


def test_an_aggregate_that_is_used_twice_is_worked_out_once():
    sql = "WITH c AS (SELECT item, COUNT(*) AS n FROM stream GROUP BY 1) FROM c WHERE n > (SELECT AVG(n) FROM c)"
    assert tuples(sql, iter([1] * 300000 + [2]), passes=1) == [(1, 300000)]


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT COUNT(*) AS n FROM stream WHERE x >= (SELECT MIN(x) FROM stream)",
        "WITH s AS (FROM stream) SELECT COUNT(*) AS n FROM s a JOIN s b USING (x)",
    ],
)
def test_a_pipe_that_is_used_twice_is_spooled_or_refused(sql):
    lines = "x\n" + "".join(f"{n}\n" for n in range(400000))
    assert json_lines(command("--format", "jsonl", "-c", sql, stdin=lines).stdout) == [{"n": 400000}]
    assert "has already been read" in command("--passes", 1, "-c", sql, stdin=lines).stderr
    assert "cannot read standard input twice" in command("-c", f"{sql} EMIT EVERY 9 ROWS", stdin=lines).stderr


def test_a_held_iterator_serves_scans_of_different_columns():
    sql = "SELECT label, SUM(item) OVER (PARTITION BY k) FROM RANGE(900000) JOIN stream ON k = item LIMIT 1"
    assert tuples(sql, ({"k": 5, "label": "five"} for _ in range(70000)), passes=1) == [("five", 350000)]


def test_a_followed_file_streams_past_a_table_that_is_larger(tmp_path):
    log = write_csv(tmp_path / "log.csv", "who", [[4]])
    sql = "SELECT who, most FROM 'users.csv' JOIN stream ON who = user_id WHERE who < (SELECT MAX(id) FROM 'hits.csv')"
    with subprocess.Popen([*COMMAND, "--follow", "--format", "jsonl", "-c", sql, log], stdout=subprocess.PIPE) as run:
        try:
            assert json.loads(run.stdout.readline()) == {"who": 4, "most": 400}
            with log.open("a") as file:
                file.write("99\n5\n")
            assert json.loads(run.stdout.readline()) == {"who": 5, "most": 500}
        finally:
            run.send_signal(signal.SIGINT)


def test_an_outer_join_keeps_rows_in_order_for_live_windows():
    events = "(SELECT item, TO_TIMESTAMP(item * 60) AS ts FROM RANGE(600)) e"
    join = f"{events} LEFT JOIN RANGE(2) r ON e.item % 3 = r.item AND e.item > r.item"
    counts = tuples(f"SELECT TUMBLE(ts, '1 hour') AS h, COUNT(*) FROM {join} GROUP BY h EMIT FINAL")
    assert [count for _, count in counts] == [60] * 10


def test_weights_may_come_from_the_held_side():
    truth = duckdb.sql("SELECT sum(most) FROM 'hits.csv' JOIN 'users.csv' USING (user_id)").fetchall()
    assert tuples("SELECT COUNT(*) FROM 'hits.csv' JOIN 'users.csv' USING (user_id) WEIGHT BY most") == truth


def test_a_join_is_saved(tmp_path):
    calls = "u.country, DISTINCT(h.id), SUM(ms)"
    sql = (
        f"SELECT {calls} FROM 'hits.csv' h JOIN 'users.csv' u USING (user_id) WHERE ms IN (FROM RANGE(500)) GROUP BY 1"
    )
    saved = f"'{tmp_path}/j.sketch'"
    assert tuples(f"SAVE SKETCH {saved} AS {sql}; SELECT * FROM {saved}") == tuples(sql)
    some = f"SELECT DISTINCT(h.id) FROM {saved} WHERE country IN (SELECT MIN(code) FROM 'names.csv')"
    assert tuples(some) == [tuples(sql)[0][1:2]]
    assert "subquery's estimates" in refusal(f"FROM {saved} WHERE length(country) IN (SELECT u FROM {USERS})")
    assert "only in FROM" in refusal(f"SAVE SKETCH {saved} AS SELECT COUNT(*) / (SELECT 2) FROM 'hits.csv'")


def test_bad_rows_of_the_held_side_are_named_or_counted(tmp_path):
    odd = write_csv(tmp_path / "odd.csv", "k", [[1], ["x"], [2]])
    assert "odd.csv, line 3" in refusal(f"FROM RANGE(99) JOIN '{odd}' ON k = item")
    result = sql_stream.query(f"SELECT item FROM RANGE(99) JOIN READ('{odd}', on_error='skip') ON k = item")
    assert len(result.rows()) == 2 and result.notes == [f"skipped rows with an unusable value in {odd}: 1"]


def test_estimates_keep_their_bounds_through_a_join():
    sql = f"SELECT LOWER_BOUND(u), UPPER_BOUND(u) FROM RANGE(3) LEFT JOIN {USERS} ON g = item"
    *matched, unmatched = tuples(sql)
    assert all(lower < 30000 < upper for lower, upper in matched) and unmatched == (None, None)
    assert not row(f"SELECT MEDIAN(u) AS m FROM RANGE(3) JOIN {USERS} ON g = item")["m"].exact


def test_the_estimate_of_a_scalar_subquery_is_one_risk_for_all_rows():
    users = "(SELECT DISTINCT(item % 60000) AS u FROM RANGE(100000))"
    result = sql_stream.query(
        f"SELECT LOWER_BOUND(COUNT(*)), UPPER_BOUND(COUNT(*)) FROM RANGE(70000) WHERE item < {users}"
    )
    lower, upper = result.rows()[0].values()
    assert lower < 60000 < upper and len(result.notes) == 1 and "in doubt" in result.notes[0]
    for shape in ("SELECT {} FROM RANGE(1)", "SELECT {} FROM RANGE(1) GROUP BY item"):
        ((lower, upper),) = tuples(shape.format(f"LOWER_BOUND({users} + item), UPPER_BOUND({users} + item)"))
        assert lower < 60000 < upper


@pytest.mark.parametrize(
    "rows",
    [
        f"RANGE(40000) JOIN {USERS} ON u = item",
        f"RANGE(40000) LEFT JOIN {USERS} ON item < u WHERE g = 0",
        f"RANGE(40000) WHERE item IN (SELECT u FROM {USERS})",
        f"RANGE(2) WHERE item IN (SELECT g FROM {USERS} WHERE u > 29900)",
        f"(FROM RANGE(40000) EXCEPT SELECT u FROM {USERS})",
        f"(SELECT DISTINCT u AS item FROM {USERS})",
    ],
)
def test_rows_that_were_matched_by_estimates_are_never_exact(rows):
    result = sql_stream.query(f"SELECT MEDIAN(item) AS m FROM {rows}")
    assert not result.rows()[0]["m"].exact and any("in doubt" in note for note in result.notes)
