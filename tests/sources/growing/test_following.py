import gzip
import json
import os
import random
import shutil
import time

import polars as pl
import pyarrow as pa
import pytest

import sql_stream
from sql_stream.errors import DataError
from sql_stream.sources.growing import bookmark_store, growing_files, new_records
from sql_stream.sources.growing.file_watcher import FileWatcher
from sql_stream.sources.growing.growing_files import GrowingFiles
from sql_stream.sources.request import Request
from tests.running import append, refusal, rows
from tests.sources.reading import Watcher


@pytest.fixture
def follow(monkeypatch):
    """Starts a follower, with its waits cut short."""
    monkeypatch.setattr(growing_files, "MOMENT", 0.005)
    monkeypatch.setattr(new_records, "_FINISHED_SECONDS", 0.1)
    monkeypatch.setattr(new_records, "_WRITTEN_SECONDS", 0.05)
    monkeypatch.setattr(bookmark_store, "_COPY_SECONDS", 0.2)
    watchers = []

    def start(*paths, **options):
        source = GrowingFiles(FileWatcher(paths), Request(options, live=True, follow=True))
        watchers.append(Watcher(source))
        watchers[-1].notes = lambda: "\n".join(source.notes())
        return watchers[-1]

    yield start
    assert all(watcher.stops() for watcher in watchers)


@pytest.fixture
def log(tmp_path):
    (tmp_path / "app.csv").write_text("a,b\n1,2\n")
    return tmp_path / "app.csv"


def take(watcher, count):
    return [watcher.next() for _ in range(count)]


def test_the_old_file_is_read_on_after_rotation(follow, log, tmp_path):
    watcher = follow(log)
    assert watcher.next() == ("1", "2")
    (tmp_path / "away").mkdir()
    old = log.rename(tmp_path / "away" / "old")
    log.write_text("a,b\n5,6\n")
    assert watcher.next() == ("5", "6")
    append(old, "3,4\n7,8")
    assert take(watcher, 2) == [("3", "4"), ("7", "8")]


@pytest.mark.parametrize("by_renaming", [False, True])
def test_each_new_file_is_read_by_its_own_header(follow, log, by_renaming):
    watcher = follow(log)

    def rotate(text):
        if by_renaming:
            log.rename(log.with_name(f"old{time.monotonic_ns()}"))
        log.write_text(text)

    assert watcher.next() == ("1", "2")
    rotate("b,c,a\n4,0,3\n")
    assert watcher.next() == ("3", "4")
    rotate("60,0,50\n80,0,70\n")
    assert take(watcher, 2) == [("50", "60"), ("70", "80")]
    rotate("x,y,z\n1,2,3\n")
    assert "has no column a" in str(watcher.next())


def test_the_nuls_before_a_writer_that_does_not_append_are_passed_over(follow, log):
    with open(log, "r+b", buffering=0) as writer:
        writer.seek(0, os.SEEK_END)
        watcher = follow(log)
        assert watcher.next() == ("1", "2")
        for number in ("3", "4"):
            os.truncate(log, 0)
            writer.write(f"{number},0\n".encode())
            assert watcher.next() == (number, "0")


@pytest.mark.parametrize(
    ("before", "after", "expected", "note"),
    [
        ("1,2\n3", "0,4\n5,6\n", [("30", "4"), ("5", "6")], "joined"),
        ("1,2\n3,", "4\n5,6\n", [("3", "4"), ("5", "6")], "joined"),
        ("1,2\n3,", "5,6\n", [("5", "6")], "left out"),
        ("1,2\n3", "a,b\n5,6\n", [("5", "6")], "left out"),
        ('{"a":1,"b":2}\n{"a":3,', '"b":4}\n{"a":5,"b":6}\n', [("3", "4"), ("5", "6")], "joined"),
        ('{"a":1,"b":2}\n{"a":3,', '{"a":5,"b":6}\n', [("5", "6")], "left out"),
        ('{"a":1,"b":2}\n{"a', '4}\n{"a":5,"b":6}\n', [("5", "6")], "left out"),
    ],
)
@pytest.mark.parametrize("copied", [False, True])
def test_half_a_line_at_a_truncation(follow, tmp_path, before, after, expected, note, copied):
    log = tmp_path / "app.log"
    log.write_text(before if before[0] == "{" else "a,b\n" + before)
    watcher = follow(log)
    assert watcher.next() == ("1", "2")
    if copied:
        shutil.copy(log, tmp_path / "app.log.1")
    log.write_text(after)
    assert take(watcher, len(expected)) == expected
    assert note in watcher.notes() and ("no copy" in watcher.notes()) != copied


