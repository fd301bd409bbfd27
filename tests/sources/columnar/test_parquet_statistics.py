"""Skipping row groups and pages never changes an answer."""

import datetime as dt
import math
import random
import struct
import uuid
from decimal import Decimal
from functools import cache

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pytest

from sql_stream.sources.columnar.parquet.chunk_reader import LeafReader
from tests.running import refusal, tuples
from tests.sources.columnar.parquet_files import chunks_of, edit_footer, write

ROWS = 6000
START = dt.datetime(2024, 1, 1)
# Each rises with its argument, and crosses the point where a signed and an unsigned order part.
RISING = {
    "i": (pa.int32(), lambda x: x - 50),
    "u": (pa.uint32(), lambda x: x * 40_000_000),
    "big": (pa.uint64(), lambda x: x * 18 * 10**16),
    "f": (pa.float64(), lambda x: {49: -0.0, 20: math.nan, 80: math.nan}.get(x, (x - 50) / 4)),
    "narrow": (pa.float32(), lambda x: (x - 50) / 10),
    "d": (pa.decimal128(22, 2), lambda x: Decimal(x - 50) * 3 / 4),
    "s": (pa.string(), lambda x: chr(ord("a") + 3 * x)),
    "long": (pa.string(), lambda x: "é" * 150 + f"{x:03}"),
    "day": (pa.date32(), lambda x: (START + dt.timedelta(x)).date()),
    "ts": (pa.timestamp("ms"), lambda x: START + dt.timedelta(hours=x)),
    "id": (pa.uuid(), lambda x: uuid.UUID(int=x * 2**128 // 101).bytes),
    "b": (pa.bool_(), lambda x: x > 50),
}


@cache
def clustered_table():
    rng, columns = random.Random(3), {"n": range(ROWS)}
    for name, (kind, value) in RISING.items():
        gap, scattered = rng.randrange(ROWS), rng.randrange(ROWS)
        is_null = [0 <= row - gap < 900 or (0 <= row - scattered < 900 and rng.random() < 0.2) for row in range(ROWS)]
        levels = [min(row * 100 // ROWS + rng.randrange(2), 100) for row in range(ROWS)]
        columns[name] = pa.array([None if null else value(x) for null, x in zip(is_null, levels, strict=True)], kind)
    columns["r"] = pa.StructArray.from_arrays([columns["i"]], ["x"], mask=columns["f"].is_null())
    return pa.table(columns)


def random_condition(rng, depth=0):
    if depth < 2 and rng.random() < 0.35:
        left, right = (random_condition(rng, depth + 1) for _ in range(2))
        return rng.choice([f"({left} AND {right})", f"({left} OR {right})", f"NOT ({left})"])
    name = rng.choice([*RISING, "r.x"])

    def literal():
        value = RISING[name.replace("r.x", "i")][1](rng.choice([0, 49, 50, 100, *rng.sample(range(101), 6)]))
        value = uuid.UUID(bytes=value) if isinstance(value, bytes) else 0.0 if value != value else value
        return str(value) if isinstance(value, int | float | Decimal) else f"'{value}'"

    comparisons = [f"{sign} {literal()}" for sign in ("=", "<>", "<", "<=", ">", ">=")]
    others = ["IS NULL", "IS NOT NULL", f"IN ({literal()}, {literal()})", f"BETWEEN {literal()} AND {literal()}"]
    return f"{name} {rng.choice(comparisons + others)}"


def keep_only_deprecated_bounds(footer):
    """As old writers left them: found by comparing as signed, and so wrong for text and unsigned numbers."""
    del footer[7]
    for column, element in enumerate(each for each in footer[2] if 1 in each):
        for chunk in chunks_of(footer, column):
            low, high = chunk[12].pop(6, None), chunk[12].pop(5, None)
            is_signed = element[4] in (b"n", b"i", b"f", b"narrow", b"day", b"ts", b"b", b"x")
            chunk[12].update({2: low, 1: high if is_signed else low})


def write_with(writer, folder):
    table, path = clustered_table(), folder / "t.parquet"
    if writer == "duckdb":
        duckdb.from_arrow(table).query("t", f"COPY t TO '{path}' (ROW_GROUP_SIZE 2048)")
    elif writer == "polars":
        texts = pa.array([value and str(value) for value in table["id"].to_pylist()])
        frame = pl.from_arrow(table.drop_columns("id").append_column("id", texts))
        frame.write_parquet(path, row_group_size=1500, data_page_size=900)
    else:
        options = {"write_page_index": writer == "page index", "write_statistics": writer != "no statistics"}
        write(folder, table, row_group_size=1500 if writer == "page index" else 400, max_rows_per_page=130, **options)
    return edit_footer(path, keep_only_deprecated_bounds) if writer == "deprecated" else path


@pytest.mark.parametrize("writer", ["pyarrow", "page index", "no statistics", "deprecated", "duckdb", "polars"])
def test_random_filters(tmp_path, writer):
    path, rng = write_with(writer, tmp_path), random.Random(writer)
    conditions = [random_condition(rng) for _ in range(70)]
    # A condition that is selected, and not in WHERE, skips nothing.
    truths = tuples(f"SELECT n, i, {', '.join(conditions)} FROM stream", path)
    for place, condition in enumerate(conditions):
        found = tuples(f"SELECT n, i FROM stream WHERE {condition}", path, piece_size=rng.choice([20_000, 300_000]))
        assert found == [row[:2] for row in truths if row[2 + place]], condition


@pytest.fixture
def rows_decoded(monkeypatch):
    """How many rows of each column, by its number."""
    counts, decode = [0, 0], LeafReader._decode

    def counting(self, start, count):
        column = decode(self, start, count)
        counts[self._leaf.number] += len(column)
        return column

    monkeypatch.setattr(LeafReader, "_decode", counting)
    return counts


@pytest.mark.parametrize(
    ("options", "tested"), [({"write_statistics": False}, 200_000), ({}, 100_000), ({"write_page_index": True}, 2000)]
)
def test_only_what_is_needed_is_decoded(tmp_path, rows_decoded, options, tested):
    numbers = np.arange(200_000)
    path = write(tmp_path, {"n": numbers, "v": numbers * 2}, row_group_size=100_000, max_rows_per_page=1000, **options)
    found = tuples("SELECT SUM(v) FROM stream WHERE n BETWEEN 150900 AND 151099", path, threads=1)
    assert found == [(2 * sum(range(150_900, 151_100)),)] and rows_decoded == [tested, 200]


def test_an_error_names_its_row_after_rows_were_skipped(tmp_path):
    texts = ["oops" if row in (5, 7777, 7778) else "1" for row in range(10_000)]
    path = write(tmp_path, {"n": range(10_000), "s": texts}, row_group_size=1000)
    assert "row 7779" in refusal("SELECT SUM(CAST(s AS INTEGER)) FROM stream WHERE n > 7000 AND n % 2 = 0", path)
    assert "row 7778" in refusal("SELECT COUNT(*) FROM stream WHERE n > 7000 AND CAST(s AS INTEGER) = 1", path)


@pytest.mark.parametrize("bounds", [(math.nan, 1.0), (3.0, math.nan), (3.0, 1.0), (b"", b"\0"), (None, None)], ids=str)
def test_bounds_that_make_no_sense_rule_out_nothing(tmp_path, bounds):
    low, high = (struct.pack("<d", bound) if isinstance(bound, float) else bound for bound in bounds)
    path = edit_footer(
        write(tmp_path, {"a": [2.0, None]}), lambda footer: chunks_of(footer)[0].update({12: {6: low, 5: high}})
    )
    assert tuples("SELECT a FROM stream WHERE a = 2", path) == [(2.0,)]
    assert tuples("SELECT a FROM stream WHERE a IS NULL", path) == [(None,)]


def test_a_bound_that_is_cut_inside_a_character(tmp_path):
    statistics = {6: "aé".encode()[:2], 5: b"a\xc4"}
    path = edit_footer(write(tmp_path, {"a": ["aé"]}), lambda footer: chunks_of(footer)[0].update({12: statistics}))
    assert tuples("SELECT a FROM stream WHERE a = 'aé'", path) == [("aé",)]
