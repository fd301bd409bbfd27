"""Columns that are still text, as written in a file, and the errors that values and types give."""

from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl
import pytest

import sql_stream
from sql_stream.errors import BadRows, LimitError, QueryError
from sql_stream.expressions import list_functions, parse_duration
from sql_stream.language.words import RESERVED
from sql_stream.schema import Kind, Spelling, Type
from tests.expressions.evaluating import bound, evaluated

FRAME = pl.DataFrame(
    {
        "n": ["007", "10", "NA", None],
        "price": ["1,50", "2", "-", "10,25"],
        "day": ["03/04/2024", "13/01/2024", None, "NA"],
        "mixed": ["x", "5", "y", "6"],
        "ok": ["true", "FALSE", None, "true"],
        "big": [2**62, 1, 2**63 - 1, -(2**63)],
    }
)
TYPES = {
    "n": Type(Kind.INTEGER, Spelling()),
    "price": Type(Kind.NUMBER, Spelling(decimal=",")),
    "day": Type(Kind.DATE, Spelling(time_format="%d/%m/%Y")),
    "mixed": Type(Kind.TEXT, Spelling()),
    "ok": Type(Kind.BOOLEAN, Spelling()),
    "big": Type(Kind.INTEGER),
}


@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        ("n = 7", [True, False, None, None]),
        ("n = '7'", [False, False, False, None]),
        ("n IN ('007', 'NA')", [True, False, True, None]),
        ("n < '9'", [True, False, None, None]),
        ("n > price", [True, True, None, None]),
        ("n || '!'", ["007!", "10!", "NA!", None]),
        ("price // 4", [0.375, 0.5, None, 2.5625]),
        ("day = '2024-04-03'", [True, False, None, None]),
        ("day > '01/02/2024'", [True, False, None, None]),
        ("day = 'NA'", [False, False, None, True]),
        ("day + 1", [date(2024, 4, 4), date(2024, 1, 14), None, None]),
        ("NOT ok", [False, True, None, False]),
        ("COALESCE(n, 0)", ["007", "10", "0", "0"]),
        ("COALESCE(n, 0.5)", [7.0, 10.0, 0.5, 0.5]),
        ("COALESCE(n, price)", [7.0, 10.0, None, 10.25]),
        ("GREATEST(n, 9)", [9, 10, 9, 9]),
        ("IF(ok, 1, 'many')", ["1", "many", "many", "1"]),
        ("mixed ~ '^[0-9]' AND mixed > 5", [False, False, False, True]),
        ("mixed ~ '^[a-z]' OR mixed > 5", [True, False, True, True]),
        ("CASE WHEN mixed < 'a' THEN mixed + 1 ELSE 0 END", [0, 6, 0, 7]),
        ("COALESCE(big, mixed + 1) > 1", [True, False, True, False]),
        ("TRY_CAST(mixed AS INT)", [None, 5, None, 6]),
        ("big * 4", [2**64, 4, 2**65 - 4, -(2**65)]),
        ("ABS(big) + 1", [2**62 + 1, 2, 2**63, 2**63 + 1]),
        ("big // -1", [-(2**62), -1, 1 - 2**63, 2**63]),
        ("big IN (9223372036854775806, 1, 1e30)", [False, True, False, False]),
        ("TUMBLE(n - 8, '5 seconds')", [datetime(1969, 12, 31, 23, 59, 55), datetime(1970, 1, 1), None, None]),
        ("TUMBLE(day, INTERVAL 7 DAYS)", [datetime(2024, 3, 28), datetime(2024, 1, 11), None, None]),
    ],
)
def test_values(sql, expected):
    assert evaluated(sql, FRAME, TYPES) == expected
    assert evaluated(sql, FRAME.clear(), TYPES) == []