def test_a_glob_picks_up_new_files_of_any_kind(follow, log, tmp_path):
    watcher = follow(tmp_path / "*")
    assert watcher.next() == ("1", "2")
    (tmp_path / "b.csv").write_text("b,a\n")
    (tmp_path / "c.csv.gz").write_bytes(gzip.compress(b"a,b\n3,4"))
    assert watcher.next() == ("3", "4")
    append(tmp_path / "b.csv", "6,5\n")
    assert watcher.next() == ("5", "6")
    pl.DataFrame({"a": [7], "b": [8]}).write_parquet(tmp_path / "d.parquet")
    assert watcher.next() == ("7", "8")


def test_a_copy_that_is_shorter_than_what_was_read_is_not_new(follow, log, tmp_path):
    append(log, "".join(f"{n},0\n" for n in range(500)))
    watcher = follow(tmp_path / "app*")
    take(watcher, 501)
    shutil.copy(log, tmp_path / "app.csv.1")
    append(log, "1,1\n")
    assert watcher.next() == ("1", "1")
    log.write_text("2,2\n")
    assert watcher.next() == ("2", "2")
    append(log, "3,3\n")
    assert watcher.next() == ("3", "3")


@pytest.mark.parametrize("pattern", ["app.log", "app.log*"])
def test_random_rotations_lose_and_repeat_nothing(follow, tmp_path, pattern):
    chance, log, written = random.Random(1), tmp_path / "app.log", 0

    def write():
        nonlocal written
        for _ in range(chance.randint(1, 3)):
            append(log, "".join(json.dumps({"n": n}) + "\n" for n in range(written, written + 60)))
            written += 60
            time.sleep(chance.random() / 100)

    write()
    watcher, seen = follow(tmp_path / pattern), []
    for turn in range(20):
        seen += take(watcher, written - len(seen))
        write()
        old = tmp_path / f"app.log.{turn}"
        if chance.random() < 0.5:
            log.rename(old)
        else:
            shutil.copy(log, old)
            os.truncate(log, 0)
        if chance.random() < 0.5:
            old.with_name(old.name + ".gz").write_bytes(gzip.compress(old.read_bytes()))
            old.unlink()
        write()
    seen += take(watcher, written - len(seen))
    assert sorted(int(n) for (n,) in seen) == list(range(written)) and watcher.rows.empty()


@pytest.mark.parametrize("old_rows", [0, 300_000])
def test_starting_at_the_end(follow, log, tmp_path, old_rows):
    append(log, "10,20\n" * old_rows + "3,")
    watcher = follow(tmp_path / "*.csv", start="latest")
    append(log, "4\n")
    assert watcher.next() == ("3", "4")
    (tmp_path / "new.csv").write_text("a,b\n5,6\n")
    assert watcher.next() == ("5", "6")


def test_starting_at_a_time(log):
    log.write_text("x,ts\n1,2024-03-01 09:59:59\n2,2024-03-01 10:00:00\n")
    assert rows("SELECT x FROM READ(stream, start='2024-03-01 11:00+01:00') LIMIT 1", log, follow=True) == [{"x": 2}]
    log.write_text("x\n1\n")
    assert "no column of times" in refusal("SELECT x FROM stream", log, follow=True, start="2024-03-01")
    assert "--follow" in refusal("SELECT x FROM stream", log, start="latest")


def test_a_missing_file_is_an_error_and_describe_does_not_wait(follow, tmp_path):
    with pytest.raises(DataError, match="no such file"):
        follow(tmp_path / "none.csv")
    (tmp_path / "empty").touch()
    assert rows("DESCRIBE stream", tmp_path / "empty", follow=True)


def test_no_file_makes_the_rows_of_another_late(tmp_path):
    for part in range(4):
        seconds = range(part, 3600, 4)
        (tmp_path / f"{part}.csv").write_text(
            "ts\n" + "".join(f"2024-03-01 10:{n // 60:02}:{n % 60:02}\n" for n in seconds)
        )
    sql = "SELECT TUMBLE(ts, '10 minutes') AS w, COUNT(*) AS n FROM stream GROUP BY w EMIT FINAL"
    assert [each["n"] for each in rows(sql, tmp_path)] == [600] * 6


def test_an_arrow_stream_is_followed_as_it_grows(tmp_path):
    path = tmp_path / "rows.arrows"
    with open(path, "wb", buffering=0) as file, pa.ipc.new_stream(file, pa.schema([("x", pa.int64())])) as writer:
        answers = sql_stream.watch("SELECT SUM(x) AS s FROM stream EMIT EVERY 2 ROWS", path, follow=True)
        for total in (3, 6):
            writer.write_batch(pa.record_batch({"x": [1, 2]}))
            assert next(answers).rows() == [{"s": total}]
        path.write_bytes(b"")
        with pytest.raises(DataError, match="truncated"):
            next(answers)


def test_a_union_of_followed_files_gets_a_note(log):
    sql = f"SELECT * FROM (SELECT a FROM '{log}' UNION ALL SELECT b FROM '{log}') LIMIT 1"
    assert "a followed side never ends" in sql_stream.query(sql, follow=True).notes[0]
