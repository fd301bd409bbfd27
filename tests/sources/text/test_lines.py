import re

import pytest

from sql_stream.errors import DataError, QueryError
from sql_stream.schema import Kind
from tests.sources.reading import names, opened, records, select, skipped, table

LOG = (
    '1.2.3.4 - ann [10/Oct/2024:13:55:36 -0700] "GET /a b HTTP/1.1" 200 512 "-" "curl \\"8\\""\n'
    '::1 - - [10/Oct/2024:13:55:37 -0700] "-" 408 -\n'
)


@pytest.mark.parametrize(
    "text",
    [
        "a\nb\na\n",
        "id\n1\n2\n",
        "Hello, world\nBye, then\n",
        "GET 200\nPUT 404\n",
        "[INFO] up\n[WARN] down\n",
        "[2024-01-02 03:04] up\n[2024-01-02 03:05] down\n",
        "[    0.5] up\n[12] down\n",
        "[1][main] up\n[2][main] down\n",
        "03:04:05,123 INFO up\n03:04:06,007 INFO down\n",
        "chapter one\nline 1\nline 2\n",
        "# not a comment\n  padded \n",
        '"quoted\nx\0y\n',
        "one,two\n",
    ],
)
def test_plain_text_keeps_every_line(piped, text):
    assert table(piped(text)) == (["line"], [(line,) for line in text.splitlines()])


@pytest.mark.parametrize("piece_size", [1, 5, 1000])
def test_words_are_split_on_white_space(saved, piece_size):
    text = "one\ttwo  thrée\r\n\nfour\xa0a-very-long-word-indeed\u2003six"
    assert table(saved(text, "t.txt"), mentioned=["word"], piece_size=piece_size)[1] == [
        (word,) for word in text.split()
    ]


def test_empty_input_has_any_column(piped):
    source = opened(piped(""))
    assert source.late_column(("anything",)).name == "anything"
    assert records(source, ["anything"]) == []


def test_access_log(piped):
    source = opened(piped(LOG))
    assert names(source) == "ip user time method path protocol status bytes referrer agent".split()  # noqa: SIM905
    assert source.columns[2].type.kind == Kind.TIMESTAMP
    assert records(source, ["user", "path", "status", "agent"]) == [
        ("ann", "/a b", "200", 'curl \\"8\\"'),
        ("-", None, "408", None),
    ]


def test_pattern(saved):
    path, pattern = saved("a=1\nnoise\nb=2\n", "t.log"), r"(?P<key>\w)(=)(?P<value>\d)"
    with pytest.raises(DataError, match="line 2: 'noise' does not fit"):
        table(path, pattern=pattern)
    source = opened(path, pattern=pattern, on_error="skip")
    assert (records(source), skipped(source)) == ([("a", "1"), ("b", "2")], {"bad rows": 1})
    for mistake in ["(", r"(\w)"]:
        with pytest.raises(QueryError, match="pattern"):
            opened(path, pattern=mistake)


@pytest.mark.parametrize("columns", [["key"], ["unit"], ["unit", "key", "line"]])
@pytest.mark.parametrize(
    "pattern", [r"(?P<key>[(\w]+)\((\d)\)(?P<unit>s)?", r"(?x)(?P<key>[(\w]+) \(\d\) (?P<unit>s)?"]
)
def test_a_pattern_gives_any_of_its_groups_as_python_does(saved, pattern, columns):
    lines = ["a(1)s", "x (é(2)", "c(3)s and more"]
    found = [re.search(pattern, line).groupdict() | {"line": line} for line in lines]
    expected = [tuple(groups[name] for name in columns) for groups in found]
    assert select(saved("\r\n".join(lines), "t.log"), *columns, pattern=pattern, piece_size=8) == expected


@pytest.mark.parametrize(
    ("text", "two_sided"),
    [
        ("# Nodes: 3\r\n# FromNodeId\tToNodeId\r\n1\t2\r\n2\t30\r\n", False),
        ("  1   2\n# late comment\n\n  2  30 \n", False),
        ("% bip unweighted\n% 2 2 2\n1 2\n2\t30\n", True),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n%\n30 30 2\n1 2\n2 30\n", False),
        ("%%MatrixMarket matrix coordinate pattern general\n2 30 2\n1 2\n2 30\n", True),
    ],
)
@pytest.mark.parametrize("wants_edges", [False, True])
def test_edge_lists_as_published(piped, text, two_sided, wants_edges):
    source = opened(piped(text), wants_edges=wants_edges)
    assert (names(source), records(source), source.two_sided) == (["c1", "c2"], [("1", "2"), ("2", "30")], two_sided)


@pytest.mark.parametrize(
    "text",
    ["# people\nann bob\nbob 007\n", "ann,bob\nbob,007\n", "u,v\nann,bob\nbob,007\n", "from to\nann bob\nbob 007\n"],
)
def test_edges_between_names(piped, text):
    assert table(piped(text), wants_edges=True)[1] == [("ann", "bob"), ("bob", "007")]


def test_an_empty_cell_between_tabs_shifts_nothing(piped):
    assert table(piped("1\t2\t3\n4\t\t6\n\t8\t9\n"))[1] == [("1", "2", "3"), ("4", None, "6"), (None, "8", "9")]
