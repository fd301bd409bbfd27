"""Files with a column of every type that pyarrow and DuckDB write."""

import datetime as dt
import uuid
from decimal import Decimal

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

KEY = "0b1f6c52-3d7e-4a90-8c11-5e2a9d4b7f03"
_FAR = dt.datetime(9999, 12, 31)

DUCKDB_VALUES = {
    "hugeint": f"{2**100}::HUGEINT, -1",
    "ubigint": f"{2**64 - 1}::UBIGINT, 1",
    "narrow": "0.1::FLOAT, 'nan', '-inf'",
    "decimal": f"'{'9' * 30}.123'::DECIMAL(38, 3), 1.5",
    "uuid": f"'{KEY}'::UUID",
    "span": "INTERVAL '1 month 2 days 3 seconds'",
    "endless_date": "'infinity'::DATE, '-infinity', '2024-01-01'",
    "far_date": "'12024-01-01'::DATE, '0044-03-15 (BC)', '5000000-01-01'",
    "endless_time": "'infinity'::TIMESTAMP, '-infinity', '2024-01-01'",
    "endless_ns": "'infinity'::TIMESTAMP_NS, '2024-01-01 00:00:00.123456789'",
    "far_time": "'290000-01-01'::TIMESTAMP, '2024-01-01'",
    "zoned": "'2024-01-01 10:00+05:30'::TIMESTAMPTZ",
    "clock": "'24:00:00'::TIME, '01:02:03.5'",
    "zoned_clock": "'10:00:00+02'::TIMETZ",
    "blob": r"'\xFF\x00'::BLOB",
    "bits": "'101'::BIT",
    "int_map": "MAP {1: 'a'}, MAP {}",
    "text_map": "MAP {'k': [1.5]}",
    "date_map": "MAP {'infinity'::DATE: 1}, MAP {'2024-01-01'::DATE: 1}",
    "dates": "['infinity'::DATE, '2024-01-01'], []",
    "blobs": r"['\xFF'::BLOB]",
    "record": f"{{'u': '{KEY}'::UUID, 'i': INTERVAL 1 DAY, 'f': 0.1::FLOAT, 't': ['23:00:00'::TIME]}}",
}


def arrow_columns():
    """Two values of each."""
    return {
        "null": pa.nulls(2),
        "half": pa.array([0.1, 65504], pa.float16()),
        "decimal32": pa.array([Decimal("1.5"), None], pa.decimal32(5, 1)),
        "decimal256": pa.array([Decimal("1.5"), None], pa.decimal256(40, 1)),
        "date64": pa.array([_FAR.date(), None], pa.date64()),
        "seconds": pa.array([_FAR, None], pa.timestamp("s")),
        "far_ms": pa.array([2**62, -(2**62)], pa.timestamp("ms")),
        "offset": pa.array([0, None], pa.timestamp("us", "+05:30")),
        "place": pa.array([0, None], pa.timestamp("ns", "Asia/Tokyo")),
        "offsets": pa.array([[0], None], pa.list_(pa.timestamp("us", "-03:30"))),
        "long_span": pa.array([2**62, -1], pa.duration("ms")),
        "span_ns": pa.array([1, -1], pa.duration("ns")),
        "clock": pa.array([1, None], pa.time32("s")),
        "fixed": pa.array([b"\xff\x00", None], pa.binary(2)),
        "view": pa.array(["a", None], pa.string_view()),
        "uuid": pa.array([uuid.UUID(KEY).bytes, None], pa.uuid()),
        "json": pa.array(["{}", None], pa.json_()),
        "category": pa.array([1.5, None]).dictionary_encode(),
        "int_map": pa.array([[(1, b"\xff")], None], pa.map_(pa.int8(), pa.binary())),
        "array": pa.array([[1, 2], [3, 4]], pa.list_(pa.float32(), 2)),
        "decimals": pa.array([[Decimal("1.10")], []]),
        "tensor": pa.ExtensionArray.from_storage(
            pa.fixed_shape_tensor(pa.int8(), [1]), pa.array([[1], [2]], pa.list_(pa.int8(), 1))
        ),
    }


def only_in_arrow():
    return {"interval": pa.array([(1, 2, 3000), None], pa.month_day_nano_interval())}


def write_with_duckdb(path):
    columns = ", ".join(f"unnest([{values}, NULL]) AS {name}_" for name, values in DUCKDB_VALUES.items())
    duckdb.sql(f"COPY (SELECT {columns}) TO '{path}' (FORMAT parquet)")


def write_with_pyarrow(path):
    pq.write_table(pa.table(arrow_columns()), path)


def write_arrow(path, columns=None):
    usual = {name: values for name, values in arrow_columns().items() if name != "decimal256"}
    table = pa.table(columns or usual | only_in_arrow())
    with pa.ipc.new_file(path, table.schema) as writer:
        writer.write_table(table)
