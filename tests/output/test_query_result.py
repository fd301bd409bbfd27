import polars as pl
import pytest

from sql_stream.columns.python_values import from_python
from sql_stream.plugin import Answer
from sql_stream.query_result import QueryResult
from sql_stream.result import Block, OutputColumn, Result
from sql_stream.schema import Kind, Type
from tests.output.results import ESTIMATE, USERS, WRITTEN, counts, heavy, made, plain

KEY = OutputColumn("k", WRITTEN)


def test_rows_hold_answers_and_text_as_written():
    cells = pl.DataFrame([{"value": 4908, "lower": 4860, "upper": 4957, "confidence": 0.99, "exact": False}] * 2)
    result = QueryResult(made((KEY, pl.Series(["200", "007"])), (USERS, cells)))
    assert result.rows() == [{"k": 200, "users": ESTIMATE}, {"k": "007", "users": ESTIMATE}]
    assert (result.columns, len(result)) == (["k", "users"], 2)
    assert result.to_polars()["users"].struct.field("method").to_list() == ["hll", "hll"]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["200", None], [200, None]),
        (["2", "1.5"], [2.0, 1.5]),
        (["200", "007"], ["200", "007"]),
        ([str(2**53 + 1), "1.5"], [str(2**53 + 1), "1.5"]),
    ],
)
def test_a_frame_has_numbers_only_where_nothing_is_lost(texts, expected):
    column = QueryResult(made((KEY, pl.Series(texts)))).to_polars()["k"]
    assert column.equals(pl.Series(expected), check_dtypes=True)


def test_lists_and_records_become_nested_columns():
    ball = OutputColumn("ball", Type(Kind.OTHER), "directions")
    balls = [Answer({"center": [0.0, 1.0], "radius": 2.0}), Answer(None)]
    frame = QueryResult(made((heavy(), [counts((7, 2), ("a", 1)), counts()]), (ball, balls))).to_polars()
    assert [[entry["item"] for entry in cell["value"]] for cell in frame["heavy"]] == [["7", "a"], []]
    assert [cell["value"] for cell in frame["ball"]] == [answer.value for answer in balls]


def test_no_rows_keep_their_columns():
    assert QueryResult(Result([KEY, heavy(), USERS], [])).to_polars().shape == (0, 3)


def test_a_cumulative_result_is_its_last_answer():
    blocks = [Block([from_python([n])]) for n in (1, 2)]
    assert QueryResult(Result(plain(n=[1]).columns, blocks, cumulative=True)).rows() == [{"n": 2}]


def test_the_views_are_escaped_and_folded():
    result = made((OutputColumn("<b>", WRITTEN), pl.Series(["<script>"] * 50)), (heavy(), [counts(("<img>", 1))] * 50))
    result.notes.append("<hr>\x1b")
    page = QueryResult(result)._repr_html_()
    assert not any(tag in page for tag in ("<b>", "<script>", "<img>", "<hr>")) and "&lt;script&gt;" in page
    assert "10 more rows" in page and "10 more rows" in repr(QueryResult(result))
    assert "\x1b" not in repr(QueryResult(result))
