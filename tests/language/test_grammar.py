"""The grammar file, as Lark reads it by itself and as it is stored."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from lark import Lark, UnexpectedInput
from lark.parsers.lalr_parser_state import ParserState

from sql_stream.language import parse_script
from sql_stream.language.grammar_compiler import compile_grammar
from sql_stream.language.tables import GRAMMAR_FILE, TABLES_FILE, compute_checksum

GRAMMAR = GRAMMAR_FILE.read_text(encoding="utf-8")
EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.sql"))


@pytest.fixture(scope="module", params=[{"parser": "lalr"}, {}], ids=["lalr", "default"])
def plain_lark(request):
    return Lark(GRAMMAR, **request.param)


def test_lark_alone_parses_the_examples(plain_lark):
    assert EXAMPLES
    for script in ["SELECT 1", "select notes n from t -- ;", *(path.read_text() for path in EXAMPLES)]:
        assert len(plain_lark.parse(script).children) == len(parse_script(script))


@pytest.mark.parametrize("text", ["SELECT", "SELECT 1 +", "SELECT a,, FROM t", "SELECT 'a", "SELECT * FROM a JOIN b"])
def test_lark_alone_refuses_mistakes(plain_lark, text):
    with pytest.raises(UnexpectedInput):
        plain_lark.parse(text)


def test_larks_parser_builds_the_tree(monkeypatch):
    results, feed_token = [], ParserState.feed_token

    def record(*arguments):
        results.append(feed_token(*arguments))
        return results[-1]

    monkeypatch.setattr(ParserState, "feed_token", record)
    (statement,) = parse_script("SELECT 1")
    assert results[-1][0][0] is statement


def test_the_stored_tables_are_current():
    current = {"checksum": compute_checksum(GRAMMAR), "tables": compile_grammar(GRAMMAR)}
    assert json.loads(TABLES_FILE.read_text()) == current, "run python -m sql_stream.language"


def test_parsing_leaves_the_rest_of_lark_unloaded_until_it_is_used():
    code = """import sys, sql_stream.language as language
language.parse_script('SELECT 1')
assert 'lark.load_grammar' not in sys.modules
import lark
assert not hasattr(lark, 'nonsense') and lark.__version__
from lark import *
assert Lark('start: "a"', parser='lalr').parse('a') == Tree('start', [])
assert language.parse_script('SELECT 2')[0].items"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_keyword_or_operator_is_added_in_the_grammar_alone_and_is_not_reserved(tmp_path):
    """The stored tables are left stale, so this also shows that they are not used then."""
    changed = GRAMMAR.replace('("HAVING"i expression)', '(("HAVING"i | "KEEP"i | "NAME"i) expression)')
    (tmp_path / "sql.lark").write_text(changed.replace('!joiner: "||"', '!joiner: ("||" | "<+>")'))
    (tmp_path / "tables.json").write_bytes(TABLES_FILE.read_bytes())
    code = """import sys, sql_stream.grammar
sql_stream.grammar.__file__ = sys.argv[1]
from sql_stream.language import parse_script as parse
assert parse("SELECT a <+> b")[0].items[0].expression.operator == "<+>"
for word in ("keep", "name"):
    for text, same in [
        ("SELECT a FROM t X X > 1", 'SELECT a FROM t HAVING (X) > 1'),
        ("SELECT X, a X FROM X", 'SELECT (X), a AS X FROM "X"'),
        ("SELECT X.a FROM t X LIMIT 5", "SELECT a FROM t LIMIT 5"),
        ("SELECT X.a FROM t X ORDER BY X", "SELECT a FROM t ORDER BY X"),
    ]:
        assert parse(text.replace("X", word)) == parse(same.replace("X", word)), text"""
    subprocess.run([sys.executable, "-c", code, tmp_path / "__init__.py"], check=True)
