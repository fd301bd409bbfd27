import pytest

from sql_stream.errors import DataError
from tests.sources.reading import opened, records, select, skipped, table

IIS = "#Software: Microsoft Internet Information Services 10.0\r\n#Version: 1.0\r\n#Fields: {}\r\n"
ZEEK = (
    "#separator \\x09\n#set_separator\t,\n#empty_field\t(empty)\n#unset_field\t-\n#fields\tts\tid.orig_h\tnote\n"
    '#types\ttime\taddr\tstring\n1.5\t10.0.0.1\t"a b\n2.5\t-\t(empty)\n#close\t2024-05-03-00-00-00\n'
)


@pytest.mark.parametrize("piece_size", [50, 1000, 1 << 20])
def test_fields_change_when_the_server_restarts(saved, piece_size):
    first = IIS.format("date cs(User-Agent) sc-status") + '2024-05-03 "Mozilla+5 200\r\n' * 100
    second = IIS.format("sc-status time-taken date") + "404 15 -\r\n" * 100
    source = opened(saved(first + second + first, "u_ex.log"), piece_size=piece_size)
    old, new = [("2024-05-03", '"Mozilla+5', "200", None)] * 100, [(None, None, "404", "15")] * 100
    assert records(source) == old + new + old
    assert skipped(source) == {"comment lines": 9}


def test_a_field_that_comes_late(saved):
    path = saved(IIS.format("a b") + "1 2\n" * 40_000 + IIS.format("a b c") + "1 2 3\n1 2 3 4\n", "a.log")
    assert select(path, "a", "c", "line", on_error="skip")[-1] == ("1", "3", "1 2 3")
    source = opened(path, on_error="skip")
    records(source)
    assert "line 40006: the field c" in source.notes()[0]
    with pytest.raises(DataError, match="line 40008: the row has more fields than the table's 3"):
        table(path)


def test_zeek(saved):
    path = saved(ZEEK * 2, "conn.log")
    assert table(path) == (["ts", "id.orig_h", "note"], [("1.5", "10.0.0.1", '"a b'), ("2.5", None, None)] * 2)
    assert select(path, "id.orig_h", "line")[0] == ("10.0.0.1", '1.5\t10.0.0.1\t"a b')


@pytest.mark.parametrize(
    "text", ["#Fields: a b\n1\tx y\n", '#Fields: a b\n1 "x y"\n', "#Version: 15\n#Fields: a,b\n1,x y\n"]
)
def test_the_delimiter_follows_the_writer(saved, text):
    assert table(saved(text, "a.log")) == (["a", "b"], [("1", "x y")])


def test_a_log_without_the_directive(saved):
    with pytest.raises(DataError, match="no #Fields"):
        opened(saved("1 2\n", "a.log"), format="w3c")
