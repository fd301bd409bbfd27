"""Each operation against Polars or plain Python, on every dtype, with and without a dictionary."""

import pickle
import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

from sql_stream.columns import Column, dtypes, text_ops
from sql_stream.columns.column import keep_rows
from sql_stream.columns.combine import choose, concat, spread
from sql_stream.columns.compare import OPERATORS, compare, is_in
from sql_stream.columns.convert import Fraction, to_date, to_float, to_microseconds, to_printed_float, to_text
from sql_stream.columns.plain_parts import from_plain_parts, to_plain_parts
from sql_stream.columns.polars_bridge import from_polars, to_polars
from sql_stream.columns.python_values import from_python, to_python
from sql_stream.columns.sort import SortColumn, sort_rows

TEXTS = ["", "a", "a\0", "ab", "abcd", "abcde", "twelve bytes", "twelve bytes!", "twelve bytes?", "é€😀", "z" * 300]
POOLS = [
    pl.Series([False, True]),
    pl.Series([-128, 0, 127], dtype=pl.Int8),
    pl.Series([0, 1, 65535], dtype=pl.UInt16),
    pl.Series([-(2**63), -1, 0, 2**63 - 1]),
    pl.Series([0, 2**63, 2**64 - 1], dtype=pl.UInt64),
    pl.Series([-(2**100), 5, 2**126], dtype=pl.Int128),
    pl.Series([float("-inf"), -1.5, -0.0, 0.0, 0.1, 1e300, float("inf"), float("nan")]),
    pl.Series([-2.5, 0.1, 16777216.0, float("nan")], dtype=pl.Float32),
    pl.Series([Decimal("-0.05"), Decimal("0.00"), Decimal("123.40")], dtype=pl.Decimal(9, 2)),
    pl.Series([Decimal("-1e30"), Decimal("0.001"), Decimal("7")], dtype=pl.Decimal(38, 3)),
    pl.Series([date(1, 1, 1), date(1969, 12, 31), date(2024, 2, 29), date(9999, 12, 31)]),
    *(
        pl.Series([datetime(1900, 1, 1, 0, 0, 0, 1000), datetime(2024, 3, 1, 23, 59, 59)], dtype=pl.Datetime(unit))
        for unit in ("ms", "us", "ns")
    ),
    pl.Series(TEXTS),
    pl.Series([text.encode() for text in TEXTS]),
    pl.Series([timedelta(days=-1), timedelta(seconds=5)]),
    pl.Series([time(0), time(12, 30, 1)]),
    pl.Series([[1], [1, 2], [3]]),
]
every_dtype = pytest.mark.parametrize("pool", POOLS, ids=lambda pool: str(pool.dtype))
either_form = pytest.mark.parametrize("coded", [False, True])


def draw(pool, seed, coded=False, rows=200):
    entries = pool.extend_constant(None, 1)
    codes = np.random.default_rng(seed).integers(0, len(entries), rows).astype(np.int32)
    series = entries[codes]
    return series, Column.coded(codes, from_polars(entries)) if coded else from_polars(series)


def assert_same(column, series):
    assert to_polars(column).dtype == series.dtype
    printed = series.cast(pl.String).cast(pl.Float64) if series.dtype == pl.Float32 else series
    assert repr(to_python(column)) == repr(printed.to_list())
    assert repr(to_polars(column).to_list()) == repr(series.to_list())


@every_dtype
@either_form
def test_rows_survive_being_moved(pool, coded):
    (series, column), (other_series, other) = draw(pool, 1, coded), draw(pool, 2)
    mask = np.random.default_rng(3).random(len(series)) < 0.5
    assert_same(column, series)
    assert_same(pickle.loads(pickle.dumps(column)), series)
    assert_same(from_plain_parts(*to_plain_parts(column)), series)
    assert_same(column.take(slice(5, 50)), series[5:50])
    assert_same(column.take(slice(0, 0)), series[:0])
    assert_same(column.filter(mask).compact(), series.filter(mask))
    assert_same(concat([column, other, column]), pl.concat([series, other_series, series]))
    assert_same(choose(mask, column, other), series.zip_with(pl.Series(mask), other_series))
    assert_same(spread(column.filter(mask), mask), pl.select(pl.when(pl.Series(mask)).then(series)).to_series())


@pytest.mark.parametrize("pool", POOLS[:-1], ids=lambda pool: str(pool.dtype))
@either_form
def test_comparisons_agree_with_polars(pool, coded):
    (series, column), (other_series, other) = draw(pool, 1, coded), draw(pool, 2)
    for sign, holds in OPERATORS.items():
        assert to_python(compare(column, sign, other)) == holds(series, other_series).to_list()
        assert to_python(compare(column, sign, from_polars(pool[1:2]))) == holds(series, pool[1:2]).to_list()
    for items in (pool[-2:], pl.concat([pool[-2:]] * 9)):
        found = is_in(column, from_polars(items))[column.is_valid()]
        assert found.tolist() == ((series == pool[-1:]) | (series == pool[-2:-1])).drop_nulls().to_list()


@every_dtype
@pytest.mark.parametrize("limit", [None, 0, 7])
def test_sorting_agrees_with_polars(pool, limit):
    (first, first_column), (second, second_column) = draw(pool, 1, coded=True), draw(pl.Series(TEXTS), 2)
    for descending in (False, True):
        for nulls_first in (False, True):
            frame = pl.DataFrame({"a": first, "b": second}).with_row_index()
            expected = frame.sort("a", "b", descending=descending, nulls_last=not nulls_first, maintain_order=True)
            keys = [SortColumn(column, descending, nulls_first) for column in (first_column, second_column)]
            assert sort_rows(keys, limit).tolist() == expected["index"].to_list()[:limit]


