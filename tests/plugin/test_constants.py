from datetime import date, datetime, time, timedelta
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sql_stream.columns.polars_bridge import from_polars
from sql_stream.plugin.hashing import hash_column
from tests.running import refusal, tuples

LONG = "0.12345678901234567891"
FINE_TIME = "2024-01-01 00:00:00.123456789"


@pytest.mark.parametrize(
    ("column", "constant"),
    [
        (pl.Series([Decimal("1.10")]), "1.1"),
        (pl.Series([Decimal("1.10")]), "1.10"),
        (pl.Series([Decimal("1.10")]), "'1.10'"),
        (pl.Series([Decimal("500.00")]), "500"),
        (pl.Series([Decimal("-0.00000010")]), "-1e-7"),
        (pl.Series([Decimal(LONG)]), f"'{LONG}'"),
        (pl.Series([Decimal(10**20)]), f"'{10**20}'"),
        (pl.Series([0.1], dtype=pl.Float32), "0.1"),
        (pl.Series([2.0**30], dtype=pl.Float32), str(2**30)),
        (pl.Series([1e20]), "1e20"),
        (pl.Series([2**64 - 1], dtype=pl.UInt64), str(2**64 - 1)),
        (pl.Series([time(1, 2)]), "'01:02:00'"),
        (pl.Series([time(1, 2, 3, 500000)]), "'01:02:03.500000'"),
        (pl.Series([timedelta(hours=-100, seconds=-30)], dtype=pl.Duration("ms")), "'-100:00:30'"),
        (pl.Series([1], dtype=pl.Duration("ns")), "'00:00:00.000000001'"),
        (pl.Series([b"abc"]), "'abc'"),
        (pl.Series([FINE_TIME]).str.to_datetime(time_unit="ns"), f"'{FINE_TIME}'"),
        (pl.Series([datetime(2024, 3, 1)]), "DATE '2024-03-01'"),
        (pl.Series([date(2024, 3, 1)]), "'2024-03-01 00:00:00'"),
    ],
)
def test_a_constant_finds_its_value_in_any_type(column, constant):
    frame = pl.DataFrame({"x": pl.concat([column, column]).extend_constant(None, 1), "y": 7})
    calls = f"FREQUENCY(x, of=[{constant}]), MEMBER(x, y, of=[[{constant}, 7]])"
    joined = f"CONNECTED(x, x, source={constant}, target={constant})"
    ((counts, members, connected),) = tuples(f"SELECT {calls}, {joined} FROM stream", frame)
    assert (counts[0]["count"], members[0]["present"], connected) == (2, True, True)


@pytest.mark.parametrize(
    ("value", "constant", "cause"),
    [
        (Decimal(LONG), LONG, "more digits"),
        (1e20, 10**20, "more digits"),
        (time(1, 2), "'01:02'", "cannot be matched"),
        (timedelta(seconds=90), "'90s'", "cannot be matched"),
        (timedelta(seconds=90), 90, "cannot be matched"),
        ([1, 2], "'[1, 2]'", "cannot be matched"),
        (date(2024, 3, 1), "'March'", "is not a date"),
    ],
)
def test_a_constant_that_could_be_missed_is_refused(value, constant, cause):
    assert cause in refusal(f"SELECT FREQUENCY(x, of=[{constant}]) FROM stream", pl.DataFrame({"x": [value]}))


def test_a_narrow_float_comes_back_as_it_is_asked_for():
    ((top,),) = tuples("SELECT TOP(x) FROM stream", pl.DataFrame({"x": [0.1]}, {"x": pl.Float32}))
    assert top[0]["item"] == 0.1


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.decimals(-(10**6), 10**6, places=9))
def test_a_decimal_hashes_by_its_value(number):
    columns = [pl.Series([number], dtype=pl.Decimal(38, scale)) for scale in (9, 20)] + [pl.Series([float(number)])]
    neighbour = pl.Series([number + Decimal("1e-20")], dtype=pl.Decimal(38, 20))
    assert len({hash_column(from_polars(column), 0)[0] for column in columns}) == 1
    assert hash_column(from_polars(neighbour), 0) != hash_column(from_polars(columns[0]), 0)
