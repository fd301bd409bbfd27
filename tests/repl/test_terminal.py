import os
import re
import shlex
import signal
import sys

import pytest

from sql_stream.language import parse_script, syntax
from tests.repl.terminal import COMMAND, CTRL_C, CTRL_D, CTRL_R, Terminal


@pytest.fixture
def start(tmp_path):
    (tmp_path / "t.csv").write_text("city,ms\n東京,5\n東京,7\n\x1b[2Jx,9\n")
    started = []

    def terminal(shell_command, **environment):
        started.append(Terminal(shell_command, tmp_path, **environment))
        return started[-1]

    yield terminal
    for each in started:
        each.close()


def test_a_first_visit(start, tmp_path):
    terminal = start(f"exec {COMMAND}")
    terminal.wait_for_prompt()
    suggested = re.search(r"SELECT .*?;", terminal.text, re.DOTALL)[0]
    answer = terminal.enter(suggested.replace("\n", "\r"), "1,000,000 rows read")
    assert "█" in answer and "±" in answer
    assert "did you mean HEAVY?" in terminal.enter("SELECT HEVY() FROM RANGE(3);", "error:")
    terminal.enter(".open t.csv", "city, ms")
    assert re.search(r"ms +│ integer", terminal.enter("DESCRIBE stream;", "delimiter=','"))

    terminal.type("SELECT QUANT\t")
    terminal.wait_for("QUANTILE(x, q=")
    terminal.type("m\t, q=1) AS slowest FROM stream;\r")
    terminal.wait_for("3 rows read")

    pasted = "\x1b[200~.mode csv\nSELECT city\nFROM stream;\n.timer off\n\x1b[201~"
    assert r"\x1b[2Jx" in terminal.enter(pasted, "The timer is off.")

    terminal.type(f"\x0c{CTRL_R}slowe\r\r")
    terminal.wait_for("slowest_lower")
    terminal.wait_for_prompt()
    terminal.type(CTRL_D)
    assert terminal.exit_code() == 0
    assert "+.open t.csv" in (tmp_path / "state/sql-stream/history").read_text()


def test_ctrl_c_shows_the_estimates_and_keeps_the_session(start):
    terminal = start(f"exec {COMMAND} --threads 1")
    terminal.wait_for_prompt()
    terminal.type("SELECT DISTINCT() FROM RANGE(1000000000000);\r")
    terminal.wait_for("so far:")
    assert re.search(r"pass 1 of 1 · .* rows · .*/s", terminal.text)
    terminal.type(CTRL_C)
    terminal.wait_for("partial:")
    assert "±" in terminal.text and "so far:" not in terminal.text
    terminal.enter("SELECT 6 * 7 AS n;", "42")
    terminal.child.kill(signal.SIGTERM)
    assert terminal.exit_code() == 143


ENDLESS = "RANGE(1000000000000)"
# Each statement, and what it shows while it runs. One that makes no long pass shows only its answer.
RUNNING = {
    f"SUMMARIZE {ENDLESS};": "q50",
    f"SELECT item % 2 AS k, TOP(item % 5), DISTINCT(item) / COUNT(*) FROM {ENDLESS} GROUP BY k;": "so far:",
    f"SELECT MAX(n) FROM (SELECT item % 2, COUNT(*) AS n FROM {ENDLESS} GROUP BY 1);": "pass 1 of",
    f"SELECT COUNT(*) AS n FROM {ENDLESS} GROUP BY ROLLUP (item % 2);": "pass 1 of",
    f"SELECT item FROM {ENDLESS} WHERE item % 7 > 8;": "pass 1 of",
    f"EXPLAIN ANALYZE SELECT DISTINCT(item) FROM {ENDLESS};": "pass 1 of",
    f"SAVE SKETCH 'a.sketch' AS SELECT DISTINCT(item) FROM {ENDLESS};": "pass 1 of",
    f"COPY (SELECT DISTINCT(item) FROM {ENDLESS}) TO 'a.parquet';": "pass 1 of",
}
BRIEF = {
    f"EXPLAIN SELECT DISTINCT(item) FROM {ENDLESS};": "hll",
    "EXPLAIN TRACE SELECT MAJORITY(item) FROM RANGE(3);": "3 rows",
    f"DESCRIBE {ENDLESS};": "integer",
    "SET seed = 1; CREATE STREAM s AS SELECT 1; DROP STREAM s; SHOW SKETCHES;": " rows · ",
}


