import pytest

from tests.running import command


@pytest.fixture
def run(tmp_path):
    (tmp_path / "report.sql").write_text("SELECT 1;\n")
    (tmp_path / "t.csv").write_text("a\n1\n")
    return lambda *arguments, **options: command(*arguments, cwd=tmp_path, **options)


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (["t.csv", "SELECT a FROM stream WHERE a = '1'"], "sql-stream -c \"SELECT a FROM stream WHERE a = '1'\" t.csv"),
        (["report.sql", "t.csv"], "sql-stream -f report.sql t.csv"),
        (["t.csv"], "sql-stream -c 'SELECT COUNT(*) FROM stream' t.csv"),
        (["-c", "SELECT 1", "AS", "n"], "in quotes"),
    ],
)
def test_the_error_shows_the_right_command(run, arguments, shown):
    done = run(*arguments)
    assert (done.returncode, done.stdout) == (2, "") and shown in done.stderr


def test_a_file_that_is_not_read_gets_a_note(run):
    done = run("-c", "SELECT 1", "t.csv")
    assert done.returncode == 0 and "t.csv was not read" in done.stderr


def test_the_text_of_a_script_can_still_be_queried(run):
    done = run("report.sql", "--format", "csv", stdin="SELECT COUNT(*) AS n FROM READ(stream, format='words')")
    assert (done.stdout, done.stderr) == ("n\n2\n", "")
