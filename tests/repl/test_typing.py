"""Completion, highlighting and the commands, without a terminal."""

from dataclasses import fields

import pytest
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document

from sql_stream.errors import QueryError
from sql_stream.output.display import Display
from sql_stream.output.files.destination import open_destination
from sql_stream.output.terminal import Style, width_of
from sql_stream.plugin import Answer, Method, Number, Plan, State
from sql_stream.repl import Repl
from sql_stream.repl.commands import COMMANDS, run_command
from sql_stream.repl.completion import SqlCompleter
from sql_stream.repl.entry_text import is_ready, split_entry
from sql_stream.repl.help import function_help, topic_help
from sql_stream.repl.highlighting import Highlighter
from sql_stream.repl.topics import TOPICS
from sql_stream.session import Session
from sql_stream.sources.request import Options


class Wobble(Method):
    """It promises nothing."""

    summary = "a stranger's \x1b[2J function"
    parameters = (Number("swing", "how far", 3),)

    def plan(self):
        return Plan(State, bytes=1, guarantee="none")

    def answer(self, state):
        return Answer(0)


@pytest.fixture
def repl(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hits.csv").write_text("country,ms,Berri 1\nDE,5,1\nFR,7,2\n")
    (tmp_path / "old logs").mkdir()
    (tmp_path / "old logs/it's.csv").write_text("colour,size\nred,1\n")
    with Session([(tmp_path / "hits.csv").relative_to(tmp_path)]) as session:
        session.register("wobble.basic", Wobble)
        yield Repl(session, Display(open_destination(None)), {"limit": 1}, debug=False)


def offered(repl, text):
    before, _, after = text.partition("|")
    asked = CompleteEvent(completion_requested=True)
    return [
        each.text for each in SqlCompleter(repl.catalog).get_completions(Document(before + after, len(before)), asked)
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sel", ["select"]),
        ("SELECT 1; SELECT ms FR", ["FROM"]),
        ("SELECT ms FROM stream GROUP ", ["BY"]),
        ("SELECT HEAV", ["HEAVY("]),
        ("SELECT UNN", ["UNNEST("]),
        ("SELECT UNNEST(countr", ["country"]),
        ("SELECT * FROM stream, UNN", ["UNNEST("]),
        ("SELECT * FROM read_csv('hi", ["hits.csv'"]),
        ("SELECT * FROM read_csv('hits.csv', del", ["delim="]),
        ("SELECT h.co| FROM 'hits.csv' AS h", ["country"]),
        ("WITH slow AS (SELECT 1) SELECT * FROM sl", ["slow"]),
        ("COPY stream TO STD", ["STDOUT"]),
        ("SELECT WOBBLE(ms, sw", ["swing="]),
        ("SELECT WOBBLE(ms, method=", ["'basic'"]),
        ("SELECT DISTINCT(ms, method='th", ["'theta'"]),
        ("SELECT DISTINCT(ms, eps=0.1, eps", []),
        ("SELECT DISTINCT(HEAV", []),
        ("SELECT ber", ['"Berri 1"']),
        ("SELECT colo| FROM 'old logs/it''s.csv'", ["colour"]),
        ("SELECT ite| FROM RANGE(5)", ["item"]),
        ("SELECT ite| FROM (SELECT item FROM RANGE(5))", ["item"]),
        ("SELECT colo| FROM 'missing.csv'", []),
        ("SELECT ms AS delay FROM stream ORDER BY dela", ["delay"]),
        ("SELECT * FROM st", ["stream"]),
        ("SELECT * FROM 'h", ["hits.csv'"]),
        ("SELECT * FROM READ('old logs/", ["old logs/it''s.csv'"]),
        ("SELECT * FROM READ('hits.csv', on_error=", ["'fail'", "'skip'"]),
        ("SELECT * FROM stream WHERE country = 'h", []),
        ("SELECT * FROM stream LIMIT $", ["$limit"]),
        ("SELECT 1 -- sel", []),
        ("SELECT 1 /*/ sel", []),
        ("SELECT 1 /* ; */ FR", ["FROM"]),
        ("SELECT * FROM stream LIMIT $l", ["$limit"]),
        ("SET memory = 5G", []),
        ("SET se", ["seed"]),
        (".sc", [".schema"]),
        ("\\ti", ["\\timing"]),
        (".mode js", ["json", "jsonl"]),
        (".open o", ["old logs/"]),
        (".help wob", ["wobble"]),
    ],
)
def test_completion(repl, text, expected):
    assert offered(repl, text) == expected


def test_nested_keys_are_offered(repl, tmp_path):
    (path := tmp_path / "t.jsonl").write_text('{"req": {"url": "/", "user agent": "x"}, "n": 1}\n')
    assert offered(repl, f"SELECT req.| FROM '{path}'") == ["url", '"user agent"']
    assert offered(repl, f"SELECT req.ur| FROM '{path}'") == ["url"]