def test_every_statement_runs_with_the_preview_on(start, tmp_path):
    kinds = {type(each) for sql in (*RUNNING, *BRIEF) for each in parse_script(sql)}
    assert kinds >= set(syntax.Statement.__subclasses__())
    at_once = "import sql_stream.output.screen.progress as p, sql_stream.stop_signals as s, sql_stream.command as c\n"
    at_once += "p._QUIET_SECONDS = s._ECHO_SECONDS = 0; c.main()"
    terminal = start(f"exec {shlex.join([sys.executable, '-c', at_once, '--threads', '1'])}")
    for sql, shown in RUNNING.items():
        terminal.enter(".timer on", "The timer is on.")
        terminal.type(sql + "\r")
        terminal.wait_for(shown)
        terminal.type(CTRL_C)
        terminal.wait_for("Stopped.")
    for sql, shown in BRIEF.items():
        terminal.type(f"\x0c{sql}\r")
        terminal.wait_for(shown)
    assert "error:" not in terminal.raw and sorted(os.listdir(tmp_path)) == ["state", "t.csv"]


def test_a_long_result_shows_its_ends_and_can_be_drawn(start):
    terminal = start(f"exec {COMMAND}")
    terminal.enter(".rows 4", "up to 4")
    shown = terminal.enter("SELECT item, SUM(item) * 1000 AS n FROM RANGE(100) GROUP BY item;", "100 rows read")
    assert re.search(r"1 │  1,000\n… 96 more rows, 100 in all\n  98 │ 98,000\n  99 │ 99,000", shown)
    assert "99,000 ┤" in terminal.enter(".chart", "n by item")


def test_piped_data_can_be_asked_twice_and_no_color_is_kept_to(start):
    terminal = start(f"cat t.csv | {COMMAND} -i", NO_COLOR="1")
    terminal.enter("SELECT SUM(ms) * 100 FROM stream;", "2,100")
    assert "東京" in terminal.enter("SELECT TOP(city) FROM stream;", "█")
    assert not re.search(r"\x1b\[(\d+;)*(3\d|4\d|9\d)(;\d+)*m", terminal.raw)
    terminal.type("\\q\r")
    assert terminal.exit_code() == 0


def test_a_live_answer_is_redrawn_in_place(start, tmp_path):
    os.mkfifo(tmp_path / "feed")
    sql = "SELECT COUNT(*) * 111 AS total FROM stream EMIT EVERY 1 ROWS"
    terminal = start(f"exec {COMMAND} --input-format lines -c '{sql}' < feed")
    with open(tmp_path / "feed", "wb", buffering=0) as feed:
        for total in ("111", "222"):
            feed.write(b"a\n")
            terminal.wait_for(total)
    assert terminal.exit_code() == 0
    assert terminal.text.split() == ["total", "─────", "222"]


def test_open_windows_are_redrawn_and_closed_ones_stay(start, tmp_path):
    os.mkfifo(tmp_path / "feed")
    sql = "SELECT COUNT(*) * 111 AS total FROM stream GROUP BY TUMBLE(ts, '1 minute') EMIT EVERY 1 ROWS"
    terminal = start(f'exec {COMMAND} --input-format jsonl -c "{sql}" < feed')
    with open(tmp_path / "feed", "wb", buffering=0) as feed:
        for ts, shown in ((1, "111\n(1 row"), (2, "222\n(1 row"), (200, "222\n  111\n(1 row"), (201, "222\n  222\n(1")):
            feed.write(b'{"ts": %d}\n' % ts)
            terminal.wait_for(shown)
    assert terminal.exit_code() == 0
    assert terminal.text.split() == ["total", "─────", "222", "222"]


def test_a_slow_pipe_gives_the_prompt_at_once_and_a_hint_while_a_query_waits(start, tmp_path):
    os.mkfifo(tmp_path / "feed")
    terminal = start(f"exec {COMMAND} -i < feed")
    with open(tmp_path / "feed", "wb", buffering=0) as feed:
        feed.write(b"x,y\n600,a\n54,b\n")
        terminal.wait_for_prompt()
        assert "standard input: x, y" in terminal.text
        terminal.type("SELECT SUM(x) FROM stream;\r")
        terminal.wait_for("EMIT EVERY 2 SECONDS")
        terminal.type(CTRL_C)
        terminal.wait_for("654")


def test_following_from_the_prompt(start, tmp_path):
    terminal = start(f"exec {COMMAND} t.csv")
    terminal.enter("SET follow = true;", "SET follow")
    terminal.type("SELECT SUM(ms) + 700 AS total FROM stream EMIT EVERY 0.1 SECONDS;\r")
    terminal.wait_for("721")
    with open(tmp_path / "t.csv", "a") as file:
        file.write("Oslo,100\n")
    terminal.wait_for("821")
    terminal.type(CTRL_C)
    terminal.wait_for("Stopped.")
    terminal.enter("SET follow = false; SELECT COUNT(*) FROM stream;", "4 rows read")
