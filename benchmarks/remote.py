"""What a store's latency costs: `python -m benchmarks.remote`.

Each query reads the same files from disk, and from an S3 server on loopback that waits before every answer. Times
are of the whole command, the least of several runs.
"""

import argparse
import gzip
import io
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.processes import Measurement, measure
from benchmarks.web_server import WebServer

QUERIES = {
    "Parquet, 1 column of 8": "SELECT SUM(id) FROM '{}/wide.parquet'",
    "Parquet, 1 row group of 40": "SELECT MAX(c1) FROM '{}/wide.parquet' WHERE id < 1000",
    "Parquet, every column": "SELECT SUM(id + c1 + c2 + c3 + c4 + c5 + c6 + c7) > 0 FROM '{}/wide.parquet'",
    "one CSV file": "SELECT SUM(id) FROM '{}/long.csv'",
    "1,000 small gzip files": "SELECT SUM(id) FROM '{}/small/*.csv.gz'",
}


def make_files(rows: int) -> Iterator[tuple[str, bytes]]:
    random, parquet = np.random.default_rng(1), io.BytesIO()
    table = pl.DataFrame({"id": np.arange(rows), **{f"c{number}": random.random(rows) for number in range(1, 8)}})
    table.write_parquet(parquet, compression="snappy", row_group_size=rows // 40)
    yield "wide.parquet", parquet.getvalue()
    yield "long.csv", table.select("id", "c1", "c2").write_csv().encode()
    for number in range(1000):
        yield f"small/{number:04}.csv.gz", gzip.compress(table.slice(number * 20, 20).write_csv().encode(), 1)


def point_at(server: WebServer) -> None:
    """With dummy keys and nothing else of the user's, so that no request can leave this machine."""
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        del os.environ[name]
    os.environ.update(
        AWS_ENDPOINT_URL=server.address,
        AWS_REGION="us-east-1",
        AWS_ACCESS_KEY_ID="dummy",
        AWS_SECRET_ACCESS_KEY="dummy",
    )


def measure_best(sql: str, runs: int) -> Measurement:
    command = [sys.executable, "-m", "sql_stream", "--threads", "2", "-c", sql]
    return min((measure(command) for _ in range(runs)), key=lambda each: each.seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=4_000_000)
    parser.add_argument("--latency", type=float, default=0.05, help="in seconds")
    parser.add_argument("--runs", type=int, default=3)
    given = parser.parse_args()
    with WebServer() as server, tempfile.TemporaryDirectory() as folder:
        point_at(server)
        Path(folder, "small").mkdir()
        for name, data in make_files(given.rows):
            server.put(f"bucket/{name}", data)
            Path(folder, name).write_bytes(data)
        print(f"| Query | Disk | No latency | {given.latency * 1000:.0f} ms | Requests | Fetched | Peak memory |")
        print("|---|--:|--:|--:|--:|--:|--:|")
        for name, sql in QUERIES.items():
            results = [measure_best(sql.format(folder), given.runs)]
            for latency in (0, given.latency):
                server.latency, server.requests, server.sent = latency, [], 0
                results.append(measure_best(sql.format("s3://bucket"), given.runs))
            assert len({each.output for each in results}) == 1
            traffic = f"{len(server.requests) // given.runs:,} | {server.sent / given.runs / 2**20:.1f} MB"
            times = " | ".join(f"{each.seconds:.2f} s" for each in results)
            print(f"| {name} | {times} | {traffic} | {results[-1].peak_mb:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
