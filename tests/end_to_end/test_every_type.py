"""A column of any type opens, in every statement and every output format."""

import datetime as dt
import json
import random
from decimal import Decimal

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sql_stream
from sql_stream.output import FORMATS
from sql_stream.output.formats.writer import writer_for
from sql_stream.output.terminal import Style
from tests.end_to_end.odd_columns import KEY, arrow_columns, write_arrow, write_with_duckdb, write_with_pyarrow
from tests.running import command, refusal, row, rows, tuples

WRITERS = {"duckdb.parquet": write_with_duckdb, "pyarrow.parquet": write_with_pyarrow, "t.arrow": write_arrow}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("types")
    for name, write in WRITERS.items():
        write(made / name)
    return made


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("statement", ["SELECT * FROM stream", "SUMMARIZE stream"])
def test_every_format_shows_every_type(folder, name, statement, capfd):
    result = sql_stream.query(statement, stream=folder / name)
    texts = {each: writer_for(each, result._columns, Style()).whole(result._blocks).decode() for each in FORMATS}
    assert all(KEY in text for each, text in texts.items() if each != "table")
    assert [list(json.loads(line)) for line in texts["jsonl"].splitlines()] == [result.columns] * len(result)
    assert result.to_polars().shape == (len(result.rows()), len(result.columns))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", WRITERS)
def test_every_type_is_a_key_that_can_be_saved(folder, name, tmp_path):
    columns = sql_stream.query("SELECT * FROM stream", stream=folder / name).columns
    # Saved keys are Python's values, so 24:00, a list with infinity and a time past 290,000 years change type.
    beyond_python = ("clock_", "dates_", "far_ms", "long_span")
    narrow_floats = ("narrow_", "half", "record_")
    keys = ", ".join(f'"{column}"' for column in columns if column not in (*beyond_python, *narrow_floats))
    grouping = f"SELECT {keys}, COUNT(*) FROM stream GROUP BY {keys}"
    sql_stream.query(f"SAVE SKETCH '{tmp_path}/t.sketch' AS {grouping}", stream=folder / name)
    direct, saved = tuples(grouping, folder / name), tuples(f"SELECT * FROM '{tmp_path}/t.sketch'")
    assert sorted(map(str, saved)) == sorted(map(str, direct))


def test_a_narrow_float_key_is_saved_as_the_release_saved_it(tmp_path):
    table = pa.table({"k": pa.array([0.1], "float32"), "ks": pa.array([[0.1]], pa.list_(pa.float32()))})
    sql_stream.query(
        f"SAVE SKETCH '{tmp_path}/t.sketch' AS SELECT k, ks, COUNT(*) FROM stream GROUP BY k, ks", stream=table
    )
    assert tuples(f"SELECT * FROM '{tmp_path}/t.sketch'") == [(0.10000000149011612, [0.10000000149011612], 1)]


def test_infinite_and_far_times(folder):
    path = folder / "duckdb.parquet"
    ends = "MIN(endless_date_), MAX(endless_time_), MEDIAN(endless_date_), MAX(far_date_), MAX(clock_)"
    assert tuples(f"SELECT {ends} FROM stream", path) == [
        ("-infinity", "infinity", dt.date(2024, 1, 1), "+5000000-01-01", "24:00:00")
    ]
    assert tuples("SELECT YEAR(endless_date_) FROM stream", path) == [(None,), (None,), (2024,), (None,)]
    assert tuples("SELECT COUNT(*) FROM stream WHERE endless_date_ = 'infinity'", path) == [(1,)]
    assert "row 1, column far_time_" in refusal("SELECT STRFTIME(far_time_, '%Y') FROM stream", path)


def test_arrow_data_is_read_as_parquet_is(folder):
    shared = {name: values for name, values in arrow_columns().items() if name != "decimal256"}
    query = "SELECT " + ", ".join(f'"{name}"' for name in shared) + " FROM stream"
    expected = rows(query, folder / "pyarrow.parquet")
    assert rows(query, folder / "t.arrow") == rows(query, pa.table(shared)) == expected
    assert (expected[0]["uuid"], expected[0]["offset"]) == (KEY, dt.datetime(1970, 1, 1))
    assert rows('SELECT "interval" FROM stream', folder / "t.arrow")[0] == {"interval": dt.timedelta(32, 0, 3)}
    # The caller's Polars is left as it was.
    assert pl.Series(shared["uuid"]).dtype == pl.Binary


def test_a_type_that_polars_panics_on_is_one_line_of_error(tmp_path):
    write_arrow(tmp_path / "t.arrow", {"wide": pa.array([Decimal(1)], pa.decimal256(40, 1)), "n": [5]})
    assert row("SELECT SUM(n) AS n FROM stream", tmp_path / "t.arrow") == {"n": 5}
    done = command("-c", "SELECT * FROM stream", tmp_path / "t.arrow")
    (message,) = done.stderr.splitlines()
    assert done.returncode == 1 and "t.arrow" in message and "256-bit" in message and "damaged" not in message


def test_damaged_nested_values_show_no_panic(tmp_path, capfd):
    path, draw = tmp_path / "t.parquet", random.Random(0)
    records = [{"a": [1, None, place], "b": {"c": ["x"] * (place % 3)}} for place in range(20)]
    pq.write_table(pa.table({"r": records}), path, compression="none", write_statistics=False)
    whole = path.read_bytes()
    for _ in range(2000):
        place = draw.randrange(4, len(whole) - 8 - pq.read_metadata(pa.BufferReader(whole)).serialized_size)
        path.write_bytes(whole[:place] + bytes([draw.randrange(256)]) + whole[place + 1 :])
        try:
            rows("SELECT * FROM stream", path)
        except sql_stream.SqlStreamError:
            if "panicked" in capfd.readouterr().err:
                break
    else:
        pytest.skip("this Polars does not panic")
    (message,) = command("-c", "SELECT * FROM stream", path).stderr.splitlines()
    assert "t.parquet" in message


def test_a_nested_time_is_read_or_refused_but_never_lost(tmp_path):
    path = tmp_path / "t.parquet"
    duckdb.sql(f"COPY (SELECT [TIME '23:59:59.5', NULL] AS a, [TIME '24:00:00'] AS b) TO '{path}'")
    assert row("SELECT a FROM stream", path) == {"a": [dt.time(23, 59, 59, 500_000), None]}
    with pytest.raises(sql_stream.DataError, match="column b cannot be read: the time 24:00"):
        sql_stream.query("SELECT b FROM stream", path)


def test_a_negative_scale_is_not_called_damage(tmp_path):
    write_arrow(tmp_path / "t.arrow", {"a": pa.array([Decimal(1200)], pa.decimal128(5, -2))})
    with pytest.raises(sql_stream.DataError, match=r"t\.arrow has a column whose type cannot be read"):
        sql_stream.query("SELECT * FROM stream", tmp_path / "t.arrow")
