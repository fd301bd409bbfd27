import csv
import io
import random

import pytest

from sql_stream.errors import DataError
from tests.sources.reading import opened, records, skipped, table


def written(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("dialect", "options"),
    [
        ({"quoting": csv.QUOTE_ALL}, {}),
        ({"lineterminator": "\n"}, {}),
        ({"delimiter": "\t", "quoting": csv.QUOTE_ALL}, {"quote": '"'}),
        ({"escapechar": "\\", "doublequote": False, "quoting": csv.QUOTE_ALL}, {}),
        ({"escapechar": "\\", "doublequote": False}, {}),
        ({"escapechar": "^", "quoting": csv.QUOTE_NONE, "lineterminator": "\n"}, {"escape": "^"}),
    ],
)
def test_long_runs_of_quoted_rows_read_back(saved, dialect, options, seed):
    chance = random.Random(seed)
    alphabet = "abcdefgh" * (1 + 10 * seed) + ',\t"\n\\^#é'
    rows = [[str(n), *("".join(chance.choices(alphabet, k=chance.randrange(20))) for _ in "ab")] for n in range(3000)]
    path = saved(written([["n", "a", "b"], *rows], **dialect))
    expected = [tuple(field or None for field in row) for row in rows]
    assert table(path, piece_size=30_000, **options) == (["n", "a", "b"], expected)


def test_a_backslash_before_a_closing_quote_is_text(saved):
    rows = [("1", "C:\\dir\\"), ("2", '{"a": "x\\"y"}')]
    assert table(saved(written([("n", "a"), *rows], quoting=csv.QUOTE_ALL)))[1] == rows


def test_an_escaped_quote_after_the_sample(saved):
    path = saved("n,a,b\n" + '1,"x",y\n' * 20_000 + '2,"say \\"one,\ntwo\\" ok",z\n')
    assert table(path, piece_size=5000)[1][-1] == ("2", 'say "one,\ntwo" ok', "z")


def test_an_escaped_delimiter_is_guessed(saved):
    assert table(saved("n,a\n1,x\\,y\n2,\\N\n"))[1] == [("1", "x,y"), ("2", "\\N")]


@pytest.mark.parametrize("names", [['"efg', "hij", '12"'], ['"Al" Smith', '"Heroes"', "x"], ['"', "a", '"']])
def test_a_tsv_whose_quotes_are_text(saved, names):
    rows = [(str(number), name, "k") for number, name in enumerate(names)]
    assert table(saved("id\tname\tk\n" + "".join("\t".join(row) + "\n" for row in rows), "t.tsv"))[1] == rows


def test_quotes_of_a_tsv_that_can_be_read_both_ways_get_a_note(saved):
    source = opened(saved('id\tname\tk\n1\t"efg\tq\n2\t12"\tt\n', "t.tsv"))
    assert len(records(source)) == 2
    assert "quotes were read as text" in source.notes()[0]


def test_a_tsv_that_quotes_its_fields(saved):
    assert table(saved('id\tname\n1\t"two\nlines"\n2\t"a ""b"""\n', "t.tsv"))[1] == [
        ("1", "two\nlines"),
        ("2", 'a "b"'),
    ]


def test_a_late_quote_that_would_join_rows_of_a_tsv(saved):
    path = saved("id\tname\tk\n" + "1\ta\tb\n" * 30_000 + '2\t"efg\tq\n3\t12"\tt\n', "t.tsv")
    with pytest.raises(DataError, match="line 30002: the quote"):
        table(path)
    assert (len(table(path, quote="")[1]), len(table(path, quote='"')[1])) == (30_002, 30_001)


@pytest.mark.parametrize("first", ['a,"b', '"a,b', '1,"2', '"x,2'])
@pytest.mark.parametrize("rest", ["3,4\n" * 3, "3,4\n" * 40_000, '3,4\n5,"6"\n'], ids=["short", "long", "quoted"])
def test_an_unclosed_quote_in_the_first_record(saved, first, rest):
    with pytest.raises(DataError, match="line 1: a quote"):
        table(saved(f"{first}\n{rest}"))


@pytest.mark.parametrize(
    "text",
    [
        "#ab12,122,red\n#cd34,7,blue\nxy56,654,green\nzz,1,teal\n",
        "#1,5\n2,6\n3,7\n",
        "# 12 Main St,5\nElm St,6\nOak St,7\n",
        "#python,lang\n#rust,lang\nbread,food\n",
        "#ff0000,1\n#00ff00,2\n",
    ],
)
def test_rows_that_start_with_a_hash_are_rows(saved, text):
    assert table(saved(text))[1] == [tuple(line.split(",")) for line in text.splitlines()]


@pytest.mark.parametrize("piece_size", [16, 1 << 20])
def test_comments_anywhere_in_a_commented_table(saved, piece_size):
    text = '# made today\ntag,n\na,1\n# say,"hi\n#fff,2\n#note\n"b\n# c",3\n# end, at last, here\n'
    source = opened(saved(text), piece_size=piece_size)
    assert records(source) == [("a", "1"), ("#fff", "2"), ("b\n# c", "3")]
    assert skipped(source) == {"title lines": 1, "comment lines": 3}
    assert table(saved("# made today\nn,m\n1,2\n#3,4\n5,6\n"))[1] == [("1", "2"), ("5", "6")]


@pytest.mark.parametrize(
    ("text", "name", "rows"),
    [
        ("-- a\nn,m\n1,2\n-- b,c\n-3,4\n", "t.csv", [("1", "2"), ("-3", "4")]),
        ('-- a\n{"n": 1}\n-- b\n', "t.jsonl", [("1",)]),
        ("-- a\nx y\n-- b\n", "t.txt", [("x y",)]),
        ("-- a\n1 2\n-- b\n", "t.txt", [("1", "2")]),
    ],
)
def test_the_comment_option(saved, text, name, rows):
    source = opened(saved(text, name), comment="--")
    assert (records(source), skipped(source)) == (rows, {"comment lines": 2})


def test_an_escaped_quote_before_a_space_after_the_sample(saved):
    path = saved("n,a,b\n" + '1,"x",y\n' * 20_000 + '2,"5\\" disk, new",z\n3,"C:\\" ,z\n')
    assert table(path, piece_size=5000)[1][-2:] == [("2", '5" disk, new', "z"), ("3", "C:\\", "z")]


def test_a_closing_comment_that_the_sample_could_not_foresee_gets_a_note(saved):
    source = opened(path := saved("a,b\n" + "1,x\n" * 40_000 + "# end of file\n"))
    assert len(records(source)) == 40_001
    assert "line 40002: '# end of file' looks like a comment" in source.notes()[0]
    assert len(table(path, comment="#")[1]) == 40_000
