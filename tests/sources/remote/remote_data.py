"""The bytes of files to serve."""

import io
import zipfile
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

ROWS = 300_000
TOTAL = ROWS * (ROWS - 1) // 2


@cache
def large_csv():
    """Over 4 MB, so that it is neither read whole nor fetched in one block."""
    return b"x,text\n" + b"".join(b"%d,padding%d\n" % (number, number % 7) for number in range(ROWS))


@cache
def large_table():
    random = np.random.default_rng(1)
    return pa.table({"x": np.arange(ROWS), **{name: random.random(ROWS) for name in "abc"}})


def parquet_bytes(table, **options):
    file = io.BytesIO()
    pq.write_table(table, file, **options)
    return file.getvalue()


def zip_bytes(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()
