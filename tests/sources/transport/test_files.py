import gzip
import io
import os
import pickle
import random
import zipfile

import polars as pl
import pytest

from sql_stream.errors import DataError, SqlStreamError
from sql_stream.sources import file_reader
from sql_stream.sources.source import Scan
from tests.frames import tuples_of
from tests.sources.reading import batches, names, opened, records, table


def test_a_glob_matches_columns_by_name(saved, tmp_path):
    saved("", "0.csv")
    saved("a,b\n1,x\n", "1.csv")
    saved(gzip.compress(b"B;A\ny;2\n"), "2.csv.gz")
    saved('{"a": 3}\n', "3.jsonl")
    pl.DataFrame({"b": ["z"], "a": [4]}).write_parquet(tmp_path / "4.parquet")
    assert table(tmp_path / "*") == (["a", "b"], [("1", "x"), ("2", "y"), ("3", None), ("4", "z")])
    saved("a,c\n1,2\n", "5.csv")
    with pytest.raises(DataError, match=r"5\.csv has no column b"):
        table(tmp_path / "*")


def test_odd_paths(saved, tmp_path):
    saved("wrong\n", "é 1.txt")
    assert table(saved("right\n", "é [1].txt"))[1] == [("right",)]
    for missing, message in [("é 2.txt", "no such file"), ("*.csv", "no file matches")]:
        with pytest.raises(DataError, match=message):
            opened(tmp_path / missing)


def test_a_file_may_grow_between_scans_but_not_change(saved):
    body = (b"x" * 199 + b"\n") * 10_000
    source = opened(saved(body, "t.txt"))
    assert len(records(source)) == 10_000
    saved(body + b"more\n", "t.txt")
    assert len(records(source)) == 10_000
    for changed in [body[:-2], body.upper(), body[:9000] + b"y" + body[9001:] + b"more\n"]:
        saved(changed, "t.txt")
        with pytest.raises(DataError, match="changed"):
            records(source)


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-20], lambda data: data[:-6] + bytes(6), lambda data: data + b"junk"]
)
def test_a_damaged_archive_is_no_answer(saved, damage):
    with pytest.raises(DataError, match=r"t\.gz is (cut short|damaged)"):
        table(saved(damage(gzip.compress(b"".join(b"%d\n" % n for n in range(50_000)))), "t.gz"))


def test_zstd_frames(saved):
    import pyarrow as pa

    frames = [pa.compress(part, "zstd", asbytes=True) for part in (b"a\n" * 200_000, b"b\n")]
    assert len(table(saved(b"".join(frames), "t.zst"))[1]) == 200_001


def test_binary_files_are_called_what_they_are(saved):
    with zipfile.ZipFile(book := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    kinds = {book.getvalue(): "Excel spreadsheet", b"%PDF-1.7\n": "PDF", random.Random(0).randbytes(5000): "binary"}
    for data, kind in kinds.items():
        with pytest.raises(DataError, match=kind):
            opened(saved(data))


@pytest.mark.parametrize("note", ['"a\n1,""b""\n"', '"x\n2,y"', "plain"])
def test_splits_hold_every_record_once(saved, tmp_path, monkeypatch, note):
    monkeypatch.setattr(file_reader, "SPLIT_SIZE", 301)
    for name in ("1.csv", "2.csv"):
        saved(
            "n,note\n" + "".join(f'{n},{note}\n"{n}",z\n' * (note != "plain") or f"{n},z\n" for n in range(200)), name
        )
    source = opened(tmp_path / "*.csv")
    splits = pickle.loads(pickle.dumps(source.splits(Scan(names(source)))))
    parts = [rows for split in splits for rows in batches(split())]
    assert len(splits) > 4
    assert [row for part in parts for row in tuples_of(part.frame)] == records(source)
    last_line = (tmp_path / "2.csv").read_text().count("\n")
    assert parts[-1].locate(parts[-1].frame.height - 1).endswith(f"2.csv, line {last_line}")


@pytest.mark.parametrize("suffix", ["csv", "json", "txt"])
def test_any_bytes_give_rows_or_one_of_our_errors(saved, suffix):
    chance = random.Random(suffix)
    alphabet = [*(bytes([byte]) for byte in b'a1,,;\t  "\n\n\r{}[]:#%\\\xe9'), b'{"a":', "é".encode(), b"1 2\n"]
    outcomes = set()
    for _ in range(250):
        path = saved(b"".join(chance.choices(alphabet, k=chance.randrange(40))), f"t.{suffix}")
        request = {"mentioned": chance.choice([[], ["a"], ["c1"], ["word"]]), "wants_edges": chance.random() < 0.2}
        answers = []
        for piece_size in (chance.randrange(1, 9), 1000):
            try:
                answers.append(table(path, piece_size=piece_size, **request))
            except SqlStreamError:
                answers.append(None)
        assert answers[0] == answers[1], path.read_bytes()
        outcomes.add(answers[0] is None)
        os.remove(path)
    assert outcomes == {True, False}


def test_a_small_file_is_read_as_it_was_or_is_refused(saved):
    """The first is held in memory. A later one is read anew in each pass."""
    body = b"x\n" * 10_000
    changed = body[:9000] + b"y" + body[9001:] + b"more\n"
    source = opened([saved(body, "a.txt"), saved(body, "b.txt")])
    before = records(source)
    saved(changed, "a.txt")
    assert records(source) == before
    saved(changed, "b.txt")
    with pytest.raises(DataError, match=r"b\.txt changed"):
        records(source)
