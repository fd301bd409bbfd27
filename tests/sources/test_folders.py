"""Folders, globs, partitions and archives."""

import gzip
import os
import sys
import zipfile

import duckdb
import pytest

import sql_stream
from sql_stream.sources.transport.paths import list_files
from tests.running import refusal, row, rows, tuples


@pytest.fixture
def tree(tmp_path, monkeypatch):
    def make(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)

    monkeypatch.chdir(tmp_path)
    return make


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("d", "d/_k=1/c.csv d/a.csv d/sub/b.csv"),
        ("d/", "d/_k=1/c.csv d/a.csv d/sub/b.csv"),
        ("d/**", "d/_k=1/c.csv d/a.csv d/sub/b.csv"),
        ("d/**/*.csv", "d/_k=1/c.csv d/a.csv d/sub/b.csv"),
        ("d/s*", "d/sub/b.csv"),
        ("*/*.csv", "d/a.csv"),
        ("d/*/b.csv", "d/sub/b.csv"),
        ("d/_S*", "d/_SUCCESS"),
        ("d/.*", "d/.a.csv.crc"),
        ("d/_temporary", "d/_temporary/x.csv"),
        ("d/_temporary/*", "d/_temporary/x.csv"),
    ],
)
def test_what_a_folder_or_a_glob_finds(tree, pattern, expected):
    names = "a.csv sub/b.csv _k=1/c.csv _SUCCESS .a.csv.crc _temporary/x.csv README.md ~$a.csv Thumbs.db"
    tree({f"d/{name}": "" for name in names.split()})
    os.symlink(".", "d/sub/here")
    assert list_files(pattern).files == expected.split()


def test_a_folder_without_data_or_with_a_table_log_is_refused(tree):
    tree({"empty/_SUCCESS": "", "delta/_delta_log/0.json": "{}", "delta/a.csv": "n\n1\n"})
    assert "has no data files" in refusal("SELECT COUNT(*) FROM 'empty'")
    assert "Delta Lake" in refusal("SELECT COUNT(*) FROM 'delta'")
    assert row("SELECT SUM(n) AS n FROM 'delta/**/*.csv'") == {"n": 1}


@pytest.mark.parametrize("kind", ["parquet", "csv"])
@pytest.mark.parametrize(
    "where",
    [
        "true",
        "day = '2024-01-02'",
        "day > '2024-01-01' AND v % 2 = 0",
        "city IS NULL OR v < 10",
        "city = 'a b/c' AND (v > 500 OR day = '2024-01-03')",
        "city LIKE 'z%'",
    ],
)
def test_partitions_agree_with_duckdb(tree, kind, where):
    day, city = "DATE '2024-01-01' + (range % 3)::INT", "['a b/c', 'Köln', NULL][range % 7 % 3 + 1]"
    made = f"SELECT range AS v, {day} AS day, {city} AS city"
    duckdb.sql(f"COPY ({made} FROM range(1000)) TO 'lake' (FORMAT {kind}, PARTITION_BY (day, city))")
    sql = f"SELECT day::TEXT AS d, city, COUNT(*), SUM(v) FROM {{}} WHERE {where} GROUP BY 1, 2 ORDER BY 1, 2"
    expected = duckdb.sql(sql.format(f"({made} FROM range(1000))")).fetchall()
    assert tuples(sql.format("'lake'")) == tuples(sql.format("'lake/*/*/*'")) == expected


def test_a_filter_on_the_path_opens_no_other_file(tree):
    tree({"t/n=1/a.csv": "v\n1\n", "t/n=2/a.csv": b"PAR1\x15 damaged", "t/n=10/a.csv": "v\n10\n"})
    assert row("SELECT SUM(v) AS v FROM 't' WHERE n <> 2") == {"v": 11}
    assert rows("SELECT * FROM 't' WHERE filename LIKE '%=10/%' AND v > 0") == [{"v": 10, "n": 10}]
    assert "n=2" in refusal("SELECT SUM(v) FROM 't'")


def test_star_takes_only_the_partitions_that_were_found(tree):
    tree({"t/year=2024/month=01/a.csv": "v\n1\n", "own/v=5/a.csv": "v,filename\n1,mine\n"})
    assert rows("SELECT * FROM 't/year=2024'") == [{"v": 1, "month": "01"}]
    assert rows("SELECT * FROM 't/year=2024/month=01/a.csv'") == [{"v": 1}]
    assert tuples("SELECT year, month + 1, filename FROM 't/year=2024'") == [(2024, 2, "t/year=2024/month=01/a.csv")]
    assert rows("SELECT v, filename FROM 'own'") == [{"v": 1, "filename": "mine"}]


@pytest.mark.parametrize("name", ["b.parquet", "b.csv.gz", "b.zst", "b.xlsx", "b.zip"])
def test_an_empty_file_of_a_binary_kind_is_an_error_and_in_a_glob_a_note(tree, name):
    tree({"a.csv": "n\n1\n", name: ""})
    assert f"{name} is empty" in refusal(f"SELECT COUNT(*) FROM '{name}'")
    result = sql_stream.query("SELECT SUM(n) AS n FROM '*'")
    assert result.rows() == [{"n": 1}] and f"{name} is empty" in result.notes[0]


def test_a_zip_is_read_as_a_folder_is(tree):
    duckdb.sql("COPY (SELECT 100 AS n) TO 'p.parquet'")
    with zipfile.ZipFile("d.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("k=1/a.csv", "n\n" + "1\n" * 50_000)
        archive.writestr("k=2/b.csv.gz", gzip.compress(b"n\n10\n"))
        archive.write("p.parquet", "k=2/c.parquet")
        archive.writestr("__MACOSX/._a.csv", b"\0\5\x16\7")
        archive.writestr("README.txt", "about")
    assert tuples("SELECT k, SUM(n), MEDIAN(n) FROM 'd.zip' GROUP BY k", piece_size=4096) == [
        (1, 50_000, 1),
        (2, 110, 55),
    ]
    assert tuples("SELECT filename, n FROM 'd.zip/*.gz'") == [("d.zip/k=2/b.csv.gz", 10)]
    assert "did you mean k=1/a.csv" in refusal("SELECT * FROM 'd.zip/k=1/b.csv'")
    with open("d.zip", "r+b") as file:
        file.seek(100)
        file.write(b"\xff" * 8)
    assert "d.zip/k=1/a.csv cannot be read as a ZIP archive" in refusal("SELECT SUM(n) FROM 'd.zip'")


def test_zstd_with_a_long_window(tree):
    zstd = pytest.importorskip("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
    packer = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 30})
    tree({"a.zst": packer.compress(b"n\n1\n2\n") + packer.flush()})
    assert row("SELECT SUM(n) AS n FROM 'a.zst'") == {"n": 3}


@pytest.mark.parametrize(("name", "text"), [("manifest.json", '{"files": 1}'), ("notes.txt", "sent on Monday\n")])
def test_a_file_that_is_unlike_the_first_gets_a_note(tree, name, text):
    tree({"d/a.csv": "v\n1\n", "d/b.csv": "w,V\n1,2\n"})
    assert not sql_stream.query("SELECT COUNT(*) FROM 'd'").notes
    tree({f"d/{name}": text})
    assert f"{name} has none of the columns" in sql_stream.query("SELECT COUNT(*) FROM 'd'").notes[0]
