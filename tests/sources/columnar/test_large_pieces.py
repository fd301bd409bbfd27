"""Pages, lists and batches that are too large for every thread to hold one."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sql_stream
from sql_stream.language import parse_script
from sql_stream.planner import plan_query
from sql_stream.sources.columnar import arrow_file
from sql_stream.sources.columnar.parquet import nested_columns

MB = 1 << 20


def measure_pieces(path):
    with sql_stream.Session() as session:
        (query,) = parse_script(f"SELECT SUM(y) FROM (SELECT x + 1 AS y FROM '{path}')")
        return plan_query(query, session.environment(query)).source.measure_pieces(["y"])


@pytest.mark.parametrize(("page_rows", "least", "most"), [(20_000, 0, 0), (1_500_000, 22 * MB, 24 * MB)])
def test_large_pages_are_measured(tmp_path, page_rows, least, most):
    layout = {"use_dictionary": False, "compression": None, "data_page_size": 1 << 30, "row_group_size": 1 << 30}
    pq.write_table(pa.table({"x": np.arange(3_000_000)}), tmp_path / "t.parquet", max_rows_per_page=page_rows, **layout)
    assert least <= measure_pieces(tmp_path / "t.parquet") <= most


@pytest.mark.parametrize("where", ["true", "n % 7 = 0 AND n > 300"])
def test_a_large_column_of_lists_is_read_in_slices(tmp_path, monkeypatch, where):
    lists = [None if n % 5 == 0 else list(range(n % 4)) for n in range(1000)]
    pq.write_table(pa.table({"n": range(1000), "x": lists}), tmp_path / "t.parquet")
    sql = f"SELECT n, x FROM '{tmp_path}/t.parquet' WHERE {where}"
    monkeypatch.setattr(nested_columns, "_SLICE_BYTES", 3000)
    wanted = [n for n in range(1000) if where == "true" or (n % 7 == 0 and n > 300)]
    assert list(sql_stream.query(sql)) == [{"n": n, "x": lists[n]} for n in wanted]


@pytest.mark.parametrize("compression", [None, "zstd"])
def test_large_arrow_batches_are_measured_and_read(tmp_path, monkeypatch, compression):
    table, path = pa.table({"x": np.arange(25_000) % 10}), tmp_path / "t.arrow"
    with pa.ipc.new_file(path, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
        writer.write_table(table, max_chunksize=10_000)
    assert measure_pieces(path) == 0
    monkeypatch.setattr(arrow_file, "_LARGE_BATCH_BYTES", 50_000)
    monkeypatch.setattr(arrow_file, "MOST_BATCH_ROWS", 3000)
    assert 80_000 <= measure_pieces(path) <= 160_000
    assert [row["x"] for row in sql_stream.query(f"SELECT x FROM '{path}'")] == table["x"].to_pylist()
