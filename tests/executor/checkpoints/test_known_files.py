import gzip
import os
import random
import shutil
import zipfile

import polars as pl
import pytest

from sql_stream.errors import DataError
from sql_stream.sources.growing import bookmark_store, new_records
from tests.running import append


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr(bookmark_store, "_COPY_SECONDS", 0.02)
    monkeypatch.setattr(new_records, "_FINISHED_SECONDS", 0)


def compress(path):
    path.with_name(path.name + ".gz").write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()


def test_only_new_rows_are_read_and_half_a_line_waits(ask, logs):
    (logs / "a.csv").write_text("x\n1\n2\n4")
    assert ask() == ask() == [(2, 3)] and "unfinished last line" in ask.notes
    append(logs / "a.csv", "0\n")
    (logs / "b.csv").write_text("y,x\n0,100\n")
    assert ask() == [(4, 143)] and ask.result.statistics.rows_read == 2 and not ask.notes
    shutil.rmtree(logs)
    assert ask() == [(4, 143)]


def test_a_quoted_line_break_is_not_the_end_of_a_record(ask, logs):
    (logs / "a.csv").write_text('x,text\n1,"a\nb"\n2,"c\n')
    assert ask() == [(1, 1)]
    append(logs / "a.csv", 'd"\n')
    assert ask() == [(2, 3)]


