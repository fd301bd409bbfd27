from dataclasses import replace
from decimal import Decimal

import pytest

from sql_stream.output.text.number_text import NumberFormat
from sql_stream.plugin import Answer
from tests.output.results import ESTIMATE, USERS, made, plain, text


@pytest.mark.parametrize(
    ("values", "are_amounts", "expected"),
    [
        ([1234567, 5], True, ["1,234,567", "5"]),
        ([2024, 1234567], False, ["2024", "1234567"]),
        ([0.1 + 0.2, 1200.0, 7, 0.25], True, ["0.30", "1,200.00", "7.00", "0.25"]),
        ([1000 / 3, 2.5], True, ["333.333", "2.500"]),
        ([1e7 / 3, 1 / 300], True, ["3,333,333.33333", "0.00333"]),
        ([52.5200066, 1.5], False, ["52.5200066", "1.5      "]),
        ([1e-30, 2.5], True, ["1e-30", "2.5  "]),
        ([Decimal("1234.50"), 10**30 + 1], True, ["1,234.50", f"{10**30 + 1:,}   "]),
    ],
)
def test_a_column_is_spelled_alike(values, are_amounts, expected):
    assert NumberFormat(are_amounts).respell(list(map(str, values)), values) == expected


def test_estimates_line_up_with_certain_values():
    result = made((USERS, [ESTIMATE, Answer(12, 12, 12, exact=True), Answer(None)]))
    assert text(result, "table", width=80).splitlines()[2:] == ["4,908 ±1%", "   12", " NULL"]


def test_records_do_not_share_their_decimals():
    result = made((USERS, [Answer(value, value, value, exact=True) for value in (2000, 0.25)]))
    assert text(result, "table", width=80, records=True) == "users │ 2,000\n\nusers │ 0.25\n"


def test_a_pipe_gets_every_digit_and_no_commas():
    result = plain(n=[1234.56789012345])
    result.columns[0] = replace(result.columns[0], aggregated=True)
    assert (text(result, "table").split()[-1], text(result, "table", width=80).split()[-1]) == (
        "1234.56789012345",
        "1,234.57",
    )


@pytest.mark.parametrize("block_rows", [1, 3, 100])
@pytest.mark.parametrize(("count", "shown"), [(4, "0123"), (5, "01234"), (9, "012…78")])
def test_a_folded_table_shows_its_first_and_last_rows(block_rows, count, shown):
    result = plain(n=list(range(count)))
    (whole,) = result.blocks
    result.blocks = [whole.take(slice(at, at + block_rows)) for at in range(0, count, block_rows)]
    assert "".join(line[0] for line in text(result, "table", width=80, fold=5, ends=True).splitlines()[2:]) == shown