def test_every_option_of_read_is_offered(repl):
    assert offered(repl, "SELECT * FROM READ('hits.csv', ") == [f"{option.name}=" for option in fields(Options)]


def test_completion_survives_every_prefix(repl):
    text = "SELECT \"a, TOP(x, [1]) ) FILTER (WHERE) FROM (SELECT * FROM READ('', a=)) /* ; */ FROM; .open \0"
    for cut in range(len(text) + 1):
        assert all(offered(repl, f"{text[:cut]}|{text[cut:]}"))


def test_highlighting_follows_text_across_lines():
    line = Highlighter(["top"]).lex_document(Document("select top(top), 'a\nfrom' -- x"))
    assert [kind.rpartition(".")[2] for kind, text in line(0) if text.isalpha()] == ["keyword", "function", "word"]
    assert [kind.rpartition(".")[2] for kind, text in line(1) if text.strip()] == ["string", "comment"]


def test_a_command_stands_only_between_statements():
    entry = ".open it's.csv\nSELECT a\n.b, '\n.c';\n-- so\n\\q"
    assert split_entry(entry) == [".open it's.csv", "SELECT a\n.b, '\n.c';\n-- so\n", "\\q"]


def test_a_paste_may_hold_many_commands():
    assert split_entry(".timer\n" * 2000) == [".timer"] * 2000


def test_enter_runs_only_a_finished_entry():
    assert all(map(is_ready, ["", "-- so", "/* so */", "Exit;", ".open it's.csv", ".timer\nSELECT 1;"]))
    assert not any(map(is_ready, ["/* so", "SELECT 1", "SELECT ';", "SELECT 1; /* ;", ".timer\nSELECT 1"]))


def test_help_fits_and_is_escaped_for_every_function(repl):
    for name in repl.catalog.names():
        text = function_help(name, repl.catalog, Style(width=80))
        assert max(map(width_of, text.splitlines())) <= 80 and "\x1b" not in text
    assert "It promises nothing." in function_help("WOBBLE", repl.catalog, Style())
    assert "Example" in function_help("distinct.theta", repl.catalog, Style())


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        (".help", COMMANDS[-1].help),
        (".help bjkst", "Method bjkst"),
        (".help Count-Min", ".help heavy.count_min"),
        (".help EMIT  FINAL", "when it closes"),
        (".help group", "HAVING"),
        (".help --checkpoint", "what is new"),
        (".help chart", "by COLUMN"),
        (".sketches", "misra_gries"),
        ("\\dt", "hits.csv"),
        (".schema", "Berri 1"),
        ("\\d old logs/*.csv", "colour"),
        (".open old logs/it's.csv", "colour, size"),
        (".timer", "off"),
        (".rows 5;", "up to 5"),
    ],
)
def test_commands(repl, capsys, line, shown):
    run_command(repl, line)
    assert shown in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "said"),
    [(".shema", ".schema"), (".mode jsn", "json"), (".open", "FILE"), (".rows 0", "from 1"), (".help hevy", "HEAVY")],
)
def test_mistaken_commands(repl, line, said):
    with pytest.raises(QueryError, match=said):
        run_command(repl, line)


def test_help_covers_every_method_and_topic(repl):
    for name in (*repl.catalog.methods(), *(name for topic in TOPICS for name in topic.names)):
        assert max(map(width_of, topic_help(name, repl.catalog, Style(width=60)).splitlines())) <= 60


def test_chart_draws_the_last_answer(repl, capsys):
    with pytest.raises(QueryError, match="no result"):
        run_command(repl, ".chart")
    run_command(repl, ".output")
    repl.run_sql("SELECT * FROM stream; SET seed = 1")
    capsys.readouterr()
    run_command(repl, '.chart bars "Berri 1" by 2')
    assert capsys.readouterr().out.startswith("Berri 1 by ms\n5  1  █")
    repl.display.format_name = "csv"
    repl.run_sql("SELECT item FROM RANGE(100001)")
    with pytest.raises(QueryError, match="too large"):
        run_command(repl, ".chart")


def test_the_ending_of_output_chooses_the_format_for_as_long_as_it_lasts(repl, tmp_path):
    run_command(repl, ".output out.parquet")
    repl.run_sql("SELECT 1 AS n")
    run_command(repl, ".output")
    assert repl.session.query("SELECT n FROM 'out.parquet'").rows() == [{"n": 1}]
    assert repl.display.format_name == "table"


def test_read_and_output(repl, tmp_path):
    (tmp_path / "q.sql").write_text("SELECT SUM(ms) AS total FROM stream; SELECT $limit AS n")
    for line in (".mode csv", ".output out.csv", ".read q.sql", ".output"):
        run_command(repl, line)
    assert (tmp_path / "out.csv").read_text() == "total\n12\nn\n1\n"


def test_help_says_what_a_function_is_for(repl):
    purpose = repl.catalog.function("heavy").methods["misra_gries"].purpose
    assert purpose and " ".join(purpose.split()) in topic_help("HEAVY", repl.catalog, Style())
