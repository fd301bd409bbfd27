import polars as pl
import pytest

import sql_stream
from tests.running import tuples, write_csv


def merged_counts(folder, p, *names):
    call = f"SAMPLE(x, 30, {p})"
    for name in names:
        sql_stream.query(f"SAVE SKETCH '{folder / name}.sketch' AS SELECT {call} FROM '{folder / name}'")
    ((draws,),) = tuples(f"SELECT {call} FROM '{folder}/*.sketch'")
    return {draw["item"]: draw["count"] for draw in draws}


@pytest.mark.parametrize("p", [0, 2])
def test_an_integer_merges_with_its_spelling(tmp_path, p):
    write_csv(tmp_path / "a.csv", "x", [[-(2**62)], [2]])
    pl.DataFrame({"x": [3, 2]}).write_parquet(tmp_path / "b.parquet")
    assert merged_counts(tmp_path, p, "a.csv", "b.parquet") == {-(2**62): 1, 2: 2, 3: 1}


@pytest.mark.parametrize("p", [0, 2])
def test_text_merges_across_formats(tmp_path, p):
    write_csv(tmp_path / "a.csv", "x", [["007"], ["b"]])
    pl.DataFrame({"x": ["b", "007"]}).write_ndjson(tmp_path / "b.jsonl")
    assert merged_counts(tmp_path, p, "a.csv", "b.jsonl") == {"007": 2, "b": 2}


@pytest.mark.parametrize("items", [["7", "1.5", "+7"], [7.0, 1.5, 2.0**63], [7, 2**64 - 1]])
def test_items_keep_their_type(items):
    column = pl.Series("x", items, pl.UInt64 if isinstance(items[0], int) else None)
    ((draws,),) = tuples("SELECT SAMPLE(x, 30, 0) FROM stream", column.to_frame(), passes=1)
    assert {repr(draw["item"]) for draw in draws} == set(map(repr, items))
