from datetime import date, datetime
from decimal import Decimal

import polars as pl
import pytest

from sql_stream import Session
from sql_stream.columns.python_values import from_python
from sql_stream.language import parse_script
from sql_stream.output.frames.flat_frame import flat_frame
from sql_stream.result import Block, OutputColumn
from sql_stream.schema import Kind, Spelling, Type
from tests.output.results import text

SALES = "id,price,day,at,ok,zip\n1,$1.50,2024-03-01,2024-03-01 10:00:00,true,007\n2,NA,2024-03-02,,false,12\n"


def run(sql, stream=None):
    (statement,) = parse_script(sql)
    return Session(stream).execute(statement)


def frame(sql, stream=None):
    result = run(sql, stream)
    return flat_frame(result.columns, result.blocks)


@pytest.fixture
def sales(tmp_path):
    (tmp_path / "sales.csv").write_text(SALES)
    return str(tmp_path / "sales.csv")


def test_text_from_a_file_has_the_types_that_describe_shows(sales):
    got = frame("SELECT * FROM stream", sales)
    assert got.dtypes == [pl.Int64, pl.Float64, pl.Date, pl.Datetime("us"), pl.Boolean, pl.String]
    assert got.rows() == [
        (1, 1.5, date(2024, 3, 1), datetime(2024, 3, 1, 10), True, "007"),
        (2, None, date(2024, 3, 2), None, False, "12"),
    ]
    assert frame("SELECT * FROM stream WHERE id > 5", sales).dtypes[:5] == got.dtypes[:5]


@pytest.mark.parametrize(
    "items",
    ["TOP(zip) AS t, TOP(id, n=1), DISTINCT(id)", "day, MEDIAN(at), MAJORITY(id)", "HISTOGRAM(id), SAMPLE(id, zip)"],
)
def test_the_names_and_rows_are_those_of_csv(sales, items):
    sql = f"SELECT {items} FROM stream" + " GROUP BY day" * items.startswith("day")
    got, csv = frame(sql, sales), pl.read_csv(text(run(sql, sales), "csv").encode())
    assert (got.columns, got.height) == (csv.columns, csv.height)


def test_a_list_spreads_over_typed_rows(sales):
    got = frame("SELECT TOP(id) AS t, COUNT(*) AS n FROM stream", sales)
    assert got.rows() == [(1, 1, 1, 1, 2), (2, 1, 1, 1, 2)]


def test_a_bound_gives_way_to_the_users_own_name():
    sql = "SELECT DISTINCT(item) AS a, 7 AS a_lower, 8 AS A_LOWER_1 FROM RANGE(3)"
    assert frame(sql).to_dicts() == [{"a": 3, "a_lower_2": 3, "a_upper": 3, "a_lower": 7, "A_LOWER_1": 8}]
    assert text(run(sql), "csv") == "a,a_lower_2,a_upper,a_lower,A_LOWER_1\n3,3,3,7,8\n"


@pytest.mark.parametrize(
    ("kind", "written", "values", "expected"),
    [
        (Kind.INTEGER, True, ["1", "2.5"], [1.0, 2.5]),
        (Kind.INTEGER, True, ["1.50", "many"], ["1.50", "many"]),
        (Kind.INTEGER, True, [str(2**60 + 1), "0.5"], [str(2**60 + 1), "0.5"]),
        (Kind.INTEGER, True, [None, "NA", "3"], [None, None, 3]),
        (Kind.DATE, True, ["2024-03-01", "2024-03-01 10:00:00"], [datetime(2024, 3, 1), datetime(2024, 3, 1, 10)]),
        (Kind.INTEGER, False, [1, 2**70], [Decimal(1), Decimal(2**70)]),
        (Kind.NUMBER, False, [1, 2], [1.0, 2.0]),
        (Kind.OTHER, False, [True, 2, "a"], ["true", "2", "a"]),
    ],
)
def test_a_later_block_widens_the_column_and_nothing_is_lost(kind, written, values, expected):
    column = OutputColumn("x", Type(kind, Spelling() if written else None))
    got = flat_frame([column], [Block([from_python([value])]) for value in values])["x"].to_list()
    assert list(map(repr, got)) == list(map(repr, expected))


def test_summarize_has_columns_of_mixed_values(sales):
    assert frame("SUMMARIZE stream", sales)["min"][0] == "1"
