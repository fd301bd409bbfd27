import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sql_stream.language.lexer import is_complete, scan_text, tokenize


def test_kinds():
    tokens = tokenize("""é1 'it''s' "a""b" 1_0.5e3 5MB $p <= /* ; */ # -- x""")
    kinds = ["word", "string", "quoted", "number", "size", "parameter", "symbol", "symbol"]
    assert [token.kind for token in tokens] == kinds


@pytest.mark.parametrize(("text", "kind"), [("'a'';\nb", "string"), ('"a', "quoted"), ("/*/ a;", "comment")])
def test_what_is_not_closed_runs_to_the_end(text, kind):
    _, last = tokenize(f"SELECT {text}")
    assert (last.kind, last.text, last.unclosed) == (kind, text, True)


@settings(derandomize=True, deadline=None)
@given(st.text() | st.text("'\"/*-\n .1e_a$;"))
def test_every_character_is_in_one_token(text):
    tokens = list(scan_text(text))
    assert "".join(token.text for token in tokens) == text
    assert all(text[token.start : token.end] == token.text for token in tokens)


def test_is_complete():
    assert all(map(is_complete, ["SELECT 1;", "SELECT 1; -- done\n"]))
    assert not any(map(is_complete, ["", "SELECT ';", "SELECT 1 -- ;", "SELECT 1; /* ;", "SELECT 1; SELECT"]))
