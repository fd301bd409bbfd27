import calendar
import os

import pytest

from sql_stream.errors import DataError
from sql_stream.schema import Kind
from sql_stream.sources.source import Scan
from tests.sources.reading import opened, records, select, skipped, table

ISO = "2024-05-03T00:11:13.123456+02:00"
DATA = r'[origin ip="10.0.0.1" note="a \"b\" ] c\]"][meta n="1"]'


def written_on(path, *date):
    os.utime(path, (moment := calendar.timegm((*date, 0, 0, 0)), moment))
    return path


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("May  3 00:11:13 web sshd[12]: a: b", ("2024-05-03 00:11:13", "web", "sshd", "12", "a: b")),
        ("May 13 00:11:13.5 ::1 kernel: [ 0.1] up", ("2024-05-13 00:11:13.5", "::1", "kernel", None, "[ 0.1] up")),
        ("May  3 2019 00:11:13 fw %ASA-6-1: x", ("2019-05-03 00:11:13", "fw", "%ASA-6-1", None, "x")),
        ("May  3 00:11:13 su(pam)[1]: x", ("2024-05-03 00:11:13", None, "su(pam)", "1", "x")),
        ("May  3 00:11:13 mac Some App[7]: x", ("2024-05-03 00:11:13", "mac", "Some App", "7", "x")),
        ("May  3 00:11:13 web repeated 2 times", ("2024-05-03 00:11:13", "web", None, None, "repeated 2 times")),
        (f"{ISO} web postfix/smtp[9]:", (ISO, "web", "postfix/smtp", "9", None)),
        (f"<34>{ISO} web su: x", (ISO, "web", "su", None, "x", "auth", "crit")),
        (
            f"<165>1 {ISO} web app 8 ID47 {DATA} \ufeffx y",
            (ISO, "web", "app", "8", "x y", "local4", "notice", "ID47", DATA),
        ),
        ("18 <0>1 - - - - - -", (None, None, None, None, None, "kern", "emerg")),
    ],
)
def test_each_layout(saved, line, expected):
    path = written_on(saved(line + "\r\n", "messages"), 2024, 6, 1)
    assert table(path, format="syslog")[1] == [expected + (None,) * (9 - len(expected))]


def test_a_cluster_is_told_of_the_guessed_year_too(saved):
    source = opened(saved("Dec 31 23:59:59 web cron[1]: x\n", "syslog"), ["time"])
    assert source.splits(Scan(["time"]))
    assert "its times have no year" in source.notes()[0]


def test_times_with_no_year_run_on_into_the_next(saved):
    days = ["Dec 31", "Jan  1", "Dec 31", "Feb 29"]
    path = written_on(saved("".join(f"{day} 23:59:59 web cron[1]: x\n" for day in days), "syslog"), 2024, 3, 1)
    source = opened(path, ["time"])
    assert [time[:10] for (time,) in records(source, ["time"])] == [
        "2023-12-31",
        "2024-01-01",
        "2023-12-31",
        "2024-02-29",
    ]
    assert source.columns[0].type.kind == Kind.TIMESTAMP
    assert "taken to be in 2023" in source.notes()[0]


def test_it_is_lines_until_the_query_names_a_field(saved):
    lines = ["-- Boot 1f --", *["May  3 00:11:13 web app[1]: a, b"] * 4, "\tat Main.java:1"]
    path = saved("\n".join(lines), "a.log")
    assert table(path) == (["line"], [(line,) for line in lines])
    with pytest.raises(DataError, match=r"line 6: .* does not fit syslog.*--on-error"):
        select(path, "program")
    assert select(path, "program", "line", on_error="skip") == [("app", lines[1])] * 4
    assert skipped(opened(path, ["pid"], on_error="skip")) == {"comment lines": 1, "bad rows": 1}


@pytest.mark.parametrize("line", ["<192>1 - - - - - -", '<1>1 - - - - - [a b="]', "<1>1 - - -", "May 32 00:11:13 a b"])
def test_a_broken_line_is_an_error(saved, line):
    with pytest.raises(DataError, match="line 1"):
        table(saved(line, "a.log"), format="syslog")
