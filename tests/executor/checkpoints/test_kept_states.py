import shutil
from collections import Counter
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

import sql_stream
from sql_stream.saved.checkpoint_file import SIGNATURE, CheckpointFile
from tests.running import append, command, refusal, tuples
from tests.saved.test_fixtures import FIXTURES, PLUGINS, query_for

FIXTURE = Path(__file__).parent / "fixtures" / "version_1.checkpoint"
FIXTURE_QUERY = """SELECT TUMBLE(ts, '1 minute') AS minute, COUNT(*), SUM(x), DISTINCT(x, eps=0.3), MEDIAN(x),
    TOP(x % 2, n=1), SUM(2 * x), AVG(x), MIN(x), MAX(x), COUNT(DISTINCT x % 7), DISTINCT(x % 9) FROM stream
    WHERE x > 0 GROUP BY minute EMIT FINAL"""
FIXTURE_ROWS = "ts,x\n" + "".join(f"2024-03-01 10:00:{n:02},{n}\n" for n in range(1, 50))


@pytest.mark.parametrize("plugin", [each for each in PLUGINS if (FIXTURES / f"{each}.sketch").exists()], ids=str)
def test_every_method_goes_on_from_its_saved_state(ask, logs, plugin):
    """Two runs must agree with one, within the bounds of both."""
    call, _, source = query_for(plugin).partition(" FROM ")
    text = sql_stream.query(f"SELECT * FROM {source}").to_polars().write_csv()
    middle = text.index("\n", len(text) // 2) + 1
    (logs / "a.csv").write_text(text[:middle])
    ask(f"{call} FROM stream")
    append(logs / "a.csv", text[middle:])
    ask(f"{call} FROM stream")
    found = ask.result.rows()[0]["answer"]
    whole = sql_stream.query(f"{call} FROM stream", logs, passes=1).rows()[0]["answer"]
    assert found.method == plugin.method
    if found.exact and whole.exact and plugin.function not in ("sample", "forest", "matching"):
        assert found.value == whole.value
    elif None not in (found.lower, found.upper, whole.lower, whole.upper):
        assert found.lower <= whole.upper and whole.lower <= found.upper


@pytest.mark.parametrize("threads", [1, 3])
def test_many_runs_of_many_groups(ask, logs, threads):
    sql = """SELECT x % 1500 AS g, COUNT(*), AVG(x), MIN(x), COUNT(DISTINCT x % 7), DISTINCT(x % 11), TOP(x % 2, n=1),
        QUANTILE(x, 0.5, eps=0.01) FROM stream GROUP BY g ORDER BY g"""
    append(logs / "a.csv", "x\n")
    for run in range(4):
        append(logs / "a.csv", "".join(f"{n}\n" for n in range(run * 4000, run * 4000 + 4000)))
        found = ask(sql, threads=threads, piece_size=4000)
    assert found == tuples(sql, logs, passes=1)


@pytest.mark.parametrize(
    "keys",
    [
        pl.Series([None, 3], dtype=pl.Int8),
        pl.Series([2**64 - 1, 3], dtype=pl.UInt64),
        pl.Series([0.1, float("inf")], dtype=pl.Float32),
        pl.Series([Decimal("1.50"), Decimal("2.25")]),
        pl.Series([date(2024, 1, 1), None]),
        pl.Series([datetime(2024, 1, 1), datetime(2024, 1, 2)]).dt.replace_time_zone("Europe/Paris"),
        pl.Series([1, 2], dtype=pl.Datetime("ns")),
        pl.Series([True, False]),
        pl.Series([b"\xff", b"a"]),
        pl.Series([[1], [2, 3]]),
    ],
    ids=lambda keys: str(keys.dtype),
)
def test_a_key_of_any_type_finds_its_group_again(ask, logs, keys):
    extreme = "run" if keys.dtype in (pl.Binary, pl.List) else "k"
    sql = f"SELECT k, COUNT(*), MAX({extreme}), COUNT(DISTINCT k) FROM stream GROUP BY k"
    for run in (1, 2):
        pl.DataFrame({"k": keys[:run], "run": run}).write_parquet(logs / f"{run}.parquet")
        found = ask(sql)
    assert Counter(map(repr, found)) == Counter(map(repr, tuples(sql, logs)))


def test_each_run_makes_its_own_random_draws(ask, logs, mark):
    """With the same draws, a sample of equal batches would take the same place in each."""
    append(logs / "a.csv", "x\n")
    for _ in range(6):
        append(logs / "a.csv", "".join(f"{n}\n" for n in range(200)))
        ((sample,),) = ask("SELECT SAMPLE(x, n=30) FROM stream")
    assert len({str(entry) for entry in sample}) > 20


def test_methods_of_several_passes_take_their_one_pass_form(ask, logs):
    (logs / "a.csv").write_text("x\n1\n1\n5\n")
    ask("SELECT MEDIAN(x), HEAVY(x, k=2) FROM stream")
    append(logs / "a.csv", "5\n5\n")
    ((median, heavy),) = ask("SELECT MEDIAN(x), HEAVY(x, k=2) FROM stream")
    assert (median, [entry["item"] for entry in heavy], ask.result.statistics.passes) == (5, [5], 1)


@pytest.mark.parametrize(
    ("sql", "reason"),
    [
        ("SELECT MEDIAN(x, method='munro_paterson') FROM stream", "munro_paterson"),
        ("SELECT MEDIAN(x, eps=0) FROM stream", "--checkpoint allows one pass"),
        ("SELECT x FROM stream", "without aggregates"),
        ("SELECT COUNT(*) FROM (SELECT x FROM stream UNION ALL SELECT x FROM stream)", "a union"),
        ("SELECT COUNT(*) FROM stream a JOIN stream b USING (x)", "cannot"),
        ("SELECT COUNT(*) FROM stream WHERE x > (SELECT MIN(x) FROM stream)", "cannot"),
        ("SELECT COUNT(*) FROM (SELECT x FROM stream LIMIT 5)", "LIMIT"),
        ("SELECT COUNT(*) FROM RANGE(5)", "RANGE"),
        ("SUMMARIZE stream", "SUMMARIZE"),
    ],
)
def test_what_cannot_be_kept_is_refused_by_name(logs, mark, sql, reason):
    (logs / "a.csv").write_text("x\n1\n")
    assert reason in refusal(sql, logs, checkpoint=mark) and not mark.exists()


def test_inputs_that_come_once_are_refused(mark):
    assert "cannot have a checkpoint" in refusal("SELECT COUNT(*) FROM stream", iter([1]), checkpoint=mark)
    done = command("--checkpoint", mark, "-c", "SELECT COUNT(*) FROM stream", stdin="a\n")
    assert done.returncode == 1 and "standard input cannot be read again" in done.stderr


def test_the_answer_cannot_replace_the_checkpoint(mark):
    assert "different files" in command("--checkpoint", mark, "-o", mark, "-c", "SELECT 1").stderr


def test_another_query_seed_or_source_is_an_error(ask, logs, mark, tmp_path):
    sql = "SELECT SUM(x) FROM stream WHERE x > 0"
    for path in (logs / "a.csv", tmp_path / "other.csv"):
        path.write_text("x\n1\n")
    ask(sql)
    saved = mark.read_bytes()
    assert "another query" in refusal(sql.replace("0", "1"), logs, checkpoint=mark)
    assert "the seed 0, not 1" in refusal(sql, logs, checkpoint=mark, seed=1)
    assert "another source" in refusal(sql, tmp_path / "other.csv", checkpoint=mark)
    assert ask("select sum(x)\nfrom stream where x>0 -- the same") == [(1,)] and mark.read_bytes() == saved


def test_a_view_counts_by_its_definition(ask, logs, mark):
    (logs / "a.csv").write_text("x\n1\n")
    sql = "CREATE STREAM v AS SELECT x FROM stream WHERE x > {}; SELECT COUNT(*) FROM v"
    assert ask(sql.format(0)) == [(1,)]
    assert "another query" in refusal(sql.format(1), logs, checkpoint=mark)


def test_only_one_query_uses_a_checkpoint_at_a_time(ask, logs, mark):
    (logs / "a.csv").write_text("x\n1\n")
    held = CheckpointFile(str(mark))
    assert "in use" in refusal("SELECT COUNT(*) FROM stream", logs, checkpoint=mark)
    held.close()
    assert ask() == [(1, 1)]


def test_a_damaged_checkpoint_is_an_error_and_is_left_alone(ask, logs, mark):
    (logs / "a.csv").write_text("x\n1\n")
    ask()
    good = mark.read_bytes()
    flipped = [good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :] for at in range(0, len(good), 13)]
    for bad in [*flipped, good[:5], good[:20], good[:-1], good + b"x", b"x\n1\n"]:
        mark.write_bytes(bad)
        with pytest.raises(sql_stream.DataError, match="damaged"):
            ask()
        assert mark.read_bytes() == bad
    mark.write_bytes(SIGNATURE + b"\x02\0\0\0")
    assert "version 2" in refusal("SELECT COUNT(*) FROM stream", logs, checkpoint=mark)


def test_a_checkpoint_of_version_1_goes_on(ask, logs, mark, monkeypatch):
    """Never rewrite the fixture. It holds FIXTURE_ROWS, read from a.csv in the folder /logs."""
    monkeypatch.setattr("sql_stream.sources.growing.bookmark_store.find_place", lambda name: "/logs")
    shutil.copy(FIXTURE, mark)
    (logs / "a.csv").write_text(FIXTURE_ROWS + "2024-03-01 10:00:59,51\n2024-03-01 10:05:00,1\n")
    ((_, count, total, distinct, median, top, *others),) = ask(FIXTURE_QUERY)
    assert others == [2552, 25.52, 1, 51, 7, 9]
    assert (count, total, distinct, top[0]["count"]) == (50, 1276, pytest.approx(50, rel=0.3), 26)
    assert 25 <= median <= 26 and ask.result.statistics.rows_read == 2


def test_a_query_on_the_current_time_gets_a_note(ask, logs):
    (logs / "a.csv").write_text("ts\n2024-03-01 10:00:00\n")
    assert ask("SELECT COUNT(*) FROM stream WHERE ts < NOW()") == [(1,)] and "the current time" in ask.notes
