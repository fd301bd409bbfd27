import csv
import gzip
import json
import random
import signal
import subprocess
import sys
import time
from itertools import islice

import pytest

import sql_stream
from sql_stream.executor.checkpoints import resumed_live
from tests.running import append, command, json_lines, refusal

WINDOWS = "SELECT TUMBLE(ts, '1 minute') AS minute, COUNT(*) AS n, SUM(x) AS total FROM stream GROUP BY minute"
# The command, saving as often as it may, so that kills fall among saves.
EAGER = """import sys
from sql_stream.command import main
from sql_stream.executor.checkpoints import resumed_live
resumed_live._SECONDS_BETWEEN_SAVES, resumed_live._SAVING_SHARE = 0.0, 0.5
sys.exit(main())"""


def seconds(start, end):
    return "".join(f"2024-03-01 {n // 3600:02}:{n // 60 % 60:02}:{n % 60:02},{n}\n" for n in range(start, end))


def totals(minutes):
    return [sum(range(60 * minute, 60 * minute + 60)) for minute in range(minutes)]


def test_kills_at_random_moments_lose_and_repeat_nothing(logs, mark, tmp_path):
    chance, log, out, written = random.Random(0), logs / "a.csv", tmp_path / "out.jsonl", 100
    log.write_text("ts,x\n" + seconds(0, written))
    arguments = ["--checkpoint", mark, "-o", out, "-c", f"{WINDOWS} EMIT FINAL", log]
    for turn, stop in enumerate([signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGKILL]):
        with subprocess.Popen([sys.executable, "-c", EAGER, "--follow", *arguments]) as child:
            size, turns_left = out.stat().st_size if out.exists() else 0, chance.randint(5, 40)
            while turns_left and child.poll() is None and written < 80_000:
                append(log, seconds(written, written + 25))
                written += 25
                time.sleep(chance.random() / 50)
                turns_left -= out.exists() and out.stat().st_size > size
            assert child.poll() is None
            child.send_signal(stop)
        if turn == 1:
            log.rename(logs / "a.csv.1")
            log.write_text("ts,x\n")
    assert command(*arguments).returncode == 0
    assert [row["total"] for row in json_lines(out.read_text())] == totals((written - 11) // 60)


def test_a_signal_saves(logs, mark, ask):
    (logs / "a.csv").write_text("x\n1\n")
    sql = "SELECT COUNT(*) AS n, SUM(x) AS total FROM stream EMIT EVERY 1 ROWS"
    arguments = ["--follow", "--checkpoint", mark, "--format", "jsonl", "-c", sql, logs]
    with subprocess.Popen([sys.executable, "-m", "sql_stream", *arguments], stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        append(logs / "a.csv", "2\n")
        child.stdout.readline()
        child.terminate()
    (logs / "a.csv").unlink()
    assert ask() == [(2, 3)]


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("out.csv", lambda data: list(csv.DictReader(data.decode().splitlines()))),
        ("out.json", json.loads),
        ("out.jsonl.gz", lambda data: json_lines(gzip.decompress(data))),
    ],
)
def test_a_file_of_windows_is_added_to(logs, mark, tmp_path, name, read):
    out, arguments = tmp_path / name, ["--checkpoint", mark, "-c", f"{WINDOWS} EMIT FINAL", logs]
    (logs / "a.csv").write_text("ts,x\n" + seconds(0, 150))
    assert "still open" in command("-o", out, *arguments).stderr
    append(out, "half a window, from a run that was kil")
    append(logs / "a.csv", seconds(150, 330))
    command("-o", out, *arguments)
    assert [int(row["total"]) for row in read(out.read_bytes())] == totals(5)
    if name == "out.csv":
        out.write_text("something else\n")
        assert "has changed" in command("-o", out, *arguments).stderr and out.read_text() == "something else\n"


def test_open_windows_at_the_end_of_a_file_are_replaced(logs, mark, tmp_path):
    out, log = tmp_path / "out.jsonl", logs / "a.csv"
    for text in ("ts,x\n" + seconds(0, 150), seconds(150, 240)):
        append(log, text)
        command("-o", out, "--checkpoint", mark, "-c", f"{WINDOWS} EMIT EVERY 25 ROWS", log)
    assert [row["total"] for row in json_lines(out.read_text())] == totals(4)


def test_watermarks_and_late_rows_are_kept(ask, logs, mark):
    sql = f"{WINDOWS} EMIT FINAL"
    (logs / "a.csv").write_text("ts,x\n" + seconds(0, 90))
    assert [total for _, _, total in ask(sql)] == totals(1)
    append(logs / "a.csv", seconds(0, 3) + seconds(90, 140))
    assert [total for _, _, total in ask(sql)] == totals(2)[1:] and "late rows left out so far: 3" in ask.notes
    assert ask(sql) == []
    assert "with EMIT or --follow" in refusal(WINDOWS, logs, checkpoint=mark)


def test_each_file_holds_windows_open_until_it_has_been_read(ask, logs):
    for part in range(3):
        (logs / f"{part}.csv").write_text("ts,x\n" + "".join(seconds(n, n + 1) for n in range(part, 200, 3)))
    assert [total for _, _, total in ask(f"{WINDOWS} EMIT FINAL")] == totals(3)


def test_the_panes_of_last_are_kept(ask, logs):
    sql = "SELECT MIN(x), MAX(x), DISTINCT(x) FROM stream LAST 1 MINUTE BY ts"
    (logs / "a.csv").write_text("ts,x\n" + seconds(0, 100))
    ask(sql)
    append(logs / "a.csv", seconds(100, 120))
    assert ask(sql) == [(59, 119, 61)]


def test_a_first_run_on_an_empty_file_answers_on_time(ask, logs, mark):
    (logs / "a.csv").touch()
    sql = "SELECT COUNT(*) AS n, SUM(x) AS total FROM stream EMIT EVERY 20 MILLISECONDS"
    answers = sql_stream.watch(sql, logs, follow=True, checkpoint=mark)
    assert next(answers).rows() == [{"n": 0, "total": None}]
    append(logs / "a.csv", "x\n1\n2\n")
    assert next(each for each in answers if each.rows()[0]["n"]).rows() == [{"n": 2, "total": 3}]
    answers.close()
    assert ask() == [(2, 3)]


def test_windows_that_waited_for_an_idle_file_close_once_in_the_next_run(ask, logs, mark, monkeypatch):
    monkeypatch.setattr(resumed_live, "_SECONDS_BETWEEN_SAVES", 0.0)
    monkeypatch.setattr(resumed_live, "_SAVING_SHARE", 1e9)
    (logs / "a.csv").write_text("ts,x\n" + seconds(0, 30))
    (logs / "b.csv").write_text("ts,x\n" + seconds(30, 200))
    answers = sql_stream.watch(f"{WINDOWS} EMIT EVERY 20 MILLISECONDS", logs, follow=True, checkpoint=mark)
    assert next(each for each in answers if len(each.rows()) == 4)
    assert list(islice(answers, 5))
    answers.close()
    assert [total for _, _, total in ask(f"{WINDOWS} EMIT FINAL")] == totals(3)
    assert ask.result.statistics.rows_read == 0 and ask(f"{WINDOWS} EMIT FINAL") == []
