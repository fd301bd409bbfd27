import gzip
import json
import tracemalloc

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sql_stream
from sql_stream.errors import DataError, LimitError, QueryError
from sql_stream.schema import Kind, Type
from tests.running import refusal
from tests.sources.reading import decoded, opened, records, select, skipped, table

TEXTS = st.text('a"\\/,:{}[]\n\t é😀', max_size=16)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXTS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(TEXTS, inner, max_size=2),
    max_leaves=4,
)
FRAMINGS = {
    "lines": lambda rows, escape: "".join(json.dumps(row, ensure_ascii=escape) + "\r\n" for row in rows),
    "array": lambda rows, escape: json.dumps(rows, ensure_ascii=escape),
    "indented array": lambda rows, escape: json.dumps(rows, ensure_ascii=escape, indent=1),
    "indented values": lambda rows, escape: "\n".join(json.dumps(row, ensure_ascii=escape, indent=1) for row in rows),
}


@settings(derandomize=True, deadline=None, max_examples=120, suppress_health_check=list(HealthCheck))
@given(
    rows=st.lists(st.fixed_dictionaries({"a": VALUES}, optional={"é": VALUES}), min_size=1, max_size=6),
    framing=st.sampled_from(list(FRAMINGS)),
    escape=st.booleans(),
    piece_size=st.integers(1, 100),
)
def test_any_records_read_back(saved, rows, framing, escape, piece_size):
    def written(value):
        value = value + 0.0 if isinstance(value, float) else value
        is_plain = value is None or isinstance(value, str)
        return value if is_plain else json.dumps(value, separators=(",", ":"), ensure_ascii=escape)

    found, got = table(saved(FRAMINGS[framing](rows, escape), "t.txt"), piece_size=piece_size)
    assert set(found) == {key for row in rows for key in row}
    assert got == [tuple(written(row.get(name)) for name in found) for row in rows]


def test_keys_and_types_may_change_late(saved):
    source = opened(saved('{"a": 1, "s": "x"}\n' * 10_000 + '{"A": "x", "Late": {"b": 5}}\n', "t.jsonl"))
    assert (source.columns[0].type.kind, source.columns[1].type) == (Kind.INTEGER, Type(Kind.TEXT))
    late, typo = source.late_column(("late", "b")), source.late_column(("ss",))
    assert records(source, ["a", late.name, typo.name])[-1] == ("x", "5", None)
    assert late.type.numeric
    other_case, missing = source.notes()
    assert "key a comes in another case" in other_case and missing == "no record has a value for ss; did you mean s?"


def test_a_late_key_that_a_star_misses_gets_a_note(saved):
    source = opened(saved('{"a": 1}\n' * 20_000 + '{"late": 5}\n', "t.jsonl"))
    records(source)
    assert 'line 20001: the key "late"' in source.notes()[0]


def test_keys_that_differ_in_case_stay_apart(saved):
    source = opened(saved('{"a": 1, "A": 2, "n": {"k": 3, "K": 4}}\n', "t.jsonl"))
    assert records(source, ["A", source.late_column(("n", "k")).name]) == [("2", "3")]
    assert source.late_column(("absent",)) is None


def test_records_that_are_not_objects(saved):
    assert table(saved('[1, "a", null]', "t.json")) == (["item"], [("1",), ("a",), (None,)])


@pytest.mark.parametrize("line", ['{"a": 1', '{"a" 1}', '{"a": "\\x"}', '{"a": 1} x', "7", '{"b": [1,]}', '{"a": -}'])
def test_a_broken_line_is_named_or_skipped(saved, line):
    path = saved('{"a": 1}\n' + line + '\n{"a": 2}\n', "t.jsonl")
    with pytest.raises(DataError, match="line 2"):
        table(path)
    source = opened(path, on_error="skip")
    assert (records(source), skipped(source)) == ([("1",), ("2",)], {"bad rows": 1})


@pytest.mark.parametrize("text", ['[{"a": 1}', '[{"a": 1},', '[{"a": 1}, {"a"', '{"a": ', "a,b\n"])
@pytest.mark.parametrize("piece_size", [1, 10, 1000])
def test_a_cut_document_is_no_answer(saved, text, piece_size):
    with pytest.raises(DataError, match="JSON"):
        table(saved(text, "t.json"), piece_size=piece_size)


def test_nesting_has_a_limit(saved):
    with pytest.raises(LimitError, match="limit of 512"):
        table(saved('{"a": ' * 100_000 + "1" + "}" * 100_000, "t.jsonl"))


def test_records_inside_a_wrapper_get_a_note(saved):
    source = opened(saved('{"data": [{"a": 1}, {"a": 2}]}', "t.json"))
    assert records(source) == [('[{"a":1},{"a":2}]',)]
    assert "under 'data'" in source.notes()[0]


def test_the_number_minus_zero_is_zero(saved):
    path = saved('{"a":-0.0}\n{"a":"-0.0"}\n{"a":-0.05}\n', "t.jsonl")
    assert table(path)[1] == [("0.0",), ("-0.0",), ("-0.05",)]


def answer(sql, path):
    return [tuple(row.values()) for row in sql_stream.query(sql, stream=path).rows()]


def test_nested_keys_that_differ_in_case_in_one_query(saved):
    path = saved('{"o": {"x": 1, "X": 2}}\n', "t.jsonl")
    assert answer('SELECT SUM(o.x), SUM(o."X"), SUM(o.X) FROM stream', path) == [(1, 2, 2)]


