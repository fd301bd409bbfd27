"""Decimals, long integers and 32-bit floats, against Python's exact arithmetic."""

import math
import operator
import random
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

import duckdb
import numpy as np
import polars as pl
import pytest

from tests.expressions.evaluating import evaluated
from tests.running import refusal, tuples, write_csv

WIDE = Context(prec=100, rounding=ROUND_HALF_UP)
COMPARATORS = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, ">=": operator.ge}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
KINDS = [(4, 2), (18, 0), (18, 6), (19, 1), (19, 18)]


def draw_decimals(kind, seed):
    draw, (precision, scale) = random.Random(seed), kind
    digits = [draw.randrange(-(10**size) + 1, 10**size) for size in draw.choices(range(1, precision + 1), k=60)]
    digits += [0, 5, -5, 10**precision - 1, 1 - 10**precision]
    return pl.Series([Decimal(each).scaleb(-scale, WIDE) for each in digits] + [None], dtype=pl.Decimal(*kind))


def apply_exactly(function, *columns):
    return [None if None in row else function(*map(Fraction, row)) for row in zip(*columns, strict=True)]


@pytest.mark.parametrize("left", KINDS)
@pytest.mark.parametrize("right", KINDS)
def test_two_decimals(left, right):
    frame = pl.DataFrame({"a": draw_decimals(left, 1), "b": draw_decimals(right, 2)})
    for sign, function in (COMPARATORS | ARITHMETIC).items():
        assert evaluated(f"a {sign} b", frame) == apply_exactly(function, *frame), sign
    for sql, function in {"GREATEST(a, b)": max, "IF(a < b, a, b)": min}.items():
        assert evaluated(sql, frame) == apply_exactly(function, *frame), sql


@pytest.mark.parametrize("kind", [*KINDS, (36, 10)])
def test_a_decimal_beside_a_literal(kind):
    values = draw_decimals(kind, 3)
    frame = values.to_frame("a")
    for value in [*values[:4], *values[-3:-1]]:
        for literal in (value, WIDE.add(value, Decimal(1).scaleb(-kind[1] - 1))):
            for sign, function in (COMPARATORS | {"-": operator.sub}).items():
                expected = apply_exactly(function, values, [literal] * len(values))
                assert evaluated(f"a {sign} {literal:f}", frame) == expected, (sign, literal)
            equal = apply_exactly(operator.eq, values, [literal] * len(values))
            assert evaluated(f"a IN ({literal:f})", frame) == equal
            assert evaluated(f"a BETWEEN {literal:f} AND {literal:f}", frame) == equal


@pytest.mark.parametrize("kind", [*KINDS, (37, 20)])
def test_rounding(kind):
    values = draw_decimals(kind, 4)
    frame = values.to_frame("a")
    for name, function in {"FLOOR": math.floor, "CEIL": math.ceil, "TRUNC": math.trunc, "ABS": abs}.items():
        assert evaluated(f"{name}(a)", frame) == apply_exactly(function, values), name
    for places in (-2, 0, 1, 5):
        step = Decimal(1).scaleb(-places)
        expected = [None if each is None else each.quantize(step, context=WIDE) for each in values]
        assert evaluated(f"ROUND(a, {places})", frame) == expected, places


@pytest.mark.parametrize("text", ["1.005", "-2.675", "0.004999999999999999999", "1234567890123456789.125", "1e3"])
def test_text_is_cast_to_a_decimal_as_in_duckdb(text):
    [(expected,)] = duckdb.sql(f"SELECT '{text}'::DECIMAL(30, 2)").fetchall()
    assert repr(evaluated("a::DECIMAL(30, 2)", pl.DataFrame({"a": [text]}))) == repr([expected])


def test_a_decimal_that_does_not_fit_is_an_error():
    frame = pl.DataFrame({"a": pl.Series([Decimal(10**30)], dtype=pl.Decimal(38, 2))})
    assert "overflows 38 digits" in refusal("SELECT a * a FROM stream", frame)
    assert "does not fit DECIMAL(9, 2)" in refusal("SELECT a::DECIMAL(9, 2) FROM stream", frame)
    assert tuples("SELECT TRY_CAST(a AS DECIMAL(9, 2)), a::DOUBLE * a FROM stream", frame) == [(None, 1e30 * 1e30)]


def test_statistics_do_not_skip_a_long_decimal(tmp_path):
    select = "SELECT (1234567890123456789 + range)::DECIMAL(38, 0) AS k FROM range(3)"
    duckdb.sql(f"COPY ({select}) TO '{tmp_path}/t.parquet'")
    for condition in ("k = 1234567890123456789", "k > 1234567890123456790.5", "k < 1234567890123456790"):
        assert tuples(f"SELECT COUNT(*) FROM stream WHERE {condition}", tmp_path / "t.parquet") == [(1,)]


def test_a_narrow_float_is_the_number_that_it_prints_as(tmp_path):
    values = (np.random.default_rng(5).random(50) * 10.0 ** np.arange(-44, 6)).astype(np.float32)
    frame = pl.DataFrame({"a": values, "printed": [float(str(each)) for each in values]})
    assert evaluated("a = printed AND a + 0 = printed AND a::DOUBLE = printed", frame) == [True] * 50
    frame.write_parquet(tmp_path / "t.parquet", row_group_size=1)
    for value in values[::7]:
        for condition in (f"a = {value!s}", f"a IN ({value!s}, 9e9)", f"a BETWEEN {value!s} AND {value!s}"):
            assert tuples(f"SELECT COUNT(*) FROM stream WHERE {condition}", tmp_path / "t.parquet") == [(1,)]


def test_narrow_floats_widen_as_numpy_prints_them():
    draw = np.random.default_rng(6)
    sizes = [*10 ** draw.uniform(-5, 7.2, 20_000), *draw.integers(1, 10**5, 5000) / 1000, *2.0 ** np.arange(-20, 24)]
    values = np.array(sizes, np.float32) * draw.choice(np.array([-1, 1], np.float32), len(sizes))
    assert evaluated("a::DOUBLE", pl.DataFrame({"a": values})) == [float(str(each)) for each in values]


@pytest.mark.parametrize("source", ["csv", "jsonl", "python"])
def test_long_integers_stay_distinct_beside_a_fraction(tmp_path, source):
    values = [2**53 + 1, 0.5, 2**53, -(2**63) - 1, 2**53 + 2]
    stream = [{"x": value} for value in values]
    if source == "csv":
        stream = write_csv(tmp_path / "t.csv", "x", zip(values))
    elif source == "jsonl":
        (stream := tmp_path / "t.jsonl").write_text("".join(f'{{"x": {value}}}\n' for value in values))
    calls = f"COUNT(DISTINCT x), COUNT(DISTINCT x + 0), MIN(x), MAX(x), COUNT(*) FILTER (WHERE x = {2**53 + 1})"
    assert tuples(f"SELECT {calls} FROM stream", stream) == [(5, 5, min(values), max(values), 1)]
    assert tuples("SELECT x + 1 FROM stream ORDER BY x", stream) == [(value + 1,) for value in sorted(values)]
    assert tuples("SELECT x * 1 AS k FROM stream GROUP BY k ORDER BY k", stream) == list(zip(sorted(values)))
