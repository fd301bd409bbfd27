"""Later files and batches whose columns differ from those of the first."""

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
