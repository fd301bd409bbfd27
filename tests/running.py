"""Ways to run a query in a test."""

import json
import subprocess
import sys

import pytest

import sql_stream

COMMAND = [sys.executable, "-m", "sql_stream"]


def rows(sql, stream=None, **settings):
    return sql_stream.query(sql, stream=stream, **settings).rows()


def row(sql, stream=None, **settings):
    (only,) = rows(sql, stream, **settings)
    return only


def tuples(sql, stream=None, **settings):
    """Each row's values, with a sketch's cell as its value."""
    return [tuple(getattr(cell, "value", cell) for cell in each.values()) for each in rows(sql, stream, **settings)]


def refusal(sql, stream=None, **settings):
    with pytest.raises(sql_stream.SqlStreamError) as caught:
        sql_stream.query(sql, stream=stream, **settings)
    return str(caught.value)


def command(*arguments, stdin="", **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], input=stdin, capture_output=True, text=True, timeout=120, **options
    )


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def write_csv(path, header, records):
    lines = [header, *(",".join("" if field is None else str(field) for field in record) for record in records)]
    path.write_text("\n".join(lines) + "\n")
    return path


def append(path, text):
    with open(path, "a") as file:
        file.write(text)
