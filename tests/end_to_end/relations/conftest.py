import datetime as dt
import decimal
import random
import re

import duckdb
import pytest

from tests.running import tuples, write_csv


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """`hits` is the largest table. The keys of each repeat, have NULLs, and are missing from the others."""
    folder, draw = tmp_path_factory.mktemp("relations"), random.Random(5)
    hits = [
        (n, draw.choice(["DE", "US", "US", "FR", None]), draw.choice([*range(12), None]), draw.randrange(900), day)
        for n in range(400)
        for day in [dt.date(2024, 1, 1 + n % 9)]
    ]
    write_csv(folder / "hits.csv", "id,country,user_id,ms,day", hits)
    names = [("DE", "Germany"), ("US", "United States of America"), ("US", "America"), ("BR", "Brazil"), (None, "none")]
    write_csv(folder / "names.csv", "code,label", names)
    users = [(n, n % 3 or None, draw.choice(["DE", "US", "BR"]), 100 * n) for n in [*range(4, 16), None][:-1]]
    write_csv(folder / "users.csv", "user_id,id,country,most", [*users, (None, 1, "DE", 5)])
    for name in ("hits", "names", "users"):
        duckdb.sql(f"COPY (FROM '{folder}/{name}.csv') TO '{folder}/{name}.parquet'")
    return folder


@pytest.fixture
def in_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)


def _plain(value):
    if isinstance(value, float | decimal.Decimal):
        return round(float(value), 6)
    return str(value) if isinstance(value, dt.date) else value


@pytest.fixture
def assert_as_duckdb(in_folder):
    """H, N and U stand for the tables. Numbers compare by value, and the order counts if the query ends with one."""

    def check(sql, endings=("csv", "parquet"), **settings):
        files = {"H": f"'hits.{endings[0]}'", "N": f"'names.{endings[1]}'", "U": f"'users.{endings[1]}'"}
        sql = re.sub(r"\b[HNU]\b", lambda match: files[match[0]], sql)
        got, truth = (
            [tuple(map(_plain, row)) for row in rows] for rows in (tuples(sql, **settings), duckdb.sql(sql).fetchall())
        )
        if not re.search(r"ORDER BY [^()]*$", sql):
            got, truth = (sorted(rows, key=lambda row: [(each is None, each) for each in row]) for rows in (got, truth))
        assert got == truth, sql

    return check