def test_a_key_in_another_case_does_not_replace_the_one_named(saved):
    path = saved('{"o": {"x": 1}}\n' * 10_000 + '{"o": {"x": 2, "X": 9}}\n{"o": {"X": 9, "x": 3}}\n', "t.jsonl")
    assert select(path, "o.x")[-2:] == [("2",), ("3",)]


@pytest.mark.parametrize("repeats", [1, 10_000])
@pytest.mark.parametrize("order", [1, -1])
def test_a_path_reads_flat_keys_too(saved, repeats, order):
    first, second = ['{"a": {"b": {"c": 1}}}\n', '{"a.b.c": 1}\n'][::order]
    path = saved(first * repeats + second + '{"a": {"b.c": 1}}\n{"a.b": {"c": 1}}\n', "t.jsonl")
    assert answer("SELECT SUM(a.b.c) FROM stream", path) == [(repeats + 3,)]


def test_a_record_with_both_a_flat_and_a_nested_key(saved):
    path = saved('{"a": {"b": 1}, "a.b": 2}\n', "t.jsonl")
    assert answer('SELECT SUM(a.b), SUM("a.b") FROM stream', path) == [(1, 2)]
    assert answer("SELECT a.b FROM (SELECT * FROM stream)", path) == [(1,)]


def test_describe_shows_nested_keys(saved):
    path = saved('{"n": 1, "req": {"url": "/", "a b": {"c": 1.5}}}\n', "t.jsonl")
    assert [row[:2] for row in answer("DESCRIBE stream", path)[2:]] == [
        ("req.url", "text"),
        ('req."a b"', "text"),
        ('req."a b".c', "number"),
    ]


@pytest.mark.parametrize("text", ["[]", " [\n]\n"])
def test_an_empty_array_has_no_rows_and_any_column(saved, text):
    assert answer("SELECT COUNT(*), SUM(n) FROM stream", saved(text, "t.json")) == [(0, None)]


@settings(derandomize=True, deadline=None, max_examples=80, suppress_health_check=list(HealthCheck))
@given(
    groups=st.lists(st.lists(TEXTS, max_size=3), min_size=1, max_size=3),
    decoy=VALUES,
    indent=st.sampled_from([None, 1]),
    piece_size=st.integers(1, 100),
)
def test_records_are_taken_from_any_document(saved, groups, decoy, indent, piece_size):
    documents = [
        {
            "rows": [{"a": "no"}],
            "é": {"x": decoy, "rows": [{"a": text} for text in group], "y": {"rows": [1]}},
            "z": decoy,
        }
        for group in groups
    ]
    path = saved("\n".join(json.dumps(document, indent=indent) for document in documents), "t.json")
    expected = [(text,) for group in groups for text in group]
    assert select(path, "a", records="é.rows", piece_size=piece_size) == expected


def test_records_stream_in_little_memory(saved):
    text = b'{"pad": "' + b"x" * 30_000_000 + b'", "Records": [' + b'{"n": 2},' * 200_000 + b'{"n": 2}]}'
    path = saved(gzip.compress(text, 1), "t.json.gz")
    source = opened(path, records="Records", piece_size=1 << 16)
    tracemalloc.start()
    count = sum(rows.frame.height for rows in decoded(source))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 200_001
    assert peak < len(text) / 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"items": [{"a": 1}]}', "no array at 'data'.*records='items'"),
        ('{"data": {"items": [{"a": 1}]}}', "not an array.*records='data.items'"),
        ('{"data": [{"a": 1}], "next": ', "cut short"),
        ('{"data": [{"a": 1},', "cut short"),
        ('{"n": 1,\n"data": [\n{"a": 1},\n{"a" 1}]}', "line 4"),
    ],
)
def test_a_document_without_whole_records_is_an_error(saved, text, message):
    with pytest.raises(DataError, match=message):
        table(saved(text, "t.json"), records="data")


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("count", [2, 120_000])
def test_naming_a_key_of_wrapped_records_gets_a_hint(piped, indent, count):
    text = json.dumps({"meta": {"n": 1}, "data": {"items": [{"price": 1}] * count}}, indent=indent)
    with pytest.raises(QueryError, match=r"records='data\.items'"):
        select(piped(text), "price")


@pytest.mark.parametrize("late", ['{"o":{"id":1,"ID":5}}', '{"o":{"ID":5,"id":1}}', '{"O":{"id":1}}'])
def test_another_case_after_the_sample_gets_a_note(saved, late):
    path = saved('{"o":{"id":1},"n":1}\n' * 10_000 + late + "\n", "t.jsonl")
    result = sql_stream.query("SELECT SUM(o.id) AS s FROM stream", stream=path)
    assert result.rows() == [{"s": 10_001}]
    assert "line 10001" in result.notes[0] and "another case" in result.notes[0]
    assert not sql_stream.query("SELECT SUM(n) FROM stream", stream=path).notes


def test_rows_that_are_arrays_inside_a_wrapper_get_a_note(saved):
    source = opened(saved('{"columns": ["a", "b"], "data": [[1, "x"], [2, "y"]]}', "t.json"))
    assert len(records(source)) == 1
    assert "records='data'" in source.notes()[0]


def test_a_key_that_lies_inside_a_wrapper_is_refused_with_the_files_name(tmp_path):
    (tmp_path / "wrapped.json").write_text('{"rows": [{"a": 1}, {"a": 2}]}')
    assert "wrapped.json: the JSON is one record" in str(refusal("SELECT a FROM stream", tmp_path / "wrapped.json"))