@pytest.mark.parametrize(
    ("sql", "rows", "column", "message"),
    [
        ("mixed + 1", [0, 2], "mixed", "'x' is not a number"),
        ("mixed <> 'x' AND mixed > 1", [2], "mixed", "'y' is not a number"),
        ("CASE WHEN mixed <> 'y' THEN mixed::int END", [0], "mixed", "'x' is not a number"),
        ("big::int", [0, 2, 3], "big", "does not fit INT"),
        ("big * big * 4", [2, 3], "big", "overflows"),
        ("1 // (n - 10)", [1], "n", "division by zero"),
        ("TO_TIMESTAMP(big)", [0, 2, 3], "big", "outside the years"),
        ("STRPTIME(day, '%d/%m/%Y')", [3], "day", "'NA' does not fit"),
    ],
)
def test_bad_values_name_their_rows(sql, rows, column, message):
    with pytest.raises(BadRows, match=message) as caught:
        evaluated(sql, FRAME, TYPES)
    assert (list(caught.value.rows), caught.value.column) == (rows, column)


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("n > 'many'", "not a number"),
        ("day > 'soon'", "not a date"),
        ("day * 2", "does not work on"),
        ("LOWR(n)", "did you mean LOWER"),
        ("LOWER(n, n)", r"LOWER\(text\)"),
        ("REGEXP_MATCHES(n, '(')", "not a regular expression"),
        ("REGEXP_MATCHES(n, mixed)", "must be constant"),
        ("DATE_TRUNC('mnth', day)", "did you mean month"),
        ("STRFTIME(day, '%Q')", "format"),
        ("n::integr", "did you mean INTEGER"),
        ("TUMBLE(day, '1 month')", "no fixed length"),
        ("TUMBLE(day, '0 seconds')", "longer than zero"),
        ("DATE '2024-02-30'", "not a date"),
        ("(n + 1)[1]", "a list is needed"),
    ],
)
def test_mistakes_are_found_before_any_row_is_read(sql, message):
    with pytest.raises(QueryError, match=message) as caught:
        bound(sql, TYPES)
    assert caught.value.span


def test_durations():
    assert parse_duration("1h 30 Minutes") == timedelta(minutes=90)
    assert parse_duration("250ms") == parse_duration("0.25 s")


@pytest.mark.parametrize(
    "sql",
    [
        "item IN (" + ", ".join(map(str, range(1, 5000))) + ")",
        " OR ".join(f"item = {each}" for each in range(1, 500)),
        " + ".join(["item"] * 1000) + " > 0",
        "item" + " - 0" * 94 + " > 0",
        "COALESCE(" * 94 + "item" + ", 0)" * 94 + " > 0",
        "CASE WHEN item >= 0 THEN " * 46 + "item > 0" + " END" * 46,
    ],
    ids=["in", "or", "sum", "minus", "calls", "case"],
)
def test_long_and_deep_expressions_run(sql):
    assert sql_stream.query(f"SELECT COUNT(*) AS n FROM RANGE(3) WHERE {sql}").rows() == [{"n": 2}]
    assert len(sql_stream.query(f"SELECT {sql}, COUNT(*) FROM RANGE(3) GROUP BY 1").rows()) == 2


@pytest.mark.parametrize("step", ["a{0} + 1", "a{0} + a{0}"])
def test_aliases_cannot_pass_the_limits(step, monkeypatch):
    monkeypatch.setattr("sql_stream.expressions.binder._MOST_NODES", 2000)
    items = [f"{step.format(place)} AS a{place + 1}" for place in reversed(range(400 if step.endswith("1") else 18))]
    with pytest.raises(LimitError, match="limit of"):
        sql_stream.query(f"SELECT {', '.join(items)}, item AS a0 FROM RANGE(3)")


def test_the_manual_lists_every_function_and_reserved_word():
    manual = (Path(__file__).parents[2] / "docs/expressions.md").read_text(encoding="utf-8")
    for function in list_functions().values():
        aliases = ", ".join(f"`{alias.upper()}`" for alias in function.aliases)
        assert f"| `{function.signature}` | {function.help} | {aliases} |" in manual
    assert all(f"`{word}`" in manual for word in RESERVED)
