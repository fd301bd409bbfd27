from datetime import datetime, timedelta
from decimal import Decimal

import duckdb
import numpy as np
import polars as pl
import pytest

from tests.running import tuples


@pytest.fixture(scope="package")
def folder(tmp_path_factory):
    """One table with ties and NULLs, as t.csv and t.parquet."""
    rng, rows = np.random.default_rng(11), 400

    def holed(values):
        return pl.Series(values).scatter(np.flatnonzero(rng.random(rows) < 0.12), None)

    table = pl.DataFrame(
        {
            "id": rng.permutation(rows),
            "k": holed(rng.choice([1, 2, 9, 10], rows)),
            "n": holed(rng.integers(-30, 30, rows)),
            "x": holed(rng.normal(0, 1, rows).round(3)),
            "word": holed([f"a rather long word {each}" for each in rng.integers(0, 7, rows)]),
            "ts": holed([datetime(2024, 1, 1) + timedelta(hours=int(each)) for each in rng.integers(0, 300, rows)]),
        }
    )
    folder = tmp_path_factory.mktemp("analytics")
    table.write_csv(folder / "t.csv", datetime_format="%F %T")
    table.write_parquet(folder / "t.parquet", row_group_size=90)
    return folder


@pytest.fixture(scope="package")
def oracle():
    with duckdb.connect() as connection:
        yield connection


@pytest.fixture
def agrees(folder, oracle):
    """Check that a query on the table T gives DuckDB's rows. They may come in any order, unless `ordered`."""

    def simplify(records, ordered):
        plain = [tuple(map(_simplify_value, record)) for record in records]
        return plain if ordered else sorted(plain, key=repr)

    def check(sql, ordered=False, files=("t.csv", "t.parquet")):
        truth = oracle.execute(sql.replace("FROM T", f"FROM '{folder / files[-1]}'")).fetchall()
        for name in files:
            ours = tuples(sql.replace("FROM T", f"FROM '{folder / name}'"), threads=2, piece_size="6KB")
            assert simplify(ours, ordered) == simplify(truth, ordered), sql

    return check


def _simplify_value(value):
    if isinstance(value, int | float | Decimal):
        return repr(round(float(value), 8) + 0.0)
    return str(value) if isinstance(value, datetime) else value
