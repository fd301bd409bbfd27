"""The command as a user's script sees it. Only what needs a process of its own starts one."""

import json
import os
import resource
import signal
import subprocess
import sys

import pytest

from sql_stream.command.arguments import parse_arguments
from sql_stream.command.run_scripts import run

COMMAND = [sys.executable, "-m", "sql_stream"]
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
BAD_SUM = "SELECT SUM(n) FROM 'bad.csv'"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bad.csv").write_text("n,m\n1,1\noops,2\n")

    def run_here(*arguments):
        try:
            code = run(parse_arguments([*arguments, "bad.csv"]), terminated=lambda: False)
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run_here


def spawn(*arguments, stdin="", **options):
    return subprocess.run([*COMMAND, *arguments], input=stdin, capture_output=True, text=True, timeout=60, **options)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--thread", "2"], "did you mean --threads?"),
        (["--threads", "0"], "threads must be"),
        (["--memory", "lots"], "512MB"),
        (["--format", "xml"], "markdown"),
        (["--input-format", "xls"], "parquet"),
        (["--on-error", "ignore"], "'skip'"),
        (["--param", "x"], "NAME=VALUE"),
        (["-f", "missing.sql"], "missing.sql"),
        (["-c", "SELECT '\udcff'"], "UTF-8"),
        (["-"], "one of several files"),
    ],
)
def test_wrong_usage(command, arguments, named):
    code, out, err = command("-c", "SELECT 1", *arguments)
    assert (code, out) == (2, "") and named in err


def test_on_error_drops_the_bad_rows_of_stream(command):
    arguments = ["--format", "csv", "-c", "SELECT SUM(n) AS n FROM stream"]
    code, _, err = command(*arguments)
    assert code == 1 and "line 3" in err and "--on-error skip" in err
    code, out, err = command("--on-error", "skip", *arguments)
    assert (code, out) == (0, "n\n1\n") and "skipped" in err


def test_scripts_run_in_order_in_one_session(command, tmp_path):
    (tmp_path / "q.sql").write_bytes("SELECT COUNT(*) AS n\r\nFROM few;".encode("utf-16"))
    made = "CREATE STREAM few AS SELECT * FROM RANGE(3)"
    assert command("--format", "csv", "-c", made, "-f", "q.sql", "-c", "SELECT 1 AS x")[:2] == (0, "n\n3\nx\n1\n")


def test_a_script_stops_at_its_first_error_unless_told_to_keep_going(command, tmp_path):
    (tmp_path / "q.sql").write_text("SELECT 1 AS a;\nSELECT HEVY(m) FROM stream;\nSELECT (;\nSELECT 2 AS b;")
    code, out, err = command("--format", "csv", "-f", "q.sql")
    assert (code, out) == (1, "a\n1\n") and "q.sql, line 2, column 8" in err and "^" in err and "HEAVY" in err
    code, out, err = command("--format", "csv", "-f", "q.sql", "--keep-going")
    assert (code, out, err.count("error:")) == (1, "a\n1\nb\n2\n", 2)


def test_a_parameter_is_only_a_value(command):
    value = "x'; SELECT 2; --=$b"
    _, out, _ = command("--format", "jsonl", "--param", f"a={value}", "--param", "b=2", "-c", "SELECT $a a, $b + 1 b")
    assert json.loads(out) == {"a": value, "b": 3}


def test_a_traceback_needs_debug(command):
    assert "Traceback" not in command("-c", BAD_SUM)[2]
    assert "Traceback" in command("-c", BAD_SUM, "--debug")[2]


def test_a_failure_keeps_the_old_output(command, tmp_path):
    (tmp_path / "out").write_text("old")
    arguments = ["--format", "csv", "-o", "out", "-c", "SELECT 1 AS a", "-c", BAD_SUM]
    assert command(*arguments)[0] == 1 and (tmp_path / "out").read_text() == "old"
    assert command(*arguments, "--keep-going")[0] == 1 and (tmp_path / "out").read_text() == "a\n1\n"
    assert sorted(os.listdir()) == ["bad.csv", "out"]


def test_a_full_disk_keeps_the_old_output(tmp_path):
    (tmp_path / "out").write_text("old")
    done = spawn(
        *("-o", "out", "-c", "SELECT * FROM RANGE(100000)"),
        cwd=tmp_path,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000)),
    )
    assert done.returncode == 1 and done.stderr.startswith("error: cannot write out")
    assert os.listdir(tmp_path) == ["out"] and (tmp_path / "out").read_text() == "old"


def test_statements_from_standard_input_and_answers_to_dev_stdout(tmp_path):
    (tmp_path / "log").write_text("before\n")
    with open(tmp_path / "log", "a") as log:
        arguments = [*COMMAND, "--format", "csv", "-o", "/dev/stdout"]
        subprocess.run(arguments, input=b"SELECT 1 AS a;", stdout=log, check=True, timeout=60)
    assert (tmp_path / "log").read_text() == "before\na\n1\n"


def test_silent_when_the_reader_goes_away():
    with subprocess.Popen([*COMMAND, "-c", "SELECT * FROM RANGE(1000000000000)"], **PIPES) as child:
        child.stdout.readline()
        child.stdout.close()
        assert (child.wait(60), child.stderr.read()) == (0, b"")


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_gives_the_answer_so_far(number, code):
    sql = "SELECT COUNT(*) AS n FROM stream EMIT EVERY 2 ROWS"
    arguments = [*COMMAND, "--format", "jsonl", "--input-format", "lines", "-c", sql]
    with subprocess.Popen(arguments, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL), **PIPES) as child:
        os.write(child.stdin.fileno(), b"a\nb\nc\n")
        assert child.stdout.readline() == b'{"n":2}\n'
        child.send_signal(number)
        assert child.wait(60) == code
        assert json.loads(child.stdout.read())["n"] in (2, 3) and child.stderr.read().startswith(b"partial:")


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"polars", "numpy"}),
        (["--version"], {"polars", "numpy"}),
        (["-c", "SELECT TOP(), DISTINCT() FROM RANGE(9000)"], {"prompt_toolkit", "wcwidth", "scipy"}),
    ],
)
def test_what_start_up_leaves_out(arguments, unwanted):
    done = spawn(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "argparse" in imported and not imported & unwanted
