import datetime as dt
import sqlite3

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sql_stream
from sql_stream.errors import DataError
from sql_stream.sources.python.iterators import OneShot, is_one_shot
from tests.sources.reading import table

NOON = dt.datetime(2024, 1, 2, 12)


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


@pytest.mark.parametrize(
    "values",
    [
        [[1, 2], [3.5], None, []],
        [[1, 2.5]],
        [{"x": 1, "y": "a"}, {"x": 2.5, "y": None}],
        [{"x": [1]}, {"x": [0.5]}],
        [[[1]], [[2.5, None]]],
        [[NOON], []],
        [[], []],
    ],
    ids=str,
)
def test_nested_values_are_kept_whole(values):
    for data in ({"a": values}, {"a": iter(values)}, [{"a": value} for value in values], pd.DataFrame({"a": values})):
        assert column_a(data) == values


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.eye(2), [[1, 0], [0, 1]]),
        ([np.array([1]), np.array([0.5])], [[1], [0.5]]),
        (pa.array([{"x": 1, "y": 2}]), [{"x": 1, "y": 2}]),
        ([[{"x": 1}], [{"x": 1, "y": 2}]], [[{"x": 1, "y": None}], [{"x": 1, "y": 2}]]),
        ([[1], ["a"]], ["[1]", "['a']"]),
        ([[2**60 + 1], [0.5]], [f"[{2**60 + 1}]", "[0.5]"]),
        ([np.datetime64(NOON, "ns"), np.datetime64("NaT", "ns")], [NOON, None]),
    ],
    ids=str,
)
def test_a_column_in_a_dict_loses_nothing(values, expected):
    assert column_a({"a": values}) == expected


def test_a_nested_field_that_a_later_batch_lacks_is_null():
    def total(*batches):
        frames = (pl.DataFrame({"a": values}) for values in batches)
        return sql_stream.query("SELECT SUM(a.x) AS total, COUNT(*) AS n FROM stream", frames).rows()

    assert total([{"x": 1}], [{"y": 5}], [None], [{"X": 2}]) == [{"total": 3, "n": 4}]
    with pytest.raises(DataError, match="a held records before"):
        total([{"x": 1}], ["text"])


def column_a(data):
    return [row["a"] for row in sql_stream.query("SELECT a FROM stream", data).rows()]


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
