"""COPY and -o, read back by other programs."""

import gzip
import io
import json
import os
from datetime import date, datetime

import cramjam
import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sql_stream
from sql_stream.language import parse_script
from sql_stream.output.display import Display
from sql_stream.output.files.destination import Destination, OutputError, open_destination
from sql_stream.output.formats import typed_files
from tests.running import command, refusal, rows

SALES = "id,price,day,at,ok,shop\n1,1.5,2024-03-01,2024-03-01 10:00:00,true,東京\n2,,2024-03-02,,false,b;c\n"
TYPED = [
    (1, 1.5, date(2024, 3, 1), datetime(2024, 3, 1, 10), True, "東京"),
    (2, None, date(2024, 3, 2), None, False, "b;c"),
]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sales.csv").write_text(SALES)
    return tmp_path


def read_arrow(name):
    table = pq.read_table(name) if name.endswith("parquet") else pa.ipc.open_file(pa.OSFile(name)).read_all()
    table.validate(full=True)
    return table


def show(sql, destination, format_name, stream=None):
    (statement,) = parse_script(sql)
    Display(destination, format_name).show(sql_stream.Session(stream).execute(statement), statement)


@pytest.mark.parametrize("ending", ["csv", "tsv", "CSV.GZ", "csv.zst", "parquet"])
def test_duckdb_reads_back_what_was_copied(ending):
    assert sql_stream.query(f"COPY 'sales.csv' TO 'out.{ending}'").rows() == []
    os.rename(f"out.{ending}", f"out.{ending.lower()}")
    assert duckdb.sql(f"FROM 'out.{ending.lower()}'").fetchall() == TYPED


@pytest.mark.parametrize("name", ["out.parquet", "out.arrow"])
def test_pyarrow_reads_real_types_and_flat_bounds(name):
    sql_stream.query(f"COPY stream TO '{name}'", "sales.csv")
    assert [tuple(each.values()) for each in read_arrow(name).to_pylist()] == TYPED
    sql_stream.query(f"COPY (SELECT DISTINCT(id) AS d, TOP(ok, n=1) AS t, SUM(id) AS s FROM 'sales.csv') TO '{name}'")
    (got,) = read_arrow(name).to_pylist()
    assert list(got) == ["d", "d_lower", "d_upper", "t_item", "t_count", "t_lower", "t_upper", "s"]
    assert (got["d_upper"], got["t_count"], got["s"]) == (2, 1, 3)
    sql_stream.query(f"COPY (SELECT id, at FROM 'sales.csv' WHERE id > 9) TO '{name}'")
    assert read_arrow(name).schema.types == [pa.int64(), pa.timestamp("us")]


def test_nested_and_exact_values_survive():
    made = "SELECT [1, NULL] AS l, {'a': 'x'} AS s, 1.25::DECIMAL(9, 2) AS d, 'ab'::BLOB AS b, TIME '10:00' AS t"
    duckdb.sql(f"COPY ({made}) TO 'in.parquet'")
    sql_stream.query("COPY 'in.parquet' TO 'out.parquet'")
    assert read_arrow("out.parquet").to_pylist() == read_arrow("in.parquet").to_pylist()


