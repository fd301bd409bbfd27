import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sql_stream.errors import DataError, LimitError
from sql_stream.schema import Kind, Type
from tests.sources.reading import opened, records, skipped, table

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
    assert source.notes() == ["no record has a value for ss; did you mean s?"]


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
