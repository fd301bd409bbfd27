import math
from datetime import datetime
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from sql_stream import DataError, QueryError, Session, query


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_a_table_is_named_in_any_case(make):
    tables = {"Sales": make({"x": [1, 2]}), "more": make({"x": [4]})}
    assert query("SELECT SUM(x) AS s FROM (FROM sales UNION ALL FROM MORE)", tables=tables).rows() == [{"s": 7}]


def test_tables_may_be_files_and_stay_with_a_session(tmp_path):
    (tmp_path / "a.csv").write_text("x\n3\n")
    with Session(tables={"a": tmp_path / "a.csv"}) as session:
        session.query("CREATE STREAM both AS FROM a UNION ALL FROM b", tables={"b": [4]})
        assert session.query("SELECT SUM(x) AS s FROM both").rows() == [{"s": 7}]
        with pytest.raises(QueryError, match="taken"):
            session.query("SELECT 1", tables={"both": [1]})
        with pytest.raises(QueryError, match="taken"):
            session.query("CREATE STREAM a AS SELECT 1")


def test_an_iterator_that_is_named_twice_is_read_whole_each_time():
    sql = "SELECT COUNT(*) AS n FROM (FROM t UNION ALL FROM t)"
    assert query(sql, tables={"t": iter(range(200_000))}).rows() == [{"n": 400_000}]


def test_errors_name_the_table():
    with pytest.raises(QueryError) as caught:
        query("FROM sale", tables={"sales": [1]})
    assert "sales" in caught.value.hint
    with pytest.raises(DataError, match="the table t, row 2"):
        query("SELECT SUM(item::INT) FROM t", tables={"t": ["1", "x"]})
    for tables in ({"stream": [1]}, {"a": [1], "A": [2]}, {"a": None}, [1]):
        with pytest.raises(QueryError):
            query("SELECT 1", tables=tables)


def test_pandas_gets_flat_typed_columns(tmp_path):
    (tmp_path / "t.csv").write_text("ts,big,ok,name\n2024-03-01 10:00:00,9007199254740993,true,a\n,,,b\n")
    frame = query("SELECT *, 1.50 AS price FROM stream", stream=tmp_path / "t.csv").to_pandas()
    assert frame.iloc[0].tolist() == [datetime(2024, 3, 1, 10), 9007199254740993, True, "a", Decimal("1.50")]
    assert frame.iloc[1, :3].isna().all() and [frame[name].dtype.kind for name in ("ts", "big", "ok")] == list("Mib")
    frame.loc[0, "big"] = 1


def test_every_library_gets_the_same_flat_frame():
    result = query("SELECT DISTINCT(item) AS d, TOP(item, n=2) AS t FROM stream", stream=list("aab"))
    rows = result.to_polars(flat=True).to_dicts()
    assert [(row["d"], row["d_upper"], row["t_item"], row["t_count"]) for row in rows] == [
        (2, 2, "a", 2),
        (2, 2, "b", 1),
    ]
    assert rows == result.to_pandas().to_dict("records") == pa.table(result).to_pylist()
    assert duckdb.sql("SELECT t_item FROM result").fetchall() == [("a",), ("b",)]
    assert query("SELECT 1 AS x WHERE false").to_pandas().shape == (0, 1)


def test_an_answer_is_a_float_where_it_is_a_number():
    (row,) = query("SELECT DISTINCT(item) d, MEDIAN(item) FILTER (WHERE false) m, TOP(item) t FROM RANGE(3)")
    assert float(row["d"]) == 3 and math.isnan(float(row["m"]))
    with pytest.raises(TypeError, match="list"):
        float(row["t"])


def test_a_column_of_codes_stays_text_with_one_note(tmp_path):
    (tmp_path / "t.csv").write_text("code,n\n007,1\n12,2\n")
    result = query("SELECT * FROM stream", tmp_path / "t.csv")
    assert result.to_pandas()["code"].tolist() == result.to_polars(flat=True)["code"].to_list() == ["007", "12"]
    assert result.notes == ["the column code is text: as a number, 007 would lose its leading zero"]
