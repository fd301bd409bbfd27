"""Quantiles of decimals, and of long integers beside fractions, against exact fractions."""

import math
import random
from decimal import Context, Decimal
from fractions import Fraction

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sql_stream
from tests.running import row, rows

# The type, and the digits of the values as a first one and a step.
FITTING = [
    ((9, 2), -500, 7),
    ((18, 2), 123456789012345678, 1),
    ((38, 0), 1234567890123456789, 1),
    ((38, 18), 10**18, 1),
    ((38, 18), 10**20, 10**16),
    ((38, 30), 10**29, 10**28),
]


def exact(number):
    return Fraction(str(number))


def write_decimals(path, digits, kind, groups=1):
    values = [Decimal(each).scaleb(-kind[1], Context(prec=50)) for each in digits]
    keys = [place % groups for place in range(len(values))]
    pq.write_table(pa.table({"g": keys, "k": pa.array(values, pa.decimal128(*kind))}), path, row_group_size=5000)
    return [sorted(map(Fraction, values[group::groups])) for group in range(groups)], values


def median(values):
    return (values[len(values) // 2] + values[(len(values) - 1) // 2]) / 2


@pytest.mark.parametrize(("kind", "first", "step"), FITTING)
@pytest.mark.parametrize(("groups", "size"), [(1, 10), (3, 600), (1100, 4)])
def test_decimals_stay_exact(tmp_path, kind, first, step, groups, size):
    draw = random.Random(1)
    digits = [first + step * draw.randrange(200) for _ in range(groups * size)]
    truths, values = write_decimals(tmp_path / "t.parquet", digits, kind, groups)
    cut = f"{values[0]:f}"
    below = f"{Decimal(10 * digits[0] - 1).scaleb(-kind[1] - 1, Context(prec=50)):f}"
    calls = f"""QUANTILE(k, 0.5) AS q, MEDIAN(k) AS m, MEDIAN(k, eps=0.001) AS kll, QUANTILE(k, [0, 1]) AS ends,
        CDF(k, {cut}) AS c, CDF(k, [{below}]) AS below, HISTOGRAM(k, bins=2) AS h"""
    found = rows(f"SELECT g, {calls} FROM stream GROUP BY g ORDER BY g", tmp_path / "t.parquet")
    for got, truth in zip(found, truths, strict=True):
        assert all(cell.exact for name, cell in got.items() if name != "g")
        assert exact(got["q"].value) == truth[math.ceil(size / 2) - 1]
        assert exact(got["m"].value) == exact(got["kll"].value) == median(truth)
        assert [exact(entry["value"]) for entry in got["ends"].value] == [truth[0], truth[-1]]
        assert got["c"].value == sum(each <= exact(cut) for each in truth) / size
        (entry,) = got["below"].value
        assert (exact(entry["of"]), entry["value"]) == (exact(below), sum(each < exact(cut) for each in truth) / size)
        assert (exact(got["h"].value[0]["low"]), exact(got["h"].value[-1]["high"])) == (truth[0], truth[-1])


def test_a_quantile_is_a_float_if_one_prints_as_it(tmp_path):
    write_decimals(tmp_path / "t.parquet", [10, 123456789012345678, 20, 5], (18, 2), groups=1)
    got = row(
        "SELECT MEDIAN(k) AS m, QUANTILE(k, 1) AS top, QUANTILE(k, 1) = MAX(k) AS same FROM stream",
        tmp_path / "t.parquet",
    )
    assert (got["m"].value, got["top"].value, got["same"]) == (0.15, Decimal("1234567890123456.78"), True)


def test_groups_of_short_and_long_decimals_sort_and_convert(tmp_path):
    write_decimals(tmp_path / "t.parquet", [123456789012345679, 10, 123456789012345678], (18, 2), groups=3)
    result = sql_stream.query(
        "SELECT g, MEDIAN(k) AS m FROM stream GROUP BY g ORDER BY m", stream=tmp_path / "t.parquet"
    )
    assert [each["g"] for each in result.rows()] == [1, 2, 0]
    assert result.to_polars()["m"].struct["value"].to_list() == [
        Decimal("0.1"),
        Decimal("1234567890123456.78"),
        Decimal("1234567890123456.79"),
    ]


@pytest.mark.parametrize("method", ["munro_paterson", "kll", "gk", "ddsketch"])
@pytest.mark.parametrize("groups", [1, 3])
def test_decimals_past_64_bits_get_true_bounds(tmp_path, method, groups):
    truths, values = write_decimals(tmp_path / "t.parquet", range(10**30 + 1, 10**30 + 31), (38, 4), groups)
    calls = f"MEDIAN(k, method='{method}') AS m, QUANTILE(k, 1, method='{method}') AS top, CDF(k, {values[14]}) AS c"
    found = rows(f"SELECT g, {calls} FROM stream GROUP BY g ORDER BY g", tmp_path / "t.parquet")
    for got, truth in zip(found, truths, strict=True):
        share = Fraction(sum(each <= values[14] for each in truth), len(truth))
        for name, value in {"m": median(truth), "top": truth[-1], "c": share}.items():
            assert not got[name].exact and exact(got[name].lower) <= value <= exact(got[name].upper)
        assert "rounded" in got["m"].note


@pytest.mark.parametrize("later", [pa.array([Decimal("0.1235")] * 2), pa.array([0.1235] * 2)])
def test_a_later_file_with_more_places(tmp_path, later):
    pq.write_table(pa.table({"k": [Decimal("0.1"), Decimal("0.1")]}), tmp_path / "a.parquet")
    pq.write_table(pa.table({"k": later}), tmp_path / "b.parquet")
    got = row(f"SELECT MEDIAN(k) AS m, QUANTILE(k, 1) AS q, CDF(k, [0.1234, 0.1235, 1e308]) AS c FROM '{tmp_path}/*'")
    assert (got["m"].value, got["q"].value) == (0.11175, 0.1235)
    assert [(each["of"], each["value"]) for each in got["c"].value] == [(0.1234, 0.5), (0.1235, 1), (1e308, 1)]


def test_saved_sketches_of_different_places_merge(tmp_path):
    for name, digits, kind in [("a", [1], (5, 1)), ("b", [200], (9, 3)), ("long", [10**17 + 1], (18, 2))]:
        write_decimals(tmp_path / "t.parquet", digits, kind)
        sql_stream.query(f"SAVE SKETCH '{tmp_path}/{name}.sketch' AS SELECT MEDIAN(k) FROM '{tmp_path}/t.parquet'")
    merged = row(f"SELECT MEDIAN(k) AS m FROM '{tmp_path}/?.sketch'")["m"]
    assert (merged.value, merged.exact) == (0.15, True)
    long = row(f"SELECT MEDIAN(k) AS m FROM '{tmp_path}/long.sketch'")["m"]
    assert not long.exact and long.lower < Decimal("1000000000000000.01") < long.upper


@pytest.mark.parametrize("tail", ["", "GROUP BY g"])
@pytest.mark.parametrize("files", [1, 2])
def test_a_long_integer_beside_a_fraction_is_not_rounded_in_silence(tmp_path, tail, files):
    for place, value in enumerate([2**53 + 1, 0.5]):
        with open(tmp_path / f"{place % files}.jsonl", "a") as file:
            file.write(f'{{"g": 1, "k": {value}}}\n')
    got = row(f"SELECT QUANTILE(k, 0.9) AS high, QUANTILE(k, 0.1) AS low FROM '{tmp_path}/*' {tail}")
    assert got["high"].lower <= 2**53 + 1 <= got["high"].upper
    assert (got["low"].value, got["low"].exact) == (0.5, True)


def test_a_narrow_float_is_ranked_as_it_prints():
    got = row(
        "SELECT CDF(k, 0.1) AS c, QUANTILE(k, 0) AS q FROM stream", pa.table({"k": pa.array([0.1, 0.2], "float32")})
    )
    assert (got["c"].value, got["q"].value) == (0.5, 0.1)
