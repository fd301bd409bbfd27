from datetime import datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sql_stream.columns.polars_bridge import from_polars, to_polars
from sql_stream.columns.python_values import from_python, to_python
from sql_stream.errors import BadRows, DataError
from sql_stream.schema import Kind, Spelling
from sql_stream.sources.values.read_numbers import read_booleans, read_numbers
from sql_stream.sources.values.read_times import read_times, read_times_in_format
from sql_stream.sources.values.type_guess import guess_type
from tests.sources.reading import decoded, opened


def on_series(read):
    return lambda text, *spelling, **options: to_polars(read(from_polars(text), *spelling, **options))


to_numbers, to_times = on_series(read_numbers), on_series(read_times)
to_booleans = on_series(lambda text, spelling, **options: read_booleans(text, **options))


def converted(convert, values):
    text = pl.Series(values, dtype=pl.String)
    return convert(text, guess_type(from_polars(text)).spelling)


@pytest.mark.parametrize(
    ("values", "numbers", "dtype"),
    [
        (["007", None, "-3"], [7, None, -3], pl.Int64),
        (["1", "NA", " 2 ", "\\N", "-", "NaN", "null", "N/A"], [1, None, 2] + [None] * 5, pl.Int64),
        (["1", str(2**64 - 1)], [1, 2**64 - 1], pl.Int128),
        ([None] + ["1"] * 20 + ["1.5", "NaN"], [None] + [1] * 20 + [1.5, None], pl.Float64),
        (["1e3", "inf"], [1000, float("inf")], pl.Float64),
        (["1,5", "1.234,5"], [1.5, 1234.5], pl.Float64),
        (["1,234,567", "1,234"], [1234567, 1234], pl.Int64),
        (["1\xa0234,5", "−2"], [1234.5, -2], pl.Float64),
        (["1'234.5"], [1234.5], pl.Float64),
        ([], [], pl.Int64),
    ],
)
def test_numbers(values, numbers, dtype):
    got = converted(to_numbers, values)
    assert (got.to_list(), got.dtype) == (numbers, dtype)


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.none() | st.from_regex(r"-?[0-9]{1,9}(\.[0-9]{0,10})?", fullmatch=True), max_size=20), st.integers(0, 9)
)
def test_sliced_and_chunked_decimals_are_rounded_as_python_does(values, cut):
    text = pl.concat([pl.Series(["x"] * cut + values, dtype=pl.String)[cut:]] * (1 + cut % 2), rechunk=False)
    assert to_numbers(text, Spelling()).to_list() == [value and float(value) for value in values] * (1 + cut % 2)


@pytest.mark.parametrize("bad", ["oops", "1,5", "1,234", "1 2", ".", "1.2.3", "0x10"])
def test_other_text_is_named(bad):
    text = pl.Series(["1", bad, "NA", bad])
    with pytest.raises(BadRows, match="is not a number") as caught:
        to_numbers(text, Spelling())
    assert list(caught.value.rows) == [1, 3] and bad in caught.value.message
    assert to_numbers(text, Spelling(), lenient=True).to_list() == [1, None, None, None]


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-14T15:09:00Z",
        "2024-03-14 16:09:00.000+01:00",
        "2024-03-14 15:09:00,000",
        "2024/3/14 15:09",
        "14/03/2024 15:09",
        "3/14/24 3:09 PM",
        "14.03.2024 15:09:00",
        "14-Mar-2024 15:09",
        "March 14, 2024 3:09pm",
        "Thu, 14 Mar 2024 15:09:00 GMT",
        "14/Mar/2024:08:09:00 -0700",
    ],
)
def test_the_usual_spellings_of_a_time(text):
    assert guess_type(from_python([text])).kind == Kind.TIMESTAMP
    assert converted(to_times, [text, "NA", "2024-01-02"]).to_list() == [
        datetime(2024, 3, 14, 15, 9),
        None,
        datetime(2024, 1, 2),
    ]


