"""What each logical type is read as."""

import datetime as dt
import struct
import subprocess
import sys
from decimal import Decimal

import duckdb
import polars as pl
import pyarrow as pa
import pytest
from polars.testing import assert_series_equal

from fuzz.parquet_bytes import page
from sql_stream.columns import dtypes
from sql_stream.columns.polars_bridge import from_polars, to_polars
from sql_stream.errors import DataError
from tests.running import refusal, tuples
from tests.sources.columnar.parquet_files import assemble, chunks_of, edit_footer, read_values, write
from tests.sources.reading import decoded, names, opened, records

NOON = dt.datetime(2024, 1, 2, 12)
UNITS = ("s", "ms", "us", "ns")


def from_duckdb(folder, select):
    duckdb.sql(f"COPY (SELECT {select}) TO '{folder}/t.parquet'")
    return folder / "t.parquet"


def assert_reads_as_polars(path):
    (rows,) = decoded(opened(path))
    for expected in pl.read_parquet(path):
        assert_series_equal(to_polars(rows.frame[expected.name]), to_polars(from_polars(expected)))


@pytest.mark.parametrize(
    "options", [{}, {"version": "1.0"}, {"use_deprecated_int96_timestamps": True}, {"store_schema": False}]
)
def test_arrows_types_are_read_as_polars_reads_them(tmp_path, options):
    kinds = [*map(pa.duration, UNITS), *map(pa.timestamp, UNITS), pa.timestamp("us", "Asia/Tokyo"), pa.uint32()]
    kinds += [pa.time32("s"), pa.time32("ms"), pa.time64("us"), pa.time64("ns"), pa.float16(), pa.decimal32(9, 2)]
    columns = {str(kind): pa.array([1000, None, 3000], kind) for kind in kinds} | {
        "date64": pa.array([NOON.date(), None, None], pa.date64()),
        "category": pa.array(["a", None, "a"]).dictionary_encode(),
        "large": pa.array(["a", None, ""], pa.large_string()),
        "list": [[1, None], None, []],
        "array": pa.array([[1, 2], [3, 4], [5, 6]], pa.list_(pa.int8(), 2)),
        "map": pa.array([[("k", 1)], None, []], pa.map_(pa.string(), pa.int64())),
        "record": [{"wait": dt.timedelta(1), "tags": ["a"]}, None, {"wait": None, "tags": None}],
    }
    if "store_schema" not in options:
        columns["null"] = pa.nulls(3)
    assert_reads_as_polars(write(tmp_path, columns, **options))


def test_polars_own_types(tmp_path):
    frame = pl.DataFrame(
        {
            "wide": pl.Series([-(2**100), None, 5], dtype=pl.Int128),
            "unsigned": pl.Series([2**127 + 1, None, 5], dtype=pl.UInt128),
            "enum": pl.Series(["a", None, "b"], dtype=pl.Enum(["b", "a"])),
            "wait": [dt.timedelta(3), None, dt.timedelta(0)],
            "null": [None] * 3,
            "lists": pl.Series([["a"], None, []], dtype=pl.List(pl.Categorical)),
        }
    )
    frame.write_parquet(tmp_path / "t.parquet")
    assert_reads_as_polars(tmp_path / "t.parquet")


@pytest.mark.parametrize(
    ("literal", "expected"),
    [
        ("'0b1f6c52-3d7e-4a90-8c11-5e2a9d4b7f03'::UUID", "0b1f6c52-3d7e-4a90-8c11-5e2a9d4b7f03"),
        ("INTERVAL '1 month 2 days 3.004 seconds'", dt.timedelta(32, 3.004)),
        ("'{\"a\": 1}'::JSON", '{"a": 1}'),
        ("'b'::ENUM('a', 'b')", "b"),
        ("'infinity'::DATE", "infinity"),
        ("'-infinity'::TIMESTAMP", "-infinity"),
        (f"'-{'9' * 35}.999'::DECIMAL(38, 3)", Decimal(f"-{'9' * 35}.999")),
        ("1.5::DECIMAL(4, 1)", Decimal("1.5")),
    ],
)
def test_duckdbs_types(tmp_path, literal, expected):
    assert read_values(from_duckdb(tmp_path, f"unnest([{literal}, NULL]) AS a")) == {"a": [expected, None]}


def test_int96_keeps_far_years_and_otherwise_nanoseconds(tmp_path):
    far = [dt.datetime(1600, 1, 1, 1), None, dt.datetime(9999, 12, 31, 23, 59, 59, 999_999)]
    columns = {"far": far, "near": pa.array([-1, None, 10**18 + 1], pa.timestamp("ns"))}
    path = write(tmp_path, columns, use_deprecated_int96_timestamps=True, store_schema=False)
    near = decoded(opened(path))[0].frame["near"]
    assert read_values(path, ["far"]) == {"far": far}
    assert near.dtype is dtypes.timestamp("ns") and near.drop_nulls().values.tolist() == [-1, 10**18 + 1]


@pytest.mark.parametrize("options", [{"store_schema": False}, {"store_schema": False, "use_dictionary": False}, {}])
def test_nested_int96_keeps_far_years(tmp_path, options):
    far = dt.datetime(9999, 12, 31, 1)
    columns = {
        "list": [[NOON], None, [], [dt.datetime(1600, 1, 1), None, far]],
        "record": [None, {"n": 1, "at": [[far], []]}, {"n": 2, "at": None}, {"n": None, "at": [None]}],
    }
    path = write(tmp_path, columns, use_deprecated_int96_timestamps=True, row_group_size=3, **options)
    assert read_values(path) == columns
    assert tuples("SELECT COUNT(DISTINCT list), COUNT(record.at) FROM stream", path) == [(3, 2)]


