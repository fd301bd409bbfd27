"""Money and percentages."""

import random
import re
from decimal import Decimal

import pytest

from tests.running import refusal, rows, tuples, write_csv


def column(folder, *values):
    return write_csv(folder / "t.csv", "n,x", ((place, f'"{value}"') for place, value in enumerate(values)))


@pytest.mark.parametrize(
    "amounts",
    [
        {"$7.50": 7.5, "$1,393.50": 1393.5, "$994.50": 994.5},
        {"(12.00)": -12, "5.25": 5.25, "1,200.00": 1200},
        {"($3.00)": -3, "$(4)": -4, "-$1": -1, "$-2": -2, "$ -": 0, "$ 1,200": 1200, "6": 6},
        {"9,50 €": 9.5, "1.234,50 €": 1234.5, "-10\xa0€": -10},
        {"12%": 12, "7.5%": 7.5, "100 %": 100, "0": 0},
        {"USD 5.5": 5.5, "10 USD": 10},
        {"R$ 1.234,25": 1234.25, "R$ 10,00": 10},
    ],
)
def test_amounts_are_numbers(tmp_path, amounts):
    path, numbers = column(tmp_path, *amounts), amounts.values()
    assert tuples("SELECT SUM(x), MIN(x), MAX(x) FROM stream", path) == [(sum(numbers), min(numbers), max(numbers))]
    large = sorted((text for text in amounts if amounts[text] > 9), key=amounts.get)
    assert tuples("SELECT x FROM stream WHERE x > 9 ORDER BY x", path) == list(zip(large))
    assert not rows("DESCRIBE stream", path)[1]["column_type"].startswith("text")


@pytest.mark.parametrize(("spell", "marks"), [("${}", ",."), ("{} €", ".,"), ("£ {}", ",."), ("{} kr", " ,")])
def test_a_sum_of_decimals_is_exact(tmp_path, spell, marks):
    draw = random.Random(1)
    values = [Decimal(draw.randrange(-(10**size), 10**size)).scaleb(-2) for size in draw.choices(range(1, 20), k=300)]
    texts = [spell.format(f"{abs(each):,}".translate(str.maketrans(",.", marks))) for each in values]
    path = column(tmp_path, *(f"({text})" if each < 0 else text for text, each in zip(texts, values, strict=True)))
    assert tuples("SELECT SUM(x::DECIMAL(30, 2)) FROM stream", path) == [(sum(values),)]


@pytest.mark.parametrize("other", ["€6", "6%", "6 kg"])
@pytest.mark.parametrize("query", ["SUM(x) FROM {}", "MAX(x) FROM {}", "x FROM {} WHERE x > 1", "x FROM {} ORDER BY x"])
def test_a_second_unit_is_an_error_that_is_never_skipped(tmp_path, other, query):
    path = column(tmp_path, *(f"${price}" for price in range(20)), other)
    message = refusal("SELECT " + query.format(f"READ('{path}', on_error='skip')"))
    assert "line 22, column x" in message and "the column is in $" in message
    stripped = re.search(r"write (.*DOUBLE)", message)[1]
    assert tuples(f"SELECT SUM({stripped}) FROM stream", path) == [(196,)]


def test_amounts_among_words(tmp_path):
    path = column(tmp_path, "$5", "free", "$1,200.50")
    assert "'free' is not a number" in refusal("SELECT SUM(x) FROM stream", path)
    assert tuples("SELECT SUM(x) FROM stream WHERE x <> 'free'", path) == [(1205.5,)]


def test_a_bare_number_among_percentages_is_an_error(tmp_path):
    assert "'0.5' has no unit" in refusal("SELECT SUM(x) FROM stream", column(tmp_path, "12%", "0.5", "3%"))


def test_columns_in_different_units_are_not_added_or_compared(tmp_path):
    path = write_csv(tmp_path / "t.csv", "a,b,share", [("$5", "€3", "10%")])
    for expression in ("a + b", "a > b", "a - share"):
        assert "cannot mix $ with" in refusal(f"SELECT {expression} FROM stream", path)
    assert tuples("SELECT a * share / 100, a + a, a > '$4.50' FROM stream", path) == [(0.5, 10, True)]


def test_amounts_are_items_as_written(tmp_path):
    path = column(tmp_path, "$5", "€5", "$5.00", "$5")
    assert tuples("SELECT COUNT(DISTINCT x), COUNT(*) FILTER (WHERE x = '$5') FROM stream", path) == [(3, 2)]
    assert len(rows("SUMMARIZE stream", path)) == 2


def test_a_point_in_euros_may_mark_thousands(tmp_path):
    path = column(tmp_path, "1.200 €", "900 €")
    assert "may be a fraction or a whole number" in refusal("SELECT MAX(x) FROM stream", path)
    assert tuples(f"SELECT MAX(x) FROM READ('{path}', decimal=',')") == [(1200,)]
    assert tuples("SELECT MAX(x) FROM stream", column(tmp_path, "€1.459", "€0.95")) == [(1.459,)]


def test_currencies_with_different_marks_are_not_compared_as_text(tmp_path):
    assert "is in $, but" in refusal("SELECT MAX(x) FROM stream", column(tmp_path, "9,50 €", "$3.20"))
