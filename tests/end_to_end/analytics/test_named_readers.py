import pytest

from tests.running import command, refusal, rows


@pytest.fixture(autouse=True)
def among_files(folder, monkeypatch):
    (folder / "bare.txt").write_text("title\n1;NA;03/02/2024\n2;3,5;04/02/2024\n")
    (folder / "ragged.txt").write_text("a|b\n1|x\n2|y|z\n")
    (folder / "lines.txt").write_text('{"a": 1}\n{"a": 2}\n')
    (folder / "array.txt").write_text('[{"a": 3}]')
    monkeypatch.chdir(folder)


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT count(*), sum(n) FROM read_parquet(['t.parquet', 't.par*'])",
        "SELECT * FROM read_csv_auto('t.csv', filename=true, sample_size=-1) WHERE id < 3",
        "SELECT n FROM read_csv('t.csv', all_varchar=true, header := true) ORDER BY n LIMIT 30",
        "SELECT number, sum(n) FROM read_csv('t.csv', names=['first', 'number']) GROUP BY 1",
        "SELECT column0, column1 + 1, month(column2) FROM read_csv('bare.txt', skip=1, header=false, sep=';', "
        "nullstr='NA', decimal_separator=',', dateformat='%d/%m/%Y')",
        "SELECT * FROM read_csv('ragged.txt', delim='|', ignore_errors=true)",
        "SELECT a FROM read_json(['lines.txt', 'array.txt'])",
        "SELECT a FROM read_ndjson('lines.txt')",
        "SELECT a FROM read_json_auto('array.txt', format='array')",
    ],
)
def test_the_same_rows_as_duckdb(agrees, sql):
    agrees(sql, files=["t.parquet"])


def test_read_takes_a_list_too():
    assert rows("SELECT COUNT(*) AS n FROM READ(['t.csv', 't.parquet'])") == [{"n": 800}]


def test_a_pipe_that_a_script_reads_twice_is_kept():
    sql = "SELECT SUM(n) AS s FROM read_csv(stream, header=true);" * 2
    assert command("--format", "jsonl", "-c", sql, stdin="n\n1\n2\n").stdout.replace(" ", "") == '{"s":3}\n' * 2


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("read_csv('t.csv', null_padding=false)", "null_padding=false"),
        ("read_csv('t.csv', types=['INT'])", "CAST"),
        ("read_csv('t.csv', columns={'a': 'INT'})", "names=['a', 'b']"),
        ("read_csv('t.csv', delimm=',')", "did you mean delim"),
        ("read_csv('t.csv', sep=',', delim=';')", "another"),
        ("read_csv('t.csv', names=['n'])", "same name"),
        ("read_parquet('t.parquet', header=true)", "no option header"),
        ("read_parquet('t.csv')", "Parquet"),
        ("read_csv([])", "list of paths"),
        ("read_csv(['t.csv', 'missing.csv'])", "missing.csv"),
    ],
)
def test_refusals(source, words):
    assert words in refusal(f"FROM {source}")