def test_a_date_in_the_other_order_is_an_error():
    with pytest.raises(BadRows, match="03/14/2024"):
        to_times(pl.Series(["14/03/2024", "03/14/2024"]), Spelling(time_format="%d/%m/%Y"))


def test_booleans():
    assert converted(to_booleans, ["true", "FALSE", None, "yes", "0"]).to_list() == [True, False, None, True, False]


@pytest.mark.parametrize(
    ("value", "convert", "option", "neighbour", "meaning"),
    [
        ("1,234", to_numbers, {"decimal": ","}, "2,5", 1.234),
        ("1,234", to_numbers, {"thousands": ","}, "2.5", 1234),
        ("1.234", to_numbers, {"decimal": ","}, "2,5", 1234),
        ("03/04/2024", to_times, {"date_format": "%d/%m/%Y"}, "31/01/2024", datetime(2024, 4, 3)),
    ],
)
def test_doubt_is_settled_by_an_option_or_another_column(saved, value, convert, option, neighbour, meaning):
    def read(other, **options):
        source = opened(saved(f"a;b\n{value};{other}\n"), **options)
        return convert(to_polars(decoded(source)[0].frame["a"]), source.columns[0].type.spelling).item()

    with pytest.raises(DataError, match="say which with READ's"):
        read("x")
    assert read("x", **option) == read(neighbour) == meaning


@pytest.mark.parametrize(("neighbour", "meaning"), [("7.220,58", 1234), ("7", 1.234)])
def test_between_tabs_a_point_is_decimal_unless_another_column_says_not(saved, neighbour, meaning):
    source = opened(saved(f"a\tb\n1.234\t{neighbour}\n"))
    assert to_numbers(to_polars(decoded(source)[0].frame["a"]), source.columns[0].type.spelling).item() == meaning


def test_floats_of_any_length_are_rounded_as_python_does():
    rng = np.random.default_rng(1)
    texts = [repr(each) for each in (10 ** rng.uniform(-30, 30, 20_000)).tolist()]
    texts += [
        f"{each:.{places}f}" for each, places in zip(rng.lognormal(0, 5, 5000), rng.integers(1, 40, 5000), strict=True)
    ]
    # Just above, at and just below the midpoint of two floats.
    texts += ["9007199254740993.0000000000000001", "9007199254740993.0", "9007199254740992.9999999999999999"]
    texts += ["1e400", "-1e-400", "4.9e-324", "0." + "0" * 400 + "1", "1" + "0" * 100 + ".5"]
    assert to_numbers(pl.Series(texts), Spelling()).to_list() == list(map(float, texts))


@pytest.mark.parametrize(
    "time_format",
    ["%Y-%m-%d %H:%M:%S%.f", "%d/%b/%Y:%H:%M:%S %z", "%A, %e %B %y %I:%M %p", "%Y%m%d", "%FT%T%#z", "%m/%d/%Y %T,%3f"],
)
def test_times_are_read_as_polars_reads_them(time_format):
    rng = np.random.default_rng(1)
    ticks = np.concatenate([rng.integers(0, 3 * 10**15, 2000), 10**15 + np.cumsum(rng.integers(0, 10**7, 2000))])
    times = pl.Series(ticks).cast(pl.Datetime("us", "Asia/Kolkata"))
    texts = times.dt.to_string(time_format.replace("%#z", "%:z")).to_list()
    for text, place in zip(texts[:2000], rng.integers(0, 30, 2000), strict=True):
        texts.append(text[:place] + rng.choice(list("0139:x ")) + text[place + rng.integers(2) :])
    expected = from_polars(pl.Series(texts).str.to_datetime(time_format, strict=False, time_unit="us"))
    ours = to_python(read_times_in_format(from_python(texts), time_format))
    assert ours[:4000] == to_python(expected)[:4000] and None not in ours[:4000]
    assert [
        (text, own) for text, own, other in zip(texts, ours, to_python(expected), strict=True) if own and own != other
    ] == []
