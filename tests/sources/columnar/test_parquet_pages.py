"""Every encoding, codec and page version, against pyarrow."""

import datetime as dt
import gzip
import pickle
import random
import struct
import tracemalloc
from decimal import Decimal
from functools import cache

import cramjam
import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fuzz.parquet_bytes import page
from sql_stream.columns.python_values import to_python
from sql_stream.sources import file_reader
from sql_stream.sources.source import Scan
from tests.sources.columnar.parquet_files import assemble, read_values, write
from tests.sources.reading import batches, decoded, opened

ROWS = 1500
MAKERS = {
    pa.bool_(): lambda rng: rng.random() < 0.5,
    **{pa.type_for_alias(f"int{n}"): lambda rng, n=n: rng.getrandbits(n) - 2 ** (n - 1) for n in (8, 16, 32, 64)},
    **{pa.type_for_alias(f"uint{n}"): lambda rng, n=n: rng.getrandbits(n) for n in (8, 16, 32, 64)},
    pa.float32(): lambda rng: rng.gauss(0, 1e9),
    pa.float64(): lambda rng: rng.gauss(0, 1e9),
    pa.string(): lambda rng: "prefix/" * rng.randrange(3) + "".join(rng.choices("abé☃😀", k=rng.choice([0, 1, 5, 70]))),
    pa.binary(): lambda rng: rng.randbytes(rng.randrange(20)),
    pa.binary(3): lambda rng: rng.randbytes(3),
    pa.binary(16): lambda rng: bytes(9) + rng.randbytes(7),
    pa.decimal128(7, 2): lambda rng: Decimal(rng.randrange(-(10**7) + 1, 10**7)).scaleb(-2),
    pa.decimal128(18, 0): lambda rng: Decimal(rng.randrange(-(10**18) + 1, 10**18)),
    pa.decimal128(27, 5): lambda rng: Decimal(
        rng.choice([-1, 1]) * rng.getrandbits(rng.choice([9, 63, 64, 85]))
    ).scaleb(-5),
    pa.date32(): lambda rng: dt.date.fromordinal(rng.randrange(1, 3_000_000)),
    pa.timestamp("ms"): lambda rng: rng.randrange(-(10**13), 10**13),
    pa.timestamp("us"): lambda rng: rng.randrange(-(10**16), 10**16),
    pa.time64("us"): lambda rng: rng.randrange(86_400 * 10**6),
}


@cache
def every_type():
    """Each type without NULLs, with scattered ones, and with long runs of them and of a few values."""
    rng, columns = random.Random(1), {}
    for kind, make in MAKERS.items():
        few = [None, make(rng), make(rng), make(rng)]
        runs = [value for _ in range(ROWS) for value in [rng.choice(few)] * rng.choice([1, 1, 9, 300])]
        columns[f"{kind} full"] = pa.array([make(rng) for _ in range(ROWS)], kind)
        columns[f"{kind} holes"] = pa.array([make(rng) if rng.random() < 0.7 else None for _ in range(ROWS)], kind)
        columns[f"{kind} runs"] = pa.array(runs[:ROWS], kind)
        columns[f"{kind} empty"] = pa.nulls(ROWS, kind)
    fields = [pa.field(name, values.type, nullable=not name.endswith("full")) for name, values in columns.items()]
    return pa.table(columns, pa.schema(fields))