def test_nested_uuids_are_their_text(tmp_path):
    key = "0b1f6c52-3d7e-4a90-8c11-5e2a9d4b7f03"
    uuid = f"'{key}'::UUID"
    path = from_duckdb(tmp_path, f"[{uuid}, NULL] AS l, MAP {{{uuid}: [1]}} AS m, {{'b': 'x'::BLOB, 'u': {uuid}}} AS r")
    assert read_values(path) == {"l": [[key, None]], "m": [{key: [1]}], "r": [{"b": b"x", "u": key}]}


def test_a_zone_that_is_an_offset_gives_utc(tmp_path):
    zoned = pa.timestamp("us", "+05:30")
    path = write(tmp_path, {"a": pa.array([NOON], zoned), "list": pa.array([[NOON]], pa.list_(zoned))})
    assert read_values(path) == {"a": [NOON], "list": [[NOON.replace(tzinfo=dt.UTC)]]}


@pytest.mark.parametrize(
    ("annotation", "expected"),
    [
        ({10: {17: {1: b"OGC:CRS84"}}}, [b"\x01\x00", b"\x7f"]),
        ({10: {2555: {}}}, [b"\x01\x00", b"\x7f"]),
        ({6: 4}, ["\x01\x00", "\x7f"]),
        ({6: 5, 7: 1, 8: 50}, [Decimal("25.6"), Decimal("12.7")]),
    ],
)
def test_annotations_of_byte_arrays(tmp_path, annotation, expected):
    body = struct.pack("<I2sI1s", 2, b"\x01\x00", 1, b"\x7f")
    assert read_values(assemble(tmp_path, page(body, 2), 2, {1: 6} | annotation)) == {"a": expected}


def test_fields_of_records(tmp_path):
    users = [{"Id": 1, "home": {"city": "Oslo"}, "tags": [1]}, None, {"Id": None, "home": None, "tags": []}] * 9
    source = opened(write(tmp_path, {"user": users}, row_group_size=20), piece_size=64 * 7)
    fields = [source.late_column(path).name for path in [("user", "id"), ("user", "home", "city"), ("user", "tags")]]
    assert records(source, fields) == [(1, "Oslo", [1]), (None, None, None), (None, None, [])] * 9
    assert records(source) == [(user,) for user in users]
    assert source.late_column(("user", "tags", "list")) is None


def test_an_odd_column_does_not_keep_polars_from_a_nested_one(tmp_path):
    path = from_duckdb(tmp_path, "INTERVAL 3 DAY AS wait, [1, 2] AS list, [INTERVAL 1 DAY] AS waits")
    assert read_values(path) == {"wait": [dt.timedelta(3)], "list": [[1, 2]], "waits": [[dt.timedelta(1)]]}
    path = write(tmp_path, {"huge": pa.array([1], pa.decimal256(70, 50)), "list": [[1, 2]]})
    assert read_values(path, ["list"]) == {"list": [[1, 2]]}


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda footer: chunks_of(footer)[0].update({4: 3}), "LZO"),
        (lambda footer: footer[4][0][1][0].update({8: {1: {}}}), "encrypted"),
        (lambda footer: footer[2][1].update({1: 99}), "physical type"),
        (lambda footer: footer[2][1].update({6: 5, 7: 50, 8: 70}), "DECIMAL(70, 50)"),
    ],
)
def test_a_column_that_cannot_be_read_harms_only_its_queries(tmp_path, edit, reason):
    path = edit_footer(write(tmp_path, {"odd": [1, 2], "v": [3, 4]}), edit)
    assert tuples("SELECT SUM(v), COUNT(*) FROM stream", path) == [(7, 2)]
    assert [column[0] for column in tuples("DESCRIBE stream", path)][:2] == ["odd", "v"]
    message = refusal("SELECT COUNT(odd) FROM stream", path)
    assert reason in message and "t.parquet" in message and "odd" in message and "damaged" not in message


@pytest.mark.parametrize(
    "options", [{}, {"use_dictionary": False}, {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}]
)
@pytest.mark.parametrize("texts", [[b"ok", b"caf\xe9"], [b"x" * 200 + b"\xed\xa0\x80"], [b"\xc3", b"\xa9"]])
def test_text_must_be_utf8(tmp_path, texts, options):
    with pytest.raises(DataError, match=r"t\.parquet: the column a .* not UTF-8"):
        read_values(write(tmp_path, {"a": pa.array(texts).view(pa.string())}, **options))


def test_columns_of_one_name_are_told_apart(tmp_path):
    source = opened(write(tmp_path, pa.table([[1], [2]], names=["a", "a"])))
    assert (names(source), records(source)) == (["a", "a_2"], [(1, 2)])


def test_flat_columns_do_not_load_polars(tmp_path):
    columns = "range AS n, 'x' || range AS s, {'b': range / 2} AS r, [1] AS unused, uuid() AS u FROM range(3000)"
    duckdb.sql(f"COPY (SELECT {columns}) TO '{tmp_path}/t.parquet' (PARQUET_VERSION V2)")
    query = f"SELECT MAX(s), SUM(r.b), COUNT(u) FROM '{tmp_path}/t.parquet' WHERE n > 5"
    script = "import sys, sql_stream; sql_stream.query(sys.argv[1]).rows(); assert 'polars' not in sys.modules"
    subprocess.run([sys.executable, "-c", script, query], check=True)