@pytest.mark.parametrize("pool", POOLS[:-4], ids=lambda pool: str(pool.dtype))
def test_text_is_as_polars_writes_it(pool):
    series, column = draw(pool, 1)
    assert to_python(to_text(column)) == series.cast(pl.String).to_list()


@pytest.mark.parametrize(("float_type", "bits", "exponents"), [("f8", "u8", (-1074, 1024)), ("f4", "u4", (-149, 128))])
def test_floats_are_written_with_the_fewest_digits(float_type, bits, exponents):
    rng = np.random.default_rng(1)
    with np.errstate(invalid="ignore"):
        floats = np.concatenate(
            [
                np.frombuffer(rng.bytes(16_000), bits).view(float_type),
                np.ldexp(1.0, np.arange(*exponents)),
                10 ** rng.uniform(-12, 20, 50_000),
                rng.lognormal(3, 3, 20_000).round(3),
                rng.integers(0, 2**62, 5000) >> rng.integers(0, 62, 5000),
            ]
        ).astype(float_type)
    series, column = pl.Series(floats), Column.of(floats)
    assert to_python(to_text(column)) == series.cast(pl.String).to_list()
    fractions = (series.floor() != series).to_numpy()
    printed = series.cast(pl.String).cast(pl.Float64).to_numpy()
    assert np.array_equal(to_printed_float(column).values[fractions], printed[fractions], equal_nan=True)


@pytest.mark.parametrize("scale", [1, 5, 18, 25, 30])
def test_a_decimal_becomes_the_nearest_float(scale):
    rng = np.random.default_rng(scale)
    digits = rng.integers(-(2**63), 2**63, 5000) >> rng.integers(0, 63, 5000)
    floats = to_float(Column(dtypes.decimal(38, scale), digits))
    assert to_python(floats) == [each / 10**scale for each in digits.tolist()]


def test_far_and_infinite_times_keep_their_order_and_their_text():
    dates = Column(dtypes.DATE, np.array([-dtypes.INFINITE_DATE, -800_000, 0, 3_000_000, dtypes.INFINITE_DATE], "i4"))
    assert to_python(dates) == ["-infinity", "-0221-09-04", date(1970, 1, 1), "+10183-09-21", "infinity"]
    times = to_microseconds(dates)
    assert to_python(to_text(times, fraction=Fraction.FEWEST))[::2] == ["-infinity", "1970-01-01 00:00:00", "infinity"]
    assert to_date(times).values.tolist() == dates.values.tolist()


@pytest.mark.parametrize(
    ("parts", "joined"),
    [
        ([[1, None], [2.5]], [1.0, None, 2.5]),
        ([[1], [2**70]], [1, 2**70]),
        ([[None], ["a long text, not inline"]], [None, "a long text, not inline"]),
        ([[Decimal("1.5")], [Decimal("0.25")], [3]], [Decimal("1.50"), Decimal("0.25"), Decimal("3.00")]),
        ([[date(2024, 1, 2)], [datetime(2024, 1, 2, 3)]], [datetime(2024, 1, 2), datetime(2024, 1, 2, 3)]),
    ],
)
def test_batches_of_different_dtypes_join(parts, joined):
    assert repr(to_python(concat([from_python(part) for part in parts]))) == repr(joined)


def test_text_operations_agree_with_python():
    rng = np.random.default_rng(1)
    texts = ["".join(rng.choice(list('ab"é😀'), size)) for size in rng.integers(0, 20, 500)]
    column = text_ops.text_column(texts)
    assert text_ops.character_counts(column).tolist() == list(map(len, texts))
    for characters in ("é", "a-b", "^ -~é"):
        expected = [bool(re.search(f"[{characters}]", text)) for text in texts]
        assert text_ops.has_characters(column, characters).tolist() == expected
    for pattern in ("a%", "%é", "%ab%", "a%b%é%a", "ab", "%", "a%a", "a%%b"):
        expected = [bool(re.fullmatch(pattern.replace("%", ".*"), text)) for text in texts]
        assert to_python(text_ops.matches_pieces(column, pattern.split("%"))) == expected
    escaped = text_ops.replace_characters(column, {'"': '""', "a": ""})
    assert to_python(escaped) == [text.replace('"', '""').replace("a", "") for text in texts]
    parts = [column, text_ops.text_column(["|"]), escaped]
    assert text_ops.join_rows(parts).decode() == "".join(to_python(text_ops.join_texts(parts)))
    assert to_python(text_ops.dictionary_encode(column).dictionary) == list(dict.fromkeys(texts))


def test_a_row_beyond_the_end_is_refused():
    with pytest.raises(IndexError):
        from_python([1, 2]).take(np.array([2]))


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99, 1])
@pytest.mark.parametrize("storage", ["?", "i2", "f4", "i8", "4i4", "O"])
def test_keeping_rows_agrees_with_numpy(storage, share):
    rng = np.random.default_rng(5)
    values, mask = np.zeros(1000, storage), rng.random(1000) < share
    values[...] = rng.integers(0, 3, values.shape)
    assert np.array_equal(keep_rows(values, mask), values[mask])


def test_columns_with_small_dictionaries_of_their_own_stay_coded_when_joined():
    entries = [
        ["a text too long for its view", None],
        ["b", "another text that is long", "a text too long for its view"],
    ]
    codes = [[0, 1, 1, 0, 0], [2, 0, 1, 1, 2, 0]]
    joined = concat([Column.coded(np.int32(rows), from_python(own)) for rows, own in zip(codes, entries, strict=True)])
    assert joined.dictionary is not None
    assert to_python(joined) == [own[code] for rows, own in zip(codes, entries, strict=True) for code in rows]
