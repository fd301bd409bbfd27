from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sql_stream.errors import LimitError, QueryError
from sql_stream.language import KEYWORDS, CommandLineText, parse_script, predict_next, syntax
from sql_stream.language.lexer import tokenize
from sql_stream.language.words import RESERVED


def parse(text, **params):
    (statement,) = parse_script(text, params=params)
    if isinstance(statement, QueryError):
        raise statement
    return statement


def expression(text, **params):
    return parse(f"SELECT {text}", **params).items[0].expression


def test_every_clause():
    query = parse(
        """select country c, QUANTILE(ms, q=0.99) FILTER (WHERE ok) AS from FROM 'it''s/*.csv' /* ; */
        WEIGHT BY w WITH DELETIONS WHERE a GROUP BY 1, b HAVING n > 1 -- ;
        ORDER BY n DESC NULLS FIRST, c LIMIT 1_000 OFFSET 2 EMIT EVERY 2 MINUTES;"""
    )
    assert [item.alias for item in query.items] == ["c", "from"]
    assert query.items[1].expression.filter == expression("ok")
    assert query.source.pattern == "it's/*.csv"
    assert (query.weight, query.deletions, query.where) == (expression("w"), True, expression("a"))
    assert (len(query.group_by), query.having.span.text) == (2, "n > 1")
    assert [(each.descending, each.nulls_first) for each in query.order_by] == [(True, True), (False, False)]
    assert (query.limit, query.offset, query.emit.seconds) == (1000, 2, 120)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("EXPLAIN ANALYZE SELECT 1", syntax.Explain),
        ("DESCRIBE stream", syntax.Describe),
        ("DESCRIBE SELECT 1", syntax.Describe),
        ("SUMMARIZE READ('a', columns=['x', 'y'], header=false)", syntax.Summarize),
        ("show sketches", syntax.ShowSketches),
        ("CREATE OR REPLACE STREAM s AS SELECT * FROM stream", syntax.CreateStream),
        ("\ufeffSAVE SKETCH 'a' AS SELECT DISTINCT() FROM stream", syntax.SaveSketch),
    ],
)
def test_statements(text, kind):
    assert type(parse(text)) is kind


@pytest.mark.parametrize(
    ("text", "value"), [("= 512MB", "512MB"), ("= 2 GB", "2GB"), ("TO local", "local"), ("= -7", -7), ("= 'a'", "a")]
)
def test_settings(text, value):
    assert parse(f"SET Memory {text}").value.value == value


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("a OR b AND NOT c = 1", "a OR (b AND (NOT (c = 1)))"),
        ("a - b - c * d ^ 2", "(a - b) - (c * (d ^ 2))"),
        ("a || b + 1 LIKE c", "(a || (b + 1)) LIKE c"),
        ("a NOT BETWEEN 1 AND 2 AND b", "(NOT (a BETWEEN 1 AND 2)) AND b"),
        ("a != b IS NOT NULL", "NOT ((a <> b) IS NULL)"),
        ("-a::int", "-CAST(a AS INT)"),
        ("COUNT(DISTINCT(x))", "COUNT(DISTINCT x)"),
        ("CASE a WHEN 1 THEN end END", "CASE WHEN a = 1 THEN (end) END"),
        ("EXTRACT(YEAR FROM DATE '2024-01-01')", "date_part('year', '2024-01-01'::date)"),
        ("INTERVAL 5 MINUTES", "INTERVAL '5 minutes'"),
        ("SUBSTRING(for FROM for FOR for)", "substring(for, for, for)"),
        ("POSITION(position IN b)", "strpos(b, position)"),
        ("TRIM(LEADING both FROM leading)", "ltrim(leading, both)"),
        ("TRIM(leading, both)", "TRIM((both) FROM leading)"),
        ("CURRENT_DATE", "current_date()"),
        ("a IN [1, 2]", "a IN (1, 2)"),
    ],
)
def test_equivalent_expressions(text, same):
    assert expression(text) == expression(same)


def test_distinct_with_parentheses_is_the_sketch():
    assert expression("ROUND(DISTINCT(x))").arguments == (expression("DISTINCT(x)"),)


def test_a_negative_number_keeps_its_spelling():
    assert (expression("-1.10").value, expression("-1.10").spelling) == (-1.1, "-1.10")


@pytest.mark.parametrize("word", sorted((KEYWORDS - RESERVED) | {"COUNT", "NAME", "NUMBER", "STRING", "LEFT", "LABEL"}))
def test_unreserved_words_name_columns(word):
    query = parse(
        f"SELECT a, {word}, f({word}) FROM t WEIGHT BY {word} WHERE {word} > 1 GROUP BY {word} ORDER BY {word}"
    )
    assert [node.parts for node in query.walk() if isinstance(node, syntax.Name)] == [("a",)] + [(word,)] * 6


def test_a_keyword_is_an_alias_where_the_next_clause_needs_it_to_be():
    assert parse("SELECT a LIKE b escape LIMIT 1") == parse("SELECT a LIKE b AS escape LIMIT 1")
    assert parse("SELECT a LIKE b ESCAPE limit") == parse("SELECT a LIKE b ESCAPE (limit)")


def test_the_ending_of_a_union_belongs_to_all_of_it():
    query = parse("SELECT a FROM x UNION ALL (SELECT a FROM y LIMIT 1) ORDER BY a LIMIT 2")
    assert [query.limit, *(branch.limit for branch in query.source.branches)] == [2, None, 1]


def test_offset_may_come_before_limit():
    assert parse("SELECT 1 OFFSET 2 LIMIT 3") == parse("SELECT 1 LIMIT 3 OFFSET 2")