def assert_reads_as_pyarrow(path):
    expected = pq.read_table(path).to_pydict()
    assert read_values(path) == expected
    # Batches that end in the middle of pages, runs and bytes.
    assert read_values(path, piece_size=64 * 37 * len(expected) // 4 + 64 * 37) == expected


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("codec", ["none", "snappy", "gzip", "brotli", "lz4", "zstd"])
def test_pyarrows_files(tmp_path, codec, version):
    options = {"row_group_size": 1000, "data_page_size": 700, "write_batch_size": 90, "dictionary_pagesize_limit": 1500}
    options |= {"store_decimal_as_integer": version == "2.0", "write_page_checksum": True}
    assert_reads_as_pyarrow(write(tmp_path, every_type(), compression=codec, data_page_version=version, **options))


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize(
    ("encoding", "types"),
    [
        ("PLAIN", ""),
        ("RLE", "bool"),
        ("DELTA_BINARY_PACKED", ("int", "uint", "date", "time")),
        ("DELTA_LENGTH_BYTE_ARRAY", ("string", "binary")),
        ("DELTA_BYTE_ARRAY", ("string", "binary", "fixed", "decimal")),
        ("BYTE_STREAM_SPLIT", ("float", "double", "int", "fixed", "decimal")),
    ],
)
def test_encodings(tmp_path, encoding, types, version):
    table = every_type().select([name for name in every_type().column_names if name.startswith(types)])
    options = {"use_dictionary": False, "data_page_size": 3000, "write_batch_size": 310, "data_page_version": version}
    assert_reads_as_pyarrow(write(tmp_path, table, column_encoding=encoding, **options))


@pytest.mark.parametrize("options", ["PARQUET_VERSION V1, CODEC snappy", "PARQUET_VERSION V2, CODEC lz4_raw"])
def test_duckdbs_files(tmp_path, options):
    duckdb.from_arrow(every_type()).query("t", f"COPY t TO '{tmp_path}/t.parquet' ({options})")
    # pyarrow cannot read DuckDB's delta-encoded pages of NULLs.
    assert read_values(tmp_path / "t.parquet") == every_type().to_pydict()


@pytest.mark.parametrize("codec", ["zstd", "uncompressed"])
def test_polars_files(tmp_path, codec):
    frame = pl.from_arrow(every_type())
    frame.write_parquet(tmp_path / "t.parquet", compression=codec, row_group_size=800, data_page_size=2000)
    assert_reads_as_pyarrow(tmp_path / "t.parquet")


def test_codes_and_deltas_of_every_width(tmp_path):
    rng = np.random.default_rng(2)
    codes = {str(bits): rng.integers(0, 2**bits, 150_000) for bits in range(18)}
    path = write(tmp_path, codes, dictionary_pagesize_limit=1 << 24)
    frames = [rows.frame for rows in decoded(opened(path))]
    assert all(np.array_equal(np.concatenate([frame[name].values for frame in frames]), codes[name]) for name in codes)
    deltas = {str(bits): rng.integers(0, 2**bits, 300, np.uint64).cumsum() for bits in range(65)}
    assert_reads_as_pyarrow(write(tmp_path, deltas, use_dictionary=False, column_encoding="DELTA_BINARY_PACKED"))


def test_pages_that_are_compressed_in_parts(tmp_path):
    parts = [np.arange(start, start + 50, dtype="<i4").tobytes() for start in (0, 50)]
    blocks = [bytes(cramjam.lz4.compress_block(part, store_size=False)) for part in parts]
    for codec, body in [
        (2, b"".join(map(gzip.compress, parts))),
        (5, b"".join(struct.pack(">II", 200, len(block)) + block for block in blocks)),
        (5, bytes(cramjam.lz4.compress_block(b"".join(parts), store_size=False))),
    ]:
        assert read_values(assemble(tmp_path, page(body, 100, size=400), 100, codec=codec)) == {"a": list(range(100))}


def test_a_header_with_long_statistics_in_a_file_that_is_read_in_ranges(tmp_path):
    texts = [f"{row:04}" * 500 for row in range(600)]
    path = write(tmp_path, {"a": texts}, compression="none", use_dictionary=False, data_page_size=1, write_batch_size=2)
    assert read_values(path, piece_size=20_000) == {"a": texts}


def test_batches_share_their_dictionary_and_only_those_with_nulls_have_an_entry_for_it(tmp_path):
    path = write(tmp_path, {"a": ["x", "y"] * 100 + ["x", None] * 100})
    first, second, third, fourth = (rows.frame["a"].dictionary for rows in decoded(opened(path, piece_size=1600)))
    assert first is second and third is fourth
    assert (to_python(first), to_python(third)) == (["x", "y"], ["x", "y", None])


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY"])
def test_a_stretch_of_long_text_makes_no_large_batch(tmp_path, encoding):
    texts = ["a"] * 50_000 + ["b" * 10_000] * 500
    options = {
        "use_dictionary": False,
        "column_encoding": {"a": encoding},
        "data_page_size": 20_000,
        "write_batch_size": 4,
    }
    path = write(tmp_path, {"n": range(len(texts)), "a": texts}, **options)
    assert max(rows.frame.nbytes for rows in decoded(opened(path, piece_size=100_000))) < 600_000
    assert read_values(path, piece_size=100_000) == {"n": list(range(len(texts))), "a": texts}


def test_memory_does_not_follow_the_size_of_a_row_group(tmp_path):
    numbers = np.arange(3_000_000)
    source = opened(write(tmp_path, {"a": numbers}, row_group_size=len(numbers), use_dictionary=False))
    pieces = list(source.pieces(Scan(["a"])))
    tracemalloc.start()
    total = sum(int(rows.frame["a"].values.sum()) for piece in pieces for rows in piece())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (total, len(pieces)) == (numbers.sum(), 3) and peak < numbers.nbytes / 5


def test_a_row_group_of_one_page_is_not_cut(tmp_path):
    source = opened(write(tmp_path, {"a": np.arange(10_000)}), piece_size=6400)
    assert len(list(source.pieces(Scan(["a"])))) == 1


def test_tiny_row_groups_make_one_batch(tmp_path):
    (rows,) = decoded(opened(write(tmp_path, {"a": range(1000)}, row_group_size=10)))
    assert rows.frame.height == 1000 and rows.locate(567).endswith("t.parquet, row 568")


@pytest.mark.parametrize("with_index", [False, True])
def test_splits_can_be_pickled_and_cover_the_file(tmp_path, monkeypatch, with_index):
    monkeypatch.setattr(file_reader, "SPLIT_SIZE", 100_000)
    options = {"data_page_size": 5000, "dictionary_pagesize_limit": 200_000, "write_page_index": with_index}
    source = opened(write(tmp_path, {"a": np.arange(90_000)}, compression="none", **options), piece_size=64_000)
    splits = pickle.loads(pickle.dumps(source.splits(Scan(["a"]))))
    parts = [rows for split in splits for rows in batches(split())]
    assert len(splits) > 2 and sum(rows.size for rows in parts) == source.size
    assert np.array_equal(np.concatenate([rows.frame["a"].values for rows in parts]), np.arange(90_000))


def test_files_without_rows(tmp_path):
    assert read_values(write(tmp_path, {"a": pa.array([], pa.string())})) == {}
    duckdb.sql(f"COPY (SELECT 1 AS a WHERE false) TO '{tmp_path}/t.parquet'")
    assert decoded(opened(tmp_path / "t.parquet")) == []
