import bz2
import csv
import gzip
import io
import lzma
import random

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sql_stream.columns.python_values import to_python
from sql_stream.errors import DataError, LimitError, QueryError
from sql_stream.sources.text import blocks
from sql_stream.sources.values.read_numbers import read_numbers
from tests.sources.reading import decoded, names, opened, records, skipped, table

CLEAN = "city,price\nZürich,1.5\nKöln,2.25\nZürich,4.25\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
WAYS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "semicolons": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "cr": CLEAN.replace("\n", "\r"),
    "double spaced": CLEAN.replace("\n", "\r\n\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "padded": CLEAN.replace(",", " , "),
    "aligned": "city     price\nZürich    1.5\nKöln     2.25\nZürich   4.25\n",
    "title": "Prices, by city, 2024\n\n" + CLEAN + ",\n",
    "narrow title": "Prices\n" + CLEAN,
    "spreadsheet title": "Prices,\n,\n" + CLEAN,
    "comments": "# made today\n# by hand, twice\n" + CLEAN,
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "no last line end": CLEAN.strip(),
    "end-of-file mark": CLEAN + "\x1a",
    "header padding": CLEAN.replace("city,price", " City , PRICE "),
    "gzip members": gzip.compress(CLEAN[:15].encode()) + gzip.compress(CLEAN[15:].encode()) + bytes(9),
    "bzip2": bz2.compress(CLEAN[:15].encode()) + bz2.compress(CLEAN[15:].encode()),
    "xz": lzma.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("mentioned", [(), ("city", "price")])
@pytest.mark.parametrize("through_pipe", [False, True])
@pytest.mark.parametrize("way", WAYS)
def test_one_table_saved_many_ways(saved, piped, way, through_pipe, mentioned):
    source = opened(piped(WAYS[way], step=7) if through_pipe else saved(WAYS[way]), mentioned)
    assert [name.lower() for name in names(source)] == ["city", "price"]
    (rows,) = decoded(source)
    city, price = rows.frame.columns.values()
    assert to_python(city) == ["Zürich", "Köln", "Zürich"]
    assert to_python(read_numbers(price, source.columns[1].type.spelling)) == [1.5, 2.25, 4.25]


@settings(derandomize=True, deadline=None, max_examples=200, suppress_health_check=list(HealthCheck))
@given(
    rows=st.lists(st.lists(st.text('ab1 ,;|\t"\r\né€😀', max_size=20), min_size=3, max_size=3), max_size=12),
    delimiter=st.sampled_from(",;\t|"),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    piece_size=st.integers(1, 200),
    columns=st.permutations(["x", "y", "z"]).flatmap(lambda order: st.sampled_from([order, order[:1]])),
)
def test_any_table_reads_back(saved, rows, delimiter, newline, quoting, encoding, piece_size, columns):
    rows = [row for row in rows if "".join(row).strip()]
    lines = []
    for row in [["x", "y", "z"], *rows]:
        csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting).writerow(row)
        lines.append(text.getvalue()[:-2] + newline)
    # Between tabs, a quoted field whose lines are each a whole row would be in doubt.
    options = {"trim": False} | ({"quote": '"'} if delimiter == "\t" else {})
    source = opened(saved("".join(lines).encode(encoding)), ["x", "y", "z"], piece_size=piece_size, **options)
    assert records(source, columns) == [tuple(row["xyz".index(name)] or None for name in columns) for row in rows]


@pytest.mark.parametrize(
    ("text", "header", "first"),
    [
        ("1,2\n3,4\n", ["c1", "c2"], ("1", "2")),
        ("bob,2\nann,4\n", ["c1", "c2"], ("bob", "2")),
        ("u17,x\nu18,y\n", ["c1", "c2"], ("u17", "x")),
        ("bob,NA\nann,4\n", ["c1", "c2"], ("bob", "NA")),
        ("name,town\nbob,Rome\n", ["name", "town"], ("bob", "Rome")),
        ("land,2019,2020\nA,1,5\nB,2,7\n", ["land", "2019", "2020"], ("A", "1", "5")),
        ("2019,2020\n1,5\n2,7\n", ["2019", "2020"], ("1", "5")),
        ("a,A,,a_2\n1,2,3,4\n", ["a", "A_3", "c3", "a_2"], ("1", "2", "3", "4")),
        (",n\n0,5\n1,6\n", ["c1", "n"], ("0", "5")),
        ("#id,n\n1,2\n", ["#id", "n"], ("1", "2")),
        ("a,b,c\n1,2\n3,4\n", ["a", "b", "c"], ("1", "2", None)),
        ("name,score\nbob,\nann,5\ncy,6\n", ["name", "score"], ("bob", None)),
        ("id,tags\n1,a;b\n2,c;d\n", ["id", "tags"], ("1", "a;b")),
        ("1,5;2,5\n3,5;4,5\n", ["c1", "c2"], ("1,5", "2,5")),
        ("price\n1,5\n2\n", ["price"], ("1,5",)),
        ("full name\nAnn Lee\nBo Li\n", ["full name"], ("Ann Lee",)),
        ("7\n8\n", ["c1"], ("7",)),
        (
            "town      n  m\nNew York     2\nRome      3  4\nOslo      5  6\n",
            ["town", "n", "m"],
            ("New York", None, "2"),
        ),
    ],
)
def test_headers(saved, text, header, first):
    found, rows = table(saved(text))
    assert (found, rows[0]) == (header, first)