def test_text_must_be_unicode():
    with pytest.raises(QueryError, match="Unicode"):
        expression("$p", p="\ud800")


def test_a_source_alias_may_qualify_columns():
    assert parse("SELECT t.a.b FROM 'x' AS t WHERE T.c") == parse("SELECT a.b FROM 'x' WHERE c")


def test_parameters_are_values():
    query = parse(
        "SELECT $x FROM $p WHERE a IN $xs LIMIT $n", x="'; --", p="a b", xs=np.arange(2), n=CommandLineText("3")
    )
    assert query == parse("SELECT '''; --' FROM 'a b' WHERE a IN (0, 1) LIMIT 3")
    assert expression("$d", d=date(2024, 1, 2)).value == date(2024, 1, 2)
    assert expression("$zip", zip=CommandLineText("007")).value == "007"


def test_a_bad_statement_stands_as_its_error():
    first, error, last = parse_script("SELECT 1;;\nSELECT 1 +;\nSELECT 2", "q.sql")
    assert (first, last) == (parse("SELECT 1"), parse("SELECT 2"))
    assert str(error).startswith("q.sql, line 2, column 11: the statement ends too soon")


@pytest.mark.parametrize(
    ("text", "place", "advice"),
    [
        ("SELEC 1", "SELEC", "did you mean SELECT?"),
        ("SELECT x FORM stream", "FORM", "did you mean FROM?"),
        ("SELECT x FROM stream WERE x > 1", "WERE", "did you mean WHERE?"),
        ("SELECT x OVER () FROM a", "OVER", "follows a call"),
        ("SELECT 1 LIMIT 1 UNION ALL SELECT 2", "UNION", "brackets"),
        ("SELECT 1 UNION ALL BY NAME SELECT 2", "BY", "by position"),
        ("SELECT * FROM data.csv", ".", "single quotes"),
        ("SELECT a FROM b WHERE c WEIGHT BY d", "WEIGHT", "the order is"),
        ("SELECT f(a FROM b", "FROM", ") missing"),
        ("SELECT 'a", "'", "closing"),
        ('SELECT "a', '"', "closing"),
        ("SELECT 1 /* a", "/", "closing */"),
        ("SELECT CAST()", ")", "expected an expression"),
        ("SELECT 0x10", "0x10", "digit"),
        ("SELECT 1 LIMIT 1.5", "1.5", "whole number"),
        ("SELECT 1 EMIT EVERY 0 SECONDS", "0", "above zero"),
        ("SELECT TOP 5 a FROM b", "5", "LIMIT 5"),
        ("SELECT OVERLAP(x, in_a=a>1, in_b=a<3)", ">", "without a name"),
        ("SELECT a FROM b WHERE 1 <= a < 3", "<", "AND"),
        ("SELECT $x", "$x", "--param"),
    ],
)
def test_mistakes(text, place, advice):
    (error,) = parse_script(text)
    assert error.span.text == place
    assert advice in str(error)


@pytest.mark.parametrize("joint", [" AND ", " OR ", " + ", " || "])
def test_long_chains_stay_shallow(joint):
    assert expression(joint.join(["a"] * 2000)).depth < 20


@pytest.mark.parametrize(
    "text",
    [
        "SELECT " + "NOT " * 5000 + "a",
        "SELECT " + " - ".join(["a"] * 2000),
        "SELECT * FROM (" * 500 + "SELECT 1" + ") LIMIT 1" * 500,
        "SELECT " + "CASE " * 30 + "a" + " WHEN 1 THEN 1 WHEN 2 THEN 2 END" * 30,
        "SELECT " + "(" * 20_000 + "1" + ")" * 20_000,
        "SELECT 1" + " " * 1_000_000,
    ],
    ids=["not", "minus", "subqueries", "doubling", "brackets", "length"],
)
def test_limits_are_named(text):
    with pytest.raises(LimitError, match="limit of"):
        parse_script(text)


def predict(text):
    return predict_next(list(tokenize(text)))


def test_what_may_come_next():
    assert "SELECT" in predict("").keywords
    assert predict("SELECT a, ").expression and not predict("SELECT a, ").source
    assert predict("SELECT a FROM ").source and not predict("SELECT a FROM ").expression
    assert predict("SELECT a FROM t WEIGHT ").keywords == {"BY"}
    # After any name, LALR's merged states list THEN and DESC, which fit only in other places.
    assert not {"THEN", "DESC"} & predict("SELECT a ").keywords


@pytest.mark.parametrize("text", ["SELECT FROM ", "SELECT 'a", "SELECT " + "(" * 20_000], ids=["wrong", "open", "deep"])
def test_nothing_may_follow_a_mistake(text):
    assert not any(predict(text))


PIECES = [*sorted(KEYWORDS), *"()[],.*+-=<;'\"$\\", "a", "f(", "1", "1e999", "'x'", "$p", "$list", "::", "/*", "\0"]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=8).map(" ".join), st.integers(0, 12))
def test_any_text_gives_a_tree_or_an_error(text, cut):
    words = ["SELECT", "f(", "a", ")", "FROM", "t", "WHERE", "a", "IN", "(1)", "LIMIT", "1"]
    script = " ".join([*words[:cut], text, *words[cut + 1 :]])
    for statement in parse_script(script, params={"p": 1, "list": [1]}):
        assert isinstance(statement, syntax.Statement | QueryError)
        assert 0 <= statement.span.start <= statement.span.end <= len(script)
    assert predict(script).keywords <= KEYWORDS
