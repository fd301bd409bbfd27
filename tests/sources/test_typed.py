import datetime as dt
import gzip
import io
import sqlite3
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.stats import chisquare

from sql_stream.errors import DataError, QueryError
from sql_stream.sources.generated import generate
from sql_stream.sources.python.iterators import OneShot, is_one_shot
from sql_stream.sources.request import Request
from tests.sources.reading import decoded, names, opened, records, table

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


@pytest.mark.parametrize(
    ("data", "columns", "rows"),
    [
        ([1, 2.5, None], ["item"], [(1,), (2.5,), (None,)]),
        ([1, "a"], ["item"], [("1",), ("a",)]),
        ([2**64 - 1, np.int8(1)], ["item"], [(2**64 - 1,), (1,)]),
        ([(1, "a"), (2,)], ["c1", "c2"], [(1, "a"), (2, None)]),
        ([{"a": 1}, {"b": 2}], ["a", "b"], [(1, None), (None, 2)]),
        ({"a": [1], "b": np.array(["x"])}, ["a", "b"], [(1, "x")]),
        (range(2), ["item"], [(0,), (1,)]),
        (np.array([[1, 2], [3, 4]]), ["c1", "c2"], [(1, 2), (3, 4)]),
        (pl.Series(["a"], dtype=pl.Categorical), ["item"], [("a",)]),
        (pd.DataFrame({"a": [1.5, None], 0: ["x", None]}), ["a", "0"], [(1.5, "x"), (None, None)]),
        (pd.Series([pd.Timestamp(NOON, tz="UTC").tz_convert("Asia/Tokyo")], name="t"), ["t"], [(NOON,)]),
        (pd.Series([2**60, None], dtype="Int64"), ["item"], [(2**60,), (None,)]),
        (pa.table({"a": [1]}), ["a"], [(1,)]),
        (pa.chunked_array([[1], [2]]), ["item"], [(1,), (2,)]),
        (pa.table({"a": [1, 2]}).to_reader(1), ["a"], [(1,), (2,)]),
        (iter([pl.DataFrame({"a": [1]}), pl.DataFrame({"a": [2]})]), ["a"], [(1,), (2,)]),
        ([], ["item"], []),
    ],
    ids=lambda value: type(value).__name__,
)
def test_python_objects(data, columns, rows):
    assert table(data, piece_size=16) == (columns, rows)


def test_a_cursor_is_an_iterator_of_tuples():
    cursor = sqlite3.connect(":memory:").execute("SELECT 1, 'a'")
    assert is_one_shot(cursor) and table(cursor)[1] == [(1, "a")]


@pytest.mark.parametrize("live", [False, True])
def test_an_iterator_is_kept_or_spent(live):
    kept, spent = OneShot(iter(range(70_000)), 1 << 30), OneShot(iter(range(70_000)), 1 << 30)
    kept.keep = True
    assert table(kept, live=live) == table(kept) == table(spent) == (["item"], [(n,) for n in range(70_000)])
    with pytest.raises(DataError, match="already been read"):
        table(spent)


def test_an_iterator_that_changes_type_is_refused():
    with pytest.raises(DataError, match="is text here, but was integer"):
        table(iter([1] * 70_000 + ["x"]))


@pytest.mark.parametrize("s", [0, 0.7, 1, 2.5])
def test_zipf_follows_its_law(s):
    source = generate("zipf", (100_000, 20), {"s": s}, Request())
    counts = np.bincount(np.concatenate([rows.frame["item"].values for rows in decoded(source)]), minlength=21)
    law = np.arange(1.0, 21) ** -s
    assert counts[0] == 0 and chisquare(counts[1:], 100_000 * law / law.sum()).pvalue > 0.001


def test_generated_rows_depend_on_the_seed_alone():
    def drawn(**request):
        return records(generate("zipf", (), {"rows": 500, "universe": 10**15}, Request(**request)))

    assert drawn() == drawn(piece_size=1000) != drawn(seed=1)
    source = generate("range", (3,), {}, Request(piece_size=32))
    assert (names(source), records(source)) == (["item"], [(0,), (1,), (2,)])
    with pytest.raises(QueryError, match="did you mean universe"):
        generate("zipf", (), {"univers": 5}, Request())