def test_the_query_settles_doubt(saved):
    assert table(saved("1,2\n3,4\n"), mentioned=["2"]) == (["1", "2"], [("3", "4")])
    assert table(saved("a,b\n3,4\n"), mentioned=["c2"]) == (["c1", "c2"], [("a", "b"), ("3", "4")])
    assert table(saved("a,b\n3,4\n"), mentioned=["line"]) == (["line"], [("a,b",), ("3,4",)])
    assert table(saved("line,b\n3,4\n"), mentioned=["line"]) == (["line", "b"], [("3", "4")])
    assert table(saved("# id,b\n3,4\n"), mentioned=["id"]) == (["id", "b"], [("3", "4")])
    assert table(saved("id\n3\n", "t.txt"), mentioned=["id"]) == (["id"], [("3",)])


def test_options_override_guesses(saved):
    path = saved("junk\nmore junk\na:b\n?:2\n")
    assert table(path, skip=2, delimiter=":", nulls=["?"]) == (["a", "b"], [(None, "2")])
    assert table(path, skip=3, delimiter=":", columns=["x", "y"]) == (["x", "y"], [("?", "2")])
    assert table(saved("имя\nя\n".encode("cp1251")), encoding="cp1251") == (["имя"], [("я",)])
    assert table(saved('a,b\n"x,1\n'), quote="")[1] == [('"x', "1")]
    with pytest.raises(QueryError, match="did you mean delimiter"):
        opened(path, delimeter=",")
    with pytest.raises(QueryError, match="true or false"):
        opened(path, header="maybe")


def test_stray_quotes_lose_no_row(saved):
    text = 'n,size\n1,5" disk\n2,"3" disk"\n3,"Big" one\n4,8" disk\n'
    assert table(saved(text), piece_size=8)[1] == [
        ("1", '5" disk'),
        ("2", '3" disk'),
        ("3", '"Big" one'),
        ("4", '8" disk'),
    ]


def test_windows_1252_that_comes_late(saved):
    source = opened(saved("a,b\né,1\n".encode() + b"x,1\n" * 50_000 + "é€,2\n".encode("cp1252")))
    rows = records(source)
    assert (rows[0], rows[-1]) == (("é", "1"), ("é€", "2"))
    assert "line 50003" in source.notes()[0]
    with pytest.raises(DataError, match="line 50003: the text is not UTF-8"):
        table(saved(b"a,b\n\n" + b"x,1\n" * 50_000 + b"\xe9,2\n"), encoding="utf-8")


@pytest.mark.parametrize("piece_size", [64, 1 << 20])
@pytest.mark.parametrize(
    ("last", "message"),
    [("2,3,4", "line 104: .* '4' is extra"), ('2,"3\n4,5', "line 104: a quote"), ('2,"3\n4,"5"', "line 104: a quote")],
)
def test_broken_rows_are_named(saved, last, message, piece_size):
    source = opened(saved('a,b\n"x\ny",1\n' + "1,2\n" * 100 + last + "\n"), piece_size=piece_size)
    with pytest.raises(DataError, match=message):
        decoded(source, [])


def test_what_is_skipped_is_counted(saved):
    source = opened(saved("Title\n\na,b\n1,2\n\n,\n3,4,5\n6,7,,\n"), on_error="skip")
    assert records(source) == [("1", "2"), ("6", "7")]
    assert skipped(source) == {"title lines": 1, "blank lines": 3, "bad rows": 1}
    assert decoded(source)[0].locate(1).endswith("t.csv, line 8")


def test_limits_are_named(saved, monkeypatch):
    with pytest.raises(LimitError, match="limit of 100,000"):
        opened(saved("1," * 100_000 + "1\n"))
    monkeypatch.setattr(blocks, "MAX_RECORD_SIZE", 1000)
    with pytest.raises(LimitError, match="line 3: a record is longer than the limit"):
        table(saved('a,b\n1,2\n3,"' + "x\n" * 1000), piece_size=64)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("a,b\nx,1\nTotal,1\n", "line 3: 'Total,1' looks like a total"),
        ("a,b\nx,1\ny,2\nz,3\na,b\nx,2\n", "line 5: 'a,b' looks like the header again"),
        ("a,b\n,kg\nx,1\ny,2\nz,3\n", "line 2 looks like units"),
        ("a,b,c\n,-, -\nx,1,2\ny,2,3\nz,3,4\n", "line 2 looks like units"),
    ],
)
def test_rows_that_may_not_be_data_are_kept_and_pointed_out(saved, text, note):
    source = opened(saved(text))
    assert len(records(source)) == text.count("\n") - 1
    assert note in source.notes()[0]


def test_what_the_start_leaves_open_is_looked_for_further_on(saved):
    day, late = opened(saved("day,late\n" + "01/02/2024,\n" * 30_000 + "13/02/2024,5\n")).columns
    assert (day.type.spelling.time_format, day.type.spelling.doubt) == ("%d/%m/%Y", None)
    assert late.type.numeric


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_long_regular_runs_between_odd_rows(saved, newline):
    chance = random.Random(0)
    odd_rows = [["", "x", "y"], ['q"', "a,b", "c\nd"], ["short"], [], ["#", "", ""]]
    rows = [[str(n), "v" * chance.randrange(30), "w" * chance.randrange(3)] for n in range(20_000)]
    for at in chance.sample(range(len(rows)), 60):
        rows[at] = chance.choice(odd_rows)
    csv.writer(text := io.StringIO(), lineterminator=newline).writerows([["a", "b", "c"], *rows])
    expected = [tuple(field or None for field in [*row, "", ""][:3]) for row in rows if row]
    assert table(saved(text.getvalue()), piece_size=100_000)[1] == expected


def test_padding_is_trimmed_only_where_it_is_the_rule(saved):
    assert table(saved('n, a, b\n1, x,"p, q"\n2, y, "r, s"\n'))[1] == [("1", "x", "p, q"), ("2", "y", "r, s")]
    assert table(saved("n,a\n1, x\n2,y\n"))[1] == [("1", " x"), ("2", "y")]