def test_a_late_value_widens_its_column_in_every_row_group(folder, monkeypatch):
    monkeypatch.setattr(typed_files, "_GROUP_BYTES", 200_000)
    (folder / "late.csv").write_text("a,b\n" + "1,2.50\n" * 200_000 + "0.5,many\n")
    result = sql_stream.query("COPY 'late.csv' TO 'out.parquet'", piece_size="64KB")
    assert duckdb.sql("SELECT sum(a), min(b), max(b) FROM 'out.parquet'").fetchall() == [(200_000.5, "2.50", "many")]
    assert pq.ParquetFile("out.parquet").num_row_groups > 5
    assert "the column b is text" in result.notes[0]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", "id,shop\n2,b;c\n"),
        ("(FORMAT CSV, HEADER, DELIMITER ';')", 'id;shop\n2;"b;c"\n'),
        ("WITH (HEADER false, SEP '\\t')", "2\tb;c\n"),
        ("(DELIMITER '-')", "id-shop\n2-b;c\n"),
        ("WITH CSV HEADER", "id,shop\n2,b;c\n"),
        ("(FORMAT json)", '{"id":2,"shop":"b;c"}\n'),
        ("(FORMAT 'jsonl')", '{"id":2,"shop":"b;c"}\n'),
    ],
)
def test_options(folder, options, expected):
    sql_stream.query(f"COPY (SELECT id, shop FROM 'sales.csv' WHERE id = 2) TO $file {options}", params={"file": "out"})
    assert (folder / "out").read_text() == expected


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("'o.csv' (FORMAT xml)", "FORMAT must be one of"),
        ("'o.csv' (HEDER)", "did you mean HEADER?"),
        ("'o.csv' (HEADER, HEADER false)", "given twice"),
        ("'o.csv' (DELIMITER '||')", "one character"),
        ("'o.parquet' (HEADER)", "does not apply"),
        ("'o.csv' (ARRAY)", "does not apply"),
        ("'o.csv' WITH BINARY", "no option BINARY"),
        ("'o.parquet.gz'", "only text formats"),
        ("'missing/o.csv'", "cannot write missing/o.csv"),
        ("'ftp://host/o.csv'", "only files and s3"),
    ],
)
def test_refusals(ending, message):
    assert message in refusal(f"COPY 'sales.csv' TO {ending}")
    assert os.listdir() == ["sales.csv"]


def test_a_stream_is_copied_by_name_and_emit_leaves_its_last_answer(folder):
    sql_stream.query("CREATE STREAM s AS SELECT id FROM 'sales.csv'; COPY s TO 'o.csv'")
    assert (folder / "o.csv").read_text() == "id\n1\n2\n"
    emitting = "SELECT COUNT(*) AS n FROM RANGE(9) EMIT EVERY 2 ROWS"
    sql_stream.query(f"COPY ({emitting}) TO 'o.json' (ARRAY)")
    assert json.loads((folder / "o.json").read_text()) == [{"n": 9}]
    written = io.BytesIO()
    show(emitting, Destination(written, "memory"), "parquet")
    assert pq.read_table(written).to_pylist() == [{"n": 9}]


def test_a_window_is_copied_once_however_often_it_is_emitted(folder):
    windows = "SELECT TUMBLE(TO_TIMESTAMP(item), '1 minute') AS m, COUNT(*) AS n FROM RANGE(180) GROUP BY m"
    sql_stream.query(f"COPY ({windows} EMIT EVERY 25 ROWS) TO 'o.csv'")
    assert duckdb.sql("SELECT n FROM 'o.csv'").fetchall() == [(60,)] * 3


@pytest.mark.parametrize("name", ["data.csv", "data.csv.gz", "data.parquet", "data.arrow"])
def test_a_failure_keeps_the_old_file_and_an_input_can_be_replaced(folder, name):
    sql_stream.query(f"COPY (SELECT item AS n FROM RANGE(100000)) TO '{name}'")
    before = (folder / name).read_bytes()
    failing = f"SELECT CAST(CASE WHEN n < 99999 THEN '1' ELSE 'x' END AS INTEGER) FROM '{name}'"
    assert "x" in refusal(f"COPY ({failing}) TO '{name}'", piece_size="64KB")
    assert (folder / name).read_bytes() == before and len(os.listdir()) == 2
    sql_stream.query(f"COPY (SELECT n + 1 AS n FROM '{name}') TO '{name}'")
    assert rows(f"SELECT MIN(n) AS a, COUNT(*) AS b FROM '{name}'") == [{"a": 1, "b": 100000}]


def test_a_full_disk_is_named():
    assert "cannot write /dev/full" in refusal("COPY 'sales.csv' TO '/dev/full' (FORMAT parquet)")


