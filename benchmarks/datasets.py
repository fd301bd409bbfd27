"""The benchmark's files, generated once into benchmarks/data. Every form of `rows` hits holds the same hits."""

import gzip
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow.parquet

FOLDER = Path(__file__).parent / "data"
UNIVERSE = 5_000_000
_CHUNK_ROWS = 2_000_000
_SMALL_FILE_ROWS = 5_000
_MICROSECONDS_A_DAY = 86_400_000_000
_MAIN_COLUMNS = ["ts", "user_id", "url", "latency", "country", "status"]
_CLOCK = "%Y-%m-%d %H:%M:%S%.3f"


def _chunks(rows: int) -> Iterator[pl.DataFrame]:
    rng = np.random.default_rng(0)
    zipf = np.cumsum(np.arange(1, UNIVERSE + 1) ** -1.2)

    def skewed(count: int) -> pl.Series:
        return pl.Series(np.searchsorted(zipf, rng.random(count) * zipf[-1]) + 1)

    for start in range(0, rows, _CHUNK_ROWS):
        count = min(_CHUNK_ROWS, rows - start)
        elapsed = np.arange(start, start + count) * (_MICROSECONDS_A_DAY // rows)
        status = pl.Series(rng.choice([200, 304, 404, 500], count, p=[0.8, 0.1, 0.07, 0.03]))
        client = skewed(count)
        yield pl.select(
            ts=datetime(2025, 6, 1) + pl.duration(milliseconds=pl.Series(elapsed // 1000)),
            user_id=pl.Series(rng.integers(0, UNIVERSE, count)),
            url=pl.format("/page/{}", skewed(count)),
            latency=pl.Series(rng.lognormal(3, 1, count).round(3)),
            country=pl.format("c{}", pl.Series(rng.integers(0, 200, count))),
            status=status,
            bytes=pl.when(status != 304).then(pl.Series(rng.lognormal(8, 1.5, count).astype(np.int64))),
            ip=pl.format("10.{}.{}.{}", client // 65_536, client // 256 % 256, client % 256),
            agent=pl.format(
                "Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:128.0, like Gecko) Build/{}", client % 50_000
            ),
        )


def _write_parquet(rows: int, path: Path) -> None:
    # Peers write the Parquet files, with their defaults, so that the layout cannot favour us.
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        batches = (batch for chunk in _chunks(rows) for batch in chunk.to_arrow().to_batches())
        schema = next(_chunks(1)).to_arrow().schema
        connection.from_arrow(pyarrow.RecordBatchReader.from_batches(schema, batches)).write_parquet(str(path))


def _write_with_pyarrow(rows: int, path: Path) -> None:
    with pyarrow.parquet.ParquetWriter(path, next(_chunks(1)).to_arrow().schema, compression="zstd") as writer:
        for chunk in _chunks(rows):
            writer.write_table(chunk.to_arrow())


def _write_small_files(rows: int, path: Path) -> None:
    path.mkdir(exist_ok=True)
    parts = (part for chunk in _chunks(rows) for part in chunk.iter_slices(_SMALL_FILE_ROWS))
    for number, part in enumerate(parts):
        part.write_parquet(path / f"{number:05}.parquet")


def _as_text(encode: Callable[[pl.DataFrame, bool], str], opener: Callable = open) -> Callable[[int, Path], None]:
    def write(rows: int, path: Path) -> None:
        with opener(path, "wb") as file:
            for number, chunk in enumerate(_chunks(rows)):
                file.write(encode(chunk, number == 0).encode())

    return write


def _csv(chunk: pl.DataFrame, is_first: bool) -> str:
    return chunk[_MAIN_COLUMNS].write_csv(include_header=is_first, datetime_format=_CLOCK)


def _quoted_csv(chunk: pl.DataFrame, is_first: bool) -> str:
    return chunk.write_csv(include_header=is_first, datetime_format=_CLOCK, quote_style="non_numeric")


def _urls(chunk: pl.DataFrame, is_first: bool) -> str:
    return chunk[["url"]].write_csv(include_header=False)


def _json_lines(chunk: pl.DataFrame, is_first: bool) -> str:
    return chunk.select("ts", "user_id", "latency", "country", request=pl.struct("url", "status")).write_ndjson()


def _access_log(chunk: pl.DataFrame, is_first: bool) -> str:
    time, size = pl.col("ts").dt.to_string("%d/%b/%Y:%T +0000"), pl.col("bytes").cast(pl.String).fill_null("-")
    line = pl.format('{} - - [{}] "GET {} HTTP/2.0" {} {} "-" "{}"', "ip", time, "url", "status", size, "agent")
    return chunk.select(line).write_csv(include_header=False, quote_style="never")


_WRITERS = {
    "parquet": _write_parquet,
    "zstd.parquet": _write_with_pyarrow,
    "parts": _write_small_files,
    "csv": _as_text(_csv),
    "quoted.csv": _as_text(_quoted_csv),
    "txt": _as_text(_urls),
    "jsonl": _as_text(_json_lines),
    "jsonl.gz": _as_text(_json_lines, partial(gzip.open, compresslevel=6)),
    "log": _as_text(_access_log),
}


def hits(rows: int, form: str) -> Path:
    """One day of requests to a web site, in order of time."""
    path = FOLDER / f"hits_{rows}.{form}"
    if not path.exists():
        FOLDER.mkdir(exist_ok=True)
        unfinished = path.with_name(path.name + ".unfinished")
        _WRITERS[form](rows, unfinished)
        unfinished.rename(path)
    return path
