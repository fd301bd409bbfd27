import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sql_stream.errors import DataError
from tests.sources.reading import opened, records, select, table

KEYS = ["a", "A", "http.status", "a_key_of_more_than_sixteen_bytes"]


@settings(derandomize=True, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck))
@given(
    rows=st.lists(st.dictionaries(st.sampled_from(KEYS), st.text('a= "\\\n,é', max_size=16), min_size=1), min_size=1),
    piece_size=st.integers(1, 200),
)
def test_any_pairs_read_back(saved, rows, piece_size):
    lines = [
        " ".join(f"{key}={text if text.isalpha() else json.dumps(text)}" for key, text in row.items()) for row in rows
    ]
    found, got = table(saved("\n".join(lines), "a.log"), format="logfmt", piece_size=piece_size)
    assert set(found) == {key for row in rows for key in row}
    assert got == [tuple(map(row.get, found)) for row in rows]


def test_prefixes_flags_and_empty_values(saved):
    lines = ['2024-05-03T00:11:13Z heroku[router]: at=info url=/a?b=c "x y=1" cached', "at= url=/ y=\\x"]
    path = saved("\n".join(lines), "a.log")
    assert select(path, "at", "url", "cached", "y", "line") == [
        ("info", "/a?b=c", "true", None, lines[0]),
        (None, "/", None, "\\x", lines[1]),
    ]
    assert table(path)[0] == ["line"]


def test_a_key_that_comes_late(saved):
    path = saved("a=1 b=2\n" * 20_000 + "a=1 Late.key=5\n", "a.log")
    assert select(path, "a", "late.key")[-1] == ("1", "5")
    source = opened(path, ["a"])
    records(source)
    assert 'line 20001: the key "Late.key"' in source.notes()[0]


@pytest.mark.parametrize("line", ["panic: oh no", 'a=1 b="cut'])
def test_a_line_that_is_not_pairs(saved, line):
    with pytest.raises(DataError, match=r"line 3: .* does not fit logfmt"):
        select(saved(f"a=1 b=2\na=1 b=2\n{line}\n", "a.log"), "a")
