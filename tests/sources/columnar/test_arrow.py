import datetime as dt
import gzip
import io
import os
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from sql_stream.errors import DataError
from tests.sources.reading import decoded, opened, records, table

NOON = dt.datetime(2024, 1, 2, 12)
ARROW = pa.table(
    {
        "^n$": range(100),
        "tag": pa.array(["a", "", None, "b"] * 25).dictionary_encode(),
        "at": pa.array([NOON] * 100, pa.timestamp("ms", "Asia/Tokyo")),
        "price": [Decimal("1.50")] * 100,
        "user": [{"Id": 7}, None] * 50,
    }
)


def written(kind):
    out = io.BytesIO()
    if kind.startswith("parquet"):
        pq.write_table(ARROW, out, row_group_size=30)
    else:
        with (pa.ipc.new_stream if kind == "stream" else pa.ipc.new_file)(out, ARROW.schema) as writer:
            writer.write_table(ARROW, max_chunksize=30)
    return gzip.compress(out.getvalue()) if kind.endswith("gz") else out.getvalue()


@pytest.mark.parametrize("through_pipe", [False, True])
@pytest.mark.parametrize("kind", ["parquet", "parquet.gz", "file", "stream"])
def test_columnar_formats(saved, piped, kind, through_pipe):
    source = opened(piped(written(kind)) if through_pipe else saved(written(kind), "data[1]"), piece_size=160)
    columns = ["^n$", "tag", "at", "price", source.late_column(("user", "id")).name]
    expected = [(n, ["a", "", None, "b"][n % 4], NOON, Decimal("1.50"), [7, None][n % 2]) for n in range(100)]
    assert records(source, columns) == expected
    assert sum(rows.frame.height for rows in decoded(source, [])) == 100


@pytest.mark.parametrize("kind", ["parquet", "file", "stream"])
def test_a_cut_columnar_file_is_no_answer(saved, kind):
    with pytest.raises(DataError, match="cut short"):
        table(saved(written(kind)[:-100], "data"))


@pytest.mark.parametrize("compression", [None, "zstd"])
@pytest.mark.parametrize("new_writer", [pa.ipc.new_stream, pa.ipc.new_file])
def test_dictionaries_that_grow_by_deltas(saved, new_writer, compression):
    rng = np.random.default_rng(0)
    words = [None, *(f"a long enough word {n}" for n in range(40))]

    def coded(values, dtype):
        codes = rng.integers(0, len(values), 20).astype(dtype)
        return pa.DictionaryArray.from_arrays(pa.array(codes, mask=rng.random(20) < 0.2), pa.array(values))

    batches = [
        pa.record_batch(
            {
                "word": coded(words[:size], "i1"),
                "n": range(20),
                "same": coded(["x", "y"], "i4"),
                "number": coded(range(100, 100 + size), "u2"),
            }
        )
        for size in (3, 3, 10, 11, 41)
    ]
    out, options = io.BytesIO(), pa.ipc.IpcWriteOptions(emit_dictionary_deltas=True, compression=compression)
    with new_writer(out, batches[0].schema, options=options) as writer:
        for batch in batches:
            writer.write_batch(batch)
        assert writer.stats.num_dictionary_deltas == 6
    expected = [tuple(row.values()) for batch in batches for row in batch.to_pylist()]
    assert table(saved(out.getvalue(), "data"))[1] == expected


def test_a_delta_inside_a_list_is_refused_by_name(saved):
    lists = [pa.ListArray.from_arrays([0, size], pa.array("abc"[:size]).dictionary_encode()) for size in (2, 3)]
    out, options = io.BytesIO(), pa.ipc.IpcWriteOptions(emit_dictionary_deltas=True)
    with pa.ipc.new_stream(out, pa.schema({"tags": lists[0].type}), options=options) as writer:
        for tags in lists:
            writer.write_batch(pa.record_batch({"tags": tags}))
    with pytest.raises(DataError, match="delta dictionary inside a list"):
        table(saved(out.getvalue(), "data"))


@pytest.mark.parametrize("kind", ["parquet", "file", "stream"])
def test_a_file_name_that_is_not_utf8(saved, kind):
    assert len(table(saved(written(kind), os.fsdecode(b"caf\xe9")))[1]) == 100


def test_feather_version_1_is_refused_by_name(tmp_path):
    (path := tmp_path / "t.feather").write_bytes(b"FEA1" + bytes(100) + b"FEA1")
    with pytest.raises(DataError, match="Feather file of version 1"):
        opened(path)
