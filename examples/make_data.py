"""Write the sample files that the examples and the docs use: `python examples/make_data.py FOLDER`."""

import json
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

COUNTRIES = {"US": 0.34, "DE": 0.2, "IN": 0.16, "BR": 0.12, "JP": 0.1, "KE": 0.08}
PAGES = ["/", "/search", "/api/items", "/login", "/api/cart", "/checkout"]
SYLLABLES = ["ka", "lo", "mi", "ne", "su", "ta", "vo", "ri", "pe", "du"]


def hits(rng: np.random.Generator, rows: int = 100_000) -> pl.DataFrame:
    """A web log of about three hours."""
    start = datetime(2024, 3, 1, 9)
    status = rng.choice([200, 304, 404, 500], rows, p=[0.85, 0.08, 0.05, 0.02])
    pages = rng.zipf(1.4, rows) - 1
    return pl.DataFrame(
        {
            "ts": [str(start + timedelta(seconds=row // 10)) for row in range(rows)],
            "user_id": rng.integers(1, 30_000, rows),
            "country": rng.choice(list(COUNTRIES), rows, p=list(COUNTRIES.values())),
            "path": [PAGES[page] if page < len(PAGES) else f"/item/{page % 5000}" for page in pages],
            "status": status,
            "ms": rng.lognormal(4, 0.9, rows).round(1),
            "ok": status < 400,
        }
    )


def edges(rng: np.random.Generator, towns: int = 4, size: int = 100) -> pl.DataFrame:
    """Friendships within a few towns, each once. The last edge is the only one between two of them."""
    u, v = np.triu_indices(towns * size, 1)
    friends = (u // size == v // size) & (rng.random(len(u)) < 0.2)
    order = rng.permutation(np.flatnonzero(friends))
    return pl.DataFrame({"u": [*u[order], 0], "v": [*v[order], size]}, dict.fromkeys("uv", pl.Int64))


def updates(graph: pl.DataFrame) -> pl.DataFrame:
    """All the edges arrive, and then the later half leave."""
    return pl.concat([graph.with_columns(change=1), graph.tail(len(graph) // 2).with_columns(change=-1)])


def points(rng: np.random.Generator, rows: int = 20_000) -> pl.DataFrame:
    centers = np.array([[0, 0], [40, 10], [15, 45], [60, 55]])
    return pl.DataFrame((rng.choice(centers, rows) + rng.normal(0, 2, (rows, 2))).round(3), ["x", "y"])


def prose(rng: np.random.Generator, skew: float, lines: int = 2_000) -> str:
    ranks = rng.zipf(skew, (lines, 10)) % 10_000
    words = (("".join(SYLLABLES[int(digit)] for digit in str(rank)) for rank in line) for line in ranks)
    return "".join(" ".join(line) + "\n" for line in words)


def write_logs(requests: pl.DataFrame, folder: Path) -> None:
    """The same requests, as several kinds of server would log them."""
    layouts = {
        "access.log": '{ip} - - [{ts:%d/%b/%Y:%T} +0000] "GET {path} HTTP/1.1" {status} 512 "-" "curl/8" {seconds:.3f}',
        "syslog": "{ts:%b %d %T} web1 shop[42]: {path} gave {status}",
        "app.log": "time={ts:%FT%TZ} path={path} status={status} ms={ms}",
        "iis.log": "{ts:%F %T} {ip} {path} {status}",
    }
    rows = requests.with_columns(
        ts=pl.col("ts").str.to_datetime(),
        ip=pl.format("192.0.2.{}", pl.col("user_id") % 256),
        seconds=pl.col("ms") / 1000,
    ).to_dicts()
    for name, layout in layouts.items():
        fields = "#Fields: date time c-ip cs-uri-stem sc-status\n" if name == "iis.log" else ""
        (folder / name).write_text(fields + "".join(layout.format_map(row) + "\n" for row in rows))
    (folder / "export.json").write_text(json.dumps({"data": {"items": requests.to_dicts()}}))


def write_incident(rng: np.random.Generator, folder: Path) -> None:
    """An nginx log with request times. From 11:00 one client floods /login, and /api/cart is slow and often fails."""
    log = hits(rng)
    late, chance = log["ts"] >= "2024-03-01 11", rng.random(len(log))
    client = rng.zipf(1.1, len(log)) % 60_000
    flood, broken = late & pl.Series(chance < 0.1), late & (log["path"] == "/api/cart")
    line = pl.format(
        '{} - - [{} +0000] "GET {} HTTP/1.1" {} 512 "-" "curl/8" {}',
        pl.when(flood).then(pl.lit("203.0.113.9")).otherwise(pl.Series([f"10.0.{n // 256}.{n % 256}" for n in client])),
        pl.col("ts").str.to_datetime().dt.strftime("%d/%b/%Y:%T"),
        pl.when(flood).then(pl.lit("/login")).otherwise("path"),
        pl.when(broken & pl.Series(chance > 0.6)).then(503).otherwise("status"),
        (pl.col("ms") * pl.when(broken).then(8).otherwise(1) / 1000).round(3),
    )
    log.select(line).write_csv(folder / "nginx.log", include_header=False, quote_style="never")


def write_lake(rng: np.random.Generator, folder: Path) -> None:
    for day in (1, 2, 3):
        (partition := folder / "lake" / f"day=2024-03-0{day}").mkdir(parents=True, exist_ok=True)
        hits(rng, 30_000).select("user_id", "country", "path", "ms").write_parquet(partition / "hits.parquet")


def write_all(folder: Path) -> None:
    rng = np.random.default_rng(0)
    folder.mkdir(parents=True, exist_ok=True)
    log = hits(rng)
    log.write_csv(folder / "hits.csv")
    log.select("path").write_csv(folder / "paths.txt", include_header=False)
    write_logs(log.head(1000), folder)
    graph = edges(rng)
    graph.write_csv(folder / "edges.txt", separator=" ", include_header=False)
    updates(graph).write_csv(folder / "updates.csv")
    points(rng).write_csv(folder / "points.csv")
    (folder / "a.txt").write_text(prose(rng, 1.3))
    (folder / "b.txt").write_text(prose(rng, 1.5))
    write_incident(rng, folder)
    write_lake(rng, folder)


if __name__ == "__main__":
    write_all(Path(sys.argv[1]))
