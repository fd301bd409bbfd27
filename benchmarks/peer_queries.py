"""Each peer's fastest fair query, run in a process of its own: `python peer_queries.py PEER WORK FILE`.

It prints JSON in one shape for all. Only the peer is imported, so that none pays for another's start-up.
"""

import json
import sys
from typing import Any

GROUP_KEYS = {"groups_200": "country", "groups_500000": "user_id % 500000"}


def duckdb(work: str, path: str) -> dict[str, Any]:
    import duckdb

    duckdb.execute("SET enable_progress_bar = false")
    if work == "first":
        calls = "approx_top_k(url, 10), approx_count_distinct(user_id), approx_quantile(latency, 0.99)"
        return dict(
            zip(("top", "distinct", "p99"), duckdb.sql(f"SELECT {calls} FROM '{path}'").fetchall()[0], strict=True)
        )
    if work == "median":
        return {"median": duckdb.sql(f"SELECT median(latency) FROM '{path}'").fetchall()[0][0]}
    if work == "lines":
        lines = f"read_csv('{path}', header=false, auto_detect=false, delim='\t', quote='', columns={{'line': 'TEXT'}})"
        counted = f"WITH counts AS MATERIALIZED (SELECT line, count(*) AS n FROM {lines} GROUP BY line)"
        heavy = "SELECT list(line) FROM counts WHERE n > (SELECT sum(n) FROM counts) / 100"
        answer = duckdb.sql(f"{counted} SELECT ({heavy}), (SELECT count(*) FROM counts)").fetchall()[0]
        return dict(zip(("heavy", "distinct"), answer, strict=True))
    calls = "approx_count_distinct(url), approx_quantile(latency, 0.99)"
    duckdb.execute(
        f"COPY (SELECT {GROUP_KEYS[work]} AS g, {calls} FROM '{path}' GROUP BY g) TO '/dev/null' (FORMAT csv)"
    )
    return {}


def clickhouse(work: str, path: str) -> dict[str, Any]:
    import chdb

    table = f"file('{path}', Parquet)"
    if path.endswith(".csv"):
        table = f"file('{path}', CSVWithNames, 'user_id Int64, url String, latency Float64, country String')"
    if work == "first":
        sql = (
            f"SELECT topK(10)(url) AS top, uniqHLL12(user_id) AS distinct, quantile(0.99)(latency) AS p99 FROM {table}"
        )
    elif work == "median":
        sql = f"SELECT medianExact(latency) AS median FROM {table}"
    else:
        counts = f"SELECT line, count() AS n FROM file('{path}', LineAsString) GROUP BY line"
        largest = "groupArraySorted(100)((-toInt64(n), line))"
        heavy = f"arrayMap(x -> x.2, arrayFilter(x -> -x.1 > sum(n) / 100, {largest}))"
        sql = f"SELECT {heavy} AS heavy, count() AS distinct FROM ({counts})"
    return json.loads(chdb.query(sql + " SETTINGS output_format_json_quote_64bit_integers = 0", "JSONEachRow").bytes())


def polars(work: str, path: str) -> dict[str, Any]:
    import polars as pl

    if work == "lines":
        source = sys.stdin.buffer if path == "/dev/stdin" else path
        lines = pl.scan_lines(source, name="line")
        counts = lines.group_by("line").len().collect(engine="streaming")
        return {
            "heavy": counts.filter(pl.col("len") > pl.col("len").sum() / 100)["line"].to_list(),
            "distinct": len(counts),
        }
    table = pl.scan_csv(path) if path.endswith(".csv") else pl.scan_parquet(path)
    if work == "median":
        return {"median": table.select(pl.col("latency").median()).collect(engine="streaming").item()}
    top = table.group_by("url").len().top_k(10, by="len")
    rest = table.select(
        distinct=pl.col("user_id").approx_n_unique(),
        p99=pl.col("latency").approx_quantile(0.99, method="kll", error=0.005),
    )
    top_rows, rest_row = pl.collect_all([top, rest], engine="streaming")
    return {"top": top_rows["url"].to_list(), **rest_row.row(0, named=True)}


if __name__ == "__main__":
    peer, work, path = sys.argv[1:]
    print(json.dumps({"duckdb": duckdb, "clickhouse": clickhouse, "polars": polars}[peer](work, path)))
