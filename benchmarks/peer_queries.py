"""Each peer's fastest fair query, in a process of its own: `python -m benchmarks.peer_queries PEER WORK FILE`.

It prints JSON Lines. Only the peer is imported, so that none pays for another's start-up.
"""

import sys
from typing import Any

from benchmarks.works import WORKS, Measure, Work, to_sql

# An access log is read as a table between spaces, which is quicker for every peer than a regular expression.
_LOG_COLUMNS = ["ip", "identity", "name", "day", "zone", "request", "status", "bytes", "referrer", "agent"]
_NUMBERS = ("status", "bytes")
_COUNTED_LINES = "SELECT line, count(*) AS n FROM {} GROUP BY line"


def duckdb(work: Work, path: str) -> None:
    import duckdb

    fixed = "header=false, auto_detect=false"
    types = {name: "BIGINT" if name in _NUMBERS else "TEXT" for name in _LOG_COLUMNS}
    table = {
        "txt": f"read_csv('{path}', {fixed}, delim='\t', quote='', columns={{'line': 'TEXT'}})",
        "log": f"read_csv('{path}', {fixed}, delim=' ', quote='\"', nullstr='-', columns={types})",
    }.get(work.form, f"'{path}'")
    calls = {
        "top": "approx_top_k({column}, {size})",
        "distinct": "approx_count_distinct({column})",
        "p99": "approx_quantile({column}, 0.99)",
    }
    sql = to_sql(work, table, calls, "date_trunc('minute', ts)")
    if work.form == "txt":
        heavy = f"SELECT list(line) FROM counts WHERE n * {work.measures[0].size} > (SELECT sum(n) FROM counts)"
        counts = f"WITH counts AS MATERIALIZED ({_COUNTED_LINES.format(table)})"
        sql = f"{counts} SELECT ({heavy}) AS m0, (SELECT count(*) FROM counts) AS m1"
    duckdb.execute("SET enable_progress_bar = false")
    duckdb.execute(f"COPY ({sql}) TO '/dev/stdout' (FORMAT json)")


def clickhouse(work: Work, path: str) -> None:
    import chdb

    main = "ts DateTime64(3), user_id Int64, url String, latency Float64, country String, status Int64"
    nested = "JSONEachRow, 'user_id Int64, latency Float64, request Tuple(url String, status Int64)'"
    log = ", ".join(f"{name} {'Nullable(Int64)' if name in _NUMBERS else 'String'}" for name in _LOG_COLUMNS)
    layout = {
        "csv": f"CSVWithNames, '{main}'",
        "quoted.csv": f"CSVWithNames, '{main}, bytes Nullable(Int64), ip String, agent String'",
        "txt": "LineAsString",
        "jsonl": nested,
        "jsonl.gz": nested,
        "log": f"CSV, '{log}'",
    }.get(work.form, "Parquet")
    table = f"file('{path}', {layout})"
    calls = {
        "top": "topK({size})({column})",
        "distinct": "uniqHLL12({column})",
        "p99": "quantile(0.99)({column})",
        "median": "medianExact({column})",
    }
    sql = to_sql(work, table, calls, "toStartOfMinute(ts)")
    if work.form == "txt":
        size = work.measures[0].size
        largest = f"groupArraySorted({size})((-toInt64(n), line))"
        heavy = f"arrayMap(x -> x.2, arrayFilter(x -> -x.1 * {size} > sum(n), {largest}))"
        sql = f"SELECT {heavy} AS m0, count() AS m1 FROM ({_COUNTED_LINES.format(table)})"
    settings = "output_format_json_quote_64bit_integers = 0, session_timezone = 'UTC'"
    if work.form == "log":
        settings += ", format_csv_delimiter = ' ', format_csv_null_representation = '-'"
        settings += ", input_format_csv_allow_whitespace_or_tab_as_delimiter = 1"
    sys.stdout.buffer.write(chdb.query(f"{sql} SETTINGS {settings}", "JSONEachRow").bytes())


def polars(work: Work, path: str) -> None:
    import polars as pl

    if work.form == "txt":
        counts = pl.scan_lines(sys.stdin.buffer if work.piped else path, name="line").group_by("line").len()
        is_heavy = pl.col("len").cast(pl.Int64) * work.measures[0].size > pl.col("len").sum()
        answer = counts.select(m0=pl.col("line").filter(is_heavy).implode(), m1=pl.len())
    else:
        table = _polars_table(pl, work.form, path)
        table = table.filter(pl.sql_expr(work.where)) if work.where else table
        answer = _polars_aggregate(pl, table, work)
    answer.collect(engine="streaming").write_ndjson(sys.stdout.buffer)


def _polars_table(pl: Any, form: str, path: str) -> Any:
    if form == "log":
        return pl.scan_csv(path, has_header=False, new_columns=_LOG_COLUMNS, separator=" ", null_values="-")
    return (pl.scan_csv if "csv" in form else pl.scan_ndjson if "json" in form else pl.scan_parquet)(path)


def _polars_aggregate(pl: Any, table: Any, work: Work) -> Any:
    # The first 16 characters of a time are its minute, which spares Polars from parsing it.
    special = {"minute": pl.col("ts").str.head(16), "request.status": pl.col("request").struct["status"]}
    keys = {f"k{place}": special[key] if key in special else pl.sql_expr(key) for place, key in enumerate(work.keys)}
    measures = {f"m{place}": measure for place, measure in enumerate(work.measures)}

    def aggregate(rows: Any, by: Any, calls: dict[str, Any]) -> Any:
        return rows.group_by(**by).agg(**calls) if keys else rows.select(**calls)

    calls = {name: _polars_call(pl, measure) for name, measure in measures.items() if measure.kind != "top"}
    parts = [aggregate(table, keys, calls)] if calls else []
    # Polars has no sketch for the commonest items, so it counts them all.
    for name, measure in measures.items():
        if measure.kind == "top":
            counts = table.group_by(measure.column, **keys).len()
            top = pl.col(measure.column).top_k_by("len", measure.size)
            parts.append(aggregate(counts, {key: key for key in keys}, {name: top if keys else top.implode()}))
    return pl.concat(parts, how="align" if keys else "horizontal")


def _polars_call(pl: Any, measure: Measure) -> Any:
    column = pl.col(measure.column).filter(pl.sql_expr(measure.only)) if measure.only else pl.col(measure.column)
    if measure.kind == "p99":
        return column.quantile(0.99)
    return getattr(column, {"distinct": "approx_n_unique", "avg": "mean"}.get(measure.kind, measure.kind))()


PEERS = {"DuckDB": duckdb, "ClickHouse": clickhouse, "Polars": polars}

if __name__ == "__main__":
    peer, name, file = sys.argv[1:]
    PEERS[peer](WORKS[name], file + "/*.parquet" * (WORKS[name].form == "parts"))
