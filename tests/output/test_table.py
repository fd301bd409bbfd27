from datetime import date, datetime

import polars as pl
import pytest
from wcwidth import wcswidth

from sql_stream.columns.python_values import from_python
from sql_stream.output.terminal import Style
from sql_stream.output.text.answer_text import cell_lines
from sql_stream.plugin import Answer
from sql_stream.result import Block, Result
from tests.output.results import ESTIMATE, USERS, counts, heavy, made, plain, text


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (ESTIMATE, "4,908 ±1%"),
        (Answer(1000.0, 1000 / 1.1, 1000 / 0.9), "1,000 ±10%"),
        (Answer.exactly(1234.56789012), "1,234.56789012"),
        (Answer(30, 10, 90), "30 (10 to 90)"),
        (Answer(0.1, -1, 1), "0.1 (-1 to 1)"),
        (Answer(5, 3, None), "5 (≥ 3)"),
        (Answer(5.0, 4.0, float("inf")), "5 (4 to Infinity)"),
        (Answer(date(2024, 1, 2), date(2024, 1, 1), date(2024, 1, 3)), "2024-01-02 (2024-01-01 to 2024-01-03)"),
        (Answer(*(datetime(2024, 1, 1, 9, 0, s) for s in (5, 0, 12))), "2024-01-01 09:00:05 ±7 s"),
        (Answer(12345, exact=True), "12345"),
        (Answer("a"), "a (unproved)"),
        (Answer(True, confidence=0.99), "true (likely)"),
        (Answer(None), "NULL"),
    ],
)
def test_how_a_cell_reads(answer, expected):
    assert cell_lines(answer, (), Style()) == [expected]


def test_a_list_is_a_small_table_with_bars():
    assert text(made((heavy(), [counts(("a", 4000), (12345, 1000))]), (USERS, [ESTIMATE])), "table").splitlines() == [
        "heavy                          │     users",
        "───────────────────────────────┼──────────",
        "item   count                   │ 4,908 ±1%",
        "a      4,000  ████████████████ │",
        "12345  1,000  ████             │",
    ]


def test_wide_characters_line_up_and_controls_are_spelled_out():
    lines = text(plain(a=["日本語", "e\u0301", "\x1b[2J\n", None], b=[1, 2, 3, 4]), "table").splitlines()
    assert len({wcswidth(line) for line in lines}) == 1
    assert lines[4].startswith(r"\x1b[2J\n")


def test_nothing_is_cut_in_a_pipe_and_later_rows_widen_it():
    blocks = [Block([from_python(["a"])]), Block([from_python(["b" * 500] * 300)])]
    assert text(Result(plain(x=["a"]).columns, blocks), "table").split() == ["x", "─", "a", *["b" * 500] * 300]


@pytest.mark.parametrize("width", [30, 80])
@pytest.mark.parametrize(
    "result",
    [
        plain(n=[1], words=["語 word " * 40]),
        plain(**{f"column_{n}": ["some text"] for n in range(20)}),
        made((heavy("a"), [counts(("x" * 200, 5), ("y", 1))]), (heavy("b"), [counts(("z" * 50, 5))])),
    ],
)
def test_a_terminal_is_never_overrun(result, width):
    assert max(map(wcswidth, text(result, "table", width=width).splitlines())) <= width


def test_wrapping_loses_nothing():
    assert text(plain(n=[1], words=["語 word " * 40]), "table", width=40).count("word ") >= 30
    assert text(plain(n=[1], words=["語 word " * 40]), "table", width=40).count("語") == 40


def test_folded_rows_and_entries_are_counted():
    assert text(plain(n=range(1000)), "table", fold=2).splitlines()[2:] == ["0", "1", "… 998 more rows, 1,000 in all"]
    listed = made((heavy(), [counts(*((n, 9) for n in range(50)))]))
    assert text(listed, "table", fold=2).splitlines()[-1] == "… 48 more, 50 in all"


def test_records():
    assert text(plain(a=[1, 2], long=["x", "y"]), "table", records=True) == "a    │ 1\nlong │ x\n\na    │ 2\nlong │ y\n"


def test_no_rows_says_so():
    assert text(Result([USERS], []), "table") == "users\n─────\n(no rows)\n"


@pytest.mark.parametrize(
    "values", [[0, 7, -1000, 123456789012345, 2**62, None], [0.0, 2.0, -1234.56789, 1e-5, 1e15, 1e20, float("inf")]]
)
def test_many_certain_cells_read_as_single_ones_do(values):
    frame = pl.DataFrame({"value": values, "lower": values, "upper": values, "confidence": 1.0, "exact": True})
    answers = [Answer.exactly(value) for value in values]
    assert text(made((USERS, frame)), "table") == text(made((USERS, answers)), "table")