@pytest.mark.parametrize("seed", range(12))
def test_random_rotations_between_runs(ask, logs, seed):
    """The writer has a buffer, so a truncation or a run may fall in the middle of a line."""
    chance, log = random.Random(seed), logs / "app.log"
    header, line = [("x,y\n", "{},a\n"), ("", '{{"x":{}}}\n')][seed % 2]
    stream, appends = [log, logs][seed // 2 % 2], seed % 3
    written, held, offset = 0, header, 0

    def write(flush=False):
        nonlocal written, held, offset
        count = chance.choice([2, 3, 200])
        held += "".join(line.format(n) for n in range(written, written + count))
        written, size = written + count, len(held) - (0 if flush else chance.randint(0, 4))
        with open(log, "ab" if appends or not log.exists() else "r+b") as file:
            if not appends:
                file.seek(offset)
            offset += file.write(held[:size].encode())
        held = held[size:]

    for turn in range(8):
        write()
        count = written - bool(held)
        assert ask(stream=stream) == [(count, sum(range(count)))], turn
        old, copies = logs / f"app.log.{turn}", chance.random() < 0.6
        write(flush=not copies)
        if copies:
            shutil.copy(log, old)
            os.truncate(log, 0)
        else:
            log.rename(old)
            held, offset = header, 0
        if chance.random() < 0.5:
            compress(old)


def test_files_that_begin_alike_each_count(ask, logs):
    for name in "ab":
        (logs / f"{name}.csv").write_text("x\n1\n")
    assert ask() == [(2, 2)]
    append(logs / "b.csv", "5\n")
    (logs / "c.csv").write_text("x\n1\n")
    assert ask() == [(4, 8)]
    (logs / "a.csv").rename(logs / "z.csv")
    (logs / "a.csv").write_text("x\n1\n7\n")
    assert ask() == [(6, 16)]


def test_a_short_file_that_has_gone_is_not_taken_for_a_later_one(ask, logs):
    (logs / "a.csv").write_text("x\n1\n")
    assert ask() == [(1, 1)]
    (logs / "a.csv").unlink()
    assert ask() == [(1, 1)]
    (logs / "b.csv").write_text("x\n1\n2\n")
    assert ask() == [(3, 4)]


def test_a_file_that_returns_or_is_replaced_by_a_longer_copy_is_known(ask, logs, tmp_path):
    text = "x\n" + "".join(f"{n}\n" for n in range(200))
    (logs / "a.csv").write_text(text)
    assert ask() == [(200, 19900)]
    (logs / "a.csv").unlink()
    assert ask() == [(200, 19900)]
    (logs / "b.csv").write_text(text + "100\n")
    assert ask() == [(201, 20000)]


def test_a_long_header_tells_no_files_apart(ask, logs):
    header = "x," + ",".join(f"column_{n}" for n in range(300)) + "\n"
    (logs / "a.csv").write_text(header + "1" + ",0" * 300 + "\n")
    assert ask() == [(1, 1)]
    (logs / "a.csv").write_text(header + "2" + ",0" * 300 + "\n")
    assert ask() == [(2, 3)] and "truncated or replaced" in ask.notes


@pytest.mark.parametrize("start", ["", "x", "x,y\n"])
def test_a_file_that_had_no_row_yet(ask, logs, start):
    (logs / "a.csv").write_text(start)
    assert ask("SELECT COUNT(*), MAX(x) FROM stream") == [(0, None)]
    (logs / "a.csv").write_text("x,y\n9,a\n10,b\n")
    assert ask("SELECT COUNT(*), MAX(x) FROM stream") == [(2, 10)]


def test_types_stay_as_they_were_guessed(ask, logs):
    sql = "SELECT k, MAX(x) FROM stream GROUP BY k ORDER BY k"
    (logs / "b.csv").write_text("k,x\na,10\nb,apple\n")
    assert ask(sql) == [("a", "10"), ("b", "apple")]
    (logs / "b.csv").unlink()
    (logs / "a.csv").write_text("X,k\n9,a\n")
    assert ask(sql) == [("a", "9"), ("b", "apple")]


def test_nested_fields_and_path_columns(ask, logs):
    sql = "SELECT day, SUM(a.b) FROM stream GROUP BY day ORDER BY day"
    for day, expected in [(1, [(1, 5)]), (2, [(1, 5), (2, 5)])]:
        (logs / f"day={day}").mkdir()
        (logs / f"day={day}" / "a.jsonl").write_text(f'{{"id":{day},"a":{{"b":5}}}}\n')
        assert ask(sql) == expected
    shutil.rmtree(logs)
    assert ask(sql) == expected


@pytest.mark.parametrize("ending", ["parquet", "arrow", "json"])
def test_whole_files_are_read_once_and_must_not_change(ask, logs, ending):
    def write(name, values):
        getattr(pl.DataFrame({"x": values}), f"write_{ending.replace('arrow', 'ipc')}")(logs / f"{name}.{ending}")

    write("a", [1, 2])
    assert ask() == ask() == [(2, 3)]
    shutil.copy(logs / f"a.{ending}", logs / f"moved.{ending}")
    (logs / f"a.{ending}").unlink()
    write("b", [4])
    assert ask() == [(3, 7)]
    write("b", [4, 8])
    with pytest.raises(DataError, match=f"b.{ending} has changed"):
        ask()


def test_compressed_files_that_grow_and_archives(ask, logs):
    packed = gzip.compress("".join(f"{n}\n" for n in ["x", *range(1, 20_001)]).encode())
    (logs / "a.csv.gz").write_bytes(packed[: len(packed) // 2])
    assert 0 < ask()[0][0] < 20_000 and "cut short" in ask.notes
    (logs / "a.csv.gz").write_bytes(packed + gzip.compress(b"0"))
    with zipfile.ZipFile(logs / "b.zip", "w") as archive:
        archive.writestr("b.csv", "x\n5")
    assert ask() == ask() == [(20_002, 200_010_005)]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-8-sig"])
def test_other_encodings(ask, logs, encoding):
    for text, expected in [("x,y\n1,é\n", (1, 1)), ("x,y\n1,é\n2,b\n", (2, 3))]:
        (logs / "a.csv").write_text(text, encoding=encoding)
        assert ask() == [expected]


def test_a_w3c_log_keeps_its_latest_fields(ask, logs):
    (logs / "a.log").write_text("#Fields: x y\n1 0\n#Fields: y x\n0 2\n")
    assert ask() == [(2, 3)]
    append(logs / "a.log", "0 4\n")
    assert ask() == [(3, 7)]


def test_a_bad_row_is_named_and_nothing_is_saved(ask, logs):
    (logs / "a.csv").write_text("x\n1\n")
    ask()
    append(logs / "a.csv", "2\noops\n")
    with pytest.raises(DataError, match=r"a\.csv, line 4"):
        ask()
    assert ask(on_error="skip") == [(2, 3)]


def test_latest_counts_only_at_the_first_run(ask, logs):
    (logs / "a.csv").write_text("x\n1\n")
    assert ask(start="latest") == [(0, None)]
    append(logs / "a.csv", "2\n")
    assert ask(start="latest") == [(1, 2)]


def test_the_checkpoint_is_no_data_and_a_shell_may_expand_the_glob(ask, tmp_path, mark):
    first, second = tmp_path / "a.csv", tmp_path / "b.csv"
    first.write_text("x\n1\n")
    assert ask(stream=tmp_path) == ask(stream=tmp_path) == [(1, 1)]
    mark.unlink()
    assert ask(stream=[first]) == [(1, 1)]
    second.write_text("x\n2\n")
    assert ask(stream=[first, second]) == [(2, 3)]


def test_a_file_keeps_its_format_under_a_name_that_suggests_none(ask, logs):
    (logs / "a.csv").write_text("name\n1\n")
    assert ask("SELECT COUNT(*) FROM stream") == [(1,)]
    (logs / "a.csv").rename(logs / "a.csv.1")
    (logs / "a.csv").write_text("name\n2\n")
    assert ask("SELECT COUNT(*) FROM stream") == [(2,)]


def test_half_a_line_from_a_truncation_that_no_run_saw(ask, logs):
    (logs / "a.csv").write_text("x,y\n1,a\n")
    ask()
    (logs / "a.csv").rename(logs / "a.csv.2")
    (logs / "a.csv").write_text("bc\n2,a\n4,a\n")
    assert ask() == [(3, 7)] and "half a line" in ask.notes


@pytest.mark.parametrize("start", ["", "x,y\n", "# a banner\nx,y\n"])
@pytest.mark.parametrize("packs", [False, True])
def test_a_file_that_had_no_rows_at_the_last_run_is_found_after_rotation(ask, logs, start, packs):
    log = logs / "a.csv"
    (logs / "a.csv.1").write_text("x,y\n1000,a\n")
    log.write_text(start)
    assert ask(stream=log) == [(0, None)]
    compress((logs / "a.csv.1").rename(logs / "a.csv.2"))
    append(log, "1,a\n2,b\n" if start else "x,y\n1,a\n2,b\n")
    rotated = log.rename(logs / "a.csv.1")
    if packs:
        compress(rotated)
    log.write_text((start or "x,y\n") + "4,c\n")
    assert ask(stream=log) == [(3, 7)] and "was rotated away before it was read" in ask.notes
    assert ask(stream=log) == [(3, 7)]


def test_several_rotations_between_two_runs_lose_nothing(ask, logs):
    log = logs / "a.csv"
    log.write_text("x\n1\n")
    ask(stream=log)
    for day in (1, 2, 3):
        compress(log.rename(logs / f"a.csv-2024030{day}"))
        log.write_text(f"x\n{10**day}\n")
    assert ask(stream=log) == [(4, 1111)]


def test_a_copy_that_has_not_been_followed_by_its_truncation_is_not_read(ask, logs):
    log = logs / "a.csv"
    log.write_text("x\n")
    ask(stream=log)
    append(log, "1\n")
    shutil.copy(log, logs / "a.csv.1")
    append(log, "2\n")
    assert ask(stream=log) == ask(stream=log) == [(2, 3)]


def test_a_truncated_table_may_go_on_with_a_quoted_line_break(ask, logs):
    log = logs / "a.csv"
    log.write_text("id,text,x\n1,a,1\n")
    ask(stream=log)
    log.write_text('2,"b\n7, ')
    assert ask(stream=log) == [(1, 1)]
    append(log, 'c\nd",2\n3,e,4\n')
    assert ask(stream=log) == [(3, 7)]


def test_a_truncated_edge_list_keeps_the_names_from_its_comment(ask, logs):
    log, sql = logs / "g.txt", "SELECT SUM(ToNodeId) FROM stream"
    log.write_text("# FromNodeId\tToNodeId\n1\t2\n3\t4\n")
    ask(sql, log)
    log.write_text("5\t10\n6\t20\n")
    assert ask(sql, log) == [(36,)]


def test_half_a_character_of_utf_16_waits(ask, logs):
    data = "x\r\n1\r\n20\r\n".encode("utf-16")
    (logs / "a.csv").write_bytes(data[:-5])
    assert ask() == [(1, 1)]
    (logs / "a.csv").write_bytes(data)
    assert ask() == [(2, 21)]


@pytest.mark.parametrize("pattern", ["a.csv", "a.csv*"])
def test_lines_cut_by_several_truncations_between_two_runs_are_joined(ask, logs, pattern):
    log = logs / "a.csv"
    log.write_text("y,x\na,1\nb,1")
    ask(stream=logs / pattern)
    for turn, text in enumerate(["0\nc,100\nd,10", "00\ne,10000\n"]):
        shutil.copy(log, logs / f"a.csv.{2 - turn}")
        log.write_text(text)
    assert ask(stream=logs / pattern) == [(5, 11111)]


@pytest.mark.parametrize(
    ("before", "after", "rest", "column"),
    [
        ('{"x": 1}\n{"x', '": 2}\n{"x": ', "4}\n", "x"),
        ("a,1\nb", ",2\nc,", "4\n", "c2"),
        ("# c1\tx\n7\t1\n1", "2\t2\n", "3\t4\n", "x"),
        ("a,1\n", "b,2\n", "c,4\n", "c2"),
        ('t,x\na,1\n"b', '\n5,5\n",2\n', "c,4\n", "x"),
    ],
)
def test_a_truncated_file_may_hold_no_more_than_the_rest_of_a_record(ask, logs, before, after, rest, column):
    log, sql = logs / "a.log", f"SELECT COUNT(*), SUM({column}) FROM stream"
    log.write_text(before)
    ask(sql)
    shutil.copy(log, logs / "a.log.1")
    log.write_text(after)
    assert ask(sql) == [(2, 3)]
    append(log, rest)
    assert ask(sql) == [(3, 7)]


@pytest.mark.parametrize("start", ["# made by x\nid,name\n", "Daily report\n\nid,name\n", "# id,name\n"])
def test_a_file_with_only_titles_and_a_header_waits_for_its_rows(ask, logs, start):
    log, sql = logs / "a.log", "SELECT COUNT(*) FROM stream"
    log.write_text(start)
    assert ask(sql) == [(0,)] and "waits for more lines" in ask.notes
    append(log, "1,a\n2,b\n")
    assert ask(sql) == [(2,)]
