"""Later files and batches whose columns differ from those of the first."""

import gzip
import io

import polars as pl
import pytest

import sql_stream
from tests.running import refusal, tuples


@pytest.mark.parametrize("query", ["* FROM {}", "DISTINCT() FROM {}", "TOP() FROM (SELECT * FROM {})"])
@pytest.mark.parametrize("texts", [("a,b\n1,2\n", "a,b,c\n1,2,3\n"), ("1,2\n3,4\n", "1,2,3\n3,4,5\n")])
def test_a_whole_record_is_not_cut_to_the_first_file(saved, query, texts):
    folder = saved(texts[0], "1.csv").parent
    saved(texts[1], "2.csv")
    assert "2.csv has a column c" in refusal("SELECT " + query.format(f"'{folder}/*.csv'"))


def test_named_columns_need_not_be_all_that_a_later_file_has(saved):
    folder = saved("a,b\n1,2\n", "1.csv").parent
    saved("a,b,c\n3,4,5\n", "2.csv")
    assert tuples(f"SELECT a, b FROM (SELECT * FROM '{folder}/*.csv')") == [(1, 2), (3, 4)]


def test_a_later_json_key_gets_a_note(saved):
    folder = saved('{"a":1}\n', "1.jsonl").parent
    saved('{"a":1,"b":2}\n', "2.jsonl")
    assert "leaves out b" in sql_stream.query(f"SELECT DISTINCT() FROM '{folder}/*.jsonl'").notes[0]


@pytest.mark.parametrize("names", ["12", "21"])
@pytest.mark.parametrize(("other", "most"), [([10.0, 10.5], 10.5), (["10", "11"], 11)])
def test_parquet_files_may_store_a_column_differently(tmp_path, names, other, most):
    for name, values in zip(names, [[9, 10], other], strict=True):
        pl.DataFrame({"a": values}).write_parquet(tmp_path / f"{name}.parquet")
    answers = tuples(f"SELECT DISTINCT(a), MIN(a), MAX(a), SUM(a) FROM '{tmp_path}/*.parquet'")
    assert answers == [(3, 9, most, 29 + most)]


@pytest.mark.parametrize("ending", [[1.5, 1.0], [1.5, "1"]])
def test_an_iterator_of_integers_may_go_on_with_fractions(ending):
    items = [1] * 70_000 + ending
    assert tuples("SELECT SUM(item), MAX(item), DISTINCT(), MEDIAN() FROM stream", iter(items)) == [
        (70_002.5, 1.5, 2, 1)
    ]
    assert tuples("SELECT item, COUNT(*) FROM stream GROUP BY item", iter(items)) == [(1, 70_001), (1.5, 1)]


def test_an_iterator_may_gain_a_key():
    records = [{"a": 1}] * 70_000 + [{"a": 1, "b": 9}, {"b": 10}]
    assert tuples("SELECT SUM(B), MAX(B) FROM stream", iter(records)) == [(19, 10)]
    assert "no record has a value for c" in sql_stream.query("SELECT SUM(c) FROM stream", iter(records)).notes
    assert "has no column c" in refusal("SELECT SUM(c) FROM stream", iter(records[-2:]))


@pytest.mark.parametrize("wrap", [io.StringIO, lambda text: io.BytesIO(gzip.compress(text.encode()))])
def test_an_open_file_is_read_as_a_pipe_is(wrap):
    file = wrap("a,b\n" + "".join(f"é,{n}\n" for n in range(50_001)))
    assert tuples("SELECT COUNT(*), MEDIAN(b), MAX(a) FROM stream", file) == [(50_001, 25_000, "é")]


def test_an_open_file_that_fails_is_not_taken_for_a_short_one():
    file = io.TextIOWrapper(io.BytesIO(b"a\n" * 300_000 + b"\xff"), encoding="utf-8")
    assert "cannot read the open file" in refusal("SELECT COUNT(*) FROM stream", file)
