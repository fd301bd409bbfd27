import csv
import io
import json
import re
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sql_stream.columns.polars_bridge import from_polars
from sql_stream.columns.python_values import to_python
from sql_stream.output import FORMATS
from sql_stream.output.terminal import CONTROLS
from sql_stream.output.text.column_text import spell_column
from sql_stream.output.text.value_text import text_of
from sql_stream.plugin import Answer
from sql_stream.result import Block, OutputColumn, Result
from sql_stream.schema import Kind, Spelling, Type, as_written
from tests.frames import type_of
from tests.output.results import ESTIMATE, USERS, WRITTEN, counts, heavy, made, plain, text

quickly = settings(derandomize=True, deadline=None, max_examples=60, database=None)
awkward = st.text(st.sampled_from("ab_ \t\r\n\"',|\\*`<>&[]=\x00\x01\x1b\x7f\x9b\u2028\u202eé日😀"), max_size=8)
tables = st.lists(st.tuples(awkward, awkward), min_size=1, max_size=5)


def strict_json(line):
    return json.loads(line, parse_constant=pytest.fail, parse_float=Decimal)


def table_of(rows):
    return plain(a=[row[0] for row in rows], b=[row[1] for row in rows])


@quickly
@given(tables, st.sampled_from([("csv", ","), ("tsv", "\t")]))
def test_delimited_text_reads_back(rows, dialect):
    written = io.StringIO(text(table_of(rows), dialect[0]), newline="")
    assert list(map(tuple, csv.reader(written, delimiter=dialect[1]))) == [("a", "b"), *rows]


@quickly
@given(tables)
def test_json_reads_back_and_holds_no_control_character(rows):
    expected = [{"a": a, "b": b} for a, b in rows]
    lines = text(table_of(rows), "jsonl")
    assert list(map(json.loads, lines.splitlines())) == json.loads(text(table_of(rows), "json")) == expected
    assert not re.search(f"[{CONTROLS}]", lines.replace("\n", ""))


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        ("a|b\\", r"a\|b\\"),
        ("user_id __x__", r"user_id \_\_x\_\_"),
        ("<b>&amp;[x](y)", r"\<b\>\&amp;\[x\](y)"),
        (" a\r\nb ", "&#32;a&#13;<br>b&#32;"),
        (None, ""),
    ],
)
def test_markdown_cells_are_only_text(value, cell):
    assert text(plain(x=pl.Series([value], dtype=pl.String)), "markdown") == f"| x |\n| --- |\n| {cell} |\n"


number_like = st.text("0123456789-+.e", max_size=6) | st.floats().map(repr) | st.integers(-(10**42), 10**42).map(str)


@quickly
@given(st.lists(number_like, max_size=30))
def test_written_text_is_a_json_number_only_where_that_spells_the_same(texts):
    texts += ["200", "007", "1.10", "-0", "-0.0", "0.00001", "1e-05", "1e-7", "1e+16", "9" * 40, "9" * 41, "NaN", "inf"]
    lines = text(made((OutputColumn("x", WRITTEN), pl.Series(texts))), "jsonl").splitlines()
    assert lines == [f'{{"x":{json.dumps(as_written(each))}}}' for each in texts]


def test_written_booleans_stay_text():
    column = OutputColumn("ok", Type(Kind.BOOLEAN, Spelling()))
    assert text(made((column, pl.Series(["True", None]))), "jsonl") == '{"ok":"True"}\n{"ok":null}\n'


UNUSUAL = [
    (float("inf"), "Infinity"),
    (float("-inf"), "-Infinity"),
    (float("nan"), "NaN"),
    (b"a\\\xff", "a\\x5C\\xFF"),
    (Decimal("12345678901234567890.10"), Decimal("12345678901234567890.10")),
    (2**100, 2**100),
    (True, True),
    (date(2024, 3, 1), "2024-03-01"),
    (datetime(2024, 3, 1, 10), "2024-03-01 10:00:00"),
    (datetime(2024, 3, 1, 10, 0, 0, 5000), "2024-03-01 10:00:00.005"),
    ([datetime(2024, 3, 1, 10, 0, 0, 5000, UTC)], ["2024-03-01 10:00:00.005+00:00"]),
    (time(1, 2, 3, 4), "01:02:03.000004"),
    (timedelta(days=1, seconds=5), "P1DT5S"),
    ([1.5, float("nan"), None], [Decimal("1.5"), "NaN", None]),
    ({"at": date(2024, 3, 1)}, {"at": "2024-03-01"}),
]


@pytest.mark.parametrize(("value", "expected"), UNUSUAL, ids=repr)
def test_a_value_is_spelled_alike_in_a_column_and_in_a_cell(value, expected):
    series = pl.Series([value, None])
    cells = [Answer(value, method="m"), Answer(None, method="m")]
    result = made((OutputColumn("x", type_of(series.dtype)), series), (OutputColumn("y", Type(Kind.OTHER), "m"), cells))
    first, second = map(strict_json, text(result, "jsonl").splitlines())
    assert (first["x"], first["y"]["value"], second["x"]) == (expected, expected, None)
    assert to_python(spell_column(from_polars(series))) == [text_of(value), None]


@pytest.mark.parametrize("format_name", FORMATS)
def test_cells_in_a_frame_print_as_answers_do(format_name):
    frame = pl.DataFrame([{"value": 4908, "lower": 4860, "upper": 4957, "confidence": 0.99, "exact": False}])
    assert text(made((USERS, frame)), format_name) == text(made((USERS, [ESTIMATE])), format_name)


def test_a_json_cell_has_six_keys():
    row = json.loads(text(made((USERS, [Answer(1, note="take care", method="hll")])), "jsonl"))
    assert list(row["users"]) == ["value", "lower", "upper", "confidence", "exact", "method"]


def test_lists_spread_over_rows_side_by_side():
    result = made(
        (OutputColumn("k", WRITTEN), pl.Series(["007", "8"])),
        (heavy("a"), [counts(("x", 5), (("y", None), 2)), counts()]),
        (heavy("b"), [counts(("z", 1)), counts()]),
        (USERS, [ESTIMATE, Answer.exactly(0)]),
    )
    assert text(result, "csv").splitlines() == [
        "k,a_item,a_count,a_lower,a_upper,b_item,b_count,b_lower,b_upper,users,users_lower,users_upper",
        "007,x,5,5,5,z,1,1,1,4908,4860,4957",
        '007,"[""y"",null]",2,2,2,,,,,4908,4860,4957',
        "8,,,,,,,,,0,0,0",
    ]


def test_csv_tells_null_from_empty_text_and_keeps_formulas():
    assert text(plain(a=[None, "", "=1+1"], b=[1, 2, 3]), "csv") == 'a,b\n,1\n"",2\n=1+1,3\n'


@pytest.mark.parametrize(
    ("format_name", "expected"), [("csv", "users,users_lower,users_upper\n"), ("json", "[]\n"), ("jsonl", "")]
)
def test_no_rows(format_name, expected):
    assert text(Result([USERS], []), format_name) == expected


@pytest.mark.parametrize("format_name", ["csv", "json", "jsonl", "markdown"])
def test_blocks_do_not_show(format_name):
    whole = plain(n=range(7))
    parts = [Block([from_polars(pl.Series(numbers, dtype=pl.Int64))]) for numbers in ([], [0, 1], [], [2, 3, 4, 5, 6])]
    assert text(Result(whole.columns, parts), format_name) == text(whole, format_name)
