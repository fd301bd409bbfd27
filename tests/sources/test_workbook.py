import sys
from datetime import datetime

import openpyxl
import pytest

import sql_stream
from tests.running import refusal, row, rows


@pytest.fixture
def book(tmp_path):
    workbook = openpyxl.Workbook()
    sales = workbook.active
    sales.title = "Sales"
    for record in [
        ["Sales in 2024"],
        [],
        ["city", "n", "price", "at", "paid", "zip"],
        ['Oslo, "Norway"', 2, 1.234, datetime(2024, 3, 1, 10, 30), True, "007"],
        ["two\nlines", 3, 0.5, datetime(2024, 3, 2), False, None],
    ]:
        sales.append(record)
    late = workbook.create_sheet("Late")
    for record in [["n"], *([number] for number in range(3000)), ["many"]]:
        late.append(record)
    workbook.create_sheet("Empty")
    workbook.save(tmp_path / "t.xlsx")
    return tmp_path / "t.xlsx"


def test_the_first_sheet_is_read_below_its_title(book):
    result = sql_stream.query("SELECT city, n, price, paid, zip FROM stream", book)
    assert result.rows() == [
        {"city": 'Oslo, "Norway"', "n": 2, "price": 1.234, "paid": "true", "zip": "007"},
        {"city": "two\nlines", "n": 3, "price": 0.5, "paid": "false", "zip": None},
    ]
    assert any("only the sheet 'Sales' was read" in note for note in result.notes)
    got = row("SELECT SUM(price) AS s, MIN(at) AS first, MAX(at) AS last FROM stream WHERE paid OR n = 3", book)
    assert got == {"s": 1.734, "first": datetime(2024, 3, 1, 10, 30), "last": datetime(2024, 3, 2)}


def test_a_sheet_is_chosen_by_name_or_number(book):
    assert row(f"SELECT COUNT(n) AS n FROM READ('{book}', sheet='late')") == {"n": 3001}
    assert rows(f"SELECT * FROM READ('{book}', sheet=3)") == []
    assert "did you mean Sales" in refusal(f"SELECT * FROM READ('{book}', sheet='Sale')")


def test_late_text_among_numbers_is_an_error_with_its_row(book):
    assert "line 3002, column n: 'many' is not a number" in refusal(f"SELECT SUM(n) FROM READ('{book}', sheet=2)")


def test_damage_and_a_missing_extra_are_named(book, monkeypatch):
    (cut := book.with_name("cut.xlsx")).write_bytes(book.read_bytes()[:2000])
    assert "cut.xlsx cannot be read as a spreadsheet" in refusal("SELECT * FROM stream", cut)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    assert "pip install python-calamine" in refusal("SELECT * FROM stream", book)


def test_text_that_is_called_xls_is_text(tmp_path):
    (tmp_path / "t.xls").write_text("a\tb\n1\t2\n")
    assert rows("SELECT * FROM stream", tmp_path / "t.xls") == [{"a": 1, "b": 2}]