def test_a_binary_format_takes_one_answer_and_no_terminal():
    destination = Destination(io.BytesIO(), "memory")
    show("SELECT 1", destination, "arrow")
    with pytest.raises(OutputError, match="holds only one"):
        show("SELECT 2", destination, "arrow")
    reader, terminal = os.openpty()
    assert "not written to a terminal" in refusal(f"COPY 'sales.csv' TO '{os.ttyname(terminal)}' (FORMAT parquet)")
    os.close(reader)
    os.close(terminal)


@pytest.mark.parametrize(("name", "undo"), [("o.gz", gzip.decompress), ("o.zst", cramjam.zstd.decompress)])
def test_compressed_text_can_be_taken_back_and_is_whole_while_it_grows(folder, name, undo):
    destination = open_destination(name)
    show("SELECT 1 AS a", destination, "csv")
    size = destination.size
    destination.write(b"half an answer")
    destination.take_back(size)
    destination.publish()
    destination.write(b"2\n")
    assert bytes(undo((folder / name).read_bytes())) == b"a\n1\n2\n"
    destination.close()


def test_the_ending_of_o_chooses_the_format_unless_one_is_given(folder):
    assert command("-o", "o.parquet", "-c", "SELECT * FROM stream", stdin=SALES).returncode == 0
    assert duckdb.sql("FROM 'o.parquet'").fetchall() == TYPED
    assert command("-o", "o.csv", "--format", "jsonl", "-c", "SELECT 1 AS a").returncode == 0
    assert (folder / "o.csv").read_text() == '{"a":1}\n'


HARMLESS = ["-", "-5", "+1.5", "-1e-5", "-$12", "-1,5 €", "a=b"]
FORMULAS = ["=1+1", "@SUM(A1)", "-2+3", "+cmd|' /C calc'!A0", "\t=1"]


def test_formulas_get_one_note_or_an_apostrophe():
    def copy(values, **settings):
        result = sql_stream.query("COPY stream TO 'o.csv'", {"v": values, "n": [-1] * len(values)}, **settings)
        return [text for (text,) in duckdb.sql("SELECT v FROM read_csv('o.csv', quote='\"')").fetchall()], result.notes

    assert copy(HARMLESS) == (HARMLESS, [])
    texts, (note,) = copy(HARMLESS + FORMULAS)
    assert texts == HARMLESS + FORMULAS and "'=1+1'" in note and "--escape-formulas" in note
    assert copy(HARMLESS + FORMULAS, escape_formulas=True) == (HARMLESS + [f"'{each}" for each in FORMULAS], [])


def test_the_flag_escapes_names_and_list_items():
    sql = """SELECT TOP(v) AS "@t" FROM (SELECT '=a' AS v)"""
    done = command("--escape-formulas", "--format", "csv", "-c", sql)
    assert (done.stdout, done.stderr) == ("'@t_item,'@t_count,'@t_lower,'@t_upper\n'=a,1,1,1\n", "")


@pytest.mark.parametrize("target", ["STDOUT", "'/dev/stdout'"])
@pytest.mark.parametrize(("is_terminal", "expected"), [(False, b"\x1b[2J"), (True, rb"\x1b[2J")])
def test_a_copy_to_standard_output_keeps_its_place_and_is_escaped(monkeypatch, target, is_terminal, expected):
    written = type("Output", (io.BytesIO,), {"isatty": lambda self: is_terminal})()
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(written))
    print("before")
    sql_stream.query(f"COPY stream TO {target}", ["\x1b[2J"])
    assert written.getvalue() == b"before\nitem\n" + expected + b"\n"


def test_a_name_that_promises_another_format_gets_a_note(tmp_path):
    done = command("-o", tmp_path / "a.xlsx", "-c", f"SELECT 1; COPY (SELECT 1) TO '{tmp_path}/b.orc'")
    assert (
        "a.xlsx is written in the format table" in done.stderr and "b.orc is written in the format csv" in done.stderr
    )
