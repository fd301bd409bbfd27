"""The benchmark's files, generated once into benchmarks/data."""

from collections.abc import Iterator
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

FOLDER = Path(__file__).parent / "data"
UNIVERSE = 5_000_000
_CHUNK_ROWS = 2_000_000


def _chunks(rows: int) -> Iterator[pl.DataFrame]:
    rng = np.random.default_rng(0)
    zipf = np.cumsum(np.arange(1, UNIVERSE + 1) ** -1.2)
    for start in range(0, rows, _CHUNK_ROWS):
        count = min(_CHUNK_ROWS, rows - start)
        ranks = np.searchsorted(zipf, rng.random(count) * zipf[-1]) + 1
        yield pl.DataFrame(
            {
                "user_id": rng.integers(0, UNIVERSE, count),
                "url": "/page/" + pl.Series(ranks).cast(pl.String),
                "latency": rng.lognormal(3, 1, count).round(3),
                "country": "c" + pl.Series(rng.integers(0, 200, count)).cast(pl.String),
            }
        )


def hits(rows: int, ending: str) -> Path:
    """user_id (uniform), url (Zipf 1.2), latency (log-normal) and country, as csv or parquet; as txt, the urls."""
    path = FOLDER / f"hits_{rows}.{ending}"
    if not path.exists():
        FOLDER.mkdir(exist_ok=True)
        unfinished = path.with_suffix(".unfinished")
        if ending == "parquet":
            # A peer writes it, with its defaults, so that the layout cannot favour us.
            duckdb.execute("SET enable_progress_bar = false")
            duckdb.read_csv(str(hits(rows, "csv"))).write_parquet(str(unfinished))
        else:
            with unfinished.open("wb") as file:
                for number, chunk in enumerate(_chunks(rows)):
                    table = chunk if ending == "csv" else chunk.select("url")
                    table.write_csv(file, include_header=ending == "csv" and number == 0)
        unfinished.rename(path)
    return path
